"""Slow signals as lists of changes: control buses, sync pins and low-power states."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import EdgeSampler, Marks, Trigger
from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin
from pixelwire.model.threads import Prefetch
from pixelwire.phy.bus import Bus

_PINS_AT_ONCE = 64


class Changes:
    """The rows in which any of some pins changed, and the very first row."""

    def __init__(self, pins: Sequence[Pin]) -> None:
        self._pins = tuple(pins)
        self._sampler = EdgeSampler(Trigger.ANY_CHANGE, len(pins), [False] * len(pins))
        self._bus = Bus(pins, np.uint32)
        self._started = False
        self._found = Prefetch(self._find)

    def prefetch(self, chunk: Chunk) -> None:
        self._found.start(chunk)

    def feed(self, chunk: Chunk) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        """Each change's tick, and the levels after it with pin k in bit k."""
        return self._found.take(chunk)

    def ticks(self, chunk: Chunk) -> NDArray[np.int64]:
        """In place of `feed`, if the levels are not needed."""
        return self._marks(chunk).ticks(chunk.start, chunk.ticks)

    def _find(self, chunk: Chunk) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        marks = self._marks(chunk)
        return marks.ticks(chunk.start, chunk.ticks), self._bus.at_marks(chunk, marks)

    def _marks(self, chunk: Chunk) -> Marks:
        marks = self._sampler.feed(chunk.rows, [pin.position(chunk) for pin in self._pins])
        if not self._started:
            plane = marks.plane.copy()
            plane[0] |= np.uint64(1)
            marks, self._started = Marks(plane, len(chunk)), True
        return marks


def changed_rows(chunk: Chunk, widths: Mapping[int, int]) -> NDArray[np.int64]:
    """The first row, and each in which one of these channels, given with their widths, changed."""
    positions = [chunk.offsets[index] + bit for index, width in widths.items() for bit in range(width)]
    changed = np.zeros((len(chunk) + 63) // 64, np.uint64)
    changed[0] = 1
    for first in range(0, len(positions), _PINS_AT_ONCE):
        group = positions[first : first + _PINS_AT_ONCE]
        sampler = EdgeSampler(Trigger.ANY_CHANGE, len(group), [False] * len(group))
        changed |= sampler.feed(chunk.rows, group).plane
    return Marks(changed, len(chunk)).rows()
