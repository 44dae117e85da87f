"""Finds where to put a comparator from the signal itself."""

from collections.abc import Iterable
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.volts import small_moments
from pixelwire.capture.blocks import in_blocks
from pixelwire.capture.model import Capture, Chunk
from pixelwire.phy.analog import Probe, Threshold

Use = Literal["logic", "high_speed", "low_power", "hs_zero", "sign"]
"""What is wanted of a signal: its two levels; or of a D-PHY wire its small swing, its large one, or the
moment when the high-speed driver lifts the pair out of LP-00; or of a difference with more than two
levels, its sign."""

Volts = NDArray[np.float32]

LOW_POWER_LOW, LOW_POWER_HIGH = 0.55, 0.74  # V_IL and V_IH of MIPI D-PHY v2.5, section 9.2
_NOMINAL_COMMON_MODE = 0.2
_SMALLEST_SWING = 0.02
_HYSTERESIS = 0.12  # of the swing, either side of the threshold
_LEAST_HYSTERESIS = 0.04
_SAMPLES_KEPT = 1 << 14  # from each block
_SPREAD = np.arange(_SAMPLES_KEPT) * 0.6180339887 % 1  # the golden ratio falls into step with no clock
_PIECE = 1 << 10
_BLOCK = 1 << 18
_MOST_SAMPLES = 1 << 26
_PATIENCE = 4  # blocks in which a wire has low-power levels and no small swing
_STRETCHES = (64, 256, 1024, 4096)  # samples; one of these is some bits long at any usual sample rate
_LEAST_ACTIVITY = 0.015  # volts RMS


def is_standard(use: Use, given: float | None) -> bool:
    """Whether the threshold is known without a look at the signal."""
    return use == "low_power" and given is None


class SmallSwing(NamedTuple):
    """The high-speed levels of a signal that stays below the low-power ones while it switches."""

    low: float
    high: float
    nearness: float
    """How far from their middle all but a quarter of its samples are. A lossy cable makes this small."""
    common_mode: float
    rows: NDArray[np.int64]
    """Where it was seen to switch, in the block that showed it."""


class Levels:
    """A sample of some probes' volts, from as far into the capture as it takes for each to switch."""

    def __init__(self, capture: Capture, probes: Iterable[Probe]) -> None:
        self._seen: dict[Probe, Volts] = {probe: np.empty(0, np.float32) for probe in probes}
        self._small: dict[Probe, tuple[SmallSwing, Chunk]] = {}
        patience, rows = dict.fromkeys(self._seen, _PATIENCE), 0
        wanted = sorted({index for probe in patience for index in probe.channels})
        for block in in_blocks(capture.head(wanted), _BLOCK) if wanted else ():
            for probe in list(patience):
                volts = probe.volts(block)
                seen = self._seen[probe] = np.concatenate(
                    [self._seen[probe][-4 * _SAMPLES_KEPT :], _sample(volts)]
                )
                if small := _small_swing(volts, probe, block):
                    self._small[probe] = small, block
                has_levels = not small and two_levels(seen) is not None
                patience[probe] -= has_levels
                if small or not patience[probe] or (has_levels and not 0.9 < np.abs(seen).max() < 1.6):
                    del patience[probe]
            rows += len(block)
            if not patience or rows >= _MOST_SAMPLES:
                break

    def small_swing(self, probe: Probe) -> SmallSwing | None:
        """None too for a signal that goes higher than D-PHY ever does."""
        return self._small[probe][0] if probe in self._small and self._seen[probe].max() < 1.6 else None

    def has_low_power_levels(self, probe: Probe) -> bool:
        """Whether it rests at the low-power level and also switches between the high-speed ones."""
        return bool(
            self.small_swing(probe) and self._seen[probe].max() > 0.9 and self._seen[probe].min() > -0.3
        )

    def partners(self) -> dict[int, int]:
        """For each wire with a small swing, the one that mirrors it, if any does."""
        wires = [probe for probe in self._small if probe.minus is None and self.small_swing(probe)]
        likeness = {}
        for one, other in combinations(wires, 2):
            small, block = self._small[one]
            own, theirs = (probe.volts(block)[small.rows] for probe in (one, other))
            with np.errstate(all="ignore"):
                likeness[one.plus, other.plus] = float(np.nan_to_num(np.corrcoef(own, theirs)[0, 1]))
        found: dict[int, int] = {}
        for pair in sorted(likeness, key=likeness.__getitem__):
            if likeness[pair] < -0.6 and found.keys().isdisjoint(pair):
                found |= {pair[0]: pair[1], pair[1]: pair[0]}
        return found

    def _about_zero(self, probe: Probe, given: float | None) -> Threshold | None:
        """None for one channel that is never clearly negative: that is a comparator's output already."""
        seen, small = self._seen[probe], self.small_swing(probe)
        if probe.minus is None and not (len(seen) and seen.min() < -0.15 * seen.max()):
            return None
        margin = _HYSTERESIS / 2 * (small.high - small.low if small else 0.3)
        return Threshold(probe, (given or 0) - margin, (given or 0) + margin)

    def threshold(self, probe: Probe, use: Use, given: float | None = None) -> Threshold:
        small = self.small_swing(probe) if use in ("high_speed", "hs_zero") else None
        if use == "sign" and (threshold := self._about_zero(probe, given)):
            return threshold
        if is_standard(use, given):
            return Threshold(probe, LOW_POWER_LOW, LOW_POWER_HIGH)
        if use == "hs_zero":
            # The difference lingers near the receiver's 70 mV as Dn sinks into LP-00, but the sum steps cleanly.
            both = 2 * (small.common_mode if small else _NOMINAL_COMMON_MODE)
            return Threshold(probe, 0.45 * both, 0.7 * both, adds=True)
        # A wire that never switched is given a threshold that suits any logic family.
        unknown = (-0.2, 0.2) if probe.minus is not None else (0.0, 1.2)
        low, high = small[:2] if small else two_levels(self._seen[probe]) or unknown
        middle, margin = (low + high) / 2 if given is None else given, _HYSTERESIS * (high - low)
        if small:
            margin = min(margin, max(0.3 * small.nearness, _LEAST_HYSTERESIS * (high - low)))
        threshold = Threshold(probe, middle - margin, middle + margin)
        if small and probe.minus is not None and small.common_mode > _SMALLEST_SWING:
            # A pair that is not driven has only noise between its wires, which must make no edges.
            return threshold._replace(common_mode=(small.common_mode / 3, small.common_mode + 0.15))
        return threshold


def _sample(volts: Volts) -> Volts:
    """Evenly spread samples, and the third-highest and third-lowest so that a rare pulse is not missed."""
    if len(volts) <= _SAMPLES_KEPT:
        return volts[np.isfinite(volts)]
    pieces = volts[: len(volts) // _PIECE * _PIECE].reshape(-1, _PIECE)
    lows = np.sort(pieces[np.argsort(pieces.min(axis=1))[:3]], axis=None)
    highs = np.sort(pieces[np.argsort(pieces.max(axis=1))[-3:]], axis=None)
    kept = np.append(volts[(_SPREAD * len(volts)).astype(np.int64)], [lows[2], highs[-3]]).astype(np.float32)
    return kept[np.isfinite(kept)]


def two_levels(volts: Volts, widest: float = 2.6) -> tuple[float, float] | None:
    """The means of the two clusters that the samples fall into; None if they are one cluster of noise,
    whose whole spread is more than `widest` times the distance between those means."""
    ordered = np.sort(volts).astype(np.float64)
    if len(volts) < 2 or (spread := float(ordered[-1] - ordered[0])) < _SMALLEST_SWING:
        return None
    middle = float(ordered[0]) + spread / 2
    low = high = middle
    for _ in range(4):
        if not 0 < (below := int(np.searchsorted(ordered, middle, "right"))) < len(volts):
            return None
        low, high = float(ordered[:below].mean()), float(ordered[below:].mean())
        middle = (low + high) / 2
    return (low, high) if spread < widest * (high - low) else None


def _small_swing(volts: Volts, probe: Probe, block: Chunk) -> SmallSwing | None:
    """From the stretches in which it switches most. Each quarter of one must switch, as in a slow edge none does."""
    one, *other = (np.ascontiguousarray(block.analog[index]) for index in probe.channels)
    moments = small_moments(one, other[0] if other else None, _STRETCHES[0] // 4, LOW_POWER_LOW)
    rows, most = np.empty(0, np.int64), _LEAST_ACTIVITY
    for stretch in _STRETCHES:
        quarters = np.stack([moments[:, first : moments.shape[1] // 4 * 4 : 4] for first in range(4)], axis=1)
        activity = np.sqrt(np.fmax((quarters[1] - quarters[0] ** 2).min(axis=0), 0))
        if len(activity) and activity.max() > 1.1 * most:
            most = float(activity.max())
            starts = np.flatnonzero(activity > 0.6 * most)[: max(_SAMPLES_KEPT // stretch, 1)] * stretch
            rows = np.add.outer(starts, np.arange(stretch)).ravel()
        moments = quarters.mean(axis=1)
    if not (levels := two_levels(busy := volts[rows], np.inf)):
        return None
    distances = np.abs(busy - sum(levels) / 2)
    if distances.mean() < 0.83 * np.sqrt(np.square(distances).mean()):
        return None  # noise, whose samples crowd round the middle
    common_mode = float(np.mean([block.analog[index][rows].mean() for index in probe.channels]))
    quarter = len(distances) // 4
    return SmallSwing(*levels, float(np.partition(distances, quarter)[quarter]), common_mode, rows)
