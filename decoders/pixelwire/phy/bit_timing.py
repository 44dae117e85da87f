"""What the first edges of some serial lanes show: the length of a bit, and where in it each lane changes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.recovery import fit_stretches
from pixelwire.capture.blocks import in_blocks
from pixelwire.capture.model import Capture
from pixelwire.capture.pins import Pin
from pixelwire.phy.changes import Changes
from pixelwire.phy.timeline import Ticks, typical_interval

FEWEST_SAMPLES_A_BIT = 2.2
_ENOUGH_EDGES = 1 << 13
_MOST_ROWS = 1 << 26
_INTERVALS_COMBED = 1024
_NEAR = 12  # bits between two edges whose distance a rough period can count


def first_edges(capture: Capture, lanes: Sequence[Pin], others: Sequence[Pin] = ()) -> list[Ticks]:
    """Of each lane and then each other pin, from the first blocks in which the lanes change, up to a gap."""
    pins = [*lanes, *others]
    readers, rows = [Changes([pin]) for pin in pins], 0
    edges: list[list[Ticks]] = [[np.empty(0, np.int64)] for _ in pins]
    for block in in_blocks(capture.head(sorted({pin.channel for pin in pins})), 1 << 15):
        if block.after_gap and sum(map(len, edges[0])) > 256:
            break
        new = [reader.ticks(block)[not rows :] for reader in readers]
        for own, ticks in zip(edges, new, strict=True):
            own += [ticks] * any(len(lane) for lane in new[: len(lanes)])
        rows += len(block)
        if max(sum(map(len, own)) for own in edges[: len(lanes)]) > _ENOUGH_EDGES or rows > _MOST_ROWS:
            break
    return [np.concatenate(own) for own in edges]


def bit_period(lanes: Sequence[Ticks], sample: float) -> float | None:
    """In ticks; None unless the lanes' pulses are whole numbers of one length, which is several samples."""
    intervals = np.concatenate([np.diff(edges) for edges in lanes]).astype(np.float64)
    if len(intervals) < 12 or not (period := _rough_period(intervals, sample)):
        return None
    # An edge that stands alone may be that of a low-power state, which keeps no step with the bits.
    gaps = [np.diff(edges, prepend=-np.inf, append=np.inf) for edges in lanes]
    lanes = [
        edges[np.minimum(own[:-1], own[1:]) < _NEAR * period] for edges, own in zip(lanes, gaps, strict=True)
    ]
    longest = float(_NEAR)
    for _ in range(5):  # each fit is good enough to count the bits in longer runs
        period, doubt = _fitted(lanes, period, longest)
        longest = max(min(0.05 / max(doubt, 1e-9), 8 * longest), longest)
    return period if period >= FEWEST_SAMPLES_A_BIT * sample else None


def _rough_period(intervals: NDArray[np.float64], sample: float) -> float | None:
    """Half of the true period fits the pulses too, so a period also needs pulses that are one bit long."""
    intervals = intervals[:: len(intervals) // _INTERVALS_COMBED + 1]
    least, most = np.sort(intervals)[[len(intervals) // 20, len(intervals) * 2 // 3]]
    least = max(0.7 * least, FEWEST_SAMPLES_A_BIT * sample)
    if least >= 1.3 * most:
        return None
    periods = np.geomspace(least, 1.3 * most, min(int(100 * np.log(1.3 * most / least)) + 2, 400))
    bits = (intervals / periods[:, None]).astype(np.float32)
    is_counted = (bits > 0.5) & (bits < 6.5)
    scores = (np.cos(np.float32(2 * np.pi) * bits) * is_counted).mean(axis=1) - (bits <= 0.5).mean(axis=1) / 2
    scores *= (np.abs(bits - 1) < 0.35).mean(axis=1) > 0.08
    return float(periods[np.argmax(scores)]) if scores.max() > 0.25 else None


def _fitted(lanes: Sequence[Ticks], period: float, longest: float) -> tuple[float, float]:
    """The slope of time against bits within stretches of edges, and its standard error as a share of it.

    Stretches are cut at runs longer than `longest`. Those that fit badly are chatter, or span two bursts.
    """
    sums = [fit_stretches(edges, period, longest) for edges in lanes]
    width, slope, error, count = map(sum, zip(*sums, strict=True))
    return (period * slope / width, (max(error / count, 1e-4) / width) ** 0.5) if width else (period, 1.0)


def phases_against(reference: Ticks, edges: Ticks, period: float, reach: float) -> NDArray[np.float64]:
    """How many bits each edge comes after the reference's edge before it, for those within `reach` bits of one."""
    places = np.searchsorted(reference, edges, "right") - 1
    bits = (edges[places >= 0] - reference[places[places >= 0]]) / period
    return np.asarray(bits[bits < reach])


def mean_phase(phases: NDArray[np.float64]) -> float | None:
    """From -0.5 to 0.5; None if the phases do not gather round one."""
    mean = np.exp(2j * np.pi * phases).mean() if len(phases) >= 8 else 0
    return float(np.angle(mean) / (2 * np.pi)) if abs(mean) > 0.3 else None


def delays_between(lanes: Sequence[Ticks], period: float) -> list[float]:
    """The ticks by which to delay each lane so that all change together."""
    busiest = max(lanes, key=len)
    phases = [mean_phase(phases_against(busiest, edges, period, _NEAR)) or 0.0 for edges in lanes]
    return [(max(phases) - phase) * period for phase in phases]


def delays_to_clock(lanes: Sequence[Ticks], clock: Ticks) -> list[int]:
    """The ticks by which to delay each lane that changes far from midway between the edges of a DDR clock."""
    if not (period := typical_interval(np.diff(clock))):
        return [0] * len(lanes)
    skews = (mean_phase(phases_against(clock, edges, period, 1.5) - 0.5) or 0.0 for edges in lanes)
    return [round(-skew % 1 * period) * (abs(skew) > 0.12) for skew in skews]
