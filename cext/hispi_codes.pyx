"""Finds the HiSPi sync codes that have a shape of their own, and gathers the lanes' copies of each code."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from cpu cimport STREAM_SLACK, bits_at, lowest_one

import numpy as np


cdef enum:
    MOST_LANES = 32
    STEP = 40  # places tried at once: one load has these and the rest of a 14-bit word
    SOL = 0x01
    SOF = 0x03
    SOV = 0x09
    END = 0x04
    SKEW = 128

MOST_SKEW = SKEW  # bits between lanes


cdef inline uint64_t run_starts(uint64_t word, int bits) noexcept nogil:
    """The places, of the first STEP, from which `bits` ones follow."""
    word &= word >> 1
    word &= word >> 2
    word &= word >> 4
    return word & word >> (bits - 8) & ((<uint64_t>1 << STEP) - 1)


cdef check_search(int64_t size, int64_t first, int64_t length, int bits):
    if not 8 <= bits <= 14 or not 0 <= first <= length <= 8 * (size - STREAM_SLACK):
        raise ValueError("the word size is out of range, or the stream does not fit")


def find_sp8_codes(const uint8_t[::1] stream not None, int64_t first, int64_t length, int bits):
    """The ActiveStart-SP8 codes whose second pixel ends in `first` to `length`: the bit after each, and SOL or SOF.

    A code is the words ones, 0, ones, 0, ones, X, ones, X. X is ones on a frame's first line, and else 0.
    """
    check_search(stream.shape[0], first, length, bits)
    cdef int64_t size = 10 * bits, block = max(first + 1 - size, 0), start, count = 0
    cdef int64_t most = (length - first) // (2 * bits) + 1
    cdef const uint8_t *data = &stream[0]
    cdef uint64_t found, ones = (<uint64_t>1 << bits) - 1
    ends_array, codes_array = np.empty(most, np.int64), np.empty(most, np.uint32)
    cdef int64_t[::1] ends = ends_array
    cdef uint32_t[::1] codes = codes_array
    with nogil:
        while block + size <= length:
            found = run_starts(bits_at(data, block) & ~bits_at(data, block + bits), bits)
            if found:
                found &= run_starts(bits_at(data, block + 2 * bits) & ~bits_at(data, block + 3 * bits), bits)
                found &= run_starts(bits_at(data, block + 4 * bits) & bits_at(data, block + 6 * bits), bits)
            while found:
                start, found = block + lowest_one(found), found & (found - 1)
                if start + size <= length and count < most and is_sp8_code(data, start, bits):
                    ends[count], codes[count] = start + 8 * bits, SOF if bits_at(data, start + 5 * bits) & ones else SOL
                    count += 1
            block += STEP
    return ends_array[:count], codes_array[:count]


cdef inline bint is_sp8_code(const uint8_t *data, int64_t start, int bits) noexcept nogil:
    """A square wave holds the same words, and some idle words make one. But no pixel is 0."""
    cdef uint64_t ones = (<uint64_t>1 << bits) - 1, mark = bits_at(data, start + 5 * bits) & ones
    if (mark != 0 and mark != ones) or mark != bits_at(data, start + 7 * bits) & ones:
        return False
    if start >= 2 * bits and bits_at(data, start - 2 * bits) & (ones << bits | ones) == ones:
        return False
    return bits_at(data, start + 8 * bits) & ones != 0 and bits_at(data, start + 9 * bits) & ones != 0


def find_dealt_codes(const uint8_t[:, ::1] streams not None, int64_t first, int64_t length, int bits):
    """The Streaming-S codes that end in `first` to `length`: ones, 0, 0 and SOL or SOV, dealt over 2 or 4 lanes."""
    check_search(streams.shape[1], first, length, bits)
    cdef int lanes = <int>streams.shape[0]
    if lanes != 2 and lanes != 4:
        raise ValueError("there must be 2 or 4 lanes")
    cdef int64_t later = bits if lanes == 2 else 0  # where the third and fourth words lie
    cdef int64_t size = later + bits, block = max(first + 1 - size, 0), start, count = 0
    cdef int64_t most = (length - first) // bits + 1
    cdef const uint8_t *fourth = &streams[lanes - 1, 0]
    cdef uint64_t found, code, ones = (<uint64_t>1 << bits) - 1
    ends_array, codes_array = np.empty(most, np.int64), np.empty(most, np.uint32)
    cdef int64_t[::1] ends = ends_array
    cdef uint32_t[::1] codes = codes_array
    with nogil:
        while block + size <= length:
            found = bits_at(&streams[0, 0], block) & ~bits_at(&streams[1, 0], block)
            found = run_starts(found & ~bits_at(&streams[2 % lanes, 0], block + later), bits)
            found &= bits_at(fourth, block + later)
            while found:
                start, found = block + lowest_one(found), found & (found - 1)
                code = bits_at(fourth, start + later) & ones
                # The second one of SOV, with the zeros after it, looks like SOL.
                if code == SOL and lanes == 4 and start >= 3 and is_dealt_sov(streams, start - 3, ones):
                    continue
                if start + size <= length and count < most and (code == SOL or code == SOV):
                    ends[count], codes[count] = start + size, <uint32_t>code
                    count += 1
            block += STEP
    return ends_array[:count], codes_array[:count]


cdef inline bint is_dealt_sov(const uint8_t[:, ::1] streams, int64_t start, uint64_t ones) noexcept nogil:
    cdef uint64_t wrong = ~bits_at(&streams[0, 0], start) | bits_at(&streams[3, 0], start) ^ SOV
    return not (wrong | bits_at(&streams[1, 0], start) | bits_at(&streams[2, 0], start)) & ones


cdef class CodeGatherer:
    """Every lane sends each code, at nearly the same time. The lanes vote on what it is."""

    cdef int lanes, bits
    cdef int64_t skews[MOST_LANES]  # against lane 0, at the last code that all lanes had

    def __init__(self, int lanes, int bits):
        if not 1 <= lanes <= MOST_LANES or not 8 <= bits <= 14:
            raise ValueError("the lanes or the word size are out of range")
        self.lanes, self.bits = lanes, bits

    def gather(self, const int64_t[:, ::1] found not None, int64_t before):
        """`found` has a row for each code, in order of time: its end, its lane, its word, and 1 if that is known.

        Only codes that come first before `before` are taken. Returns how many rows that uses, and then for each
        code: its end on each lane, its word on each lane, and the word that most lanes have (0 if none is known).
        A lane that lacks the code has the word 0, and the end that its usual skew gives.
        """
        cdef int64_t total = found.shape[0], used = 0, first, count = 0, row
        cdef int lane
        if found.shape[1] != 4:
            raise ValueError("a row must have four values")
        for row in range(total):
            if not 0 <= found[row, 1] < self.lanes or not 0 <= found[row, 0] < 1LL << 62 or found[row, 2] <= 0:
                raise ValueError("a code is out of range")
        arrays = np.empty((total, self.lanes), np.int64), np.zeros((total, self.lanes), np.int64)
        votes_array = np.empty(total, np.int64)
        cdef int64_t[:, ::1] ends = arrays[0], words = arrays[1]
        cdef int64_t[::1] votes = votes_array
        with nogil:
            while used < total and found[used, 0] < before:
                first = used
                while used < total and not words[count, found[used, 1]] and self.belongs(found, first, used):
                    ends[count, found[used, 1]], words[count, found[used, 1]] = found[used, 0], found[used, 2]
                    used += 1
                for lane in range(self.lanes):
                    if used - first == self.lanes:
                        self.skews[lane] = ends[count, lane] - ends[count, 0]
                    elif not words[count, lane]:
                        ends[count, lane] = found[first, 0] - self.skews[found[first, 1]] + self.skews[lane]
                votes[count] = commonest(found, first, used)
                count += 1
        return used, arrays[0][:count], arrays[1][:count], votes_array[:count]

    cdef inline bint belongs(self, const int64_t[:, ::1] found, int64_t first, int64_t row) noexcept nogil:
        """A start code may follow an end code within the skew that is allowed, but not within three words."""
        if row == first:
            return True
        if (found[row, 2] ^ found[row - 1, 2]) & END and found[row, 0] - found[row - 1, 0] >= 3 * self.bits:
            return False
        return found[row, 0] - found[first, 0] <= SKEW


cdef inline int64_t commonest(const int64_t[:, ::1] found, int64_t first, int64_t stop) noexcept nogil:
    cdef int64_t row, other, votes, most = 0, word = 0
    for row in range(first, stop):
        votes = 0
        for other in range(row, stop):
            votes += found[other, 3] != 0 and found[other, 2] == found[row, 2]
        if votes > most:
            most, word = votes, found[row, 2]
    return word
