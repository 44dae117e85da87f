"""Passes over every sample of an analog channel, which numpy would make in several."""

from libc.math cimport NAN, fabsf
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t, uint16_t, uint32_t

from cpu cimport choose_code_path

import numpy as np


cdef extern from "compare.h" nogil:
    void check_finite(const float *volts, int64_t count, uint32_t *carries)


ctypedef fused Code:
    int8_t
    uint8_t
    int16_t
    uint16_t

cdef enum:
    PARTS = 4  # of a sum, so that it can be vector code

choose_code_path()


def all_finite(const float[::1] volts not None):
    """numpy's own test does not read ahead, so it takes twice as long on a mapped file."""
    cdef uint32_t carries = 0
    with nogil:
        check_finite(&volts[0], volts.shape[0], &carries)
    return not carries >> 31


def scale_codes(const Code[::1] codes not None, float gain, float offset):
    result = np.empty(codes.shape[0], np.float32)
    cdef float[::1] volts = result
    cdef int64_t index
    with nogil:
        for index in range(codes.shape[0]):
            volts[index] = codes[index] * gain + offset
    return result


def small_moments(const float[::1] one not None, const float[::1] other, int size, float limit):
    """For each `size` samples of a wire, or of its difference from another, their mean and their mean square.
    Both are NaN if either wire reaches `limit` there."""
    if size < 1 or size % PARTS or other is not None and other.shape[0] != one.shape[0]:
        raise ValueError("the size or the wires do not fit")
    result = np.empty((2, one.shape[0] // size), np.float32)
    cdef float[:, ::1] moments = result
    cdef float weight = other is not None, value
    cdef const float *first = &one[0] if one.shape[0] else NULL
    cdef const float *second = &other[0] if other is not None and one.shape[0] else first
    cdef float[PARTS] sums, squares
    cdef int64_t piece
    cdef int _, step, part, is_small
    with nogil:
        for piece in range(moments.shape[1]):
            is_small = True
            for step in range(size):
                is_small &= (fabsf(first[step]) < limit) & (fabsf(second[step]) < limit)
            for part in range(PARTS):
                sums[part] = squares[part] = 0 if is_small else NAN
            for _ in range(size // PARTS):
                for part in range(PARTS):
                    value = first[part] - weight * second[part]
                    sums[part] += value
                    squares[part] += value * value
                first, second = first + PARTS, second + PARTS
            moments[0, piece] = (sums[0] + sums[1] + sums[2] + sums[3]) / size
            moments[1, piece] = (squares[0] + squares[1] + squares[2] + squares[3]) / size
    return result
