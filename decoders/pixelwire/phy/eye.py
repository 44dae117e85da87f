"""The eye of one signal in volts: its levels, its edges, and how far both lie from where a receiver decides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.recovery import LONGEST_PERIOD, ClockRecovery
from pixelwire.phy.bit_timing import mean_phase

Times = NDArray[np.float64]

DENSITY_SHAPE = (120, 160)
"""Rows of volts from the lowest up, and columns across two bits."""
_MOST_EDGES = 1 << 12
_MOST_BITS = 1 << 13
_MOST_DOTS = 1 << 18
_FEWEST_EDGES = 12
_OUTLIERS = 0.002  # the share of the bits or edges, on each side, that an opening leaves out
_FINE = 64  # ticks in one of those given, for the recovery of a clock


@dataclass(frozen=True)
class Wave:
    """`is_driven` marks the samples that belong to the eye."""

    times: Times
    volts: NDArray[np.float32]
    is_driven: NDArray[np.bool_]
    level: float
    hysteresis: float

    @cached_property
    def _wide_volts(self) -> Times:
        """Or numpy would convert them all for each call."""
        return self.volts.astype(np.float64)

    def at(self, times: Times) -> Times:
        return np.asarray(np.interp(times, self.times, self._wide_volts))

    def drives(self, times: Times) -> NDArray[np.bool_]:
        rows = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        return np.asarray(self.is_driven[rows] & (times > self.times[0]) & (times < self.times[-1]))

    @cached_property
    def crossings(self) -> tuple[Times, NDArray[np.bool_]]:
        """When it last passed its level before each full change, and whether it was rising."""
        offsets = self.volts - np.float32(self.level)
        sides = (offsets > self.hysteresis).view(np.int8) - (offsets < -self.hysteresis).view(np.int8)
        entries = np.append(0, np.flatnonzero(sides[1:] != sides[:-1]) + 1)
        entries = entries.compress(sides[entries] != 0)
        arrivals = entries[1:].compress(np.diff(sides[entries]) != 0)
        arrivals = arrivals[self.is_driven[arrivals]]
        passes = np.flatnonzero(np.diff(offsets > 0))
        rows = passes[np.searchsorted(passes, arrivals) - 1]
        shares = offsets[rows] / (offsets[rows] - offsets[rows + 1])
        return self.times[rows] + shares * (self.times[rows + 1] - self.times[rows]), offsets[arrivals] > 0


class Eye(NamedTuple):
    """Times are in bits."""

    low: float
    high: float
    """The levels at which long runs settle."""
    height: float
    """The opening at the best phase, noise included."""
    margin: float
    """How near the worst pattern of bits comes to the level in mid-bit, with the noise averaged out."""
    noise: float
    width: float
    jitter: float
    """RMS."""
    phase: float
    """When it changes, after the edge that samples it."""
    setup: float
    hold: float
    rise: float | None
    fall: float | None
    """From 20% to 80%."""
    density: Callable[[], NDArray[np.int64]]
    span: tuple[float, float]
    """The volts at the bottom and the top of `density`."""


def own_clock(crossings: Times, period: float) -> Times:
    """The middle of each bit, by the clock that is recovered from these edges."""
    ticks = np.rint(crossings[:_MOST_EDGES] * _FINE).astype(np.int64)
    kernel = ClockRecovery(period * _FINE, [0.0])
    room, values = np.empty(1 << 18, np.int64), np.empty(1 << 18, np.uint32)
    levels = np.arange(len(ticks), dtype=np.uint32) % 2
    _, count = kernel.feed(ticks, levels, int(ticks[-1]) + 1, room, values)
    return np.asarray(room[:count] / _FINE)


def measure_eye(wave: Wave, clock: Times | None, period: float) -> Eye | None:
    """`clock` has the times at which the signal is sampled. None if it has too few edges in step with them."""
    crossings, is_rising = wave.crossings
    crossings, is_rising = crossings[:_MOST_EDGES], is_rising[:_MOST_EDGES]
    if len(crossings) < _FEWEST_EDGES or not 2 <= period * _FINE < LONGEST_PERIOD:
        return None
    clock = own_clock(crossings, period) if clock is None else clock
    if len(clock) < _FEWEST_EDGES:
        return None
    phases = (crossings - clock[np.maximum(np.searchsorted(clock, crossings, "right") - 1, 0)]) / period
    phases = phases[(phases >= 0) & (phases < 1.5)]
    if (mean := mean_phase(phases)) is None:
        return None
    phase, errors = mean % 1, (phases - mean + 0.5) % 1 - 0.5
    early, late = _extremes(errors)
    middles = clock + (phase - 0.5) * period
    middles = middles[(middles > crossings[0]) & (middles < crossings[-1]) & wave.drives(middles)]
    middles = middles[:_MOST_BITS]
    values = wave.at(middles)
    bits = values > wave.level
    if min(np.count_nonzero(bits), np.count_nonzero(~bits)) < _FEWEST_EDGES // 2:
        return None
    low, high = _settled(values, bits)
    openings = (wave.at(middles + shift * period) for shift in np.linspace(-0.3, 0.3, 7))
    margin, noise = _worst_pattern(values - wave.level, bits)
    span = low - 0.4 * (high - low), high + 0.4 * (high - low)
    return Eye(
        low=low,
        high=high,
        height=max(0.0, *(_extremes(own[bits])[0] - _extremes(own[~bits])[1] for own in openings)),
        margin=margin,
        noise=noise,
        width=max(1 - (late - early), 0.0),
        jitter=float(errors.std()),
        phase=phase,
        setup=max(1 - phase - late, 0.0),
        hold=max(phase + early, 0.0),
        rise=_edge_time(wave, crossings, is_rising, period, (low, high)),
        fall=_edge_time(wave, crossings, ~is_rising, period, (high, low)),
        density=partial(_density, wave, middles, period, span),
        span=span,
    )


def _extremes(values: Times) -> tuple[float, float]:
    ordered, skipped = np.sort(values), int(_OUTLIERS * len(values))
    return float(ordered[skipped]), float(ordered[-1 - skipped])


def _settled(values: Times, bits: NDArray[np.bool_]) -> tuple[float, float]:
    """From the bits that end the longest runs, of up to six, that there are several of."""
    places = np.arange(len(bits))
    runs = places - np.maximum.accumulate(np.where(np.diff(bits, prepend=~bits[:1]), places, 0))
    levels = []
    for own in (~bits, bits):
        longest = min(int(np.sort(runs[own])[-8:][0]), 5)
        levels.append(float(values[own & (runs >= longest)].mean()))
    return levels[0], levels[1]


def _worst_pattern(offsets: Times, bits: NDArray[np.bool_]) -> tuple[float, float]:
    """Bits with the same three before them and the same one after differ only by noise."""
    patterns = np.convolve(bits, 1 << np.arange(5), "valid")
    distances = np.abs(offsets[3:-1])
    counts = np.bincount(patterns)
    means = np.bincount(patterns, distances) / np.maximum(counts, 1)
    return float(means[counts >= min(4, counts.max())].min()), float((distances - means[patterns]).std())


def _edge_time(
    wave: Wave, crossings: Times, is_chosen: NDArray[np.bool_], period: float, levels: tuple[float, float]
) -> float | None:
    """Of the mean of the edges that have the most room on both sides."""
    gaps = np.diff(crossings, prepend=-np.inf, append=np.inf) / period
    room = np.minimum(np.rint(np.minimum(gaps[:-1], gaps[1:])), 3) * is_chosen
    if (reach := float(np.sort(room)[-4])) < 1:
        return None
    offsets = np.linspace(-0.8 * reach, 0.8 * reach, 97)
    mean = wave.at(np.add.outer(crossings[room >= reach][:256], offsets * period)).mean(axis=0)
    shares = (mean - levels[0]) / (levels[1] - levels[0])
    middle = len(offsets) // 2
    before, after = np.minimum.accumulate(shares[middle::-1])[::-1], np.maximum.accumulate(shares[middle:])
    if before[0] > 0.2 or after[-1] < 0.8:
        return None
    return float(np.interp(0.8, after, offsets[middle:]) - np.interp(0.2, before, offsets[: middle + 1]))


def _density(wave: Wave, middles: Times, period: float, span: tuple[float, float]) -> NDArray[np.int64]:
    """Each trace is drawn through every column, as an oscilloscope joins its samples."""
    rows, columns = DENSITY_SHAPE
    times = np.add.outer(
        middles[: _MOST_DOTS // columns], ((np.arange(columns) + 0.5) / columns * 2 - 1) * period
    )
    heights = np.floor((wave.at(times) - span[0]) / (span[1] - span[0]) * rows)
    cells = (heights * columns + np.arange(columns))[(heights >= 0) & (heights < rows)].astype(np.int64)
    return np.bincount(cells, minlength=rows * columns).reshape(rows, columns)
