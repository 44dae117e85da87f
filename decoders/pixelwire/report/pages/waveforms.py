"""The signals round the first occurrence of each finding, read from the capture again in one pass.

With no such finding they are those of the first line, or of the first changes if nothing was decoded.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names, Tap
from pixelwire.capture.views import Excerpt
from pixelwire.detect.link import link_of
from pixelwire.engine.stack import Stack
from pixelwire.model.entries import NONE
from pixelwire.model.findings import Tally
from pixelwire.phy.changes import changed_rows
from pixelwire.report.decoding import Decoding
from pixelwire.report.ledger.ledger import Ledger
from pixelwire.report.pages.timeline import WIDTH, axis
from pixelwire.report.pages.traffic import Bracket, Row, brackets, rows_round
from pixelwire.report.report import Finding

_MOST_WINDOWS = 6
_MOST_SIGNALS = 20
_MOST_ROWS = 200_000  # in one window
_WIDEST_BUS = 48
_BEFORE = 0.25  # the share of a window that comes before the finding
_LETTER_WIDTH = 8
_CHANGES_DRAWN = 150
_ROWS_SEARCHED = 1 << 28
_VOLTS_DRAWN = 2000


class Trace(NamedTuple):
    name: str
    path: str
    """In a box WIDTH wide and 20 high."""
    words: list[tuple[float, str]]
    """A bus's values where there is room for them, each with its share of the way across."""
    volts: tuple[float, float] | None = None


class Waveform(NamedTuple):
    finding: Finding | None
    title: str
    traces: list[Trace]
    axis: list[tuple[float, str]]
    marker: float
    brackets: list[tuple[str, list[Bracket]]]
    rows: list[Row]


@dataclass
class _Window:
    finding: Finding | None
    title: str
    track: int | None
    tick: int
    """In the run's ticks, which may be finer than the capture's that the others are in."""
    start: int
    stop: int
    signals: list[tuple[str, list[Tap]]]
    ticks: list[NDArray[np.int64]] = field(default_factory=list)
    values: list[list[NDArray[np.float64]]] = field(default_factory=list)
    """For each piece of a chunk, each signal's values."""
    end: int = 0

    def take(self, chunk: Chunk) -> None:
        room = _MOST_ROWS - sum(map(len, self.ticks))
        if chunk.end <= self.start or chunk.start >= self.stop or room <= 0:
            return
        if chunk.ticks is None:
            first, stop = self.start - chunk.start, self.stop - chunk.start
        else:
            first, stop = (np.searchsorted(chunk.ticks, [self.start + 1, self.stop]) - [1, 0]).tolist()
        piece = chunk.cut(max(first, 0), min(stop, max(first, 0) + room))
        self.ticks.append(np.maximum(piece.row_ticks, self.start))
        self.values.append([_values(piece, taps) for _, taps in self.signals])
        self.end = min(piece.end, self.stop)


def placed_faults(decoding: Decoding) -> list[tuple[Finding, Tally]]:
    """The errors and warnings that have a place in the capture, in the report's order."""
    placed = [finding for finding in decoding.report.findings if finding.where and finding.severity != "note"]
    tallies = {tally.code.name: tally for tally in decoding.pipeline.findings}
    return [(finding, tallies[finding.code]) for finding in placed]


def waveforms(decoding: Decoding, ledger: Ledger) -> list[Waveform]:
    capture, faults = decoding.capture, placed_faults(decoding)[:_MOST_WINDOWS]
    windows = [_at_finding(decoding, finding, tally) for finding, tally in faults if decoding.plan.stacks]
    windows = windows or [_at_first_entry(decoding, ledger) or _at_first_changes(capture)]
    taps = [tap for window in windows for _, own in window.signals for tap in own]
    wanted = sorted({index for tap in taps for index in (tap.channel, tap.minus) if index is not None})
    excerpt = Excerpt(capture, min(each.start for each in windows), max(each.stop for each in windows))
    for chunk in excerpt.head(wanted):
        for window in windows:
            window.take(chunk)
    return [_draw(capture, ledger, window) for window in windows if window.ticks or window.finding]


def _at_finding(decoding: Decoding, finding: Finding, tally: Tally) -> _Window:
    is_control, stacks = tally.code.about == "control", decoding.plan.stacks
    track = next((number for number, stack in enumerate(stacks) if stack.is_video != is_control), 0)
    window = _window(decoding, track, tally.spots[0].tick, tally.code.seconds_drawn)
    return replace(window, finding=finding, title=f"at {finding.where[0]}")


def _at_first_entry(decoding: Decoding, ledger: Ledger) -> _Window | None:
    for lane, places in sorted(ledger.listed(), key=lambda listed: listed[1] is not None):
        marks = lane.marks(range(min(len(lane), _CHANGES_DRAWN)) if places is None else places[:1])
        mark = marks[np.argmax(marks["line"] != NONE)]
        title = "The first traffic" if mark["line"] == NONE else f"Frame {mark['frame']} line {mark['line']}"
        return replace(_window(decoding, lane.track, int(mark["start"]), None), title=title)
    return None


def _at_first_changes(capture: Capture) -> _Window:
    channels = dict(enumerate(capture.channels[:_MOST_SIGNALS]))
    signals = [
        (each.name, [Tap(index, bit) for bit in range(min(each.width, _WIDEST_BUS))])
        for index, each in channels.items()
    ]
    widths = {index: len(taps) for index, (_, taps) in enumerate(signals) if channels[index].kind != "analog"}
    start, stop, searched = 0, 1, 0
    for chunk in capture.head(list(channels)):
        start, stop = start if searched else chunk.start, chunk.end
        rows = changed_rows(chunk, widths)[1 : _CHANGES_DRAWN + 1] if widths else np.empty(0, np.int64)
        if len(rows):
            first, last = chunk.ticks_of(rows[[0, -1]]).tolist()
            margin = (last - first) // 20 + 1 if last > first else first - start
            start, stop = max(first - margin, start), last + margin
        elif chunk.analog:
            stop = chunk.cut(0, _VOLTS_DRAWN).end
        if len(rows) or chunk.analog or (searched := searched + len(chunk)) > _ROWS_SEARCHED:
            break
    return _Window(None, "The first activity", None, start, start, max(stop, start + 1), signals)


def _window(decoding: Decoding, track: int, tick: int, seconds_drawn: float | None) -> _Window:
    capture, report, stack = decoding.capture, decoding.report, decoding.plan.stacks[track]
    timebase, rate = capture.timebase, report.timing["bit_rate"] or report.timing["pixel_clock"]
    sample = timebase.ticks_per_sample or 1
    clocks = 96 if report.timing["bit_rate"] else 32
    seconds = link_of(stack).seconds_drawn or seconds_drawn or (clocks / rate if rate else 0)
    has_clock = stack.clock is not None
    length = max(
        seconds * timebase.rate if seconds and timebase.rate else 256 * sample * has_clock, 32 * sample
    )
    start = max(tick // decoding.pipeline.scale - int(_BEFORE * length), 0)
    signals = list(_signals(capture, stack))[:_MOST_SIGNALS]
    return _Window(None, "", track, tick, start, start + int(length), signals)


def _signals(capture: Capture, stack: Stack) -> Iterator[tuple[str, list[Tap]]]:
    if not stack.channels:
        taps = [Tap(index, bit) for index, each in enumerate(capture.channels) for bit in range(each.width)]
        yield "bytes", taps[:_WIDEST_BUS]
    names = Names.of(capture)
    for text in stack.channels.values():
        taps = names.taps(text)
        if len(taps) > 1 and any(capture.channels[tap.channel].kind == "analog" for tap in taps):
            yield from ((capture.channels[tap.channel].name, [tap]) for tap in taps)
        else:
            yield capture.channels[taps[0].channel].name if text.startswith("#") else text, taps[:_WIDEST_BUS]


def _values(chunk: Chunk, taps: list[Tap]) -> NDArray[np.float64]:
    """Volts, or the number that the bits make."""
    if taps[0].channel in chunk.analog:
        volts = np.nan_to_num(chunk.analog[taps[0].channel].astype(np.float64), posinf=0, neginf=0)
        if taps[0].minus is not None:
            volts -= np.nan_to_num(chunk.analog[taps[0].minus], posinf=0, neginf=0)
        return volts
    values = np.zeros(len(chunk))
    for place, tap in enumerate(taps):
        byte, bit = divmod(chunk.offsets[tap.channel] + tap.bit, 8)
        values += (chunk.rows[:, byte] >> bit & 1 ^ tap.inverted) * 2.0**place
    return values


def _draw(capture: Capture, ledger: Ledger, window: _Window) -> Waveform:
    start, stop, track, scale = window.start, window.stop, window.track, ledger.pipeline.scale
    return Waveform(
        window.finding,
        window.title,
        _traces(capture, window) if window.ticks else [],
        axis((start, stop), capture.timebase),
        (window.tick / scale - start) / (stop - start),
        [] if track is None else list(brackets(ledger, track, start * scale, stop * scale)),
        [] if track is None else rows_round(ledger, track, window.tick),
    )


def _traces(capture: Capture, window: _Window) -> list[Trace]:
    length = window.stop - window.start
    places = (np.concatenate(window.ticks) - window.start) * (WIDTH / length)
    end, traces = (window.end - window.start) * WIDTH / length, []
    for number, (name, taps) in enumerate(window.signals):
        values = np.concatenate([piece[number] for piece in window.values])
        if capture.channels[taps[0].channel].kind == "analog":
            traces.append(_analog(name, places, values))
            continue
        changes = np.flatnonzero(np.diff(values, prepend=-1))
        # Of changes closer than can be drawn, the last gives the level that follows.
        changes = changes[np.diff(places[changes].astype(int), append=WIDTH + 1) > 0]
        steps = list(
            zip(places[changes], [*places[changes[1:]], end], values[changes].astype(np.int64), strict=True)
        )
        traces.append(_logic(name, steps) if len(taps) == 1 else _bus(name, steps, len(taps)))
    return traces


def _logic(name: str, steps: list[tuple[float, float, int]]) -> Trace:
    path = "".join(f"V{18 - 16 * level}H{end:.1f}" for _, end, level in steps)
    return Trace(name, f"M{steps[0][0]:.1f} {18 - 16 * steps[0][2]}{path}", [])


def _bus(name: str, steps: list[tuple[float, float, int]], bits: int) -> Trace:
    digits = (bits + 3) // 4
    words = [
        ((start + end) / 2 / WIDTH, f"{value:0{digits}X}")
        for start, end, value in steps
        if end - start > _LETTER_WIDTH * (digits + 0.5)
    ]
    return Trace(name, "".join(f"M{end:.1f} 1H{start:.1f}V19H{end:.1f}" for start, end, _ in steps), words)


def _analog(name: str, places: NDArray[np.floating], volts: NDArray[np.float64]) -> Trace:
    low, high = float(volts.min()), float(volts.max())
    heights = 19 - 18 * (volts - low) / (high - low or 1)
    if len(places) > WIDTH:  # each column's extremes, so that a spike is not lost
        columns = places // 2
        firsts = np.flatnonzero(np.diff(columns, prepend=-1))
        by_height = np.lexsort((heights, columns))
        # In order of time, or a steady slope would look like ringing.
        kept = np.union1d(by_height[firsts], by_height[np.append(firsts[1:], len(places)) - 1])
        places, heights = places[kept], heights[kept]
    points = " ".join(f"{x:.1f} {y:.1f}" for x, y in zip(places, heights, strict=True))
    return Trace(name, f"M{points}", [], (low, high))
