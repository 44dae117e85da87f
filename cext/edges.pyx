"""Finds the rows in which pins change, and samples data there."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from cpu cimport PREFETCH, STREAM_SLACK, bits_at, choose_code_path, count_ones, lowest_one, store64

import numpy as np


cdef extern from "planes.h" nogil:
    enum: MARK_BLOCK_WORDS
    void extract_plane(const uint8_t *rows, size_t unit, int position, size_t count, uint64_t *plane)
    int64_t append_marked(
        const uint64_t *plane, const uint64_t *marks, size_t words, uint8_t *stream, int64_t length
    )
    int64_t count_marked(const uint64_t *marks, size_t words, int64_t *before_block)
    int64_t nth_mark(const uint64_t *marks, int64_t left)

cdef extern from "sampling.h" nogil:
    ctypedef struct Sampling:
        int triggers, lanes
        const int *positions
        const uint64_t *flips
        uint64_t rising, falling
        int data_strobe

    void prepare_sampling()
    size_t take_plain_words(
        const uint8_t *rows, size_t unit, const uint64_t *marks, size_t words, int position, uint32_t keep,
        void *out, size_t word_size, int64_t room, int64_t *taken,
    )
    size_t sample_fused(
        const Sampling *how, const uint8_t *rows, size_t unit, size_t words,
        uint64_t *marks, uint8_t *streams, int64_t stride, int64_t *length,
    )


cdef enum:
    BLOCK_WORDS = 128  # rows are taken 8192 at a time, so that every pin is read from the first-level cache
    MOST_PINS = 64

cpdef enum Trigger:
    ANY_CHANGE  # of any trigger pin
    RISING
    FALLING
    DATA_STROBE  # one of two pins changes; data is taken after the change

ctypedef fused Word:
    uint8_t
    uint16_t
    uint32_t

cdef uint64_t ALL_ONES = 0xFFFFFFFFFFFFFFFFULL

CODE_PATH = choose_code_path().decode()
SLACK_BYTES = STREAM_SLACK
prepare_sampling()


cdef inline bint has_room(int64_t size, int64_t length, int64_t added) noexcept:
    """Whether `size` bytes hold a stream of `length` bits and `added` more. No sum is made, since it could wrap."""
    return 0 <= length < 8 * (size - STREAM_SLACK + 1) - added


include "marks.pxi"


cdef class EdgeSampler:
    """Marks the rows where its trigger pins change, and appends each lane's bit there to a stream.

    A clocked bit is the one in the row before the edge. The very first row is never an edge.
    """

    cdef Trigger trigger
    cdef int trigger_count, pin_count
    cdef bint started
    cdef uint64_t flips[MOST_PINS]
    cdef uint64_t last[MOST_PINS]
    cdef bint collided
    cdef readonly object collisions
    """For DATA_STROBE, the last chunk's rows in which both pins changed."""

    def __init__(self, Trigger trigger, int trigger_count, inverted):
        """`inverted` has a flag for each trigger pin and then for each lane."""
        if not 1 <= trigger_count <= len(inverted) <= MOST_PINS:
            raise ValueError("wrong number of pins")
        self.trigger, self.trigger_count, self.pin_count = trigger, trigger_count, len(inverted)
        for pin, flag in enumerate(inverted):
            self.flips[pin] = ALL_ONES if flag else 0

    def feed(
        self, const uint8_t[:, ::1] rows not None, positions, uint8_t[:, ::1] streams=None, int64_t length=0
    ):
        """Returns the marks. Each stream holds `length` bits, and must have room for one more a row."""
        cdef int64_t count = rows.shape[0], first
        cdef int where[MOST_PINS]
        cdef int pin, lanes = self.pin_count - self.trigger_count
        if len(positions) != self.pin_count or count == 0:
            raise ValueError("no rows, or the wrong number of pins")
        for pin in range(self.pin_count):
            where[pin] = positions[pin]
            if not 0 <= where[pin] < 8 * rows.shape[1]:
                raise ValueError("a pin lies outside the row")
        if lanes and (streams is None or streams.shape[0] != lanes or not has_room(streams.shape[1], length, count)):
            raise ValueError("the streams have no room")
        cdef uint64_t[::1] marks = np.empty((count + 63) // 64, np.uint64)
        cdef uint64_t both[BLOCK_WORDS]
        cdef uint8_t *stream = &streams[0, 0] if lanes else NULL
        cdef int64_t stride = streams.shape[1] if lanes else 0, unit = rows.shape[1], size
        cdef Sampling how = Sampling(
            self.trigger_count, lanes, &where[0], &self.flips[0],
            0 if self.trigger == FALLING else ALL_ONES, 0 if self.trigger == RISING else ALL_ONES,
            self.trigger == DATA_STROBE,
        )
        collided = [np.empty(0, np.int64)]
        with nogil:
            first = 0
            while first < count:
                if first:
                    first += 64 * sample_fused(
                        &how, &rows[first, 0], unit, (count - first) // 64, &marks[first // 64], stream, stride,
                        &length,
                    )
                if first or not self.started:
                    self.note_levels(&rows[max(first - 1, 0), 0], where)
                size = min(count - first, <int64_t>(64 * BLOCK_WORDS))
                if size:
                    length = self.sample_block(
                        &rows[first, 0], unit, size, where, &marks[first // 64], both, stream, stride, length
                    )
                if self.collided:
                    with gil:
                        block = np.array(<uint64_t[:(size + 63) // 64]>&both[0])
                        collided.append(first + Marks(block, size).rows())
                self.collided = False
                first += size
        self.collisions = np.concatenate(collided)
        return Marks(marks, count)

    cdef void note_levels(self, const uint8_t *row, const int *where) noexcept nogil:
        cdef int pin
        self.started = True
        for pin in range(self.pin_count):
            self.last[pin] = ((row[where[pin] // 8] >> where[pin] % 8) ^ self.flips[pin]) & 1

    cdef int64_t sample_block(
        self, const uint8_t *rows, size_t unit, int64_t count, const int *where,
        uint64_t *marks, uint64_t *both, uint8_t *streams, int64_t stride, int64_t length,
    ) noexcept nogil:
        cdef uint64_t now[BLOCK_WORDS]
        cdef uint64_t before[BLOCK_WORDS]
        cdef int64_t words = (count + 63) // 64, word, longer = length
        cdef uint64_t tail = ALL_ONES >> (64 * words - count)
        cdef int pin
        for pin in range(self.trigger_count):
            self.read_pin(pin, rows, unit, where[pin], count, now, before)
            if self.trigger == RISING:
                for word in range(words):
                    marks[word] = now[word] & ~before[word]
            elif self.trigger == FALLING:
                for word in range(words):
                    marks[word] = before[word] & ~now[word]
            elif pin == 0:
                for word in range(words):
                    marks[word] = now[word] ^ before[word]
            elif self.trigger == ANY_CHANGE:
                for word in range(words):
                    marks[word] |= now[word] ^ before[word]
            else:
                for word in range(words):
                    both[word] = marks[word] & (now[word] ^ before[word])
                    marks[word] ^= now[word] ^ before[word]
                both[words - 1] &= tail
                for word in range(words):
                    self.collided |= both[word] != 0
        marks[words - 1] &= tail
        for pin in range(self.trigger_count, self.pin_count):
            self.read_pin(pin, rows, unit, where[pin], count, now, before)
            longer = append_marked(
                &now[0] if self.trigger == DATA_STROBE else &before[0], marks, words,
                streams + (pin - self.trigger_count) * stride, length,
            )
        return longer

    cdef inline void read_pin(
        self, int pin, const uint8_t *rows, size_t unit, int position, int64_t count,
        uint64_t *now, uint64_t *before,
    ) noexcept nogil:
        """The pin's plane, and the same plane one row later."""
        cdef int64_t words = (count + 63) // 64, word
        extract_plane(rows, unit, position, count, now)
        if self.flips[pin]:
            for word in range(words):
                now[word] = ~now[word]
        before[0] = now[0] << 1 | self.last[pin]
        for word in range(1, words):
            before[word] = now[word] << 1 | now[word - 1] >> 63
        self.last[pin] = (now[words - 1] >> ((count - 1) % 64)) & 1


cdef int check_tables(const int64_t[::1] columns, const uint32_t[:, ::1] tables, int64_t unit) except -1:
    cdef int64_t index
    if columns.shape[0] < 1 or tables.shape[0] != columns.shape[0] or tables.shape[1] != 256:
        raise ValueError("the tables do not fit")
    for index in range(columns.shape[0]):
        if not 0 <= columns[index] < unit:
            raise ValueError("a pin lies outside the row")
    return 0


def take_words(
    const uint8_t[:, ::1] rows not None,
    Marks marks not None,
    bint before,
    const int64_t[::1] columns not None,
    const uint32_t[:, ::1] tables not None,
    int plain_position,
    Word[::1] out not None,
):
    """A bus's value in each marked row, or in the row before it; before row 0, `out[0]` is left as it is.

    Pins can lie anywhere in a row, so the value is the OR of `tables[n][row[columns[n]]]`.
    If they lie side by side in order, none inverted, `plain_position` is the lowest one's; else it is -1.
    """
    cdef int64_t unit = rows.shape[1], count = columns.shape[0], index, word
    if marks.row_count != rows.shape[0] or out.shape[0] != marks.total:
        raise ValueError("the marks do not fit")
    check_tables(columns, tables, unit)
    if not marks.total:
        return
    cdef Word *to = &out[0]
    cdef const uint8_t *cells = &rows[0, 0]
    cdef const uint64_t *words = &marks.words[0]
    cdef const uint32_t *low = &tables[0, 0]
    cdef const uint32_t *high = &tables[count - 1, 0]
    cdef int64_t low_column = columns[0], high_column = columns[count - 1], base, row
    cdef uint64_t bits
    cdef uint32_t value
    cdef uint32_t keep = 0
    cdef int64_t taken, count_of_words = marks.words.shape[0]
    for index in range(count):
        keep |= tables[index, 255]
    if plain_position >= 8 * unit:
        raise ValueError("a pin lies outside the row")
    with nogil:
        word = -1
        while (word := word + 1) < count_of_words:
            if word == 1 and plain_position >= 0 and marks.total > count_of_words:
                # The first row has none before it, and the last ones no room to load or store past them.
                word += take_plain_words(
                    cells + (64 - before) * unit, unit, words + 1, max(count_of_words - 3, 0), plain_position,
                    keep, to, sizeof(Word), &out[0] + marks.total - to, &taken,
                )
                to += taken
            elif word > 1 and not words[word]:
                if (word := marks.next_word(word)) == count_of_words:
                    break
            bits, base = words[word], (64 * word - before) * unit
            if word == 0 and before and bits & 1:
                bits -= 1
                to += 1
            if count <= 2:
                while bits:
                    row = base + lowest_one(bits) * unit
                    to[0] = <Word>(low[cells[row + low_column]] | high[cells[row + high_column]])
                    to += 1
                    bits &= bits - 1
            while bits:
                row, value = base + lowest_one(bits) * unit, 0
                for index in range(count):
                    value |= tables[index, cells[row + columns[index]]]
                to[0] = <Word>value
                to += 1
                bits &= bits - 1


def words_in_rows(
    const uint8_t[:, ::1] rows not None,
    const int64_t[:] chosen not None,
    const int64_t[::1] columns not None,
    const uint32_t[:, ::1] tables not None,
    Word[::1] out not None,
):
    """As `take_words`, for rows that are given by number. They may repeat and come in any order."""
    cdef int64_t index, place, row, count = columns.shape[0]
    cdef uint32_t value
    check_tables(columns, tables, rows.shape[1])
    if out.shape[0] != chosen.shape[0]:
        raise ValueError("each row needs a word")
    with nogil:
        for place in range(chosen.shape[0]):
            row, value = chosen[place], 0
            if not 0 <= row < rows.shape[0]:
                raise IndexError("no such row")
            for index in range(count):
                value |= tables[index, rows[row, columns[index]]]
            out[place] = <Word>value


def append_words(const Word[::1] words not None, int width, uint8_t[::1] stream not None, int64_t length):
    """Append the low `width` bits of each word, lowest first, to a stream of `length` bits."""
    if not 1 <= width <= 32 or length < 0:
        raise ValueError("wrong width or length")
    if not has_room(stream.shape[0], length, width * words.shape[0]):
        raise ValueError("the stream has no room")
    cdef uint8_t *to = &stream[length // 8]
    cdef int used = length % 8
    cdef uint64_t pending = bits_at(to, 0) & ((1 << used) - 1), keep = (<uint64_t>1 << width) - 1
    cdef int64_t index
    with nogil:
        if used == 0 and width == 8 * sizeof(Word) and words.shape[0]:
            memcpy(to, &words[0], words.shape[0] * sizeof(Word))
        for index in range(0 if used == 0 and width == 8 * sizeof(Word) else words.shape[0]):
            pending |= (words[index] & keep) << used
            used += width
            store64(to, pending)
            to += used >> 3
            pending >>= used & ~7
            used &= 7


def count_changes(
    const uint8_t[:, ::1] rows not None, const int64_t[::1] offsets not None, const int64_t[::1] widths not None
):
    """For each channel, in how many rows its value differs from the row before."""
    cdef int64_t count = rows.shape[0], unit = rows.shape[1], channel, first, word, words, size, position
    cdef uint64_t plane[BLOCK_WORDS + 1]
    cdef uint64_t changed[BLOCK_WORDS]
    if offsets.shape[0] != widths.shape[0]:
        raise ValueError("each channel needs an offset and a width")
    for channel in range(offsets.shape[0]):
        if not 0 <= offsets[channel] < offsets[channel] + widths[channel] <= 8 * unit:
            raise ValueError("a channel lies outside the row")
    result = np.zeros(offsets.shape[0], np.int64)
    cdef int64_t[::1] changes = result
    cdef int64_t totals[BLOCK_WORDS]
    with nogil:
        first = 0
        while first < count - 1:
            size = min(count - 1 - first, 64 * BLOCK_WORDS)  # pairs of rows, so one more row is read
            words = (size + 63) // 64
            for channel in range(offsets.shape[0]):
                for word in range(words):
                    changed[word] = 0
                for position in range(offsets[channel], offsets[channel] + widths[channel]):
                    plane[words] = 0
                    extract_plane(&rows[first, 0], unit, <int>position, size + 1, plane)
                    for word in range(words):
                        changed[word] |= plane[word] ^ (plane[word] >> 1 | plane[word + 1] << 63)
                changed[words - 1] &= ALL_ONES >> (64 * words - size)
                changes[channel] += count_marked(changed, words, totals)
            first += size
    return result
