"""The control bus: I2C and SPI, the registers that they set, and what the video should then be."""
