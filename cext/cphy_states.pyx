"""Recovers a C-PHY trio's clock from its transitions, and gives the wire states one after another.

The three comparators do not switch together, so a state counts once it has lasted for half a symbol. Each
burst's preamble, in which one comparator switches at a time, says how long that is.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t

from cphy cimport Symbols, symbols_of
from cpu cimport STREAM_SLACK, choose_code_path, highest_one, lowest_one, prefetch_beyond

import numpy as np


cdef extern from "planes.h" nogil:
    void extract_plane(const uint8_t *rows, size_t unit, int position, size_t count, uint64_t *plane)
    int64_t append_marked(const uint64_t *plane, const uint64_t *marks, size_t words, uint8_t *stream, int64_t length)

cdef enum:
    BLOCK_WORDS = 64
    LONGEST_QUICK_HOLD = 9  # rows; with longer symbols it is quicker to visit each edge
    PREAMBLE_STEPS = 6  # once round all the states, so that the comparators' delays cancel
    PAUSE_SYMBOLS = 32
    SYNC = 0o33444443  # with the preamble's last symbol
    MIRRORED_SYNC = 0o11444441  # as it reads with two wires exchanged

choose_code_path()

cdef uint8_t SYMBOL[8][8]  # by the state before and after, with AB in bit 0; 7 if either is no state


cdef void prepare_symbols() noexcept:
    cdef int old, new
    cdef Symbols one
    for old in range(8):
        for new in range(8):
            one = symbols_of(old & 1 | (new & 1) << 1, old >> 1 & 1 | new & 2, old >> 2 | new >> 2 << 1)
            SYMBOL[old][new] = 7 if one.broken & 1 else 4 if one.flip & 1 else one.rotation % 2 * 2 + one.polarity % 2


prepare_symbols()


cdef inline uint64_t changes_at(uint64_t plane, uint64_t marks, uint64_t *level) noexcept nogil:
    """The marks at which a plane differs from its level at the mark before, which is passed on like a carry."""
    cdef uint64_t high = plane & marks, kept = plane | ~marks
    cdef uint64_t before = (high + kept + level[0]) ^ ~marks
    level[0] = (high | before & kept) >> 63
    return (plane ^ before) & marks


cdef class StateSampler:
    """`resolution` is how finely edges are timed, in ticks."""

    cdef readonly int64_t syncs, mirrored_syncs
    cdef readonly double period  # of the last preamble that a sync word followed, or 0
    cdef uint64_t inversions[3]
    cdef int64_t resolution, hold, pause
    cdef int wires, taken  # the comparators now, and the last state that counted; -1 before the first row
    cdef int64_t since, now
    cdef bint is_waiting, has_paused, is_locked
    cdef int history, step_symbol, step_from, step_to
    cdef int64_t steps, steps_began, step_tick
    cdef double measured
    cdef const uint8_t *next_rows  # rows some way past these are fetched while there is other work to do
    cdef int64_t word_bytes
    cdef int64_t *pauses
    cdef int64_t pause_count

    def __init__(self, inverted, int64_t resolution):
        for place in range(3):
            self.inversions[place] = ~<uint64_t>0 if inverted[place] else 0
        self.resolution, self.hold, self.pause, self.wires = max(resolution, 1), 1, INT64_MAX, -1

    def feed_samples(
        self, const uint8_t[:, ::1] rows not None, positions, int64_t start, uint8_t[:, ::1] streams not None,
        int64_t length,
    ):
        """Appends the states to AB's, BC's and CA's streams. Returns a bit for each row in which one was taken,
        and the ticks at which pauses began."""
        cdef int64_t count = rows.shape[0], first = 0, word, words, size, grown = length
        cdef int[3] places = self.checked(rows, positions, streams, length)
        if self.wires >= 0 and start != self.now:
            raise ValueError("the rows do not follow those before")
        marks_array, pauses_array = np.empty((count + 63) // 64, np.uint64), np.empty(count // 64 + 2, np.int64)
        cdef uint64_t[::1] marks = marks_array
        cdef int64_t[::1] pauses = pauses_array
        cdef uint64_t planes[3][BLOCK_WORDS]
        cdef int pin
        self.pauses, self.pause_count = &pauses[0], 0
        with nogil:
            while first < count:
                size = min(count - first, 64 * BLOCK_WORDS)
                words = (size + 63) // 64
                self.next_rows, self.word_bytes = &rows[first, 0], 64 * rows.shape[1]
                for pin in range(3):
                    extract_plane(&rows[first, 0], rows.shape[1], places[pin], size, planes[pin])
                    for word in range(words if self.inversions[pin] else 0):
                        planes[pin][word] = ~planes[pin][word]
                if self.wires < 0:
                    self.begin(planes[0][0] & 1 | (planes[1][0] & 1) << 1 | (planes[2][0] & 1) << 2, start)
                word = 0
                while word < words:
                    if self.is_locked and self.hold <= LONGEST_QUICK_HOLD:
                        word = self.take_quickly(planes, word, size // 64, start + first, &marks[first // 64])
                    if word < words:
                        marks[first // 64 + word] = self.take_edges(
                            planes[0][word], planes[1][word], planes[2][word], start + first + 64 * word,
                            min(size - 64 * word, 64),
                        )
                        word += 1
                for pin in range(3):
                    grown = append_marked(planes[pin], &marks[first // 64], words, &streams[pin, 0], length)
                length, first = grown, first + size
        self.now = start + count
        return marks_array, pauses_array[:self.pause_count]

    def feed_changes(
        self, const uint8_t[:, ::1] rows not None, positions, const int64_t[::1] ticks not None, int64_t end,
        uint8_t[:, ::1] streams not None, int64_t length,
    ):
        """The same for rows that each have a tick. Returns the tick at which each state was taken, and the pauses."""
        cdef int64_t count = rows.shape[0], row, found = 0, tick
        cdef int[3] places = self.checked(rows, positions, streams, length)
        if ticks.shape[0] != count:
            raise ValueError("each row needs a tick")
        taken_array, pauses_array = np.empty(count + 1, np.int64), np.empty(count + 2, np.int64)
        cdef int64_t[::1] taken = taken_array, pauses = pauses_array
        cdef int pin, wires
        cdef uint8_t *byte
        self.pauses, self.pause_count = &pauses[0], 0
        with nogil:
            for row in range(count + 1):
                tick, wires = ticks[row] if row < count else end, 0
                for pin in range(3 if row < count else 0):
                    wires |= ((rows[row, places[pin] >> 3] >> (places[pin] & 7) ^ self.inversions[pin]) & 1) << pin
                if self.wires < 0:
                    self.begin(wires, tick)
                if row < count and wires == self.wires:
                    continue
                if self.settles(tick):
                    taken[found] = self.since + self.hold - 1
                    for pin in range(3):
                        byte = &streams[pin, length >> 3]
                        byte[0] = byte[0] & ((1 << (length & 7)) - 1) | (self.taken >> pin & 1) << (length & 7)
                    found, length = found + 1, length + 1
                if row < count:
                    self.change(wires, tick)
        self.now = end
        return taken_array[:found], pauses_array[:self.pause_count]

    cdef list checked(self, const uint8_t[:, ::1] rows, positions, uint8_t[:, ::1] streams, int64_t length):
        if len(positions) != 3 or not 0 <= min(positions) <= max(positions) < 8 * rows.shape[1] or not rows.shape[0]:
            raise ValueError("the comparators do not lie in the rows")
        if streams.shape[0] != 3 or not 0 <= length < 8 * (streams.shape[1] - STREAM_SLACK) - rows.shape[0]:
            raise ValueError("the streams have no room")
        return list(positions)

    cdef inline void begin(self, int wires, int64_t tick) noexcept nogil:
        self.wires, self.taken, self.since, self.is_waiting = wires, wires ^ 7, tick, True

    cdef inline bint settles(self, int64_t until) noexcept nogil:
        """The comparators have stood still until this tick. Whether that makes a new state count."""
        cdef bint is_new = False
        if self.is_waiting and until - self.since >= self.hold:
            self.is_waiting, is_new = False, self.wires != self.taken
        if is_new:
            self.history = (self.history << 3 | SYMBOL[self.taken][self.wires]) & 0o77777777
            self.taken = self.wires
            if not self.is_locked and (self.history == SYNC or self.history == MIRRORED_SYNC):
                self.syncs += self.history == SYNC
                self.mirrored_syncs += self.history == MIRRORED_SYNC
                self.is_locked, self.period = self.measured > 0, self.measured
        if until - self.since >= self.pause and not self.has_paused:
            self.pauses[self.pause_count] = self.since + self.pause - 1
            self.pause_count += 1
            self.has_paused, self.is_locked, self.history = True, False, 0
            self.steps, self.step_symbol, self.step_from, self.step_to = 0, 0, self.wires, self.wires
        return is_new

    cdef inline void change(self, int wires, int64_t tick) noexcept nogil:
        if not self.is_locked:
            self.measure(wires, tick)
        self.wires, self.since, self.is_waiting, self.has_paused = wires, tick, True, False

    cdef inline void measure(self, int wires, int64_t tick) noexcept nogil:
        """Follows a run of evenly spaced 3s, or of 1s. A comparator that chatters makes only one step."""
        if wires == self.step_from or wires == self.step_to:
            return
        cdef int symbol = SYMBOL[self.step_to][wires]
        cdef double step = tick - self.step_tick
        cdef double usual = <double>(self.step_tick - self.steps_began) / max(self.steps, 1)
        cdef double slack = max(0.45 * usual, <double>self.resolution)
        if symbol != self.step_symbol or symbol != 1 and symbol != 3:
            self.step_symbol, self.steps, self.steps_began = symbol, 0, tick
        elif self.steps and not usual - slack <= step <= usual + slack:
            self.steps, self.steps_began = 1, self.step_tick
        else:
            self.steps += 1
        self.step_from, self.step_to, self.step_tick = self.step_to, wires, tick
        if self.steps >= PREAMBLE_STEPS:
            self.measured = min(<double>(tick - self.steps_began) / self.steps, 1e15)
            self.hold = max(<int64_t>(self.measured / 2 + 0.9), 1)
            self.pause = max(<int64_t>(PAUSE_SYMBOLS * self.measured), 64)

    cdef uint64_t take_edges(self, uint64_t ab, uint64_t bc, uint64_t ca, int64_t start, int rows) noexcept nogil:
        """The marks of up to 64 rows, an edge at a time."""
        cdef int wires = self.wires, row
        cdef uint64_t marks = 0, edges = (
            ab ^ (ab << 1 | wires & 1) | bc ^ (bc << 1 | wires >> 1 & 1) | ca ^ (ca << 1 | wires >> 2)
        )
        edges &= ~<uint64_t>0 >> (64 - rows)
        while True:
            row = lowest_one(edges) if edges else rows
            if self.settles(start + row):
                marks |= <uint64_t>1 << (self.since + self.hold - 1 - start)
            if not edges:
                return marks
            self.change(ab >> row & 1 | (bc >> row & 1) << 1 | (ca >> row & 1) << 2, start + row)
            edges &= edges - 1

    cdef int64_t take_quickly(
        self, uint64_t planes[3][BLOCK_WORDS], int64_t word, int64_t stop, int64_t start, uint64_t *marks
    ) noexcept nogil:
        """The same marks, 64 rows at a time, for as long as there is no pause. Returns the first word not done."""
        cdef int delay = self.hold - 1
        # These three shifts, one after another, smear each edge over `delay` rows.
        cdef int near = delay > 1, middle = min(max(delay - 2, 0), 2), far = max(delay - 4, 0)
        cdef uint64_t smeared = ~<uint64_t>0 if delay else 0
        cdef uint64_t[3] taken = [self.taken & 1, self.taken >> 1 & 1, self.taken >> 2]
        cdef uint64_t last_ab = self.wires & 1, last_bc = self.wires >> 1 & 1, last_ca = self.wires >> 2
        cdef uint64_t ab, bc, ca, edges, settled, restless
        cdef const uint8_t *next_rows = self.next_rows
        cdef int64_t word_bytes = self.word_bytes
        cdef int64_t age = start + 64 * word - self.since, pause = self.pause
        while word < stop:
            ab, bc, ca = planes[0][word], planes[1][word], planes[2][word]
            edges = ab ^ (ab << 1 | last_ab) | bc ^ (bc << 1 | last_bc) | ca ^ (ca << 1 | last_ca)
            if not edges or age + lowest_one(edges) >= pause:
                break
            prefetch_beyond(next_rows + word * word_bytes, word_bytes)
            restless = edges | edges << near
            restless |= restless << middle
            restless |= restless << far
            settled = (edges << delay | <uint64_t>1 << delay >> min(age, 63)) & ~(restless & smeared)
            marks[word] = (
                changes_at(ab, settled, &taken[0]) | changes_at(bc, settled, &taken[1])
                | changes_at(ca, settled, &taken[2])
            )
            last_ab, last_bc, last_ca, age = ab >> 63, bc >> 63, ca >> 63, 64 - highest_one(edges)
            word += 1
        self.wires, self.taken = last_ab | last_bc << 1 | last_ca << 2, taken[0] | taken[1] << 1 | taken[2] << 2
        self.since, self.is_waiting = start + 64 * word - age, age <= delay
        return word
