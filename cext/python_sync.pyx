"""Follows the sync channel of an onsemi PYTHON or VITA, and aligns its data channels on their training words."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from cpu cimport STREAM_SLACK, bits_at, lowest_one

import numpy as np


cpdef enum Word:
    UNKNOWN
    TRAINING
    IMAGE
    BLACK
    LINE_START
    FRAME_START
    BLACK_START
    LINE_END
    FRAME_END
    CRC

cpdef enum Flag:
    FIRST = 1  # it opens a frame
    LAST = 2
    HAS_CRC = 4  # the word at its end is the CRC
    SLIPPED = 8  # the word boundary was lost in it
    CUT = 16  # by an edge of the capture
    NO_CRC_CODE = 32

cpdef enum Training:
    TRAINED
    UNTRAINED
    STILL  # all zeros or all ones where the training word should be

cdef enum:
    MOST_LANES = 32
    STEP = 40  # places tried at once
    LOST_AFTER = 3  # unknown words in a row
    BATCH = 4096
    SKEW = 64

cdef struct Run:
    # What lies between two training words or CRCs. RUN in links/python_lvds/words.py has the same fields.
    int64_t start
    int64_t end
    int64_t flags
    int64_t opening  # its first word's meaning, if that is a start code
    int64_t closing  # its last end code's meaning
    int64_t window  # -1 unless its start and end codes name the same one
    int64_t images
    int64_t blacks
    int64_t unknown  # how many words
    int64_t unknown_at
    int64_t unknown_word

MOST_SKEW = SKEW  # bits between a data channel and the sync channel


cdef inline uint64_t places_of(uint64_t stream, uint64_t word, int bits) noexcept nogil:
    cdef uint64_t wrong = 0
    cdef int bit
    for bit in range(bits):
        wrong |= stream >> bit ^ (0 - (word >> bit & 1))
    return ~wrong


cdef class SyncFollower:
    """A push parser. Words are taken as a stream holds them, with the earliest bit lowest."""

    cdef readonly int64_t position, training_words
    cdef int bits, unknown_run, previous
    cdef uint8_t meanings[1024]
    cdef uint64_t mask, training, image, black
    cdef int64_t longest, hunted_from, crc_due, count
    cdef uint32_t open_windows
    cdef bint locked, was_locked, is_open
    cdef Run run
    cdef Run *runs

    def __init__(self, int bits, const uint8_t[::1] meanings not None, int64_t longest):
        """`meanings` has a Word for each value. A run is given up after `longest` words."""
        if (bits != 8 and bits != 10) or meanings.shape[0] != 1 << bits or not 4 <= longest <= 1 << 30:
            raise ValueError("the word size, the table or the longest line is out of range")
        self.bits, self.mask, self.longest = bits, (1 << bits) - 1, longest * bits
        for word in range(1 << bits):
            self.meanings[word] = meanings[word] if meanings[word] <= CRC else UNKNOWN
            self.training = word if meanings[word] == TRAINING else self.training
            self.image = word if meanings[word] == IMAGE else self.image
            self.black = word if meanings[word] == BLACK else self.black

    @property
    def needed_from(self):
        """The first bit that may still be read, here or on a data channel."""
        return max((self.run.start if self.is_open else self.position) - SKEW - 2 * self.bits, 0)

    def feed(self, const uint8_t[::1] stream not None, int64_t base, int64_t stop, bint final):
        """The runs that end before bit `stop`, as rows of 64-bit fields. The stream starts at bit `base`."""
        if not self.bits or not 0 <= base <= self.needed_from or stop > base + 8 * (stream.shape[0] - STREAM_SLACK):
            raise ValueError("the stream does not fit")
        cdef int64_t[:, ::1] rows
        parts = []
        self.count = BATCH
        while self.count >= BATCH:
            rows = part = np.empty((BATCH + 2, sizeof(Run) // 8), np.int64)
            self.runs, self.count = <Run *>&rows[0, 0], 0
            with nogil:
                self.follow(&stream[0], base, stop)
                if final and self.is_open and self.count < BATCH:
                    self.run.flags |= CUT
                    self.close(self.position)
            parts.append(part[: self.count])
        return np.concatenate(parts)

    cdef void follow(self, const uint8_t *stream, int64_t base, int64_t stop) noexcept nogil:
        cdef int64_t limit
        cdef uint64_t word
        while self.count < BATCH:
            limit = min(stop, self.run.start + self.longest + 2 * self.bits) if self.is_open else stop
            if self.is_open and self.position >= self.run.start + self.longest:
                self.run.flags |= NO_CRC_CODE
                self.close(self.position)
            elif self.position + (1 if self.locked else 2) * self.bits > stop:
                return
            elif not self.locked:
                self.hunt(stream, base, limit)
            else:
                word = bits_at(stream, self.position - base) & self.mask
                self.take(word)
                if self.previous == TRAINING or self.previous == IMAGE or self.previous == BLACK:
                    self.skip_repeats(stream, base, min(limit - 2 * self.bits, stop), word)

    cdef void skip_repeats(self, const uint8_t *stream, int64_t base, int64_t stop, uint64_t word) noexcept nogil:
        cdef int64_t position = self.position, size = 5 * self.bits, words = 0
        cdef uint64_t mask = (<uint64_t>1 << size) - 1, five = word * (mask // self.mask)
        while position + size <= stop and bits_at(stream, position - base) & mask == five:
            position += size
            words += 5
        self.position = position
        if self.previous == TRAINING:
            self.training_words += words
        elif self.previous == IMAGE:
            self.run.images += words
        else:
            self.run.blacks += words

    cdef void hunt(self, const uint8_t *stream, int64_t base, int64_t stop) noexcept nogil:
        """Look for the word boundary: a word that comes twice, or a training word and then a start code."""
        cdef int64_t last = stop - 2 * self.bits, place
        cdef uint64_t word, found
        cdef int first, second
        while self.position <= last:
            word = bits_at(stream, self.position - base)
            found = places_of(word, self.training, self.bits) | places_of(word, self.image, self.bits)
            found = (found | places_of(word, self.black, self.bits)) & ((<uint64_t>1 << STEP) - 1)
            while found and self.position + lowest_one(found) <= last:
                place, found = self.position + lowest_one(found), found & (found - 1)
                word = bits_at(stream, place - base)
                first, second = self.meanings[word & self.mask], self.meanings[word >> self.bits & self.mask]
                if first == second or (first == TRAINING and is_start(second)):
                    self.lock(stream, base, place, first)
                    return
            self.position = min(self.position + STEP, last + 1)

    cdef void lock(self, const uint8_t *stream, int64_t base, int64_t place, int meaning) noexcept nogil:
        cdef int64_t start = place - 2 * self.bits
        cdef bint has_start = meaning != TRAINING and start >= self.hunted_from
        has_start = has_start and is_start(self.meanings[bits_at(stream, start - base) & self.mask])
        self.position, self.previous, self.unknown_run = start if has_start else place, UNKNOWN, 0
        if meaning != TRAINING and not has_start and not self.is_open:
            self.open()
            self.run.flags |= SLIPPED if self.was_locked else CUT
        self.locked = self.was_locked = True

    cdef void take(self, uint64_t word) noexcept nogil:
        cdef int meaning = self.meanings[word]
        cdef Run *run = &self.run
        if LINE_START <= self.previous <= FRAME_END:  # a window's number is known only by its place
            self.take_window(reversed_word(word, self.bits) >> (2 if self.bits == 8 else 0) & 15)
            self.previous, self.position = UNKNOWN, self.position + self.bits
            return
        if self.is_open and is_start(meaning) and not (run.opening or run.closing or run.images or run.blacks):
            self.close(self.position)  # only unknown words came before this line
        if not self.is_open and meaning != TRAINING:
            self.open()
            run.opening = meaning if is_start(meaning) else UNKNOWN
        self.unknown_run = self.unknown_run + 1 if meaning == UNKNOWN else 0
        if meaning == TRAINING:
            self.training_words += 1
            if self.is_open:
                self.close_without_crc_code()
        elif meaning == CRC:
            run.flags |= HAS_CRC
            self.close(self.position)
        elif meaning == LINE_END or meaning == FRAME_END:
            run.closing, self.crc_due = meaning, self.position + 2 * self.bits
        elif meaning == UNKNOWN:
            if not run.unknown:
                run.unknown_at, run.unknown_word = self.position, reversed_word(word, self.bits)
            run.unknown += 1
        else:
            run.images += meaning == IMAGE
            run.blacks += meaning == BLACK
        self.previous, self.position = meaning, self.position + self.bits
        if self.unknown_run == LOST_AFTER:
            self.locked, self.hunted_from = False, self.position
            run.flags |= SLIPPED

    cdef void take_window(self, int window) noexcept nogil:
        """A frame lasts from the first of its windows' starts to the last of their ends."""
        cdef uint32_t own = 1 << window
        if self.position == self.run.start + self.bits:
            self.run.window = window
        elif self.run.window != window and not is_start(self.previous):
            self.run.window = -1
        if self.previous == FRAME_START:
            if self.open_windows & own:
                self.open_windows = 0  # the last frame's end was missed
            self.run.flags |= 0 if self.open_windows else FIRST
            self.open_windows |= own
        elif self.previous == FRAME_END:
            self.open_windows = self.open_windows & ~own if self.open_windows & own else 0
            self.run.flags |= 0 if self.open_windows else LAST

    cdef inline void open(self) noexcept nogil:
        memset(&self.run, 0, sizeof(Run))
        self.run.start, self.run.window, self.is_open, self.crc_due = self.position, -1, True, -1

    cdef inline void close_without_crc_code(self) noexcept nogil:
        """If just one word stands where the CRC's code should, the data channels still have their CRCs there."""
        cdef bint has_crc = self.crc_due == self.position - self.bits
        self.run.flags |= NO_CRC_CODE | (HAS_CRC if has_crc else 0)
        self.close(self.crc_due if has_crc else self.position)

    cdef inline void close(self, int64_t end) noexcept nogil:
        self.run.end, self.is_open = end, False
        self.runs[self.count] = self.run
        self.count += 1


cdef inline bint is_start(int meaning) noexcept nogil:
    return LINE_START <= meaning <= BLACK_START


cdef inline int reversed_word(uint64_t word, int bits) noexcept nogil:
    cdef int bit, value = 0
    for bit in range(bits):
        value = value << 1 | <int>(word >> bit & 1)
    return value


cdef class Aligner:
    """A data channel's share of a line, with its CRC, lies between two training words. That gives its skew."""

    cdef int bits
    cdef int64_t training, length
    cdef int64_t skews[MOST_LANES]
    cdef const uint8_t *stream

    def __init__(self, int bits, int training):
        if bits != 8 and bits != 10:
            raise ValueError("the word size is out of range")
        self.bits, self.training = bits, training

    def align(
        self,
        const uint8_t[:, ::1] streams not None,
        int64_t length,
        const int64_t[::1] starts not None,
        const int64_t[::1] stops not None,
    ):
        """[line, channel]: each skew in bits, and a Training. `stops` are the bits after the lines' CRCs."""
        cdef int64_t line, lanes = streams.shape[0]
        cdef int lane
        if lanes > MOST_LANES or not 0 <= length <= 8 * (streams.shape[1] - STREAM_SLACK):
            raise ValueError("the streams do not fit")
        if starts.shape[0] != stops.shape[0]:
            raise ValueError("each line needs a start and a stop")
        for line in range(starts.shape[0]):
            if not 0 <= starts[line] <= stops[line] <= length:
                raise ValueError("a line lies outside the streams")
        arrays = np.empty((starts.shape[0], lanes), np.int64), np.empty((starts.shape[0], lanes), np.uint8)
        cdef int64_t[:, ::1] skews = arrays[0]
        cdef uint8_t[:, ::1] states = arrays[1]
        self.length = length
        with nogil:
            for lane in range(lanes):
                self.stream = &streams[lane, 0]
                for line in range(starts.shape[0]):
                    states[line, lane] = self.align_one(starts[line], stops[line], &self.skews[lane])
                    skews[line, lane] = self.skews[lane]
        return arrays

    cdef int align_one(self, int64_t start, int64_t stop, int64_t *skew) noexcept nogil:
        """The last line's skew stands unless another fits better."""
        cdef int score, best = self.fit(start + skew[0], stop + skew[0])
        cdef int64_t step, other, idle
        for step in range(2 * SKEW + 1 if best < 3 else 0):
            other = (step + 1) // 2 * (1 if step % 2 else -1)
            score = self.fit(start + other, stop + other)
            if score > best:
                best, skew[0] = score, other
        if best:
            return TRAINED
        idle = self.word(start + skew[0] - self.bits)
        idle = idle if idle >= 0 else self.word(stop + skew[0])
        return STILL if idle == 0 or idle == (1 << self.bits) - 1 else UNTRAINED

    cdef inline int fit(self, int64_t start, int64_t stop) noexcept nogil:
        """Pixels hold one training word by chance, so one side counts only if it has two and they stop there."""
        cdef int bits = self.bits
        cdef bint before = self.is_training(start - bits), after = self.is_training(stop)
        if before and after:
            return 3
        before = before and self.is_training(start - 2 * bits) and not self.is_training(start)
        return before or (after and self.is_training(stop + bits) and not self.is_training(stop - bits))

    cdef inline bint is_training(self, int64_t start) noexcept nogil:
        return self.word(start) == self.training

    cdef inline int64_t word(self, int64_t start) noexcept nogil:
        if not 0 <= start <= self.length - self.bits:
            return -1
        return <int64_t>(bits_at(self.stream, start) & ((1 << self.bits) - 1))
