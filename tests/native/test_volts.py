"""The kernels that turn volts into rows of levels, beside plain loops that do the same."""

from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest

from pixelwire._native.comparator import Comparators
from pixelwire._native.merge import merge_rows
from pixelwire._native.toggles import rows_of_edges
from pixelwire._native.volts import scale_codes, small_moments
from support import seeds

ANY_MEAN = (-np.inf, np.inf)


def test_a_comparator_has_hysteresis_and_times_edges_between_samples():
    volts = np.array([0, 0.55, 0.45, 0.55, 1.05, 0.45, 0.55, -0.05], np.float32)
    comparators = Comparators([([0], (0.4, 0.6, -1, *ANY_MEAN))])
    ((level, first),) = comparators.feed([volts[:4]], None, 0, 100)
    assert comparators.feed([np.array([1, 0, np.nan], np.float32)], None, 4, 100) is None
    ((_, second),) = comparators.feed([volts[4:]], None, 4, 100)
    assert (level, first.tolist()) == (0, [])
    assert second.tolist() == pytest.approx([310, 625], abs=1)


def plainly_compared(wires, ticks, low, high, weight, least, most):
    values = (wires[0] + np.float32(weight) * wires[1] if wires[1:] else wires[0]).tolist()
    means = ((wires[0] + wires[-1]) / 2).tolist()
    first = level = values[0] > (low + high) / 2
    edges = []
    for row in range(1, len(values)):
        if least <= means[row] <= most and (values[row] < low if level else values[row] > high):
            step = values[row] - values[row - 1]
            share = ((low if level else high) - values[row - 1]) / step if step else 1
            edges.append(np.interp(share if 0 <= share <= 1 else 1, [0, 1], 64 * ticks[row - 1 : row + 1]))
            level = not level
    return first, edges


@pytest.mark.parametrize("seed", seeds(8))
def test_comparators_on_bursts_between_rests(seed):
    random, count = np.random.default_rng(seed), 9000
    is_busy = np.repeat(random.random(6) < 0.5, count // 6)
    is_busy[3000:3100] = True
    one, other = ((random.normal(0.5, 0.6, count) * is_busy + seed % 2).astype(np.float32) for _ in "pn")
    ticks = np.cumsum(random.integers(1, 9, count)) if seed % 4 > 1 else np.arange(count) + 7
    settings = [(0.25, 0.75, -1, *ANY_MEAN), (-0.125, 0.125, -1, 0.25, 1.5), (1, 1.5, 1, *ANY_MEAN)]
    wires = [[one], [one, other], [other, one]]
    comparators = Comparators(list(zip([[0], [0, 1], [1, 0]], settings, strict=True)))
    parts = [
        deepcopy(
            comparators.feed(
                [one[first:stop], other[first:stop]],
                ticks[first:stop] if seed % 4 > 1 else None,
                ticks[first],
                64,
            )
        )
        for first, stop in pairwise([0, *np.unique(random.integers(1, count, 3)), count])
    ]
    for number, (own, setting) in enumerate(zip(wires, settings, strict=True)):
        level, edges = plainly_compared(own, ticks, *setting)
        assert parts[0][number][0] == level
        assert np.concatenate([part[number][1] for part in parts]).tolist() == pytest.approx(edges, abs=1.01)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 9, 64])
def test_rows_of_edges(count):
    random = np.random.default_rng(count)
    pins = [
        (int(random.integers(2)), 5 + np.flatnonzero(random.random(4000) < random.choice([0, 0.001, 0.4, 1])))
        for _ in range(count)
    ]
    ticks, rows = rows_of_edges(pins, 5, (count + 7) // 8)
    assert ticks.tolist() == sorted({5}.union(*(edges.tolist() for _, edges in pins)))
    levels = np.unpackbits(rows, axis=1, bitorder="little").T
    for (first, edges), own in zip(pins, levels, strict=False):
        assert np.array_equal(own, (first + np.searchsorted(edges, ticks, "right")) % 2)


@pytest.mark.parametrize("words", [1, 3])
def test_merging_a_busy_list_with_a_slow_one(words):
    random = np.random.default_rng(words)
    slow, busy = np.array([0, 3, 400, 401, 2000]), np.append(0, 1 + np.flatnonzero(random.random(3000) < 0.7))
    left, right = (random.integers(0, 256, (len(own), words), np.uint8) for own in (slow, busy))
    ticks, rows = np.empty(3100, np.int64), np.empty((3100, words), np.uint8)
    count = merge_rows(slow, left, busy, right, ticks, rows)
    every = np.union1d(slow, busy)
    assert np.array_equal(ticks[:count], every)
    in_force = [np.searchsorted(own, every, "right") - 1 for own in (slow, busy)]
    assert np.array_equal(rows[:count], left[in_force[0]] | right[in_force[1]])


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2"])
def test_scaling_codes(kind):
    codes = np.arange(np.iinfo(kind).min, np.iinfo(kind).max + 1).astype(kind)
    assert np.array_equal(scale_codes(codes, 0.25, -3), codes * 0.25 - 3)


def test_moments_leave_out_pieces_with_a_large_sample():
    one, other = np.random.default_rng(0).uniform(0, 0.4, (2, 70)).astype(np.float32)
    other[20] = -0.6
    pieces = (one - other)[:64].reshape(4, 16)
    expected = np.array([pieces.mean(axis=1), np.square(pieces).mean(axis=1)])
    expected[:, 1] = np.nan
    np.testing.assert_allclose(small_moments(one, other, 16, 0.55), expected, atol=1e-6)
    np.testing.assert_allclose(
        small_moments(one, None, 16, 0.55)[0], one[:64].reshape(4, 16).mean(axis=1), 1e-5
    )
