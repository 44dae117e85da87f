"""The kernels that take bytes and samples from wide rows, against numpy."""

import numpy as np
import pytest

from pixelwire._native.beats import changes_after, take_samples
from pixelwire._native.columns import read_planes, rows_before, split_columns
from pixelwire._native.edges import count_changes

COUNTS = (1, 47, 64, 200, 256, 305, 1000)


def plane_of(flags):
    return np.packbits(np.append(flags, np.zeros(-len(flags) % 64, bool)), bitorder="little").view(np.uint64)


@pytest.mark.parametrize("unit", range(1, 19))
def test_columns_and_planes_for_each_width_of_row(unit):
    random = np.random.default_rng(unit)
    for count in COUNTS:
        rows = random.integers(0, 256, (count, unit), np.uint8)
        columns, out = np.array([unit - 1, 0]), np.zeros((2, count + 9), np.uint8)
        split_columns(rows, columns, out, 5)
        assert np.array_equal(out, np.pad(rows.T[columns], ((0, 0), (5, 4))))
        columns, out = random.permutation(unit), np.zeros((unit, count + 9), np.uint8)
        split_columns(rows, columns, out, 5)
        assert np.array_equal(out, np.pad(rows.T[columns], ((0, 0), (5, 4))))
        pins, bits = np.array([8 * unit - 1, 8 * unit - 3, 0]), np.unpackbits(rows, axis=1, bitorder="little")
        assert np.array_equal(read_planes(rows, pins), [plane_of(bits[:, pin] == 1) for pin in pins])
        marked = np.flatnonzero(bits[:, 0])
        before, numbers = rows_before(rows, plane_of(bits[:, 0] == 1), 7)
        assert np.array_equal(before, rows[np.maximum(marked - 1, 0)])
        assert np.array_equal(numbers, marked + 7)
        assert count_changes(rows, pins, np.ones(3, np.int64)).tolist() == [
            np.count_nonzero(np.diff(bits[:, pin])) for pin in pins
        ]


@pytest.mark.parametrize(
    ("unit", "positions", "width"),
    [(6, [0, 10, 20, 30], 10), (5, [20, 3], 12), (3, [0, 8, 16], 8), (2, [3], 9), (16, [5, 40, 90], 16)],
)
def test_samples_of_marked_rows_and_changes_after_them(unit, positions, width):
    random = np.random.default_rng(unit)
    for count in COUNTS:
        rows, marked = random.integers(0, 256, (count, unit), np.uint8), random.random(count) < 0.8
        values = [int.from_bytes(row, "little") for row in rows[marked]]
        out = np.empty(len(values) * len(positions), np.uint8 if width <= 8 else np.uint16)
        take_samples(rows, plane_of(marked), positions, [width] * len(positions), out)
        assert out.tolist() == [value >> first & (1 << width) - 1 for value in values for first in positions]
        mask = np.append(np.zeros(unit - 1, np.uint8), np.uint8(0x41))
        differs = np.append(((rows[1:] ^ rows[:-1]) & mask).any(axis=1), False)
        assert np.array_equal(changes_after(rows, plane_of(marked), mask), plane_of(marked & differs))


def test_a_sample_far_outside_the_row_is_refused():
    rows, out = np.zeros((4, 2), np.uint8), np.empty(8, np.uint8)
    with pytest.raises(ValueError, match="outside the row"):
        take_samples(rows, plane_of(np.ones(4, bool)), [8, -(1 << 31)], [8, 8], out)
