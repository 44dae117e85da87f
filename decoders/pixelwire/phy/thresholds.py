"""Finds where to put a comparator from the signal itself."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.blocks import in_blocks
from pixelwire.capture.model import Capture
from pixelwire.phy.analog import Probe, Threshold

Use = Literal["logic", "high_speed", "low_power", "hs_zero"]
"""What is wanted of a signal: its two levels; or of a D-PHY wire its small swing, its large one, or the
moment when Dn first exceeds Dp by the receiver's threshold."""

# MIPI D-PHY v2.5, section 9.2: V_IL and V_IH, and the differential threshold.
_FIXED = {"low_power": (0.55, 0.74), "hs_zero": (0.04, 0.07)}
_HIGHEST_HS = 0.46
_LOWEST_HS = 0.05  # below this a wire is taken to be in LP-00
_SMALLEST_SWING = 0.02
_HYSTERESIS = 0.12  # of the swing, either side of the threshold
_SAMPLES_KEPT = 1 << 14  # from each block
_BLOCK = 1 << 18
_MOST_SAMPLES = 1 << 26

Volts = NDArray[np.float32]


class Levels:
    """A sample of some probes' volts, from as far into the capture as it takes for each to switch."""

    def __init__(self, capture: Capture, probes: Iterable[Probe]) -> None:
        self._seen: dict[Probe, Volts] = {probe: np.empty(0, np.float32) for probe in probes}
        waiting, rows = set(self._seen), 0
        wanted = sorted({index for probe in waiting for index in probe.channels})
        for block in in_blocks(capture.head(wanted), _BLOCK):
            for probe in list(waiting):
                earlier = self._seen[probe][-4 * _SAMPLES_KEPT :]
                self._seen[probe] = np.concatenate([earlier, _sample(probe.volts(block))])
                if self._is_known(probe):
                    waiting.remove(probe)
            rows += len(block)
            if not waiting or rows >= _MOST_SAMPLES:
                break

    def _is_known(self, probe: Probe) -> bool:
        volts = self._seen[probe]
        return bool(two_levels(volts) or _high_speed_levels(volts))

    def has_low_power_levels(self, probe: Probe) -> bool:
        """Whether it rests at the low-power level and also spends time at the high-speed ones."""
        volts = self._seen[probe]
        small = np.count_nonzero((volts > _LOWEST_HS) & (volts < _HIGHEST_HS))
        between = np.count_nonzero((volts >= _HIGHEST_HS) & (volts < 0.87))
        return bool(
            len(volts) and 0.9 < volts.max() < 1.6 and volts.min() > -0.3 and small > 3 * between + 16
        )

    def threshold(self, probe: Probe, use: Use, given: float | None = None) -> Threshold:
        if use in _FIXED and given is None:
            return Threshold(probe, *_FIXED[use])
        volts = self._seen[probe]
        levels = (_high_speed_levels(volts) if use == "high_speed" else None) or two_levels(volts)
        # A wire that never switched is given a threshold that suits any logic family.
        low, high = levels or ((-0.2, 0.2) if probe.minus is not None else (0.0, 1.2))
        middle, margin = (low + high) / 2 if given is None else given, _HYSTERESIS * (high - low)
        return Threshold(probe, middle - margin, middle + margin)


def _sample(volts: Volts) -> Volts:
    """Evenly spread samples, and the third-highest and third-lowest so that a rare pulse is not missed."""
    volts = volts[np.isfinite(volts)]
    if len(volts) <= _SAMPLES_KEPT:
        return volts
    spread = (np.arange(_SAMPLES_KEPT) * 0.6180339887 % 1 * len(volts)).astype(np.int64)
    return np.concatenate([volts[spread], np.partition(volts, [2, -3])[[2, -3]]])


def two_levels(volts: Volts) -> tuple[float, float] | None:
    """The means of the two clusters that the samples fall into; None if they are one cluster of noise."""
    if len(volts) < 2 or (spread := float(volts.max()) - float(volts.min())) < _SMALLEST_SWING:
        return None
    middle = float(volts.min()) + spread / 2
    low = high = middle
    for _ in range(4):
        above = volts > middle
        if above.all() or not above.any():
            return None
        low, high = float(volts[~above].mean(dtype=float)), float(volts[above].mean(dtype=float))
        middle = (low + high) / 2
    return (low, high) if spread < 2.6 * (high - low) else None


def _high_speed_levels(volts: Volts) -> tuple[float, float] | None:
    if len(volts) and volts.max() > 1.6:  # higher than D-PHY ever goes
        return None
    small = volts[np.abs(volts) < _HIGHEST_HS]
    if len(small) and np.count_nonzero(small < -0.1) > len(small) / 20:  # differential
        swing = float(np.abs(small[np.abs(small) > _LOWEST_HS]).mean())
        return -swing, swing
    driven = np.sort(small[small > _LOWEST_HS])
    if len(driven) <= 3 * np.count_nonzero((volts >= _HIGHEST_HS) & (volts < 0.87)) + 16:
        return None  # only passing through, on the way between ordinary logic levels
    return two_levels(driven[len(driven) // 50 : -len(driven) // 50])
