"""A comparator with hysteresis, which turns volts into edges timed between the samples."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    BLOCK = 32  # samples that are tested at once, in a loop that compilers turn into vector code


cdef inline int64_t first_above(
    const float* one, const float* other, float sign, float weight, float limit, int64_t row, int64_t count
) noexcept nogil:
    """The first row from this one on in which sign * (one + weight * other) exceeds the limit, or `count`."""
    cdef int64_t stop
    cdef int index, hits
    while row < count:
        stop = min(row + BLOCK, count)
        while row < stop:
            if sign * (one[row] + weight * other[row]) > limit:
                return row
            row += 1
        while row + BLOCK <= count:
            hits = 0
            for index in range(BLOCK):
                hits |= sign * (one[row + index] + weight * other[row + index]) > limit
            if hits:
                break
            row += BLOCK
    return count


cdef class Comparator:
    """Goes high above `high` and low below `low`. An edge is timed where the line between two samples
    crosses that level, so it is known as soon as the second sample is.

    With a second wire it compares the first plus `weight` times the second, and switches only while the mean of
    the two lies between `least` and `most`.
    """

    cdef float low, high, weight, least, most, last_volts
    cdef int64_t last_tick
    cdef readonly int level  # -1 before the first sample

    def __init__(self, float low, float high, float weight=-1, float least=-INFINITY, float most=INFINITY):
        self.low, self.high, self.weight, self.least, self.most, self.level = low, high, weight, least, most, -1

    def feed(
        self, const float[::1] volts not None, const int64_t[::1] ticks, int64_t start, int64_t scale,
        const float[::1] second=None,
    ):
        """Returns the level before the first edge, and the edges in ticks `scale` times finer than the rows'."""
        cdef int64_t count = volts.shape[0], row = 0, found = 0, tick, before, span
        if count == 0 or scale < 1 or ticks is not None and ticks.shape[0] != count:
            raise ValueError("the ticks do not fit the samples")
        if second is not None and second.shape[0] != count:
            raise ValueError("the two wires differ in length")
        cdef bint even = ticks is None, alone = second is None
        cdef const float* one = &volts[0]
        cdef const float* other = one if alone else &second[0]
        # A wire alone is added to itself, since zero times an infinite sample would not be zero.
        cdef float weight = 1 if alone else self.weight, sign, earlier, share, mean
        cdef float low = self.low * (1 + alone), high = self.high * (1 + alone)
        cdef double passed
        result = np.empty(count, np.int64)
        cdef int64_t[::1] edges = result
        if self.level < 0:
            self.last_volts, self.last_tick = one[0] + weight * other[0], start
            self.level = self.last_volts > (low + high) / 2
        cdef int first_level = self.level, level = self.level
        with nogil:
            while True:
                sign = -1 if level else 1
                row = first_above(one, other, sign, weight, -low if level else high, row, count)
                if row == count:
                    break
                mean = (one[row] + other[row]) / 2
                if mean < self.least or mean > self.most:
                    row += 1
                    continue
                tick = start + row if even else ticks[row]
                before = self.last_tick if row == 0 else tick - 1 if even else ticks[row - 1]
                earlier = one[row - 1] + weight * other[row - 1] if row else self.last_volts
                share = ((low if level else high) - earlier) / (one[row] + weight * other[row] - earlier)
                if not 0 <= share <= 1:  # a sample that is not a number, or one that was held back
                    share = 1
                span = (tick - before) * scale
                passed = <double>share * span  # compared before it is converted, since it may round up to 2^63
                edges[found] = before * scale + (<int64_t>passed + 1 if passed < span else span)
                found += 1
                level = not level
                row += 1
        self.level, self.last_volts = level, one[count - 1] + weight * other[count - 1]
        self.last_tick = start + count - 1 if even else ticks[count - 1]
        return first_level, result[:found]
