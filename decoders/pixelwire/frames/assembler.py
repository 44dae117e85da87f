"""The one frame assembler: it gathers every link's lines between frame markers.

Lines stay in the buffers that they came in until their frame ends. Only then are its width and its lost
lines decided, with all of its lines to go by, and its pixels unpacked straight into place.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import partial

import numpy as np

from pixelwire._native.line_digest import Digest, frame_markers
from pixelwire.frames.builder import Builder
from pixelwire.frames.frame import Frame
from pixelwire.frames.gathered import Gathered
from pixelwire.frames.rows import MOST_ROWS
from pixelwire.model.findings import Code
from pixelwire.model.lines import ANY_CHANNEL, Kind, LineBatch, Records
from pixelwire.model.pixel_format import FORMATS
from pixelwire.model.text import counted
from pixelwire.model.threads import Task

NO_START = Code(
    "frame.no_start",
    "error",
    "{count} frame{s} without a start marker",
    "A receiver drops such a frame, or waits for the next start and times out.",
    meaning="Lines or a frame end arrived with no frame start before them.",
)
NO_END = Code(
    "frame.no_end",
    "error",
    "{count} frame{s} without an end marker",
    "The next frame started first. A receiver reports a frame sync error, or never finishes the buffer.",
    meaning="A new frame started before the previous one had ended.",
)
EMPTY = Code(
    "frame.empty",
    "note",
    "{count} frame{s} with no lines left out",
    "A sensor may do this as it starts. If all are empty, its output size is zero or lines are not seen.",
    meaning="A frame started and ended with no lines in between, so it was left out.",
)
SPLIT = Code(
    "frame.split",
    "warning",
    "{count} run{s} of lines too long for one frame cut in pieces",
    "Frame markers are missing or were not probed, so the pieces may not be complete images.",
    meaning="More lines arrived than one frame can hold, so they were cut into several frames.",
)

_JPEG = FORMATS["jpeg"]
MOST_FRAME_BYTES = 256 << 20
_MOST_UNMARKED_BYTES = 24 << 20  # with no frame start there is no reason to hold so much


class Assembler:
    def __init__(self, builder: Builder) -> None:
        self._builder, self._findings = builder, builder.findings
        self._open: dict[int, Gathered] = {}
        self._ended: set[int] = set()  # the channels whose last marker was a frame end

    def feed(self, batch: LineBatch) -> Iterator[Task[Frame]]:
        (lines, data, formats), first = batch, 0
        for place, *marker in frame_markers(lines):
            if place > first:
                yield from self._gather(LineBatch(lines[first:place], data, formats))
            yield from self._mark(*marker)
            first = place + 1
        if first < len(lines):
            yield from self._gather(LineBatch(lines[first:], data, formats))
        for frame in self._open.values():
            frame.let_go_of(data)

    def finish(self) -> Iterator[Task[Frame]]:
        """The input ends or has a gap, so whatever is open was cut through no fault of the link."""
        for frame in sorted(self._open.values(), key=lambda frame: frame.last_tick):
            yield from self._close(frame)
        self._ended.clear()
        self._builder.locate_late_findings()
        self._builder.rhythm.interrupt()

    def _mark(self, kind: int, vc: int, tick: int, end: int, number: int) -> Iterator[Task[Frame]]:
        frame = self._open.get(vc)
        self._builder.rhythm.add_marker(vc, kind, tick)
        if kind == Kind.FRAME_START:
            if frame and (frame.has_lines or frame.start is not None):
                self._findings.add(NO_END, tick, f"on channel {vc}" if vc else "")
                yield from self._close(frame)
            self._open[vc] = Gathered(vc, tick, number)
            self._ended.discard(vc)
            return
        if vc in self._ended and not (frame and frame.has_lines):
            self._findings.add(NO_START, tick, "two frame ends in a row")
        if frame:
            frame.end = end
            if frame.start is not None and not frame.parts:
                self._findings.add(EMPTY, frame.start)
                self._builder.rhythm.add_empty_frame(vc)
            yield from self._close(frame)
        self._ended.add(vc)

    def _gather(self, batch: LineBatch) -> Iterator[Task[Frame]]:
        if 0 <= (vc := Digest(batch.lines).vc) < ANY_CHANNEL:
            yield from self._add(vc, batch)
            return
        channels = batch.lines["vc"]
        for vc in sorted({*self._open, *np.flatnonzero(np.bincount(channels)).tolist()} - {ANY_CHANNEL}):
            own = (channels == vc) | (channels == ANY_CHANNEL)
            if vc not in self._open:  # a packet that could not be read opens no frame
                own[: np.argmax(channels == vc)] = False
            if own.any():
                yield from self._add(vc, batch._replace(lines=batch.lines.compress(own)))

    def _add(self, vc: int, batch: LineBatch) -> Iterator[Task[Frame]]:
        lines, data, formats = batch
        while len(lines):
            frame = self._open.setdefault(vc, Gathered(vc))
            limit = _MOST_UNMARKED_BYTES if frame.start is None else MOST_FRAME_BYTES
            # A line counts for so much that the limit on rows is kept too. A JPEG's runs are not rows.
            least = 64 if formats.get(int(lines["type"][0])) == _JPEG else limit // MOST_ROWS
            if frame.load + (digest := Digest(lines, least)).load <= limit:
                frame.add(LineBatch(lines, data, formats), digest)
                return
            counts, room = range(1, len(lines)), limit - frame.load
            fitting = bisect_right(counts, room, key=partial(_load, lines, least)) or int(not frame.parts)
            if fitting:
                frame.add(LineBatch(lines[:fitting], data, formats), Digest(lines[:fitting], least))
            if len(lines := lines[fitting:]):
                self._findings.add(
                    SPLIT, int(lines["start"][0]), f"after {counted(len(frame.lines()), 'line')}"
                )
                yield from self._close(frame)
                self._ended.discard(vc)

    def _close(self, frame: Gathered) -> Iterator[Task[Frame]]:
        del self._open[frame.vc]
        if frame.start is None and frame.vc in self._ended and frame.has_lines:
            self._findings.add(NO_START, frame.first_tick, "lines came after a frame end")
        yield from self._builder.build(frame, self._open.values())


def _load(lines: Records, least: int, count: int) -> int:
    return Digest(lines[:count], least).load
