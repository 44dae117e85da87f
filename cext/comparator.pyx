"""A comparator with hysteresis, which turns volts into edges timed between the samples."""

from libc.stdint cimport int64_t

import numpy as np


cdef class Comparator:
    """Goes high above `high` and low below `low`. An edge is timed where the line between two samples
    crosses that level, so it is known as soon as the second sample is."""

    cdef float low, high, last_volts
    cdef int64_t last_tick
    cdef readonly int level  # -1 before the first sample

    def __init__(self, float low, float high):
        self.low, self.high, self.level = low, high, -1

    def feed(self, const float[::1] volts not None, const int64_t[::1] ticks, int64_t start, int64_t scale):
        """Returns the level before the first edge, and the edges in ticks `scale` times finer than the rows'."""
        cdef int64_t count = volts.shape[0], row = 0, found = 0, tick, before, span
        if count == 0 or scale < 1 or ticks is not None and ticks.shape[0] != count:
            raise ValueError("the ticks do not fit the samples")
        cdef bint even = ticks is None
        cdef float earlier, share
        cdef double passed
        result = np.empty(count, np.int64)
        cdef int64_t[::1] edges = result
        if self.level < 0:
            self.level = volts[0] > (self.low + self.high) / 2
            self.last_volts, self.last_tick = volts[0], start
        cdef int first_level = self.level, level = self.level
        with nogil:
            while True:
                if level:
                    while row < count and not volts[row] < self.low:
                        row += 1
                else:
                    while row < count and not volts[row] > self.high:
                        row += 1
                if row == count:
                    break
                tick = start + row if even else ticks[row]
                before = self.last_tick if row == 0 else tick - 1 if even else ticks[row - 1]
                earlier = volts[row - 1] if row else self.last_volts
                share = ((self.low if level else self.high) - earlier) / (volts[row] - earlier)
                if not 0 <= share <= 1:  # a sample that is not a number
                    share = 1
                span = (tick - before) * scale
                passed = <double>share * span  # compared before it is converted, since it may round up to 2^63
                edges[found] = before * scale + (<int64_t>passed + 1 if passed < span else span)
                found += 1
                level = not level
                row += 1
        self.level, self.last_volts = level, volts[count - 1]
        self.last_tick = start + count - 1 if even else ticks[count - 1]
        return first_level, result[:found]
