"""What the I2C and SPI stages share: finding level changes, and handing bytes to a stacked sensor."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names
from pixelwire.capture.pins import Pin
from pixelwire.control.traffic import Follower, Transport
from pixelwire.detect.link import Link
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.model.errors import UsageError
from pixelwire.model.lines import LineBatch
from pixelwire.phy.changes import Changes

if TYPE_CHECKING:
    from pixelwire.control.sensor import Sensor

_CHANGES_AT_ONCE = 1 << 15  # an event is much larger than the change that makes it


class BusStage(Stage):
    def __init__(self, context: Context, pins: Sequence[Pin], transport: Transport) -> None:
        super().__init__(context)
        self.transport = transport
        self.sensor: Sensor | None = None
        """The one that is stacked on this bus."""
        self.follower: Follower | None = None
        if "sensor" in context.options:
            from pixelwire.control import sensor

            self.sensor = sensor.Sensor(context.options["sensor"], context.findings, context.listing)
            self.hand_bytes_to(self.sensor)
        self._pins = pins
        self._changes = Changes(pins)
        self._after_gap = False

    @property
    def can_carry_a_sensor(self) -> bool:
        return True

    def hand_bytes_to(self, follower: Follower) -> None:
        follower.attach(self.transport)
        self.follower = follower

    @abstractmethod
    def _parse(self, ticks: NDArray[np.int64], levels: NDArray[np.uint32]) -> None:
        """Take the next level changes."""

    @abstractmethod
    def _restart(self) -> None:
        """Forget any transfer under way."""

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        if self._after_gap and self.follower:
            self.follower.resume(chunk.start)
        self._after_gap = False
        ticks, levels = self._changes.feed(chunk)
        for first in range(0, len(ticks), _CHANGES_AT_ONCE):
            block = slice(first, first + _CHANGES_AT_ONCE)
            self._parse(ticks[block], levels[block])
        return ()

    def finish(self) -> Sequence[LineBatch]:
        if self.follower:
            self.follower.end_transfer()
        self._changes = Changes(self._pins)
        self._after_gap = True
        self._restart()
        return ()


class ControlBus(Link):
    is_video = False

    def wire_by_names(self, capture: Capture, stack: Stack) -> Stack:
        """As in sigrok, a bus given no channels takes those named like its roles, or else the first ones."""
        names, roles = Names.of(capture), self.decoder.roles
        channels = {}
        for role in roles:
            for text in (role.name, f"{role.name}#"):
                with suppress(UsageError):
                    channels[role.name] = names.spelling(names.taps(text)[0].channel)
        if not channels:
            first_roles = enumerate(roles[: len(capture.channels)])
            channels = {role.name: names.spelling(index) for index, role in first_roles}
        return stack._replace(channels=channels)
