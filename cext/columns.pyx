"""Takes single pins or whole bytes from every row, or whole rows at a clock's edges."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from cpu cimport choose_code_path, load64, lowest_one, prefetch_beyond, store64
from streams cimport split_four, take_column

import numpy as np


cdef extern from "planes.h" nogil:
    void extract_plane(const uint8_t *rows, size_t unit, int position, size_t count, uint64_t *plane)


cdef enum:
    BLOCK_ROWS = 256  # so that even wide rows stay in the first-level cache while each column is read

choose_code_path()


def read_planes(const uint8_t[:, ::1] rows not None, const int64_t[::1] positions not None):
    """Each pin's level as one bit a row. The bits after the last row are zeros."""
    cdef int64_t count = rows.shape[0], unit = rows.shape[1], first = 0, pin, size, held
    cdef uint8_t column[BLOCK_ROWS]
    for pin in range(positions.shape[0]):
        if not 0 <= positions[pin] < 8 * unit:
            raise ValueError("a pin lies outside the row")
    result = np.empty((positions.shape[0], (count + 63) // 64), np.uint64)
    cdef uint64_t[:, ::1] planes = result
    with nogil:
        while first < count and positions.shape[0]:
            size, held = min(count - first, <int64_t>BLOCK_ROWS), -1
            prefetch_beyond(&rows[first, 0], size * unit)
            for pin in range(positions.shape[0]):
                if positions[pin] // 8 != held:
                    held = positions[pin] // 8
                    take_column(&rows[first, held], unit, size, count - first, column)
                extract_plane(column, 1, positions[pin] % 8, size, &planes[pin, first // 64])
            first += size
    return result


def split_columns(
    const uint8_t[:, ::1] rows not None, const int64_t[::1] columns not None, uint8_t[:, ::1] out not None,
    int64_t place,
):
    """Copy each of these bytes of every row to its own row of `out`, from `place` on."""
    cdef int64_t count = rows.shape[0], unit = rows.shape[1], first = 0, lane, size
    if out.shape[0] != columns.shape[0] or not 0 <= place <= out.shape[1] - count:
        raise ValueError("the output has no room")
    for lane in range(columns.shape[0]):
        if not 0 <= columns[lane] < unit:
            raise ValueError("a column lies outside the row")
    cdef uint8_t *targets[4]
    if unit == 4 and count and sorted(columns) == [0, 1, 2, 3]:
        for lane in range(4):
            targets[columns[lane]] = &out[lane, place]
        with nogil:
            first = split_four(&rows[0, 0], count, targets)
    with nogil:
        while first < count and columns.shape[0]:
            size = min(count - first, <int64_t>BLOCK_ROWS)
            prefetch_beyond(&rows[first, 0], size * unit)
            for lane in range(columns.shape[0]):
                take_column(&rows[first, columns[lane]], unit, size, count - first, &out[lane, place + first])
            first += size


def rows_before(const uint8_t[:, ::1] rows not None, const uint64_t[::1] marks not None, int64_t start):
    """The row before each marked one, and each marked one's number plus `start`. Row 0 stands for the one before it."""
    cdef int64_t count = rows.shape[0], unit = rows.shape[1], word, row, done = 0
    if not unit or marks.shape[0] != (count + 63) // 64 or count % 64 and marks[count // 64] >> count % 64:
        raise ValueError("the marks do not fit the rows")
    cdef int64_t total = int(np.bitwise_count(marks).sum())
    taken, numbers = np.empty(total * unit + 8, np.uint8), np.empty(total, np.int64)
    cdef uint8_t[::1] out = taken
    cdef int64_t[::1] places = numbers
    cdef const uint8_t *cells = &rows[0, 0]
    cdef uint64_t bits
    cdef bint is_narrow
    with nogil:
        for word in range(marks.shape[0]):
            bits, is_narrow = marks[word], unit <= 8 and 0 < word < marks.shape[0] - 2
            prefetch_beyond(cells + 64 * word * unit, 64 * unit if is_narrow else 0)
            while bits:
                row = 64 * word + lowest_one(bits)
                if is_narrow:
                    store64(&out[done * unit], load64(cells + (row - 1) * unit))
                else:
                    memcpy(&out[done * unit], cells + max(row - 1, 0) * unit, unit)
                places[done] = start + row
                done += 1
                bits &= bits - 1
    return taken[:total * unit].reshape(total, unit), numbers
