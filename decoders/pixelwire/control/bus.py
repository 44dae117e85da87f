"""What the I2C and SPI stages share: finding level changes, and handing bytes to a stacked sensor."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk
from pixelwire.decoder import Context, Pin, Stage
from pixelwire.lines import LineBatch
from pixelwire.phy.changes import Changes

if TYPE_CHECKING:
    from pixelwire.control.sensor import Sensor

_CHANGES_AT_ONCE = 1 << 15  # an event is much larger than the change that makes it


class Link(NamedTuple):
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


class BusStage(Stage):
    def __init__(self, context: Context, pins: Sequence[Pin], link: Link) -> None:
        super().__init__(context)
        self.sensor: Sensor | None = None
        if "sensor" in context.options:
            from pixelwire.control import sensor

            self.sensor = sensor.Sensor(
                context.options["sensor"], context.timebase, context.findings, context.listing
            )
            self.sensor.attach(link)
        self._pins = pins
        self._changes = Changes(pins)
        self._after_gap = False

    @abstractmethod
    def _parse(self, ticks: NDArray[np.int64], levels: NDArray[np.uint32]) -> None:
        """Take the next level changes."""

    @abstractmethod
    def _restart(self) -> None:
        """Forget any transfer under way."""

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        if self._after_gap and self.sensor:
            self.sensor.resume(chunk.start)
        self._after_gap = False
        ticks, levels = self._changes.feed(chunk)
        for first in range(0, len(ticks), _CHANGES_AT_ONCE):
            block = slice(first, first + _CHANGES_AT_ONCE)
            self._parse(ticks[block], levels[block])
        return ()

    def finish(self) -> Sequence[LineBatch]:
        if self.sensor:
            self.sensor.end_transfer()
        self._changes = Changes(self._pins)
        self._after_gap = True
        self._restart()
        return ()
