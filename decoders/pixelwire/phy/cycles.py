"""Chunks with one row for each cycle of a design's clock, from whichever form a capture has."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.columns import rows_before
from pixelwire._native.edges import EdgeSampler, Trigger
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin
from pixelwire.model.errors import UsageError

_LONGEST_HOLD = 1 << 18  # samples made of one unchanging row: more than any line or packet has
_HELD_AT_ONCE = 1 << 20


class EverySample:
    def __init__(self, timebase: Timebase) -> None:
        self._timebase = timebase
        self._held: Chunk | None = None
        self._held_until = 0

    def feed(self, chunk: Chunk) -> Iterator[Chunk]:
        """A list of changes spelled out again as the samples that it was made from."""
        if not (period := self._timebase.ticks_per_sample):
            raise UsageError(
                "this file lists changes and has no sample rate, so words cannot be counted: "
                "name the clock channel, or give -I samplerate=RATE"
            )
        assert chunk.ticks is not None
        ticks, rows = chunk.ticks, chunk.rows
        if self._held is not None:
            ticks, rows = np.concatenate([[self._held.start], ticks]), np.concatenate([self._held.rows, rows])
        bounds = np.rint(np.append(ticks, chunk.end) / period).astype(np.int64)
        firsts, stops = bounds[:-1].copy(), np.minimum(bounds[1:], bounds[:-1] + _LONGEST_HOLD)
        firsts[0] = max(firsts[0], self._held_until)
        self._held, self._held_until = chunk.cut(len(chunk) - 1, len(chunk)), int(bounds[-1])
        totals = np.cumsum(np.maximum(stops - firsts, 0))
        for done in range(0, int(totals[-1]), _HELD_AT_ONCE):
            numbers = np.arange(done, min(done + _HELD_AT_ONCE, int(totals[-1])))
            chosen = np.searchsorted(totals, numbers, "right")
            times = np.rint((stops[chosen] - totals[chosen] + numbers) * period).astype(np.int64)
            yield Chunk(rows[chosen], chunk.offsets, int(times[0]), int(times[-1]) + 1, times)


class Cycles:
    """With a clock, the rows just before its rising edges, each with its edge's tick. With none, every sample."""

    def __init__(self, timebase: Timebase, clock: Pin | None) -> None:
        self._clock, self._samples = clock, EverySample(timebase)
        self._edges = EdgeSampler(Trigger.RISING, 1, [bool(clock and clock.inverted)])
        self._last_row: NDArray[np.uint8] | None = None

    def feed(self, chunk: Chunk) -> Iterator[Chunk]:
        if not self._clock:
            yield from [chunk] if chunk.ticks is None else self._samples.feed(chunk)
            return
        edges = self._edges.feed(chunk.rows, [self._clock.position(chunk)])
        last_row, self._last_row = self._last_row, chunk.rows[-1].copy()
        if edges.total:
            rows, places = rows_before(chunk.rows, edges.plane, chunk.start if chunk.ticks is None else 0)
            ticks = places if chunk.ticks is None else chunk.ticks_of(places)
            if ticks[0] == chunk.start and last_row is not None:
                rows[0] = last_row
            yield Chunk(rows, chunk.offsets, int(ticks[0]), chunk.end, ticks)
