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

cdef struct Rate:  # times are in parts
    int part_bits
    int64_t period
    uint64_t longest  # the ticks in the longest run
    uint32_t lanes  # a bit for each
    int64_t delays[MOST_LANES]

cdef struct Loop:
    int64_t origin  # the tick of the last edge
    int64_t ahead  # the parts from there to the next sample
    int64_t rest  # samples since that edge
    int64_t pulls
    uint32_t levels, coming  # the lanes as they are now, and as the next sample will see them

cdef struct Rows:
    int64_t *ticks
    uint32_t *levels
    int64_t count, done


cdef class ClockRecovery:
    """`delays` line the lanes up with each other. They and the period are in ticks."""

    cdef Rate rate
    cdef Loop loop
    cdef uint32_t clock
    cdef bint has_begun

    def __init__(self, double period, delays):
        if not 2 <= period < LONGEST_PERIOD or not 1 <= len(delays) <= MOST_LANES:
            raise ValueError("the period must be from 2 to 2^40 ticks, and there must be 1 to 31 lanes")
        if not all(0 <= delay <= period for delay in delays):
            raise ValueError("a delay is not within one period")
        self.rate.part_bits = LONGEST_PERIOD.bit_length() - int(period).bit_length()
        self.rate.period = round(period * 2.0 ** self.rate.part_bits)
        self.rate.longest = int(period * (LONGEST_RUN + 2))
        self.rate.lanes, self.loop.rest = (<uint32_t>1 << len(delays)) - 1, LONGEST_RUN
        for lane, delay in enumerate(delays):
            self.rate.delays[lane] = round(delay * 2.0 ** self.rate.part_bits)

    def feed(
        self, const int64_t[::1] ticks not None, const uint32_t[::1] levels not None, int64_t end,
        int64_t[::1] sample_ticks not None, uint32_t[::1] samples not None,
    ):
        """Take the changes before `end`. A sample has the lanes from bit 1 up, and a bit 0 that toggles.

        Returns the number of changes taken and the number of samples. If the room is full, call it again.
        """
        if levels.shape[0] != ticks.shape[0] or samples.shape[0] != sample_ticks.shape[0]:
            raise ValueError("each tick needs a value")
        cdef Rows changes = Rows(<int64_t *>&ticks[0], <uint32_t *>&levels[0], ticks.shape[0], 0)
        cdef Rows out = Rows(&sample_ticks[0], &samples[0], samples.shape[0], 0)
        cdef uint32_t clock = self.clock
        cdef int64_t index
        if changes.count and not self.has_begun:
            self.loop.levels = self.loop.coming = levels[0]
            self.has_begun = True
        with nogil:
            while True:
                take_short_runs(&self.loop, &self.rate, &changes, &out)
                sample_until(&self.loop, &self.rate, ticks[changes.done] if changes.done < changes.count else end, &out)
                if out.done == out.count or changes.done == changes.count:
                    break
                take_change(&self.loop, &self.rate, ticks[changes.done], levels[changes.done])
                changes.done += 1
            for index in range(out.done):
                out.levels[index] = out.levels[index] << 1 | ~(clock + <uint32_t>index) & 1
        self.clock += <uint32_t>out.done
        return changes.done, out.done


cdef inline int64_t parts_until(const Loop *loop, const Rate *rate, int64_t tick) noexcept nogil:
    return <int64_t>min(<uint64_t>tick - <uint64_t>loop.origin, rate.longest) << rate.part_bits


cdef inline void sample_until(Loop *loop, const Rate *rate, int64_t tick, Rows *out) noexcept nogil:
    cdef int64_t span = parts_until(loop, rate, tick)
    while max(loop.ahead, 0) < span and loop.rest < LONGEST_RUN and out.done < out.count:
        out.ticks[out.done] = loop.origin + (max(loop.ahead, 0) >> rate.part_bits)
        out.levels[out.done], loop.coming = loop.coming, loop.levels
        loop.ahead += rate.period
        loop.rest += 1
        out.done += 1


cdef inline void take_change(Loop *loop, const Rate *rate, int64_t tick, uint32_t levels) noexcept nogil:
    cdef uint32_t changed = (levels ^ loop.levels) & rate.lanes, bit
    cdef int64_t delay, target
    loop.ahead -= parts_until(loop, rate, tick)
    loop.origin, loop.levels = tick, levels
    if loop.rest >= LONGEST_RUN:
        loop.ahead, loop.rest = rate.period >> 1, LONG_REST
    while changed:
        delay, bit = rate.delays[lowest_one(changed)], changed & -changed
        changed ^= bit
        loop.pulls = 1 if loop.rest >= LONG_REST else min(loop.pulls + 1, <int64_t>SLOWEST_PULL)
        loop.rest, target = 0, delay + (rate.period >> 1)
        if delay <= loop.ahead:
            loop.coming = loop.coming & ~bit | levels & bit
        else:  # once delayed, it comes after the next sample
            target -= rate.period
        loop.ahead += (target - loop.ahead) * PULLS[loop.pulls] >> PULL_BITS


cdef void take_short_runs(Loop *loop, const Rate *rate, Rows *changes, Rows *out) noexcept nogil:
    """Does what `sample_until` and `take_change` would, for as long as every edge of a locked link comes soon after
    the last. The number of samples between two cannot be predicted, so the most are written and then counted."""
    cdef int64_t period = rate.period, origin = loop.origin, ahead = loop.ahead, delay, pulled
    cdef int64_t taken = changes.done, made = out.done, span, run
    cdef int64_t stop = min(changes.count, taken + (out.count - made - 1) // SHORT_RUN)
    cdef int part_bits = rate.part_bits, step
    cdef uint32_t levels = loop.levels, changed
    if loop.rest or loop.pulls < SLOWEST_PULL or loop.coming != levels or ahead < 0:
        return
    while taken < stop and <uint64_t>changes.ticks[taken] - <uint64_t>origin < rate.longest:
        span, changed = (changes.ticks[taken] - origin) << part_bits, changes.levels[taken] ^ levels
        if span > ahead + SHORT_RUN * period or not changed or changed & ~rate.lanes:
            break
        run = 0
        for step in range(SHORT_RUN):
            out.ticks[made + step] = <int64_t>(<uint64_t>origin + (ahead + step * period >> part_bits))
            out.levels[made + step] = levels
            run += ahead + step * period < span
        pulled = ahead + run * period - span
        while changed and (delay := rate.delays[lowest_one(changed)]) <= pulled:
            pulled += (delay + (period >> 1) - pulled) * ((1 << PULL_BITS) // SLOWEST_PULL) >> PULL_BITS
            changed &= changed - 1
        if changed:
            break
        origin, ahead, levels = changes.ticks[taken], pulled, changes.levels[taken]
        made, taken = made + run, taken + 1
    loop.origin, loop.ahead, loop.levels, loop.coming = origin, ahead, levels, levels
    changes.done, out.done = taken, made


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
