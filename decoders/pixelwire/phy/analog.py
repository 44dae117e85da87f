"""Volts to logic: a capture in which each comparator's output is one more channel.

Edges are timed between the samples, so the ticks of the result are finer than those of the original.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.comparator import Comparators
from pixelwire._native.toggles import rows_of_edges
from pixelwire.capture.blocks import at_least
from pixelwire.capture.merging import Merger, Piece
from pixelwire.capture.model import Capture, Channel, Chunk, pack_offsets
from pixelwire.capture.views import Reading
from pixelwire.capture.volts import finite
from pixelwire.model.errors import CaptureError
from pixelwire.model.threads import ahead, threads_allowed
from pixelwire.phy.changes import changed_rows

_TICKS_PER_SAMPLE = 64
_ROWS_AT_ONCE = 1 << 20
_OUTPUTS_AT_ONCE = 64
_WORTH_A_TURN = 2 << 20  # bytes of edges; following the low-power states takes much Python for each chunk

Edges = tuple[int, NDArray[np.int64]]
"""The level of an output before its first edge, and the ticks of its edges."""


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

    @property
    def limits(self) -> tuple[float, ...]:
        return self.low, self.high, 1 if self.adds else -1, *self.common_mode


class _Bank:
    """Some thresholds at work, by the channels that they make."""

    def __init__(self, thresholds: Mapping[int, Threshold], channels: Sequence[Channel]) -> None:
        self._thresholds = list(thresholds.values())
        self._wires = sorted({index for own in self._thresholds for index in own.probe.channels})
        self._comparators = Comparators(
            [([*map(self._wires.index, own.probe.channels)], own.limits) for own in self._thresholds]
        )
        self._offsets, self._row_bytes = pack_offsets(channels, list(thresholds))
        self._waiting = [np.empty(0, np.int64) for _ in thresholds]

    def feed(self, chunk: Chunk, scale: int, start: int, end: int) -> Chunk:
        wires = [np.ascontiguousarray(chunk.analog[index]) for index in self._wires]
        while not (outputs := self._comparators.feed(wires, chunk.ticks, chunk.start, scale)):
            wires = list(map(finite, wires))  # it found a sample that is not, and took nothing
        delayed = [self._delayed(number, edges, end) for number, edges in enumerate(outputs)]
        ticks, rows = rows_of_edges(delayed, start, self._row_bytes)
        return Chunk(rows, self._offsets, start, end, ticks, {}, chunk.after_gap, chunk.progress)

    def _delayed(self, number: int, output: Edges, end: int) -> Edges:
        """Edges that a delay moves past the end of a chunk wait for the next."""
        if not (delay := self._thresholds[number].delay):
            return output
        (level, ticks), waiting = output, self._waiting[number]
        ticks = np.concatenate([waiting, ticks + delay])
        ticks, self._waiting[number] = np.split(ticks, [np.searchsorted(ticks, end)])
        return level ^ len(waiting) % 2, ticks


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
        """The thread that reads the volts compares them too, so only edges pass to the next."""
        chunks = self._read(self._original.unchecked, wanted)
        if self._original.format == "memory":
            return chunks
        chunks = at_least(chunks, _WORTH_A_TURN)
        return ahead(chunks, 1) if threads_allowed() else chunks

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._read(self._original.head, wanted)

    def _read(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]:
        first_output = len(self._original.channels)
        logic = [index for index in wanted if index < first_output and self.channels[index].kind != "analog"]
        outputs = {index: self._thresholds[index - first_output] for index in wanted if index >= first_output}
        analog = {index for entry in outputs.values() for index in entry.probe.channels}
        return self._digitise(read([*logic, *sorted(analog)]), logic, list(outputs.items()))

    def _digitise(
        self, chunks: Iterable[Chunk], logic: list[int], outputs: list[tuple[int, Threshold]]
    ) -> Iterator[Chunk]:
        merger, scale = Merger(self.channels, [*dict(outputs), *logic]), self._scale
        widths = {index: self.channels[index].width for index in logic}
        groups = [
            dict(outputs[first:][:_OUTPUTS_AT_ONCE]) for first in range(0, len(outputs), _OUTPUTS_AT_ONCE)
        ]
        last_row = None
        for chunk in _bounded(chunks):
            if scale > 1 and chunk.end * scale >= 1 << 62:
                raise CaptureError(f"{self.name}: edges in volts cannot be timed past sample 2^56")
            if chunk.after_gap or last_row is None:
                banks = [_Bank(group, self.channels) for group in groups]
                start, last_row = chunk.start * scale, chunk.rows[:1]
            # An edge between this chunk's last sample and the next belongs to the next chunk.
            end = (chunk.end - 1 if chunk.ticks is None else int(chunk.ticks[-1])) * scale + 1
            parts = [bank.feed(chunk, scale, start, end) for bank in banks]
            pieces = [Piece(part, {index: index for index in part.offsets}) for part in parts]
            if logic:
                moved = changed_rows(chunk, widths)
                ticks, rows = chunk.ticks_of(moved) * scale, np.concatenate([last_row, chunk.rows[moved]])
                own = changes_from(start, end, ticks, rows, dict(chunk.offsets))
                pieces.append(Piece(own, {index: index for index in logic}))
            if len(pieces) == len(parts) == 1:
                yield parts[0]
            else:
                yield replace(merger.merge(pieces, chunk.after_gap), progress=chunk.progress)
            start, last_row = end, chunk.rows[-1:]


def _bounded(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    for whole in chunks:
        yield from (whole.cut(first, first + _ROWS_AT_ONCE) for first in range(0, len(whole), _ROWS_AT_ONCE))


def changes_from(
    start: int, end: int, ticks: NDArray[np.int64], rows: NDArray[np.uint8], offsets: dict[int, int]
) -> Chunk:
    """`rows` has the state before the first change too, which fills the time from `start` if there is any."""
    if len(ticks) and ticks[0] == start:
        return Chunk(rows[1:], offsets, start, end, ticks)
    return Chunk(rows, offsets, start, end, np.concatenate([[start], ticks]))
