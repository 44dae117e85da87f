"""Takes single pins, or whole bytes, from every row."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from cpu cimport choose_code_path, prefetch_beyond
from streams cimport take_column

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
    with nogil:
        while first < count and columns.shape[0]:
            size = min(count - first, <int64_t>BLOCK_ROWS)
            prefetch_beyond(&rows[first, 0], size * unit)
            for lane in range(columns.shape[0]):
                take_column(&rows[first, columns[lane]], unit, size, count - first, &out[lane, place + first])
            first += size
