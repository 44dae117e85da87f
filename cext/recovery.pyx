"""Samples serial lanes on a clock that is recovered from their own edges.

The period is given, and is held through runs with no edge. Each edge pulls the phase towards itself: all the way
after a long rest, since a burst may start at any phase, and less as more edges come, so that jitter averages out.
"""

from libc.stdint cimport int64_t, uint32_t

from cpu cimport lowest_one


cdef enum:
    MOST_LANES = 31
    LONG_REST = 12  # bits
    SLOWEST_PULL = 8  # an edge then moves the phase by an eighth of its error
    LONGEST_RUN = 1 << 17  # bits; after that the clock stops, so that idle time costs nothing

cdef double[SLOWEST_PULL + 1] PULLS
PULLS[:] = [1.0 / max(count, 1) for count in range(SLOWEST_PULL + 1)]


cdef class ClockRecovery:
    """`delays` line the lanes up with each other. They and the period are in ticks."""

    cdef double period, ahead  # the next sample is taken at `origin` + `ahead`
    cdef double[MOST_LANES] delays
    cdef int64_t origin, rest, last_tick
    cdef int lanes, pulls
    cdef uint32_t levels, coming, clock  # the lanes as they are now, and as the next sample will see them
    cdef bint has_begun

    def __init__(self, double period, delays):
        if not 2 <= period < 1e15 or not 1 <= len(delays) <= MOST_LANES:
            raise ValueError("the period must be at least two ticks, and there must be 1 to 31 lanes")
        if not all(0 <= delay <= period for delay in delays):
            raise ValueError("a delay is not within one period")
        self.period, self.lanes, self.rest, self.last_tick = period, len(delays), LONGEST_RUN, -1
        for lane, delay in enumerate(delays):
            self.delays[lane] = delay

    def feed(
        self, const int64_t[::1] ticks not None, const uint32_t[::1] levels not None, int64_t end,
        int64_t[::1] sample_ticks not None, uint32_t[::1] samples not None,
    ):
        """Take the changes before `end`. A sample has the lanes from bit 1 up, and a bit 0 that toggles.

        Returns the number of changes taken and the number of samples. If the room is full, call it again.
        """
        cdef int64_t count = ticks.shape[0], room = sample_ticks.shape[0], taken = 0, made = 0, until
        if levels.shape[0] != count or samples.shape[0] != room:
            raise ValueError("each tick needs a value")
        with nogil:
            while True:
                until = ticks[taken] if taken < count else end
                while self.rest < LONGEST_RUN and self.ahead < until - self.origin and made < room:
                    if self.last_tick + 1 >= until:
                        break
                    self.last_tick = max(self.origin + <int64_t>max(self.ahead, 0.0), self.last_tick + 1)
                    self.clock ^= 1
                    sample_ticks[made], samples[made] = self.last_tick, self.coming << 1 | self.clock
                    self.coming = self.levels
                    self.ahead += self.period
                    self.rest += 1
                    made += 1
                if made == room or taken == count:
                    break
                self.take(until, levels[taken])
                taken += 1
        return taken, made

    cdef inline void take(self, int64_t tick, uint32_t levels) noexcept nogil:
        cdef uint32_t changed = levels ^ self.levels if self.has_begun else 0
        cdef double error
        cdef int lane
        if not self.has_begun:
            self.coming, self.has_begun, self.rest = levels, True, LONG_REST
            self.ahead = self.period / 2
        elif self.rest >= LONGEST_RUN:
            self.ahead, self.rest = self.period / 2, LONG_REST
        else:
            self.ahead -= tick - self.origin
        self.origin, self.levels = tick, levels
        changed &= (<uint32_t>1 << self.lanes) - 1
        while changed:
            lane = lowest_one(changed)
            changed &= changed - 1
            self.pulls = 1 if self.rest >= LONG_REST else min(self.pulls + 1, <int>SLOWEST_PULL)
            self.rest = 0
            error = self.delays[lane] - self.ahead + self.period / 2
            if self.delays[lane] <= self.ahead:
                self.coming = self.coming & ~(<uint32_t>1 << lane) | levels & <uint32_t>1 << lane
            else:  # once delayed, it comes after the next sample
                error -= self.period
            self.ahead += error * PULLS[self.pulls]
