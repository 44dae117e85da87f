"""Samples serial lanes on a clock that is recovered from their own edges.

The period is given, and is held through runs with no edge. Each edge pulls the phase towards itself: all the way
after a long rest, since a burst may start at any phase, and less as more edges come, so that jitter averages out.
Times are whole numbers of small parts of a tick, so where the input is cut changes nothing.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from cpu cimport lowest_one


cdef enum:
    MOST_LANES = 31
    LONG_REST = 12  # bits
    SLOWEST_PULL = 8  # an edge then moves the phase by an eighth of its error
    PULL_BITS = 16
    LONGEST_RUN = 1 << 17  # bits; after that the clock stops, so that idle time costs nothing
    SHORT_RUN = 4  # bits

LONGEST_PERIOD = 1 << 40  # ticks

cdef int64_t[SLOWEST_PULL + 1] PULLS
PULLS[:] = [(1 << PULL_BITS) // max(count, 1) for count in range(SLOWEST_PULL + 1)]

cdef struct Loop:
    int64_t origin  # the tick of the last edge
    int64_t ahead  # from there to the next sample, in parts
    int64_t rest  # samples since that edge
    int64_t pulls
    uint32_t levels, coming, clock  # the lanes as they are now, and as the next sample will see them


cdef class ClockRecovery:
    """`delays` line the lanes up with each other. They and the period are in ticks."""

    cdef Loop loop
    cdef int part_bits
    cdef int64_t period, longest
    cdef int64_t[MOST_LANES] delays
    cdef uint32_t lanes
    cdef bint has_begun

    def __init__(self, double period, delays):
        if not 2 <= period < LONGEST_PERIOD or not 1 <= len(delays) <= MOST_LANES:
            raise ValueError("the period must be from 2 to 2^40 ticks, and there must be 1 to 31 lanes")
        if not all(0 <= delay <= period for delay in delays):
            raise ValueError("a delay is not within one period")
        self.part_bits = LONGEST_PERIOD.bit_length() - int(period).bit_length()
        self.period, self.longest = round(period * 2.0 ** self.part_bits), int(period * (LONGEST_RUN + 2))
        self.lanes, self.loop.rest = (<uint32_t>1 << len(delays)) - 1, LONGEST_RUN
        for lane, delay in enumerate(delays):
            self.delays[lane] = round(delay * 2.0 ** self.part_bits)

    def feed(
        self, const int64_t[::1] ticks not None, const uint32_t[::1] levels not None, int64_t end,
        int64_t[::1] sample_ticks not None, uint32_t[::1] samples not None,
    ):
        """Take the changes before `end`. A sample has the lanes from bit 1 up, and a bit 0 that toggles.

        Returns the number of changes taken and the number of samples. If the room is full, call it again.
        """
        cdef int64_t count = ticks.shape[0], room = sample_ticks.shape[0], taken = 0, made = 0
        cdef int64_t period = self.period, until, span, run
        cdef int part_bits = self.part_bits, step
        cdef Loop loop = self.loop
        if levels.shape[0] != count or samples.shape[0] != room:
            raise ValueError("each tick needs a value")
        if count and not self.has_begun:
            loop.levels = loop.coming = levels[0]
            self.has_begun = True
        with nogil:
            while True:
                until = ticks[taken] if taken < count else end
                span = <int64_t>min(<uint64_t>until - <uint64_t>loop.origin, <uint64_t>self.longest) << part_bits
                if span and span <= loop.ahead + SHORT_RUN * period and loop.rest == 0 and made + SHORT_RUN <= room:
                    # How many samples are due cannot be predicted, so the most are written and then counted.
                    run = 0
                    for step in range(SHORT_RUN):
                        sample_ticks[made + step] = tick_at(&loop, loop.ahead + step * period, part_bits)
                        samples[made + step] = (loop.levels if step else loop.coming) << 1 | (~loop.clock ^ step) & 1
                        run += loop.ahead + step * period < span
                    pass_samples(&loop, run, period)
                    made += run
                else:
                    while span and loop.ahead < span and loop.rest < LONGEST_RUN and made < room:
                        sample_ticks[made] = tick_at(&loop, loop.ahead, part_bits)
                        samples[made] = loop.coming << 1 | ~loop.clock & 1
                        pass_samples(&loop, 1, period)
                        made += 1
                if made == room or taken == count:
                    break
                take_edges(&loop, span, levels[taken], self.lanes, period, self.delays)
                loop.origin = until
                taken += 1
        self.loop = loop
        return taken, made


cdef inline int64_t tick_at(const Loop *loop, int64_t ahead, int part_bits) noexcept nogil:
    return <int64_t>(<uint64_t>loop.origin + (max(ahead, 0) >> part_bits))


cdef inline void pass_samples(Loop *loop, int64_t count, int64_t period) noexcept nogil:
    loop.ahead += count * period
    loop.rest += count
    loop.clock ^= <uint32_t>count & 1
    loop.coming ^= (loop.coming ^ loop.levels) & -<uint32_t>(count > 0)


cdef inline void take_edges(
    Loop *loop, int64_t span, uint32_t levels, uint32_t lanes, int64_t period, const int64_t *delays
) noexcept nogil:
    cdef uint32_t changed = (levels ^ loop.levels) & lanes, seen
    cdef int64_t is_late
    cdef int lane
    loop.ahead, loop.levels = loop.ahead - span, levels
    if loop.rest >= LONGEST_RUN:
        loop.ahead, loop.rest = period // 2, LONG_REST
    while changed:
        lane = lowest_one(changed)
        changed &= changed - 1
        loop.pulls = 1 if loop.rest >= LONG_REST else min(loop.pulls + 1, <int64_t>SLOWEST_PULL)
        loop.rest = 0
        is_late = -<int64_t>(delays[lane] > loop.ahead)  # once delayed, it comes after the next sample
        seen = <uint32_t>1 << lane & ~<uint32_t>is_late
        loop.coming = loop.coming & ~seen | levels & seen
        loop.ahead += (delays[lane] + period // 2 - (period & is_late) - loop.ahead) * PULLS[loop.pulls] >> PULL_BITS


def fit_stretches(const int64_t[::1] edges not None, double period, double longest):
    """Fits a line of time against whole bits to each stretch of edges, and sums over those that fit it well:
    the squares of the bits about their mean, bits times time, the squares of the misfits, and the edges.

    A stretch ends at a run that is longer than `longest` bits, or that is no whole number of them.
    """
    cdef double[4] sums = [0, 0, 0, 0]
    cdef double step, whole, bit, lag, count, bits, lags, squares, products, lag_squares, misfit
    cdef int64_t index = 0
    with nogil:
        while index < edges.shape[0]:
            bit = lag = count = bits = lags = squares = products = lag_squares = 0
            while True:
                count, bits, lags = count + 1, bits + bit, lags + lag
                squares, products, lag_squares = squares + bit * bit, products + bit * lag, lag_squares + lag * lag
                if (index := index + 1) == edges.shape[0]:
                    break
                step = (<uint64_t>edges[index] - <uint64_t>edges[index - 1]) / period
                if not 0.5 <= step <= min(longest, 1e15):
                    break
                whole = <int64_t>(step + 0.5)
                if not -0.42 <= step - whole <= 0.42:
                    break
                bit, lag = bit + whole, lag + step - whole
            if count >= 4:
                squares, products = squares - bits * bits / count, products - bits * lags / count
                misfit = lag_squares - lags * lags / count - products * products / squares
                if misfit < 0.04 * count:
                    sums[:] = [sums[0] + squares, sums[1] + squares + products, sums[2] + misfit, sums[3] + count]
    return sums
