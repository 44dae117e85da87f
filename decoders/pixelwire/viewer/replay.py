"""Pixels and payloads are not kept. They are decoded again from a stretch of the store when they are wanted.

A decoder that starts in mid-capture may see things otherwise, so each result is compared with what the whole
run gave. If it differs, a longer stretch is tried, and at last the capture from its start.
"""

import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from pixelwire.capture.model import Chunk
from pixelwire.capture.views import Reading, View
from pixelwire.engine.pipeline import Pipeline
from pixelwire.frames.frame import Frame
from pixelwire.model.entries import PacketTable, PlacedLines
from pixelwire.model.errors import CaptureError
from pixelwire.model.findings import Findings
from pixelwire.report.ledger.lane import Lane
from pixelwire.report.ledger.ledger import Ledger
from pixelwire.viewer.store import Store

_MARGIN_ROWS = 4096
_PACKETS_BEFORE = (2, 256)
_PIXELS_COMPARED = 1 << 12
_WHOLLY_COMPARED = 1 << 18
_BYTES_KEPT = 48 << 20


class Replayed(NamedTuple):
    frame: Frame
    lines: PlacedLines | None

    def line_bytes(self, row: int) -> bytes:
        if not self.lines or not len(found := np.flatnonzero(self.lines.rows == row)):
            return b""
        ends = np.cumsum([count for _, count in self.lines.buffers])
        data, _ = self.lines.buffers[ends.searchsorted(found[0], "right")]
        offset, length = self.lines.lines[["offset", "length"]][found[0]].tolist()
        return bytes(data[offset : offset + length])


def fingerprint(frame: Frame) -> int:
    pixels = frame.pixels.reshape(-1)
    sample = pixels if pixels.size <= _WHOLLY_COMPARED else pixels[:: pixels.size // _PIXELS_COMPARED | 1]
    facts = frame.span, frame.vc, frame.format, frame.pixels.shape, *frame.bad_lines
    return hash((*facts, zlib_ng.crc32(sample.tobytes())))


class _Stretch(View):
    """The whole store until `rows` is set, so that thresholds and delays are measured as for the whole run."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.format, self.rows, self._store = "memory", (0, store.count), store
        self.remarks = []

    def _through(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._store.between(*self.rows, wanted)


class Replayer:
    def __init__(self, store: Store, ledger: Ledger) -> None:
        self._store, self._ledger = store, ledger
        self._recent: dict[int, Replayed] = {}
        self._lock = threading.Lock()  # one frame at a time, so that memory stays bounded

    def row_at(self, tick: int) -> int:
        """For one of the run's ticks, which may be finer than the store's."""
        return self._store.row_at(int(tick) // self._ledger.pipeline.scale)

    def frame(self, lane: Lane, place: int, wanted: int) -> Replayed:
        """The frame at this place in its lane, whose fingerprint is `wanted`."""
        with self._lock:
            found = self._recent.pop(wanted, None) or self._find_frame(lane, place, wanted)
            self._recent[wanted] = found
            sizes = [2 * each.frame.pixels.nbytes + (1 << 22) for each in self._recent.values()]
            while len(sizes) > 1 and sum(sizes) > _BYTES_KEPT:
                del self._recent[next(iter(self._recent))], sizes[0]
            return found

    def payload(self, lane: Lane, place: int) -> bytes:
        detail, mark, store = lane.detail(place), lane.marks([place])[0], self._store
        if not mark["length"] or not lane.dissector:
            return b""
        dissection, found = lane.dissector.dissect(detail), []

        def look_at(table: PacketTable) -> None:
            for number in np.flatnonzero(table.entries["start"] == mark["start"]).tolist():
                if table.dissector.dissect(table.details[number]) == dissection:
                    offset = int(table.entries["offset"][number])
                    found.append(table.data[offset : offset + int(mark["length"])].tobytes())

        stop = self.row_at(lane.reaches[min(place + 2, len(lane) - 1)]) + _MARGIN_ROWS
        earlier = (
            self.row_at(lane.starts[max(place - count, 0)]) - _MARGIN_ROWS for count in _PACKETS_BEFORE
        )
        for rows in (*((first, stop) for first in earlier), (0, store.count)):
            pipeline = self._pipeline(lane.track, *rows)
            pipeline.tracks[0].listing.on_packets.append(look_at)
            for _ in pipeline.frames():
                if found:
                    break
            if found:
                return found[0]
        raise self._changed()

    def notes(self, track: int, first: int, stop: int) -> list[Lane]:
        """The annotations of these rows, for where the whole run did not keep them."""
        pipeline = self._pipeline(track, first, stop)
        ledger = Ledger(pipeline, keeps_every_note=True)
        for _ in pipeline.frames():
            pass
        ledger.close()
        return [lane for lane in ledger.lanes if lane.role == "notes"]

    def _find_frame(self, lane: Lane, place: int, wanted: int) -> Replayed:
        store, (start, end) = self._store, lane.marks([place])[["start", "end"]][0].tolist()
        first = self.row_at(start)
        lead_in = _MARGIN_ROWS + (self.row_at(end) - first) // 16
        two_before = self.row_at(lane.starts[max(place - 2, 0)])
        for row in dict.fromkeys(max(row, 0) for row in (first - lead_in, first, two_before - lead_in, 0)):
            pipeline, overshoots = self._pipeline(lane.track, row, store.count), 0
            placed: list[Any] = []
            pipeline.tracks[0].listing.on_lines.append(placed.append)
            for _, frame in pipeline.frames():
                own = next((lines for lines in placed if lines.frame == frame.index), None)
                if fingerprint(frame) == wanted:
                    return Replayed(frame, own)
                placed[:] = [lines for lines in placed if lines.frame > frame.index]
                # Frames of other channels may start later and end sooner.
                overshoots += frame.span[1] > end
                if row and overshoots > 1:
                    break
        raise self._changed()

    def _pipeline(self, track: int, first: int, stop: int) -> Pipeline:
        stretch = _Stretch(self._store)
        pipeline = Pipeline(stretch, [self._ledger.pipeline.tracks[track].stack], Findings())
        stretch.rows = max(first, 0), min(stop, self._store.count)
        return pipeline

    def _changed(self) -> CaptureError:
        return CaptureError(f"{self._store.name} has changed since it was opened; start the viewer again")
