"""One wire's level over time. Time is counted in periods: one bit, or one word of a parallel bus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_Delay = TypeVar("_Delay", bound=float)

ROUNDING = 1e-6  # a sample that falls on a change sees the new level, whatever the floats say
_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Wire:
    """`values[k]` holds from `delay + k * step`. The first and last values hold for ever outside that.

    Floats are volts, joined by straight lines. Integers are a pin's level or a bus's word; a bus of
    more than 64 bits holds Python's own integers.
    """

    values: Array
    step: float = 1.0
    delay: float = 0.0
    width: int = 1
    is_clock: bool = False

    @property
    def is_analog(self) -> bool:
        return self.values.dtype.kind == "f"

    def holding(self, values: Array) -> "Wire":
        return replace(self, values=values)

    def at(self, times: Array) -> Array:
        places = (times - self.delay) / self.step
        if self.is_analog:
            return np.asarray(np.interp(places, np.arange(len(self.values)), self.values), np.float32)
        return self.values.take((places + ROUNDING).astype(np.intp), mode="clip")

    def sample(self, count: int, per_period: float) -> Array:
        """The level at each of `count` evenly spaced times from 0."""
        per_step = per_period * self.step
        if not self.is_analog and 1 <= round(per_step) <= 16 and abs(per_step - round(per_step)) < 1e-12:
            return self._repeated(count, round(per_step), self.delay * per_period)
        if self.is_analog:
            return self.at(np.arange(count) / per_period)
        samples = np.empty(count, self.values.dtype)
        for first in range(0, count, _BLOCK):
            stop = min(first + _BLOCK, count)
            samples[first:stop] = self.at(np.arange(first, stop) / per_period)
        return samples

    def ramped(self, times: Array, edge: float) -> Array:
        """The level at `times` when each change takes `edge` periods, centred on where it was."""
        if edge <= 0:
            return self.at(times).astype(np.float64)
        # A straight edge is the mean over a sliding window: a difference of the running integral.
        margin = math.ceil((abs(self.delay) + edge) / self.step) + 1
        after = max(math.ceil(times[-1] / self.step) - len(self.values), 0)
        levels = np.pad(self.values, (margin, margin + after), "edge")
        integral = np.concatenate([[0], np.cumsum(levels, dtype=np.float64)]) * self.step
        knots = (np.arange(len(integral)) - margin) * self.step + self.delay
        late, early = (np.interp(times + side * edge / 2, knots, integral) for side in (1, -1))
        return np.asarray((late - early) / edge)

    def _repeated(self, count: int, repeats: int, delay: float) -> Array:
        first = math.ceil(delay - ROUNDING * repeats)
        body = np.repeat(self.values, repeats)[max(-first, 0) : max(count - first, 0)]
        before = min(max(first, 0), count)
        samples = np.empty(count, self.values.dtype)
        samples[:before] = self.values[0]
        samples[before : before + len(body)] = body
        samples[before + len(body) :] = self.values[-1]
        return samples


def ddr_clock(periods: int, centred: bool = True) -> Wire:
    """An edge in every period, rising in the even ones: in the middle, or at the start."""
    levels = np.tile(np.array([0, 1], np.uint8), periods // 2 + 1)[: periods + 1]
    return Wire(levels, delay=-0.5 if centred else -1.0, is_clock=True)


def sdr_clock(running: Array, rising: bool = True) -> Wire:
    """The sampling edge in the middle of each period in which `running` is true."""
    levels = np.zeros((len(running), 2), np.uint8)
    levels[:, 1] = running
    return Wire(levels.reshape(-1) ^ np.uint8(not rising), step=0.5, is_clock=True)


def each_lane(skew: Sequence[_Delay], lanes: int) -> list[_Delay | int]:
    """Exactly one delay for each lane. Those that are not given are 0."""
    return [skew[lane] if lane < len(skew) else 0 for lane in range(lanes)]


def pins(words: Array, count: int) -> dict[str, Wire]:
    """A parallel bus as single pins D0, D1..."""
    return {f"D{pin}": Wire((words >> pin & 1).astype(np.uint8)) for pin in range(count)}


def bus(words: Array, width: int) -> Wire:
    """The low `width` bits of each word."""
    mask = (1 << width) - 1
    wide = object if width > 64 or words.dtype == object else np.uint64
    return Wire((words.astype(wide) & mask).astype(np.min_scalar_type(mask)), width=width)


def join_bits(columns: list[Array], each: int = 1) -> Array:
    """Words from their bits, or from fields of `each` bits, the lowest first."""
    words = np.zeros(len(columns[0]), np.min_scalar_type((1 << each * len(columns)) - 1))
    for place, column in enumerate(columns):
        words |= column.astype(words.dtype) << each * place
    return words
