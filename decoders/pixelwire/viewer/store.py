"""A capture after one reading: any stretch of it can be had at once, whatever its format.

Raw samples and most oscilloscopes' volts are used where they lie. Any other rows go to temporary files.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pixelwire.capture.blocks import at_least
from pixelwire.capture.model import CHUNK_BYTES, Capture, Chunk, VoltsReader
from pixelwire.capture.views import Reading, View
from pixelwire.model.errors import CaptureError
from pixelwire.model.lines import Integers
from pixelwire.model.shelf import Shelf
from pixelwire.viewer.pyramid import Pyramid

Progress = Callable[[float | None], None]

_BYTES_AT_ONCE = 4 * CHUNK_BYTES


class Store(View):
    """Rows are numbered from 0. A segment is a run of them with no gap."""

    def __init__(self, original: Capture, wanted: Sequence[int], on_progress: Progress) -> None:
        super().__init__(original)
        self.repeatable, self.count = True, 0
        self._ticks: Shelf | None = None  # while there is a row for every tick
        self._block_ticks = np.empty(0, np.int64)
        self._read(at_least(original.chunks(wanted), CHUNK_BYTES // 4), on_progress)

    def _read(self, chunks: Iterator[Chunk], on_progress: Progress) -> None:
        # For each: the first row, the first tick, the end, and whether a gap is before it.
        segments: list[list[int]] = []
        block_ticks = []
        for chunk in chunks:
            if not segments:
                self._lay_out(chunk)
            if chunk.ticks is not None and not self._ticks:
                self._ticks = _ticks_of(segments)
            if not segments or chunk.after_gap or (not self._ticks and chunk.start != segments[-1][2]):
                segments.append([self.count, chunk.start, 0, chunk.after_gap])
            segments[-1][2] = chunk.end
            if self._ticks:
                self._ticks.append(np.arange(chunk.start, chunk.end) if chunk.ticks is None else chunk.ticks)
            block_ticks.append(chunk.ticks_of(np.arange(-self.count % self.block, len(chunk), self.block)))
            for index, series in self.volts.items():
                if index in self._shelves:
                    self._shelves[index].append(chunk.analog[index])
                series.look_at(chunk.analog[index])
            if self.bits:
                if not self.original.row_file:
                    self._rows.append(chunk.rows)
                self.bits.look_at(chunk.rows)
            self.count += len(chunk)
            on_progress(chunk.progress)
        if not segments:
            raise CaptureError(f"{self.name} has no samples to show")
        self._first_rows, self._starts, self._ends, self._gaps = np.array(segments, np.int64).T.copy()
        self._block_ticks = np.concatenate(block_ticks)
        self.span = segments[0][1], segments[-1][2]
        for series in filter(None, (self.bits, *self.volts.values())):
            series.close()

    def _lay_out(self, first: Chunk) -> None:
        self.offsets, self.row_bytes = first.offsets, first.rows.shape[1]
        self._bytes_a_row = self.row_bytes + 4 * len(first.analog) + 8 * (first.ticks is not None)
        self.block = 1024 if self._bytes_a_row <= 2 or first.analog else 256
        opener = self.original.row_file
        self._rows = Shelf(np.uint8, self.row_bytes, opener and opener(), first.start if opener else 0)
        self.bits = Pyramid(self._rows.read, False, self.block) if self.row_bytes else None
        self._shelves: dict[int, Shelf] = {}
        self.volts = {
            index: Pyramid(self._volts_of(index, first), True, self.block) for index in first.analog
        }

    def _volts_of(self, index: int, first: Chunk) -> VoltsReader:
        if read := self.original.volts_reader(index):
            origin = first.start
            return lambda row, stop: read(origin + row, origin + stop)
        return self._shelves.setdefault(index, Shelf(np.float32)).read

    def holds(self, wanted: Sequence[int]) -> bool:
        return all(index in self.offsets or index in self.volts for index in wanted)

    def _through(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]:
        if self.original.row_file or not self.holds(wanted):
            return read(wanted)
        return self.between(0, self.count, wanted)

    def between(self, first: int, stop: int, wanted: Sequence[int]) -> Iterator[Chunk]:
        """The chunks of these rows."""
        while first < stop:
            chunk = self.piece(first, min(stop, first + _BYTES_AT_ONCE // self._bytes_a_row + 1), wanted)
            first += len(chunk)
            yield chunk

    def piece(self, first: int, stop: int, wanted: Sequence[int] = ()) -> Chunk:
        """These rows, or as many of them as come before a gap."""
        segment = int(self._first_rows.searchsorted(first, "right")) - 1
        limit = int(self._first_rows[segment + 1]) if segment + 1 < len(self._first_rows) else self.count
        stop = min(stop, limit)
        start, following = self.ticks_at(np.array([first, min(stop, limit - 1)])).tolist()
        return Chunk(
            self.bits.read(first, stop) if self.bits else np.empty((stop - first, 0), np.uint8),
            self.offsets,
            start,
            following if stop < limit else int(self._ends[segment]),
            self._ticks.read(first, stop) if self._ticks else None,
            {index: self.volts[index].read(first, stop) for index in wanted if index in self.volts},
            bool(self._gaps[segment]) and first == self._first_rows[segment],
            stop / self.count,
        )

    def ticks_at(self, rows: Integers) -> Integers:
        if self._ticks:
            return self._ticks.read().take(rows)
        segments = self._first_rows.searchsorted(rows, "right") - 1
        return np.asarray(self._starts[segments] + rows - self._first_rows[segments])

    def row_at(self, tick: int) -> int:
        return int(self.rows_at(np.array([tick]))[0])

    def rows_at(self, ticks: Integers) -> Integers:
        """The row in force at each tick; before the capture, its first."""
        if not self._ticks:
            segments = np.maximum(self._starts.searchsorted(ticks, "right") - 1, 0)
            starts = self._starts[segments]
            inside: Integers = np.clip(ticks, starts, self._ends[segments] - 1) - starts
            return np.asarray(self._first_rows[segments] + inside)
        # Bisection within each tick's own block, so that no other part of the file is touched.
        rows, every = self._blocks_at(ticks) * self.block, self._ticks.read()
        for step in (self.block >> shift for shift in range(1, self.block.bit_length())):
            later = np.minimum(rows + step, self.count - 1)
            rows = np.where(every.take(later) <= ticks, later, rows)
        return rows

    def column_rows(self, edges: Integers) -> tuple[Integers, Integers]:
        """The rows that show between each edge and the next. An edge may move by a column, to a block's start."""
        blocks = self._blocks_at(edges)
        following = np.minimum(blocks + 1, len(self._block_ticks) - 1)
        lengths = self._block_ticks[following] - self._block_ticks[blocks]
        is_exact = (lengths > (edges[-1] - edges[0]) / (len(edges) - 1)) | (lengths == 0)
        rows = blocks * self.block
        rows[is_exact] = self.rows_at(edges[is_exact])
        return rows[:-1], np.maximum((rows + is_exact)[1:], rows[:-1] + 1)

    def gaps(self, start: int, stop: int, shortest: float) -> Integers:
        """The spans in which the instrument took nothing."""
        gaps = np.column_stack([self._ends[:-1], self._starts[1:]])
        seen = (gaps[:, 1] >= start) & (gaps[:, 0] <= stop)
        if np.count_nonzero(seen) > (stop - start) / shortest / 8:  # too many to draw the short ones
            seen &= gaps[:, 1] - gaps[:, 0] >= shortest
        return gaps.compress(seen, axis=0)

    def _blocks_at(self, ticks: Integers) -> Integers:
        return np.maximum(self._block_ticks.searchsorted(ticks, "right") - 1, 0)


def _ticks_of(segments: list[list[int]]) -> Shelf:
    """For the rows that came evenly spaced before a list of changes."""
    shelf = Shelf(np.int64)
    for _, start, end, _ in segments:
        for first in range(start, end, CHUNK_BYTES):
            shelf.append(np.arange(first, min(first + CHUNK_BYTES, end)))
    return shelf
