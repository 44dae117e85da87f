"""pixelwire."""
