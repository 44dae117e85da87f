"""A capture as plain bytes, for the decoders whose input is a dump and not wires."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Wire
from pixelwire.model.errors import UsageError
from pixelwire.phy.bus import WIDEST_BUS, Bus
from pixelwire.phy.timeline import Ticks
from pixelwire.phy.words import WordSampler


class ByteStream:
    """Each sample's bytes, the lowest first. Raw binary is passed on as it is."""

    def __init__(self, pins: Wire, timebase: Timebase) -> None:
        self._pins = pins
        self._unit = len(self._pins) // 8
        self._timebase = timebase
        self.restart()

    def restart(self) -> None:
        self._sampler: WordSampler | None = None
        self._first_tick: int | None = None

    def feed(self, chunk: Chunk) -> Iterator[NDArray[np.uint8]]:
        if self._first_tick is None:
            self._first_tick = chunk.start
            in_place = [pin.position(chunk) for pin in self._pins] == list(range(8 * chunk.rows.shape[1]))
            if chunk.ticks is not None or not in_place:
                if len(self._pins) > WIDEST_BUS:
                    raise UsageError(f"words of more than {WIDEST_BUS} bits can be read only from raw binary")
                self._sampler = WordSampler([Bus(self._pins, np.uint32)], self._timebase, None)
        if self._sampler is None:
            yield chunk.rows.reshape(-1)
            return
        for (words,) in self._sampler.feed(chunk):
            yield words.view(np.uint8).reshape(-1, 4)[:, : self._unit].flatten()

    def ticks(self, positions: Ticks) -> Ticks:
        if self._sampler:
            return self._sampler.timeline.ticks(positions // self._unit)
        return (positions // self._unit if self._unit > 1 else positions) + (self._first_tick or 0)

    def release(self, before: int) -> None:
        if self._sampler:
            self._sampler.timeline.release(before // self._unit)
