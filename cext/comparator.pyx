"""Comparators with hysteresis, which turn volts into edges timed between the samples."""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from cpu cimport choose_code_path, lowest_one

import numpy as np


cdef extern from "compare.h" nogil:
    ctypedef struct Limits:
        float weight, low, high, least, most

    enum: BLOCK_WORDS
    float share_until(float level, float earlier, float later)
    void time_even_edges(
        const uint64_t *changes, int words, const float *values, const Limits *limits, int level, int scale,
        int64_t origin, int64_t *edges, int64_t *count,
    )
    float value_at(const float *one, const float *other, int row, const Limits *limits)
    void check_finite(const float *volts, int64_t count, uint32_t *carries)
    void may_switch(
        const float *one, const float *other, int count, const Limits *limits, uint64_t level, int *result
    )
    void find_switches(
        const float *one, const float *other, int count, const Limits *limits, uint64_t *level, float *values,
        uint64_t *changes,
    )


cdef enum:
    BLOCK_ROWS = 64 * BLOCK_WORDS  # every comparator takes these before any goes on, so each wire is fetched only once
    MOST_COMPARATORS = 64

cdef struct State:
    int wires[2]  # the second is -1 if there is only one
    Limits limits
    uint64_t level
    float last_value
    bint is_busy  # it switched in the block before
    const float *one
    const float *other
    int64_t *edges
    int64_t found

cdef struct Times:
    const int64_t *ticks  # NULL if there is a row for every tick from `start`
    int64_t start, before, scale  # `before` is the tick of the row before the first

choose_code_path()


@cython.final
cdef class Comparators:
    """Each goes high above its `high` and low below its `low`. An edge is timed where the line between two samples
    crosses that level, so it is known as soon as the second sample is.

    With a second wire it compares the first plus `weight` times the second. It switches only while the mean of its
    wires lies between `least` and `most`.
    """

    cdef State[MOST_COMPARATORS] states
    cdef int count, wire_count
    cdef int64_t last_tick
    cdef bint has_begun
    cdef object room

    def __init__(self, settings):
        """For each comparator: the places of its one or two wires, and (low, high, weight, least, most)."""
        cdef float low, high, weight, least, most
        if not 1 <= len(settings) <= MOST_COMPARATORS:
            raise ValueError("there must be 1 to 64 comparators")
        for index, (wires, (low, high, weight, least, most)) in enumerate(settings):
            if not 1 <= len(wires) <= 2 or min(wires) < 0 or max(wires) >= 2 * MOST_COMPARATORS:
                raise ValueError("a comparator takes one or two wires")
            self.states[index].wires = [*wires, -1][:2]
            self.states[index].limits = Limits(weight, min(low, high), high, 2 * least, 2 * most)
            self.count, self.wire_count = index + 1, max(self.wire_count, max(wires) + 1)

    def feed(self, wires, const int64_t[::1] ticks, int64_t start, int64_t scale):
        """Returns for each comparator its level before its first edge, and its edges, in ticks `scale` times finer
        than the rows'. The next call writes over them.

        If a sample is not finite, it takes nothing and returns None.
        """
        cdef const float *volts[2 * MOST_COMPARATORS]
        cdef const float[::1] wire
        cdef int64_t rows = len(wires[0]) if wires else 0, first = 0
        cdef int index, size, wire_count = len(wires)
        cdef uint32_t carries = 0
        cdef State[MOST_COMPARATORS] states
        cdef State *state
        if wire_count != self.wire_count or rows == 0 or scale < 1 or ticks is not None and ticks.shape[0] != rows:
            raise ValueError("the wires or the ticks do not fit")
        held, levels = [], []
        for index in range(wire_count):
            wire = wires[index]
            if wire is None or wire.shape[0] != rows:
                raise ValueError("the wires differ in length")
            held.append(wire)
            volts[index] = &wire[0]
        if self.room is None or self.room.shape[1] < rows:
            self.room = np.empty((self.count, rows), np.int64)
        cdef int64_t[:, ::1] edges = self.room
        memcpy(states, self.states, self.count * sizeof(State))
        for index in range(self.count):
            state = &states[index]
            state.one, state.other = volts[state.wires[0]], volts[state.wires[1]] if state.wires[1] >= 0 else NULL
            if not self.has_begun:
                state.last_value = value_at(state.one, state.other, 0, &state.limits)
                state.level = state.last_value > (state.limits.low + state.limits.high) / 2
            state.edges, state.found = &edges[index, 0], 0
            levels.append(state.level)
        cdef Times times = Times(NULL, start, self.last_tick if self.has_begun else start, scale)
        if ticks is not None:
            times.ticks = &ticks[0]
        with nogil:
            while first < rows:
                size = <int>min(rows - first, <int64_t>BLOCK_ROWS)
                for index in range(self.count):
                    compare_block(&states[index], first, size, &times)
                for index in range(wire_count):
                    check_finite(volts[index] + first, size, &carries)
                first += size
        if carries >> 31:
            return None
        memcpy(self.states, states, self.count * sizeof(State))
        self.has_begun, self.last_tick = True, tick_of(&times, rows - 1)
        return [(level, self.room[index, :self.states[index].found]) for index, level in enumerate(levels)]


cdef inline int64_t tick_of(const Times *times, int64_t row) noexcept nogil:
    return times.before if row < 0 else times.ticks[row] if times.ticks else times.start + row


cdef void compare_block(State *state, int64_t first, int count, const Times *times) noexcept nogil:
    cdef const float *one = state.one + first
    cdef const float *other = state.other + first if state.other else NULL
    cdef float values[1 + BLOCK_ROWS]  # from the row before the block
    cdef uint64_t changes[BLOCK_WORDS]
    cdef uint64_t level = state.level
    cdef int64_t found = state.found
    cdef int words = (count + 63) // 64, is_possible = True
    if not state.is_busy:
        may_switch(one, other, count, &state.limits, level, &is_possible)
    if is_possible:
        values[0] = state.last_value
        find_switches(one, other, count, &state.limits, &state.level, &values[1], changes)
        if not times.ticks and times.scale <= 1 << 20 and (first or times.before == times.start - 1):
            time_even_edges(
                changes, words, values, &state.limits, level, times.scale, tick_of(times, first - 1) * times.scale + 1,
                state.edges + found, &state.found,
            )
        else:
            time_edges(state, level, values, changes, words, first, times)
    state.last_value, state.is_busy = value_at(one, other, count - 1, &state.limits), state.found > found


cdef void time_edges(
    State *state, uint64_t level, const float *values, const uint64_t *changes, int words, int64_t first,
    const Times *times,
) noexcept nogil:
    cdef int64_t before, span
    cdef uint64_t bits
    cdef double passed
    cdef int word, row
    for word in range(words):
        bits = changes[word]
        while bits:
            row, bits = 64 * word + lowest_one(bits), bits & (bits - 1)
            before = tick_of(times, first + row - 1)
            span = (tick_of(times, first + row) - before) * times.scale
            passed = share_until(state.limits.low if level else state.limits.high, values[row], values[row + 1])
            passed *= span  # it is compared before it is converted, since it may round up to 2^63
            state.edges[state.found] = before * times.scale + (<int64_t>passed + 1 if passed < span else span)
            state.found, level = state.found + 1, level ^ 1
