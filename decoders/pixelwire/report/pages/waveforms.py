"""The signals round the first occurrence of each finding, read from the capture again in one pass."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names, Tap
from pixelwire.capture.views import Excerpt
from pixelwire.detect.link import link_of
from pixelwire.engine.stack import Stack
from pixelwire.report.decoding import Decoding
from pixelwire.report.pages.timeline import WIDTH, axis
from pixelwire.report.report import Finding

_MOST_WINDOWS = 6
_MOST_SIGNALS = 20
_MOST_ROWS = 200_000  # in one window
_WIDEST_BUS = 48
_BEFORE = 0.25  # the share of a window that comes before the finding
_LETTER_WIDTH = 8


class Trace(NamedTuple):
    name: str
    path: str
    """In a box WIDTH wide and 20 high."""
    words: list[tuple[float, str]]
    """A bus's values where there is room for them, each with its share of the way across."""
    volts: tuple[float, float] | None = None


class Waveform(NamedTuple):
    finding: Finding
    traces: list[Trace]
    axis: list[tuple[float, str]]
    marker: float


@dataclass
class _Window:
    finding: Finding
    tick: int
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
        self.ticks.append(np.maximum(piece.ticks_of(np.arange(len(piece))), self.start))
        self.values.append([_values(piece, taps) for _, taps in self.signals])
        self.end = min(piece.end, self.stop)


def waveforms(decoding: Decoding) -> list[Waveform]:
    capture, report = decoding.capture, decoding.report
    placed = [finding for finding in report.findings if finding.where and finding.severity != "note"]
    windows = [_window(decoding, finding) for finding in placed[:_MOST_WINDOWS] if decoding.plan.stacks]
    if not windows:
        return []
    taps = [tap for window in windows for _, own in window.signals for tap in own]
    wanted = sorted({index for tap in taps for index in (tap.channel, tap.minus) if index is not None})
    excerpt = Excerpt(capture, min(each.start for each in windows), max(each.stop for each in windows))
    for chunk in excerpt.chunks(wanted):
        for window in windows:
            window.take(chunk)
    return [_draw(capture, window) for window in windows if window.ticks]


def _window(decoding: Decoding, finding: Finding) -> _Window:
    capture, report, stacks = decoding.capture, decoding.report, decoding.plan.stacks
    code = next(tally.code for tally in decoding.pipeline.findings if tally.code.name == finding.code)
    is_control = code.about == "control"
    stack = next((stack for stack in stacks if stack.is_video != is_control), stacks[0])
    timebase, rate = capture.timebase, report.timing["bit_rate"] or report.timing["pixel_clock"]
    sample = timebase.ticks_per_sample or 1
    clocks = 96 if report.timing["bit_rate"] else 32
    seconds = link_of(stack).seconds_drawn or code.seconds_drawn or (clocks / rate if rate else 0)
    has_clock = stack.clock is not None
    length = max(
        seconds * timebase.rate if seconds and timebase.rate else 256 * sample * has_clock, 32 * sample
    )
    tick = int(finding.where[0].sample * sample)
    start = max(tick - int(_BEFORE * length), 0)
    return _Window(finding, tick, start, start + int(length), list(_signals(capture, stack))[:_MOST_SIGNALS])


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


def _draw(capture: Capture, window: _Window) -> Waveform:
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
    marks = axis((window.start, window.stop), capture.timebase)
    return Waveform(window.finding, traces, marks, (window.tick - window.start) / length)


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
        firsts = np.flatnonzero(np.diff(places // 2, prepend=-1))
        extremes = (np.minimum.reduceat(heights, firsts), np.maximum.reduceat(heights, firsts))
        places, heights = np.repeat(places[firsts], 2), np.column_stack(extremes).ravel()
    points = " ".join(f"{x:.1f} {y:.1f}" for x, y in zip(places, heights, strict=True))
    return Trace(name, f"M{points}", [], (low, high))
