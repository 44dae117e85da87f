"""The standard test patterns: recognising each in a picture, and working out what its pixels should be.

A model is fitted to a few rows, so that an ordinary picture is turned away at almost no cost.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.values import distinct_count, moving_bits

Pixels = NDArray[Any]
_NARROWEST = 16
_ROWS_SAMPLED = 9
_MOSTLY = 0.9


class Fit(NamedTuple):
    name: str
    expected: Callable[[], Pixels] | None
    """All the pixels, if the pattern fixes them."""
    by_repetition: bool = False
    """The values are the picture's own, from its other rows, so a pin that is always wrong may not show."""


def fit_pattern(pixels: Pixels, bits: int) -> Fit | None:
    if pixels.shape[1] < _NARROWEST or len(pixels) < 4:
        return None
    row = _repeated_rows(pixels)
    if pixels.ndim == 3:
        return None if row is None else _colour_bars(row, pixels.shape)
    fit = _walking_ones(pixels, bits) or _counter(pixels, bits)
    if fit or row is None:
        return fit
    return _solid(row, bits) or _raw_bars(row, bits, pixels.shape) or _ramp(row, pixels.shape)


def tiled(cell: Pixels, shape: tuple[int, ...]) -> Pixels:
    return cell[np.arange(shape[0]) % len(cell)][:, np.arange(shape[1]) % cell.shape[1]]


def _sampled(height: int) -> NDArray[np.intp]:
    return np.linspace(0, height - 1, min(height, _ROWS_SAMPLED)).astype(np.intp)


def _repeated_rows(pixels: Pixels) -> Pixels | None:
    """An even and an odd row, if the picture is those two over and over."""
    rows = []
    for own in (pixels[0::2], pixels[1::2]):
        sample = own[_sampled(len(own))]
        if (sample[0] == sample[len(sample) // 2]).mean() < _MOSTLY**2:
            return None
        rows.append(np.sort(sample, axis=0)[len(sample) // 2].astype(np.int64))
        if (sample == rows[-1]).mean() < _MOSTLY:
            return None
    return np.stack(rows)


def _solid(rows: Pixels, bits: int) -> Fit | None:
    """All black or all white is more likely the scene."""
    cell = rows[:, :2]
    is_solid = (tiled(cell, rows.shape) == rows).all() and cell.any() and (cell < (1 << bits) - 1).any()
    return Fit("solid", None) if is_solid else None


def _are_eight_bars(colours: Pixels) -> bool:
    """`colours` has a row for each column. Where two bars meet, one column may mix them."""
    edges = np.flatnonzero((colours[1:] != colours[:-1]).any(axis=1)) + 1
    widths = np.diff([0, *edges.tolist(), len(colours)])
    is_bar = widths > max(len(colours) // 24, len(colours) >= 32)
    bars = colours[(np.cumsum(widths) - 1)[is_bar]]
    if len(bars) not in (8, 9) or widths[is_bar].sum() < 0.75 * len(colours):
        return False
    return len(np.unique(bars, axis=0)) == 8 and np.ptp(widths[is_bar][1:-1]) <= 2


def _colour_bars(rows: Pixels, shape: tuple[int, ...]) -> Fit | None:
    is_grey = np.ptp(rows[0, :, 1]) == 0 or (rows[0, :, 0] == rows[0, :, 2]).all()
    if is_grey or not _are_eight_bars(rows[0]):
        return None
    return Fit("colour bars", lambda: tiled(rows, shape), by_repetition=True)


def _raw_bars(rows: Pixels, bits: int, shape: tuple[int, ...]) -> Fit | None:
    pairs = rows[:, : rows.shape[1] // 2 * 2].reshape(2, -1, 2)
    if len(levels := np.unique(rows)) != 2 or not _are_eight_bars(np.hstack([pairs[0], pairs[1]])):
        return None
    low, high, full = int(levels[0]), int(levels[1]), (1 << bits) - 1
    # Bars from nothing to full scale that lack one bit have a stuck pin. But the top bit may be absent
    # from dimmer bars, the lowest is kept for sync codes, and a sixteenth of full scale is a usual black.
    odd = low ^ high ^ full
    is_stuck = odd.bit_count() == 1 and 1 < odd < 1 << bits - 1 and low in (0, odd) and low != (full + 1) >> 4
    if not odd or is_stuck:
        return Fit("colour bars", lambda: tiled(np.where(rows == high, full, 0), shape))
    return Fit("colour bars", lambda: tiled(rows, shape), by_repetition=True)


def _ramp(rows: Pixels, shape: tuple[int, ...]) -> Fit | None:
    """One whose slope is no whole number, so that its values depend on how it was rounded."""
    line = rows[0, ::2]
    straight = np.linspace(line[0], line[-1], len(line))
    if distinct_count(line) < _NARROWEST or np.abs(line - straight).max() > 1.5:
        return None
    return Fit("ramp", lambda: tiled(rows, shape), by_repetition=True)


def _commonest(values: Pixels, count: int) -> list[int]:
    distinct, counts = np.unique(values, return_counts=True)
    return [int(distinct[place]) for place in np.argsort(-counts)[:count] if 4 * counts[place] >= values.size]


def _steps(differences: Pixels, size: int) -> Iterator[int]:
    """With a low pin stuck, the true step is the mean of the two that are seen."""
    signed = (differences + size // 2) % size - size // 2
    common = _commonest(signed, 2)
    yield from common
    if len(common) == 2:
        yield sum(common) // 2


def _counter(pixels: Pixels, bits: int) -> Fit | None:
    """A ramp that adds a whole number for each column and each row, and wraps round."""
    size, rows = 1 << bits, _sampled(len(pixels) - 1)
    sample = pixels[rows].astype(np.int64)
    columns = np.arange(pixels.shape[1])
    for across in _steps(np.diff(sample[:, :256]), size):
        for down in _steps(pixels[rows + 1, :256] - sample[:, :256], size):
            slope = across * columns + down * rows[:, None]
            for first in _commonest((sample - slope) % size, 2) if across or down else ():
                model = (slope + first) % size
                stuck = moving_bits(model) & ~moving_bits(sample)
                if stuck.bit_count() > 1 or ((sample ^ model) & ~stuck == 0).mean() < _MOSTLY:
                    continue
                if distinct_count(sample) < (_NARROWEST if across else len(rows)):
                    continue
                # A stuck top or bottom bit looks just like a shorter or a slower counter.
                if stuck & (1 | size >> 1):
                    return Fit("ramp", None)
                starts = down * np.arange(len(pixels))[:, None] + first
                return Fit("ramp", lambda: (across * columns + starts) % size)  # noqa: B023
    return None


def _walking_ones(pixels: Pixels, bits: int) -> Fit | None:
    """One bit moves through the word, at each pixel or each pair; onsemi adds all zeros and all ones."""
    head = pixels[_sampled(len(pixels)), :128].astype(np.int64)
    lone = head & ~np.bitwise_and.reduce(head, None)
    if (
        distinct_count(lone[np.bitwise_count(lone) == 1]) < max(bits - 2, 4)
        or (np.bitwise_count(lone) <= 1).mean() < 0.75
    ):
        return None
    ones = [1 << bit for bit in range(bits)]
    for words in (ones, ones[::-1], [0, *ones], [0, *ones, (1 << bits) - 1]):
        for repeat in (1, 2):
            cycle = np.repeat(words, repeat)
            shifted = cycle[(np.arange(len(cycle))[:, None] + np.arange(pixels.shape[1])) % len(cycle)]
            if pixels.shape[1] >= len(cycle) and _wrong_bits(head, shifted).min(axis=1).mean() <= _slack(
                head, bits
            ):
                return Fit("walking ones", lambda: shifted[_wrong_bits(pixels, shifted).argmin(axis=1)])  # noqa: B023
    return None


def _wrong_bits(rows: Pixels, choices: Pixels) -> Pixels:
    """For each row and each place at which it might start in the cycle, over its first pixels."""
    head = rows[:, :128].astype(np.int64)
    steady = np.bitwise_and.reduce(head, None)
    return np.asarray(np.bitwise_count((head[:, None] ^ choices[:, :128]) & ~steady).sum(axis=2))


def _slack(head: Pixels, bits: int) -> float:
    """What one dead pin and a few stray errors would cost a row."""
    return float(head.shape[1] * (2 / bits + 0.02))
