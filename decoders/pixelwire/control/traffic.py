"""What a control bus hands to the sensor that is stacked on it."""

from typing import Literal, NamedTuple


class Transport(NamedTuple):
    """How the bytes that a sensor is given were read."""

    kind: Literal["i2c", "spi"]
    lsb_first: bool = False


class Byte(NamedTuple):
    start: int
    end: int
    value: int
    first: bool
    """It opens a transfer. On I2C it is the device address and the direction."""
    acknowledged: bool = True
    reply: int | None = None
    """What came back on MISO meanwhile."""
