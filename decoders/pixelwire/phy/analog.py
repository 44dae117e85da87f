"""Volts to logic: a capture in which each comparator's output is one more channel.

Edges are timed between the samples, so the ticks of the result are finer than those of the original.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.comparator import Comparator
from pixelwire.capture.merging import Merger, Piece
from pixelwire.capture.model import Capture, Channel, Chunk
from pixelwire.model.errors import CaptureError
from pixelwire.model.threads import ahead, threads_allowed
from pixelwire.phy.changes import changed_rows

_TICKS_PER_SAMPLE = 64
_ROWS_AT_ONCE = 1 << 19


class Probe(NamedTuple):
    """An analog channel, or the difference of two."""

    plus: int
    minus: int | None = None

    @property
    def channels(self) -> list[int]:
        return [self.plus] if self.minus is None else [self.plus, self.minus]

    def volts(self, chunk: Chunk) -> NDArray[np.float32]:
        if self.minus is None:
            return np.ascontiguousarray(chunk.analog[self.plus])
        with np.errstate(invalid="ignore", over="ignore"):
            return chunk.analog[self.plus] - chunk.analog[self.minus]


class Threshold(NamedTuple):
    """The output goes high when the probe's volts rise above `high`, and low when they fall below `low`."""

    probe: Probe
    low: float
    high: float
    adds: bool = False
    """Of two wires, their sum is compared and not their difference."""
    common_mode: tuple[float, float] = (-np.inf, np.inf)
    """It switches only while the mean of its wires lies in this range."""
    delay: int = 0
    """Its edges come this many of the finer ticks late, to line it up with a clock."""

    def comparator(self) -> Comparator:
        return Comparator(self.low, self.high, 1 if self.adds else -1, *self.common_mode)


class _Output:
    """One threshold at work. Edges that a delay moves past the end of a chunk wait for the next."""

    def __init__(self, threshold: Threshold) -> None:
        self._threshold, self._comparator = threshold, threshold.comparator()
        self._waiting = np.empty(0, np.int64)

    def feed(self, chunk: Chunk, scale: int, end: int) -> tuple[int, NDArray[np.int64]]:
        first, *second = (
            np.ascontiguousarray(chunk.analog[index]) for index in self._threshold.probe.channels
        )
        level, edges = self._comparator.feed(first, chunk.ticks, chunk.start, scale, *second)
        if not self._threshold.delay:
            return level, edges
        level, edges = (
            level ^ len(self._waiting) % 2,
            np.concatenate([self._waiting, edges + self._threshold.delay]),
        )
        edges, self._waiting = np.split(edges, [np.searchsorted(edges, end)])
        return level, edges


class _Compared(NamedTuple):
    chunk: Chunk
    end: int
    edges: list[tuple[int, NDArray[np.int64]]]
    """For each threshold, its level before the first edge, and the ticks of its edges."""


class Digitised(Capture):
    """The channels of `original`, then one for each threshold. Its analog channels cannot be read."""

    def __init__(self, original: Capture, thresholds: Sequence[Threshold]) -> None:
        self._original, self._thresholds = original, thresholds
        timebase = original.timebase
        # Ticks that are already much finer than the samples are left as they are, lest they overflow.
        self._scale = _TICKS_PER_SAMPLE if (timebase.ticks_per_sample or np.inf) < _TICKS_PER_SAMPLE else 1
        finer = timebase._replace(
            rate=timebase.rate and timebase.rate * self._scale,
            ticks_per_sample=timebase.ticks_per_sample and timebase.ticks_per_sample * self._scale,
        )
        outputs = [Channel(original.channels[entry.probe.plus].name) for entry in thresholds]
        super().__init__(original.name, original.format, [*original.channels, *outputs], finer)
        self.remarks, self.repeatable = original.remarks, original.repeatable

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._read(
            self._original.chunks, wanted, threads_allowed() and self._original.format != "memory"
        )

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._read(self._original.head, wanted, False)

    def _read(
        self, read: Callable[[Sequence[int]], Iterator[Chunk]], wanted: Sequence[int], aside: bool
    ) -> Iterator[Chunk]:
        """With `aside`, the thread that reads the volts compares them too, while they are in its cache."""
        first_output = len(self._original.channels)
        logic = [index for index in wanted if index < first_output and self.channels[index].kind != "analog"]
        outputs = {index: self._thresholds[index - first_output] for index in wanted if index >= first_output}
        analog = {index for entry in outputs.values() for index in entry.probe.channels}
        compared = self._compare(read([*logic, *sorted(analog)]), outputs)
        return self._merge(ahead(compared) if aside else compared, logic, list(outputs))

    def _compare(self, chunks: Iterable[Chunk], outputs: dict[int, Threshold]) -> Iterator[_Compared]:
        scale, comparators = self._scale, None
        for whole in chunks:
            if scale > 1 and whole.end * scale >= 1 << 62:
                raise CaptureError(f"{self.name}: edges in volts cannot be timed past sample 2^56")
            if whole.after_gap or comparators is None:
                comparators = [_Output(entry) for entry in outputs.values()]
            for first in range(0, len(whole), _ROWS_AT_ONCE):
                chunk = whole.cut(first, first + _ROWS_AT_ONCE)
                # An edge between this chunk's last sample and the next belongs to the next chunk.
                end = int(chunk.ticks_of(np.array([len(chunk) - 1]))[0]) * scale + 1
                edges = [comparator.feed(chunk, scale, end) for comparator in comparators]
                yield _Compared(replace(chunk, analog={}), end, edges)

    def _merge(self, compared: Iterable[_Compared], logic: list[int], outputs: list[int]) -> Iterator[Chunk]:
        merger = Merger(self.channels, [*logic, *outputs])
        start, last_row = 0, None
        for chunk, end, edges in compared:
            if chunk.after_gap or last_row is None:
                start, last_row = chunk.start * self._scale, chunk.rows[:1]
            pieces = []
            for index, (level, ticks) in zip(outputs, edges, strict=True):
                pairs = np.full(len(ticks) // 2 + 1, level | (1 - level) << 8, "<u2")
                rows = pairs.view(np.uint8)[: len(ticks) + 1, None]
                pieces.append(Piece(changes_from(start, end, ticks, rows, {0: 0}), {0: index}))
            if logic:
                moved = changed_rows(chunk, {index: self.channels[index].width for index in logic})
                ticks, rows = (
                    chunk.ticks_of(moved) * self._scale,
                    np.concatenate([last_row, chunk.rows[moved]]),
                )
                pieces.append(
                    Piece(changes_from(start, end, ticks, rows, dict(chunk.offsets)), {i: i for i in logic})
                )
            yield replace(merger.merge(pieces, chunk.after_gap), progress=chunk.progress)
            start, last_row = end, chunk.rows[-1:]


def changes_from(
    start: int, end: int, ticks: NDArray[np.int64], rows: NDArray[np.uint8], offsets: dict[int, int]
) -> Chunk:
    """`rows` has the state before the first change too, which fills the time from `start` if there is any."""
    if len(ticks) and ticks[0] == start:
        return Chunk(rows[1:], offsets, start, end, ticks)
    return Chunk(rows, offsets, start, end, np.concatenate([[start], ticks]))
