"""When each sampled bit or word was taken, and how fast its clock runs.

Kernels count in bits and words. Only the few places that are reported need a tick, so a chunk's sampling
rows are kept as one bit a row until the decoder has moved past them.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import Marks
from pixelwire.capture.model import Timebase

Ticks = NDArray[np.int64]

SETTLING_COUNT = 1024  # decisions that depend on the period wait for this many samples
_METERED_COUNT = 1 << 15


class _Span(NamedTuple):
    """Samples at the marked rows; a row's tick is in `ticks`, or counts up from `start`."""

    marks: Marks
    start: int
    ticks: Ticks | None

    def ticks_of(self, rows: Ticks) -> Ticks:
        return rows + self.start if self.ticks is None else self.ticks[rows]

    def count_until(self, ticks: Ticks) -> Ticks:
        rows = ticks - self.start + 1 if self.ticks is None else np.searchsorted(self.ticks, ticks, "right")
        return self.marks.rank(np.ascontiguousarray(rows))


class Timeline:
    """Samples are numbered from 0 in each segment of the capture. The meter runs across segments."""

    def __init__(self, timebase: Timebase) -> None:
        self._timebase = timebase
        self._intervals: list[Ticks] = []
        self._metered = 0
        self._periods: dict[int, float | None] = {}  # by the number of intervals that they are from
        self.known_period: float | None = None
        """That of a recovered clock, whose steps in phase would mislead the meter."""
        self.total = 0
        self._busy_ticks = 0
        self.restart()

    def restart(self) -> None:
        self._spans: list[_Span] = []
        self._firsts: list[int] = []
        self._starts: list[int] = []
        self._last_tick: int | None = None
        self.count = 0

    def add(self, marks: Marks, start: int, ticks: Ticks | None) -> None:
        if not marks.total:
            return
        span = _Span(marks, start, ticks)
        first, last = span.ticks_of(marks.select(np.array([0, marks.total - 1]))).tolist()
        if self._metered < _METERED_COUNT:
            earlier = np.array([] if self._last_tick is None else [self._last_tick], np.int64)
            head = marks.ticks(start, ticks, _METERED_COUNT - self._metered + 1 - len(earlier))
            self._intervals.append(np.diff(np.concatenate([earlier, head])))
            self._metered += len(self._intervals[-1])
        self._busy_ticks += last - (first if self._last_tick is None else self._last_tick)
        self._last_tick = last
        self._spans.append(span)
        self._firsts.append(self.count)
        self._starts.append(first)
        self.count += marks.total
        self.total += marks.total

    def add_ticks(self, ticks: Ticks) -> None:
        if len(ticks):
            self.add(Marks.every(len(ticks)), int(ticks[0]), ticks)

    def release(self, before: int) -> None:
        """Samples before this one will not be asked about again."""
        done = max(bisect_right(self._firsts, before) - 1, 0)
        del self._spans[:done], self._firsts[:done], self._starts[:done]

    def ticks(self, samples: Ticks) -> Ticks:
        """The tick of each sample. One that lies outside those still held gets the nearest one's."""
        result = np.zeros(len(samples), np.int64)
        if not self._spans or not len(samples):
            return result
        samples = np.minimum(np.maximum(samples, self._firsts[0]), self.count - 1)
        for number, chosen in _by_span(self._firsts, samples):
            span = self._spans[number]
            result[chosen] = span.ticks_of(span.marks.select(samples[chosen] - self._firsts[number]))
        return result

    def tick(self, sample: int) -> int:
        return int(self.ticks(np.array([sample]))[0])

    def count_until(self, ticks: Ticks) -> Ticks:
        """How many samples were taken at or before each tick: the first to see a change made then."""
        result = np.zeros(len(ticks), np.int64)
        if self._spans and len(ticks):
            for number, chosen in _by_span(self._starts, np.maximum(ticks, self._starts[0])):
                result[chosen] = self._firsts[number] + self._spans[number].count_until(ticks[chosen])
        return result

    @property
    def settled(self) -> bool:
        return self._metered >= SETTLING_COUNT

    @property
    def early_period(self) -> float | None:
        """The period of the first samples. Once `settled` it stays, so chunking cannot change a decision."""
        return self._typical(SETTLING_COUNT)

    @property
    def period(self) -> float | None:
        """Ticks from one sample to the next while the clock runs."""
        return self.known_period or self._typical(_METERED_COUNT)

    @property
    def mean_interval(self) -> float:
        """Ticks from one sample to the next, pauses included."""
        return self._busy_ticks / max(self.total - 1, 1)

    @property
    def rate(self) -> float | None:
        period = self.period
        return self._timebase.rate / period if period and self._timebase.rate else None

    @property
    def pauses(self) -> bool | None:
        """Whether the clock stood still for part of the time between its first and last edge."""
        period = self.period
        return self._busy_ticks > 1.005 * period * self.total + 8 * period if period else None

    @property
    def resolution(self) -> float:
        """How finely times are known, in ticks: the sample period, or the grid that the edges lie on."""
        if self._timebase.ticks_per_sample or not self._intervals:
            return self._timebase.ticks_per_sample or 1
        return float(np.gcd.reduce(np.concatenate(self._intervals)[:SETTLING_COUNT])) or 1

    def _typical(self, count: int) -> float | None:
        if (count := min(count, self._metered)) not in self._periods:
            intervals = np.concatenate([np.empty(0, np.int64), *self._intervals])[:count]
            self._periods[count] = typical_interval(intervals, self._timebase.ticks_per_sample or 0)
        return self._periods[count]


def typical_interval(intervals: Ticks, resolution: float = 0) -> float | None:
    """The mean interval, leaving out pauses and runts."""
    if not len(intervals):
        return None
    middle = median(intervals)
    usual = intervals[(intervals >= 0.4 * middle) & (intervals <= max(1.6 * middle, middle + resolution))]
    return float(usual.mean()) or None


def median(values: Ticks) -> int:
    """The lower median. numpy's own imports its masked arrays, which is slow beside a small capture."""
    middle = (len(values) - 1) // 2
    return int(np.partition(values, middle)[middle])


def _by_span(starts: list[int], values: Ticks) -> list[tuple[int, slice | NDArray[np.bool_]]]:
    """For each span that some of the values fall in, its number and which values those are."""
    low, high = bisect_right(starts, int(values.min())) - 1, bisect_right(starts, int(values.max())) - 1
    if low == high:
        return [(low, slice(None))]
    if high == low + 1:
        is_later = values >= starts[high]
        return [(low, ~is_later), (high, is_later)]
    numbers = np.searchsorted(starts[low : high + 1], values, "right") - 1
    return [(low + int(number), numbers == number) for number in np.flatnonzero(np.bincount(numbers))]
