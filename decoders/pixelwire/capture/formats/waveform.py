"""What oscilloscopes' files have in common: blocks of evenly spaced codes, with a gain and an offset.

A reader only parses its header into traces and segments. Reading, scaling and cut files are handled here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats.fields import Fields, open_fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.model import (
    CHUNK_BYTES,
    FILE_CUT,
    Capture,
    Channel,
    Chunk,
    Timebase,
    VoltsReader,
    little_endian_bytes,
)
from pixelwire.capture.volts import finite, scaled

MOST_SEGMENTS = 1 << 20

_LAST_TICK = 1 << 61
_FIRST_ROWS = 1 << 18


class Trace(NamedTuple):
    """One stored waveform: an analog channel, or a word of logic channels."""

    name: str
    dtype: np.dtype[Any]
    starts: Sequence[int]
    """For each segment, the byte at which its first sample lies."""
    gain: float = 1.0
    offset: float = 0.0
    """volts = code * gain + offset."""
    pins: Sequence[str] = ()
    """The names of a logic word's bits, lowest first; empty for an analog trace."""
    interleave: int = 0
    """Bytes of other data between one sample and the next."""

    @property
    def stride(self) -> int:
        return self.dtype.itemsize + self.interleave

    @property
    def bytes_held(self) -> int:
        """For each sample of a chunk. Codes become volts in new memory, which the allocator keeps for a while."""
        return max(self.stride, 4 if self.dtype == np.float32 else 8)

    def channels(self) -> list[Channel]:
        return [Channel(pin) for pin in self.pins] or [Channel(self.name, "analog")]

    def samples_held(self, segment: int, file_size: int) -> int:
        if segment >= len(self.starts):
            return 0
        return max((file_size - self.starts[segment] + self.interleave) // self.stride, 0)

    def read(self, fields: Fields, segment: int, first: int, count: int) -> NDArray[Any]:
        start = self.starts[segment] + first * self.stride
        data = fields.samples(start, count * self.stride - self.interleave)
        samples: NDArray[Any] = np.ndarray((count,), self.dtype, data, strides=(self.stride,))
        if not self.pins or self.dtype.kind != "f":
            return samples
        with np.errstate(all="ignore"):  # Rigol stores a logic word as the real of the same value
            words = samples.astype(f"u{self.dtype.itemsize}")
            wrong = np.flatnonzero((words != samples) | (words >> len(self.pins) != 0))
        if len(wrong):
            place = start + int(wrong[0]) * self.stride
            raise fields.source.error(f"the sample at byte {place} is not a word of {len(self.pins)} bits")
        return words


class Waveforms(Capture):
    """Traces that were sampled together.

    `lengths` has the samples in each segment, and `times` when each began, in seconds from any fixed
    moment. Segments with no usable time follow one another directly, still marked as separate.
    """

    def __init__(
        self,
        source: Source,
        format: str,
        timebase: Timebase,
        traces: Sequence[Trace],
        lengths: Sequence[int],
        times: Sequence[float] = (),
    ) -> None:
        channels = [channel for trace in traces for channel in trace.channels()]
        super().__init__(source.name, format, channels, timebase)
        self._source, self._traces, self._times = source, traces, times
        # For each channel, its trace and its bit there.
        self._places = [
            (number, bit) for number, trace in enumerate(traces) for bit in range(len(trace.pins) or 1)
        ]
        self._lengths = [
            min(length, *(trace.samples_held(segment, source.size) for trace in traces))
            for segment, length in enumerate(lengths)
        ]
        claimed, self._total = sum(lengths), sum(self._lengths)
        if not claimed:
            raise source.error("the header says that the file holds no samples")
        shortfall = f"the header claims {claimed} samples, but the file ends at byte {source.size}"
        if not self._total:
            raise source.error(f"{shortfall}, before the first")
        if self._total < claimed:
            self.remark(FILE_CUT, f"{self.name}: {shortfall}, after {self._total}")

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        for chunk in self.unchecked(wanted):
            yield replace(chunk, analog={index: finite(volts) for index, volts in chunk.analog.items()})

    def unchecked(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        traces = {number: self._traces[number] for number, _ in map(self._places.__getitem__, wanted)}
        words = {number: trace for number, trace in traces.items() if trace.pins}
        analog = {index: traces[self._places[index][0]] for index in wanted if self._is_analog(index)}
        offsets = self._offsets(words)
        step = max(4 * CHUNK_BYTES // (sum(trace.bytes_held for trace in traces.values()) or 1), 1)
        tick = done = 0
        with open_fields(self._source) as fields:
            for segment, length in enumerate(self._lengths):
                tick = max(tick, self._first_tick(segment))
                for first, stop in _pieces(length, step):
                    count = stop - first
                    span = (fields, segment, first, count)
                    rows = _rows([trace.read(*span) for trace in words.values()], count)
                    volts = {
                        index: scaled(trace.read(*span), trace.gain, trace.offset)
                        for index, trace in analog.items()
                    }
                    after_gap = done > 0 and first == 0
                    done += count
                    yield Chunk(rows, offsets, tick, tick + count, None, volts, after_gap, done / self._total)
                    tick += count

    def volts_reader(self, index: int) -> VoltsReader | None:
        trace = self._traces[self._places[index][0]]

        def read(start: int, end: int) -> NDArray[np.float32]:
            with open_fields(self._source) as fields:
                return finite(scaled(trace.read(fields, 0, start, end - start), trace.gain, trace.offset))

        return read if len(self._lengths) == 1 else None

    def _is_analog(self, index: int) -> bool:
        return self.channels[index].kind == "analog"

    def _offsets(self, words: dict[int, Trace]) -> dict[int, int]:
        bases, bits = {}, 0
        for number, trace in words.items():
            bases[number] = bits
            bits += 8 * trace.dtype.itemsize
        return {
            index: bases[number] + bit for index, (number, bit) in enumerate(self._places) if number in bases
        }

    def _first_tick(self, segment: int) -> int:
        if segment >= len(self._times):
            return 0
        tick = (self._times[segment] - self._times[0]) * (self.timebase.rate or 0)
        return round(tick) if 0 <= tick < _LAST_TICK else 0


def _pieces(length: int, step: int) -> Iterator[tuple[int, int]]:
    """Levels and bit rates are found from the start alone, so the first piece is short."""
    return pairwise([0, *range(min(step, _FIRST_ROWS), length, step), length] if length else [])


def _rows(words: list[NDArray[Any]], count: int) -> NDArray[np.uint8]:
    columns = [little_endian_bytes(word).reshape(count, -1) for word in words]
    return columns[0] if len(columns) == 1 else np.hstack([np.empty((count, 0), np.uint8), *columns])


def spaced(first: int, step: int, count: int) -> Sequence[int]:
    """The starts of segments that are stored at equal distances."""
    return range(first, first + max(step, 1) * count, max(step, 1))


def together(parts: Sequence[Capture]) -> Capture:
    """One file's waveforms as one capture, even if they were not sampled alike."""
    if len(parts) == 1:
        return parts[0]
    from pixelwire.capture.joined import Joined

    return Joined(parts[0].name, parts)
