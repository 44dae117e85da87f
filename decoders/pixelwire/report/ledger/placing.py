"""Where on the wire each byte of a packet or a line was."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin
from pixelwire.engine.stage import Carriage, VideoStage
from pixelwire.model.entries import BAD, GOOD, Dissection, Field
from pixelwire.model.lines import Integers
from pixelwire.model.text import counted
from pixelwire.report.ledger.lane import Lane

Times = NDArray[np.float64]
_MARKS_SEARCHED = 64


class Steps(NamedTuple):
    """A link sends a few bytes at a time, side by side. Each such step lasts from its start to its end."""

    size: int
    starts: Times
    ends: Times
    is_rough: bool
    """The link does not say how it lays out bytes, or the clock's edges do not bear that out."""

    def span(self, first: int, count: int) -> tuple[float, float]:
        """For a field. Bytes that are sent side by side share out their step's time, so that none overlap."""
        last = first + max(count, 1) - 1
        return self._within(first, first % self.size), self._within(last, last % self.size + 1)

    def _within(self, byte: int, shares: int) -> float:
        step = min(byte // self.size, len(self.starts) - 1)
        return float(self.starts[step] + (self.ends[step] - self.starts[step]) * shares / self.size)


def dissection_of(lane: Lane, place: int) -> Dissection:
    """A line that is not in a packet is one field."""
    if dissection := lane.dissect(place):
        return dissection
    mark = lane.marks([place])[0]
    length, health = int(mark["length"]), BAD if mark["health"] else GOOD
    return Dissection([Field("Pixels", counted(length, "byte"), 0, length, health)] if length else [])


def place_bytes(stage: VideoStage, lane: Lane, place: int, signals: Chunk | None = None) -> Steps | None:
    """With the `signals` from just before its start to its end, a clock's own edges and pauses are followed."""
    carriage = stage.carriage or Carriage()
    start, end, size, is_whole = _extent(lane, place)
    count = math.ceil(size / carriage.step_bytes)
    if not count:
        return None
    total = _samples(carriage, size)
    beats = _beats(stage, signals, start, end) if signals and stage.carriage else np.empty(0, np.int64)
    fits = abs(len(beats) - total) <= carriage.step_samples or not is_whole
    is_rough = not stage.carriage or (len(beats) > 1 and not fits)
    if len(beats) > 1 and fits:
        ticks, period = beats.astype(np.float64), float(np.median(np.diff(beats)))
        if stage.intake.clock is None:
            period = stage.context.timebase.ticks_per_sample or period
    else:
        period = _period(carriage, start, end, size) if is_whole else _usual_period(carriage, lane, place)
        first_tick = start - stage.context.retiming.lag + period / 2 * stage.intake.lag
        ticks = first_tick + period * np.arange(math.ceil(total))
    firsts = carriage.lead + carriage.step_samples * np.arange(count)
    lasts = np.ceil(firsts + carriage.step_samples) - 1
    starts, ends = (ticks[np.minimum(each.astype(np.int64), len(ticks) - 1)] for each in (firsts, lasts))
    # A clock's edge is in the middle of its bit; with no clock, a tick is where a value begins.
    before = period / 2 if stage.intake.clock else 0
    ends = np.minimum(ends + period, np.append(np.maximum(starts[1:], ends[:-1] + period / 4), np.inf))
    return Steps(carriage.step_bytes, starts - before, ends - before, is_rough) if period > 0 else None


def _extent(lane: Lane, place: int) -> tuple[int, int, int, bool]:
    mark, dissection = lane.marks([place])[0], dissection_of(lane, place)
    size = len(dissection.before) + int(mark["length"]) + len(dissection.after)
    return int(mark["start"]), int(mark["end"]), size, dissection.is_whole


def _samples(carriage: Carriage, size: int) -> float:
    return carriage.lead + math.ceil(size / carriage.step_bytes) * carriage.step_samples + carriage.trail


def _period(carriage: Carriage, start: int, end: int, size: int) -> float:
    return (end - start) / max(_samples(carriage, size) - (not carriage.ends_after), 1)


def _usual_period(carriage: Carriage, lane: Lane, place: int) -> float:
    """Of the longest whole packet nearby."""
    near = range(max(place - _MARKS_SEARCHED, 0), min(place + _MARKS_SEARCHED, len(lane)))
    marks = lane.marks(near)
    start, end, size, is_whole = _extent(
        lane, near[np.argmax(np.where(marks["health"], -1, marks["length"]))]
    )
    return _period(carriage, start, end, size) if is_whole else 0


def _beats(stage: VideoStage, signals: Chunk, start: int, end: int) -> Integers:
    """The ticks at which the stage took a sample; none if its pins are made from volts or recovered."""
    intake, clock = stage.intake, stage.intake.clock
    pins = [*intake.gates, *([clock] if clock else [])]
    if not pins or any(pin.channel not in signals.offsets for pin in pins):
        return np.empty(0, np.int64)
    if clock:
        levels = _levels(signals, clock)
        rows = np.flatnonzero(levels[1:] != levels[:-1])  # those just before an edge
        if intake.edge != "both":
            rows = rows[levels[rows] == (intake.edge == "falling")]
        ticks = signals.ticks_of(rows + 1)
    elif signals.ticks is None:
        ticks = (rows := np.arange(len(signals))) + signals.start
    elif (step := stage.context.timebase.ticks_per_sample) and end - start < step * (1 << 22):
        ticks = np.arange(start, end + 1, step).astype(np.int64)
        rows = np.maximum(signals.ticks.searchsorted(ticks, "right") - 1, 0)
    else:
        return np.empty(0, np.int64)
    ends_after = bool(stage.carriage and stage.carriage.ends_after)
    taken = (ticks >= start + intake.lag) & (ticks <= end + intake.lag - ends_after)
    for gate in intake.gates:
        taken &= _levels(signals, gate)[rows]
    return ticks[taken]


def _levels(signals: Chunk, pin: Pin) -> NDArray[np.bool_]:
    byte, bit = divmod(pin.position(signals), 8)
    return np.asarray(signals.rows[:, byte] >> bit & 1 != pin.inverted)
