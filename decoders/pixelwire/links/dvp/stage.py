"""`dvp`: a parallel camera port with HSYNC and VSYNC pins.

The sync pins are followed between the clock's edges too, because a gated clock has no edge in blanking.
VSYNC as a level round the frame and VSYNC as a pulse between frames are the same thing: a level at which
lines come.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import Carriage, Context, VideoStage
from pixelwire.links.dvp.decoder import (
    DECODER,
    ENDLESS_LINE,
    NO_DATA,
    OUTSIDE_FRAME,
    SYNC_GLITCH,
    DvpFacts,
    data_bus,
    layout_of,
)
from pixelwire.links.parallel.bus import BusWords
from pixelwire.links.parallel.layout import lay_out
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LONGEST_LINE, Kind, LineBatch, new_lines, with_markers
from pixelwire.phy.capture_limits import CUT_LINE
from pixelwire.phy.changes import Changes
from pixelwire.phy.spikes import SpikeFilter
from pixelwire.phy.timeline import Ticks

_LONGEST_JPEG_RUN = 1 << 24
_MOST_WAITING = 1 << 18  # sync changes held while the clock has not yet shown its period


class _SyncPin:
    """A sync pin's real changes that have not been used yet."""

    def __init__(self, context: Context, role: str) -> None:
        valid_low = context.options[DECODER.id][f"{role}_valid"] == "low"
        (pin,) = context.wires[role]
        self.name = role.upper()
        self.pin = pin._replace(inverted=pin.inverted != valid_low)
        self._level = -1
        self.spikes = SpikeFilter()
        self.ticks = np.empty(0, np.int64)
        self.valid = False  # before the first of `ticks`
        self.started = False

    def see(self, ticks: Ticks, levels: NDArray[np.uint32]) -> None:
        """Takes its level at the changes of either sync pin."""
        own = np.diff(levels.astype(np.int64), prepend=self._level) != 0
        self.spikes.add(ticks[own], levels[own])
        self._level = int(levels[-1]) if len(levels) else self._level

    def add(self, ticks: Ticks, levels: NDArray[np.uint32]) -> None:
        if len(ticks) and not self.started:
            self.started, self.valid, ticks = True, bool(levels[0]), ticks[1:]
        self.ticks = np.concatenate([self.ticks, ticks])

    def take(self, until: int) -> tuple[Ticks, NDArray[np.bool_]]:
        """The changes before a tick, and whether the pin is valid before the first and after each."""
        count = int(np.searchsorted(self.ticks, until))
        taken, self.ticks = self.ticks[:count], self.ticks[count:]
        levels = (np.arange(count + 1) % 2 == 1) != self.valid
        self.valid = bool(levels[-1])
        return taken, levels


class DvpStage(VideoStage):
    interface = "parallel"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        wires, options = context.wires, context.options[DECODER.id]
        bus, enable = data_bus(wires), wires["enable"][0] if "enable" in wires else None
        self.gives_pixels = bool(bus)
        layout = layout_of(wires, options) if bus else lay_out(wires["hsync"], None)
        self._bus = BusWords(context, options, bus or wires["hsync"], layout, enable)
        self._longest = _LONGEST_JPEG_RUN if self._bus.layout.format.colour == "jpeg" else LONGEST_LINE
        # A clock edge sees the row before it; other samples see their own.
        self._lag = 0 if self._bus.edge and not self._bus.middle else 1
        hsync, is_low = context.wires["hsync"][0], context.options[DECODER.id]["hsync_valid"] == "low"
        framing = [hsync._replace(inverted=hsync.inverted != is_low)]
        self.intake = self._bus.intake._replace(lag=1 - self._lag, framing=framing)
        self.carriage = Carriage(self._bus.word_bytes, ends_after=True)
        self.chunk_rows = self._bus.chunk_rows
        self._vsync_pulse: bool | None = None
        self._restart()

    def _restart(self) -> None:
        self._pins = [
            _SyncPin(self.context, role) for role in ("hsync", "vsync") if role in self.context.wires
        ]
        self._changes = Changes([pin.pin for pin in self._pins])
        self._open: tuple[int, int] | None = None  # the tick and word at which the current line began
        self._now = self._last_end = self._waiting = 0
        self._last_line_end: int | None = None
        self._gap_edges: list[int] = []

    def prefetch(self, chunk: Chunk) -> None:
        self._changes.prefetch(chunk)
        self._bus.prefetch(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        ticks, levels = self._changes.feed(chunk)
        for bit, pin in enumerate(self._pins):
            pin.see(ticks, levels >> np.uint32(bit) & np.uint32(1))
        self._waiting += len(ticks)
        batches = []
        timeline = self._bus.cycles
        for _ in self._bus.feed(chunk):
            own_rows = self._lag and (self._bus.middle or chunk.ticks is not None)
            self._now = timeline.tick(timeline.count - 1) + 1 if own_rows else chunk.end
            if timeline.settled or self._waiting > _MOST_WAITING:
                batches += self._lines(False)
        self._last_end = chunk.end
        return batches

    def finish(self) -> Sequence[LineBatch]:
        self._now = self._last_end
        batches = self._lines(True)
        self._bus.restart()
        self._restart()
        return batches

    def _words_until(self, ticks: Ticks) -> Ticks:
        return self._bus.timeline.count_until(ticks - self._lag)

    def _remove_spikes(self, final: bool) -> int:
        """A pulse shorter than a clock is real only if it lasts half of one and an edge sees it.

        With a row a clock there are no shorter pulses, and a single row of VSYNC is taken to be a spike.
        """
        period = (self._bus.cycles.early_period or 0) if self._bus.edge else 0
        row = 0 if self._bus.edge else self.context.timebase.ticks_per_sample or 0

        def is_real(starts: Ticks, ends: Ticks) -> NDArray[np.bool_]:
            is_seen = self._words_until(ends) > self._words_until(starts)
            return (ends - starts >= period / 2) & (is_seen | bool(self.intake.gates))

        for pin, longest in zip(self._pins, (period, period or 1.5 * row), strict=False):
            ticks, levels, spikes = pin.spikes.take(self._now, longest, final, is_real if period else None)
            pin.add(ticks, levels)
            self.context.findings.add(SYNC_GLITCH, spikes, f"on {pin.name}")
        return min(pin.spikes.settled for pin in self._pins)

    def _lines(self, final: bool) -> list[LineBatch]:
        bus, findings = self._bus, self.context.findings
        settled = self._remove_spikes(final)
        starts, ends, firsts, stops = self._pulses(settled)
        if final and self._open and self._open[1] < bus.timeline.count and self._pins[-1].valid:
            findings.add(CUT_LINE, self._open[0])
        endless = stops - firsts > self._longest
        findings.add(ENDLESS_LINE, starts[endless])
        usable = (stops > firsts) & ~endless
        size = bus.word_bytes
        lines = new_lines(
            len(starts),
            start=starts,
            end=ends,
            offset=size * (firsts - bus.base),
            length=size * (stops - firsts),
        )
        lines = lines.compress(usable)
        held = self._open is not None and bus.timeline.count - self._open[1] <= self._longest
        if len(self._pins) > 1:
            lines = self._framed(lines, self._open[0] if self._open and held and not final else settled)
        batch = LineBatch(lines, bus.data, {0: bus.layout.format})
        if final and self._open and not held:
            findings.add(ENDLESS_LINE, self._open[0])
        bus.release(self._open[1] if self._open and held else int(self._words_until(np.array([settled]))[0]))
        return [batch] if len(lines) else []

    def _pulses(self, until: int) -> tuple[Ticks, Ticks, Ticks, Ticks]:
        """HSYNC's whole valid spans, as first and last tick and as first word and the word after the last."""
        ticks, levels = self._pins[0].take(until)
        words = self._words_until(ticks)
        if self._open:
            ticks, words = np.append(self._open[0], ticks), np.append(self._open[1], words)
        elif levels[0] and len(ticks):
            if words[0]:
                self.context.findings.add(CUT_LINE, ticks[:1])
            ticks, words = ticks[1:], words[1:]
        whole = len(ticks) // 2 * 2
        self._open = (int(ticks[-1]), int(words[-1])) if whole < len(ticks) else None
        return ticks[0:whole:2], ticks[1:whole:2], words[0:whole:2], words[1:whole:2]

    def _framed(self, lines: NDArray[np.void], until: int) -> NDArray[np.void]:
        """A line belongs where its middle lies, since the two pins may change together or overlap a little."""
        ticks, levels = self._pins[1].take(until)
        middles = (lines["start"] + lines["end"]) // 2
        inside = levels[np.searchsorted(ticks, middles, "right")]
        self.context.findings.add(OUTSIDE_FRAME, lines["start"][~inside])
        for tick, valid in zip(ticks.tolist(), levels[1:].tolist(), strict=True):
            self.context.listing.add(DECODER.id, "sync", tick, tick, "Frame start" if valid else "Frame end")
        if self._vsync_pulse is None:
            self._judge_vsync(lines.compress(inside), ticks)
        kinds = np.where(levels[1:], Kind.FRAME_START, Kind.FRAME_END)
        return with_markers(lines.compress(inside), np.searchsorted(middles[inside], ticks), ticks, kinds)

    def _judge_vsync(self, lines: NDArray[np.void], ticks: Ticks) -> None:
        """In the first gap between two frames: a pulse takes under half of it, and a level nearly all."""
        edges = np.append(self._gap_edges, ticks).astype(np.int64)
        ends = np.append(-1 if self._last_line_end is None else self._last_line_end, lines["end"])
        starts = lines["start"]
        before = np.searchsorted((starts + ends[1:]) // 2, edges)
        pairs = np.flatnonzero(
            (before[:-1] == before[1:]) & (before[1:] < len(starts)) & (ends[before[1:]] >= 0)
        )
        if len(pairs):
            line, pulse = before[pairs[0]], edges[pairs[0] + 1] - edges[pairs[0]]
            self._vsync_pulse = bool(2 * pulse < starts[line] - ends[line])
        self._gap_edges = edges[before == len(starts)][:2].tolist()
        self._last_line_end = int(ends[-1])

    def conclude(self) -> Facts:
        options = self.context.options[DECODER.id]
        facts = self._bus.facts(DECODER.id, "DVP")
        if not self.gives_pixels:
            self.context.findings.add(NO_DATA, None, "no data pins were found or given")
            facts = replace(
                facts, summary=facts.summary.replace("1-bit bus", "sync pins alone"), bus_width=0, bits_used=0
            )
        return facts.extended(
            DvpFacts,
            hsync_valid=options["hsync_valid"] or "high",
            vsync_valid=(options["vsync_valid"] or "high") if len(self._pins) > 1 else None,
            vsync_pulse=self._vsync_pulse,
        )
