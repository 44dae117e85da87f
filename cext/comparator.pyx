"""A comparator with hysteresis, which turns volts into edges timed between the samples."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from cpu cimport choose_code_path, load32, lowest_one, prefetch_beyond

import numpy as np


cdef extern from "compare.h" nogil:
    ctypedef struct Limits:
        float weight, low, high, least, most

    ctypedef struct Sides:
        uint64_t above, below

    Sides compare_samples(const float *one, const float *other, int count, const Limits *limits)

choose_code_path()


cdef inline uint64_t switches(Sides sides, uint64_t level) noexcept nogil:
    """The samples at which the output changes. It holds its level as an adder passes on its carry."""
    cdef uint64_t before = (sides.above + ~sides.below + level) ^ sides.above ^ ~sides.below
    return sides.above & ~before | sides.below & before


cdef class Comparator:
    """Goes high above `high` and low below `low`. An edge is timed where the line between two samples
    crosses that level, so it is known as soon as the second sample is.

    With a second wire it compares the first plus `weight` times the second, and switches only while the mean of
    the two lies between `least` and `most`.
    """

    cdef Limits limits
    cdef float last_volts
    cdef int64_t last_tick
    cdef readonly int level  # -1 before the first sample

    def __init__(self, float low, float high, float weight=-1, float least=-INFINITY, float most=INFINITY):
        self.limits, self.level = Limits(weight, min(low, high), high, 2 * least, 2 * most), -1

    def feed(
        self, const float[::1] volts not None, const int64_t[::1] ticks, int64_t start, int64_t scale,
        const float[::1] second=None,
    ):
        """Returns the level before the first edge, and the edges in ticks `scale` times finer than the rows'."""
        cdef int64_t count = volts.shape[0], first = 0, row, found = 0, tick, before, span
        if count == 0 or scale < 1 or ticks is not None and ticks.shape[0] != count:
            raise ValueError("the ticks do not fit the samples")
        if second is not None and second.shape[0] != count:
            raise ValueError("the two wires differ in length")
        cdef bint even = ticks is None
        cdef const float *one = &volts[0]
        cdef const float *other = one if second is None else &second[0]
        cdef Limits limits = self.limits
        if second is None:  # it is added to itself, since zero times an infinite sample would not be zero
            limits.weight, limits.low, limits.high = 1, 2 * limits.low, 2 * limits.high
        cdef float[2] crossed = [limits.high, limits.low]
        cdef float earlier, share
        cdef double passed
        cdef uint64_t changes
        result = np.empty(count, np.int64)
        cdef int64_t[::1] edges = result
        if self.level < 0:
            self.last_volts, self.last_tick = one[0] + limits.weight * other[0], start
            self.level = self.last_volts > (limits.low + limits.high) / 2
        cdef int first_level = self.level, level = self.level
        with nogil:
            while first < count:
                changes = switches(compare_samples(one + first, other + first, min(count - first, 64), &limits), level)
                while changes:
                    row = first + lowest_one(changes)
                    changes &= changes - 1
                    tick = start + row if even else ticks[row]
                    before = self.last_tick if row == 0 else tick - 1 if even else ticks[row - 1]
                    earlier = one[row - 1] + limits.weight * other[row - 1] if row else self.last_volts
                    share = (crossed[level] - earlier) / (one[row] + limits.weight * other[row] - earlier)
                    if not 0 <= share <= 1:  # a sample that is not a number, or one that did not count
                        share = 1
                    span = (tick - before) * scale
                    passed = <double>share * span  # compared before it is converted, since it may round up to 2^63
                    edges[found] = before * scale + (<int64_t>passed + 1 if passed < span else span)
                    found += 1
                    level ^= 1
                first += 64
        self.level, self.last_volts = level, one[count - 1] + limits.weight * other[count - 1]
        self.last_tick = start + count - 1 if even else ticks[count - 1]
        return first_level, result[:found]


def all_finite(const float[::1] volts not None):
    """numpy's own test does not read ahead, so it takes twice as long on a mapped file."""
    cdef int64_t count = volts.shape[0], first = 0, index
    cdef const uint8_t *block
    cdef uint32_t carries = 0
    with nogil:
        while first < count:
            block = <const uint8_t *>&volts[first]
            prefetch_beyond(block, 512)
            for index in range(min(count - first, 128)):  # only the largest exponent carries into the sign bit
                carries |= (load32(block + 4 * index) & 0x7F800000U) + 0x00800000U
            first += 128
    return not carries >> 31
