"""SPI level changes to words and chip-select changes."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

cpdef enum Kind:
    SELECTED_ALREADY
    SELECT
    RELEASE
    WORD

cdef enum:
    CLOCK = 1
    LONGEST_WORD = 64

cdef packed struct Event:
    int64_t start
    int64_t end
    uint64_t mosi
    uint64_t miso
    uint8_t kind
    uint8_t lost_bits

EVENT = np.dtype(
    [("start", "i8"), ("end", "i8"), ("mosi", "u8"), ("miso", "u8"), ("kind", "u1"), ("lost_bits", "u1")]
)


cdef class SpiParser:
    """Levels hold the clock in bit 0; the masks pick the other pins, and are 0 for one left out.

    The clock samples as it rises, and the select is active high: the caller inverts the pins to suit.
    """

    cdef uint32_t mosi_mask, miso_mask, select_mask, previous
    cdef int word_size, count
    cdef bint lsb_first, primed
    cdef uint64_t mosi, miso
    cdef int64_t edges[LONGEST_WORD]

    def __init__(self, uint32_t mosi, uint32_t miso, uint32_t select, int word_size, bint lsb_first):
        if not 1 <= word_size <= LONGEST_WORD:
            raise ValueError("a word has 1 to 64 bits")
        self.mosi_mask, self.miso_mask, self.select_mask = mosi, miso, select
        self.word_size, self.lsb_first = word_size, lsb_first

    def feed(self, const int64_t[::1] ticks, const uint32_t[::1] levels):
        """The events, and for each word among them a row with the tick of each bit."""
        if ticks.shape[0] != levels.shape[0] or not self.word_size:
            raise ValueError("there must be a tick for each level, and a word size")
        cdef Py_ssize_t most_words = ticks.shape[0] // self.word_size + 1
        event_array = np.zeros(ticks.shape[0] + most_words, EVENT)
        edge_array = np.empty((most_words, self.word_size), np.int64)
        cdef Event[::1] events = event_array
        cdef int64_t[:, ::1] edges = edge_array
        cdef Py_ssize_t row, made = 0, words = 0
        cdef uint32_t level, changed
        with nogil:
            for row in range(ticks.shape[0]):
                level = levels[row]
                changed = level ^ self.previous if self.primed else level & self.select_mask
                if changed & self.select_mask:
                    self.change_select(ticks[row], level, &events[made])
                    made += 1
                if changed & level & CLOCK and level & self.select_mask == self.select_mask:
                    self.take_bit(ticks[row], level)
                    if self.count == self.word_size:
                        self.end_word(&events[made], &edges[words, 0])
                        made += 1
                        words += 1
                self.previous = level
                self.primed = True
        return event_array[:made], edge_array[:words]

    cdef void change_select(self, int64_t tick, uint32_t level, Event* event) noexcept nogil:
        event.kind = RELEASE if not level & self.select_mask else SELECT if self.primed else SELECTED_ALREADY
        event.start = event.end = tick
        event.lost_bits = self.count
        self.mosi = self.miso = self.count = 0

    cdef void take_bit(self, int64_t tick, uint32_t level) noexcept nogil:
        cdef int place = self.count if self.lsb_first else self.word_size - 1 - self.count
        self.mosi |= <uint64_t>((level & self.mosi_mask) != 0) << place
        self.miso |= <uint64_t>((level & self.miso_mask) != 0) << place
        self.edges[self.count] = tick
        self.count += 1

    cdef void end_word(self, Event* event, int64_t* edges) noexcept nogil:
        cdef int bit, last = self.word_size - 1
        for bit in range(self.word_size):
            edges[bit] = self.edges[bit]
        event.kind = WORD
        event.start = edges[0]
        event.end = 2 * edges[last] - edges[last - 1] if last else edges[0]
        event.mosi, event.miso = self.mosi, self.miso
        self.mosi = self.miso = self.count = 0
