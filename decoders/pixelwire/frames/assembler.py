"""The one frame assembler: it gathers every link's lines between frame markers.

Lines stay in the buffers that they came in until their frame ends. Only then are its width and its lost
lines decided, with all of its lines to go by, and its pixels unpacked straight into place.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelwire.findings import Code
from pixelwire.frames.builder import Builder, Gathered
from pixelwire.frames.frame import Frame
from pixelwire.frames.rows import MOST_ROWS
from pixelwire.lines import ANY_CHANNEL, Kind, LineBatch
from pixelwire.text import counted

NO_START = Code(
    "frame.no_start",
    "error",
    "{count} frame{s} without a start marker",
    "A receiver drops such a frame, or waits for the next start and times out.",
)
NO_END = Code(
    "frame.no_end",
    "error",
    "{count} frame{s} without an end marker",
    "The next frame started first. A receiver reports a frame sync error, or never finishes the buffer.",
)
EMPTY = Code(
    "frame.empty",
    "note",
    "{count} frame{s} with no lines left out",
    "A sensor may do this as it starts. If all are empty, its output size is zero or lines are not seen.",
)
SPLIT = Code(
    "frame.split",
    "warning",
    "{count} run{s} of lines too long for one frame cut in pieces",
    "Frame markers are missing or were not probed, so the pieces need not be whole pictures.",
)

MOST_FRAME_BYTES = 256 << 20
_MOST_UNMARKED_BYTES = 24 << 20  # with no frame start there is no reason to hold so much


class Assembler:
    def __init__(self, builder: Builder) -> None:
        self._builder, self._findings = builder, builder.findings
        self._open: dict[int, Gathered] = {}
        self._ended: set[int] = set()  # the channels whose last marker was a frame end

    def feed(self, batch: LineBatch) -> Iterator[Frame]:
        lines, first = batch.lines, 0
        for place in np.flatnonzero(lines["kind"] >= Kind.FRAME_START).tolist():
            yield from self._gather(batch._replace(lines=lines[first:place]))
            yield from self._mark(lines[place])
            first = place + 1
        yield from self._gather(batch._replace(lines=lines[first:]))
        for frame in self._open.values():
            frame.let_go_of(batch.data)

    def finish(self) -> Iterator[Frame]:
        """The input ends or has a gap: whatever is open was cut by the capture, through no fault of the link."""
        for frame in sorted(self._open.values(), key=lambda frame: frame.last_tick):
            yield from self._close(frame)
        self._ended.clear()
        self._builder.rhythm.interrupt()

    def _mark(self, marker: np.void) -> Iterator[Frame]:
        vc, tick = int(marker["vc"]), int(marker["start"])
        frame = self._open.get(vc)
        self._builder.rhythm.add_marker(vc, int(marker["kind"]), tick)
        if marker["kind"] == Kind.FRAME_START:
            if frame and (frame.has_lines or frame.start is not None):
                self._findings.add(NO_END, tick, f"on channel {vc}" if vc else "")
                yield from self._close(frame)
            self._open[vc] = Gathered(vc, tick, int(marker["number"]))
            self._ended.discard(vc)
            return
        if vc in self._ended and not (frame and frame.has_lines):
            self._findings.add(NO_START, tick, "two frame ends in a row")
        if frame:
            frame.end = int(marker["end"])
            if frame.start is not None and not frame.parts:
                self._findings.add(EMPTY, frame.start)
            yield from self._close(frame)
        self._ended.add(vc)

    def _gather(self, batch: LineBatch) -> Iterator[Frame]:
        channels = batch.lines["vc"]
        if not len(channels):
            return
        if channels[0] != ANY_CHANNEL and (channels == channels[0]).all():
            yield from self._add(int(channels[0]), batch)
            return
        for vc in sorted({*self._open, *np.flatnonzero(np.bincount(channels)).tolist()} - {ANY_CHANNEL}):
            own = (channels == vc) | (channels == ANY_CHANNEL)
            if vc not in self._open:  # a packet that could not be read opens no frame
                own[: np.argmax(channels == vc)] = False
            if own.any():
                yield from self._add(vc, batch._replace(lines=batch.lines.compress(own)))

    def _add(self, vc: int, batch: LineBatch) -> Iterator[Frame]:
        while len(lines := batch.lines):
            frame = self._open.setdefault(vc, Gathered(vc))
            limit = _MOST_UNMARKED_BYTES if frame.start is None else MOST_FRAME_BYTES
            loads = frame.load + np.cumsum(_loads(batch, limit))
            fitting = max(int(np.searchsorted(loads, limit, "right")), int(not frame.parts))
            if fitting:
                frame.add(batch._replace(lines=lines[:fitting]), int(loads[fitting - 1]))
            if fitting < len(lines):
                self._findings.add(
                    SPLIT, int(lines["start"][fitting]), f"after {counted(frame.line_count, 'line')}"
                )
                yield from self._close(frame)
                self._ended.discard(vc)
            batch = batch._replace(lines=lines[fitting:])

    def _close(self, frame: Gathered) -> Iterator[Frame]:
        del self._open[frame.vc]
        if frame.start is None and frame.vc in self._ended and frame.has_lines:
            self._findings.add(NO_START, frame.first_tick, "lines came after a frame end")
        yield from self._builder.build(frame, self._open.values())


def _loads(batch: LineBatch, limit: int) -> NDArray[np.int64]:
    """What each line counts towards a frame's limit: so much that the limit on rows is kept too."""
    is_jpeg = any(entry.colour == "jpeg" for entry in batch.formats.values())
    lengths = np.where(batch.lines["kind"] == Kind.LOST, 0, batch.lines["length"]).astype(np.int64)
    return np.maximum(lengths, 64 if is_jpeg else limit // MOST_ROWS)
