"""`axis_video`: beats to lines. A beat is a cycle with tvalid and tready both high.

The bus has no end of frame. A frame ends at the next tuser, or when it has as many lines as the one before.
Nor has it a start of line, so the first line counts as whole only if something shows that it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import Marks
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import Carriage, Context, Intake, VideoStage
from pixelwire.links.axis_video.decoder import DECODER, STALLED, AxisFacts, layout_of, too_few_cycles
from pixelwire.links.axis_video.handshake import Handshake
from pixelwire.links.axis_video.shape import Shape
from pixelwire.links.parallel.bus import HeldWords
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LONGEST_LINE, Kind, LineBatch, Records, new_lines, with_markers
from pixelwire.model.text import counted, quantity
from pixelwire.model.threads import Prefetch
from pixelwire.phy.bus import Words
from pixelwire.phy.capture_limits import CUT_LINE
from pixelwire.phy.cycles import Cycles
from pixelwire.phy.timeline import Ticks, Timeline

_FEWEST_IDLE_CYCLES = 32


class _Taken(NamedTuple):
    """What some cycles held. Places count the beats among them."""

    chunk: Chunk
    beats: Marks
    stalls: Marks
    unstable: Ticks
    lasts: Ticks
    users: Ticks
    metadata: Ticks


class AxisStage(VideoStage):
    chunk_rows = 1 << 22

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        wires, options = context.wires, context.options[DECODER.id]
        self._pixels, self._clock = options["pixels"] or 1, wires["clk"][0] if "clk" in wires else None
        self._held = HeldWords(layout_of(wires["tdata"], options))
        data = [pin for sample in self._held.layout.samples for pin in sample]
        self._handshake = Handshake(context, data, options["packing"] == "intel")
        self._timeline, self._meter = Timeline(context.timebase), Timeline(context.timebase)
        self._shape = Shape()
        gates = [wires[role][0] for role in ("tvalid", "tready") if role in wires]
        self.intake = Intake(data, self._clock, "rising", gates, framing=gates[:1])
        self.carriage = Carriage(self._held.word_bytes, ends_after=True)

        self._restart()

    def _restart(self) -> None:
        self._cycles = Cycles(self.context.timebase, self._clock)
        self._taken, self._read = Prefetch(self._take), Prefetch(self._read_words)
        self._open = 0  # the beat with which the line under way began
        self._open_is_start = self._open_is_metadata = False
        self._doubtful: LineBatch | None = None
        self._is_first = True
        self._frame: tuple[int, int] | None = None  # the open frame's first tick, and its lines so far
        self._last_height: int | None = None
        self._last_end: int | None = None

    def prefetch(self, chunk: Chunk) -> None:
        self._taken.start(chunk)
        self._read.start(chunk)

    def _take(self, chunk: Chunk) -> list[_Taken]:
        taken = []
        for cycles in self._cycles.feed(chunk):
            levels, count = self._handshake.read(cycles), len(cycles)
            beats, stalls = Marks(levels.beats, count), Marks(levels.valid & ~levels.beats, count)
            unstable = self._handshake.unstable_rows(cycles, stalls.plane)
            places = (
                beats.rank(Marks(flag, count).rows()) for flag in (levels.last, levels.user, levels.metadata)
            )
            taken.append(_Taken(cycles, beats, stalls, unstable, *places))
        return taken

    def _read_words(self, chunk: Chunk) -> list[tuple[_Taken, Words]]:
        return [
            (taken, self._held.reader.at_marks(taken.chunk, taken.beats)) for taken in self._taken.take(chunk)
        ]

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        batches = []
        for taken, words in self._read.take(chunk):
            cycles, first = taken.chunk, self._timeline.count
            self._handshake.count(cycles, taken.beats, taken.stalls, taken.unstable)
            if not self._meter.settled:
                self._meter.add(Marks.every(len(cycles)), cycles.start, cycles.ticks)
            self._timeline.add(taken.beats, cycles.start, cycles.ticks)
            self._held.append(words)
            batches += self._lines(first + taken.lasts, first + taken.users, first + taken.metadata)
        return batches

    def _lines(self, lasts: Ticks, users: Ticks, metadata: Ticks) -> list[LineBatch]:
        """A tuser in mid-line ends that line, as it does in a sink."""
        held, count = self._held, self._timeline.count
        bounds = np.sort(np.concatenate([[self._open], lasts + 1, users]), kind="stable")
        bounds = bounds[np.append(True, bounds[1:] != bounds[:-1])]
        if count - bounds[-1] > LONGEST_LINE:  # tlast never comes, and memory must stay flat
            bounds = np.append(
                bounds, bounds[-1] + LONGEST_LINE * np.arange(1, (count - bounds[-1] - 1) // LONGEST_LINE + 1)
            )
        is_start, is_metadata = np.isin(bounds, users), np.isin(bounds, metadata)
        is_start[0] |= self._open_is_start
        is_metadata[0] |= self._open_is_metadata
        self._open, self._open_is_start, self._open_is_metadata = (
            int(bounds[-1]),
            is_start[-1],
            is_metadata[-1],
        )
        wanted = ~is_metadata[:-1]
        firsts, stops, is_start = bounds[:-1][wanted], bounds[1:][wanted], is_start[:-1][wanted]
        lines = new_lines(
            len(firsts),
            start=self._timeline.ticks(firsts),
            end=self._timeline.ticks(stops - 1) + 1,
            offset=held.word_bytes * (firsts - held.base),
            length=held.word_bytes * (stops - firsts),
        )
        batch = LineBatch(lines, held.data, {0: held.layout.format})
        held.release(self._open)
        self._timeline.release(self._open)
        if len(lines) and self._is_first and not is_start[0] and not firsts[0]:
            self._doubtful, batch, is_start = (
                batch._replace(lines=lines[:1]),
                batch._replace(lines=lines[1:]),
                is_start[1:],
            )
        self._is_first &= not len(lines)
        if not len(batch.lines):
            return []
        first_line = self._settle_first_line(int(batch.lines["length"][0]))
        return [*first_line, self._framed(batch, is_start)]

    def _settle_first_line(self, next_length: int | None) -> list[LineBatch]:
        """It is whole if the next is as long; or, with no next, if the bus was idle for long before it."""
        batch, self._doubtful = self._doubtful, None
        if not batch:
            return []
        length = int(batch.lines["length"][0])
        idle_enough = max(_FEWEST_IDLE_CYCLES, length // self._held.word_bytes // 4)
        if length == next_length or (next_length is None and self._handshake.lead_in >= idle_enough):
            return [self._framed(batch, np.zeros(1, np.bool_))]
        self.context.findings.add(CUT_LINE, batch.lines["start"])
        return []

    def _framed(self, batch: LineBatch, is_start: NDArray[np.bool_]) -> LineBatch:
        lines, done = batch.lines, 0
        self._shape.add_lines(lines["length"] // self._held.word_bytes, lines["end"] - 1)
        markers: list[tuple[int, int, int]] = []  # place, tick, kind
        for place in np.flatnonzero(is_start).tolist():
            self._count_lines(lines[done:place])
            if self._last_end is not None:
                markers.append((place, self._last_end, Kind.FRAME_END))
            if self._frame:
                self._shape.add_frame(self._frame[1], self._frame[0], has_ended=True)
                self._last_height = self._frame[1]
            self._frame, done = (int(lines["start"][place]), 0), place
            markers.append((place, self._frame[0], Kind.FRAME_START))
        self._count_lines(lines[done:])
        return batch._replace(lines=with_markers(lines, *np.array(markers, np.int64).reshape(-1, 3).T))

    def _count_lines(self, lines: Records) -> None:
        if len(lines):
            self._last_end = int(lines["end"][-1])
            self._frame = self._frame and (self._frame[0], self._frame[1] + len(lines))

    def finish(self) -> Sequence[LineBatch]:
        batches, open_beats = self._settle_first_line(None), self._timeline.count - self._open
        if open_beats:
            self.context.findings.add(CUT_LINE, self._timeline.tick(self._open))
        if self._frame:
            self._shape.add_frame(self._frame[1], self._frame[0], has_ended=self._open_is_start)
            if self._open_is_start or (self._frame[1] == self._last_height and not open_beats):
                end = new_lines(1, start=self._last_end, end=self._last_end, kind=Kind.FRAME_END)
                batches.append(LineBatch(end, np.empty(0, np.uint8), {}))
        self._handshake.report_hang(open_beats, self._shape.line_beats)
        for part in (self._handshake, self._timeline, self._meter, self._held):
            part.restart()
        self._restart()
        return batches

    def conclude(self) -> Facts:
        wires, findings, handshake = self.context.wires, self.context.findings, self._handshake
        self._shape.report_lines(findings, "tready" in wires)
        self._shape.report_frames(findings)
        offered = handshake.beats + handshake.stalls
        if handshake.is_too_short:
            code, message = too_few_cycles(handshake.cycles)
            findings.add(code, None, message)
        elif handshake.cycles and not offered:
            findings.add(
                STALLED, None, f"the source holds it up: tvalid is low for all {handshake.cycles} clocks"
            )
        period, rate = self._meter.early_period, self.context.timebase.rate
        clock = rate / period if rate and period else None
        per_cycle = self._pixels * handshake.beats / max(handshake.cycles, 1)
        summary = f"AXI4-Stream video, {len(wires['tdata'])} bits, {counted(self._pixels, 'pixel')} a beat"
        return AxisFacts(
            link=DECODER.id,
            summary=summary + (f", at {quantity(clock, 'Hz')}" if clock else ""),
            bus_width=len(wires["tdata"]),
            pixels_per_beat=self._pixels,
            clock=clock,
            cycles=handshake.cycles,
            beats=handshake.beats,
            stalls=handshake.stalls if "tready" in wires else None,
            stall_share=handshake.stalls / offered if "tready" in wires and offered else None,
            pixels_per_cycle=per_cycle,
            pixel_rate=clock and clock * per_cycle,
        )
