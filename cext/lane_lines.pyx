"""Reads lines whose words are dealt over serial lanes, and works out a CRC of each lane's share."""

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memset

from cpu cimport STREAM_SLACK

import numpy as np


cdef extern from "crc.h" nogil:
    ctypedef struct CrcRule:
        pass
    void prepare_crc()
    void prepare_rule(CrcRule *rule, uint16_t polynomial, int width)
    uint16_t lane_crc(const CrcRule *rule, uint16_t crc, const uint8_t *stream, int64_t first, int64_t count)

cdef extern from "lane_words.h" nogil:
    enum: LONGEST_PERIOD
    void cut_words(const uint8_t *stream, int64_t first, int bits, int msb_first, uint16_t *target, int64_t count)
    void deal_back(const uint16_t *parts, size_t stride, size_t count, size_t rounds, uint16_t *target)
    void permute(uint16_t *words, int64_t count, const int64_t *sources, int64_t period)


cdef enum:
    MOST_LANES = 32
    BLOCK = 512  # words of each lane at a time
    ROW = BLOCK + 16

prepare_crc()


cdef check_spans(const uint8_t[:, ::1] streams, const int64_t[:, ::1] starts, const int64_t[::1] counts, int bits):
    cdef int64_t line, lane, length = 8 * (streams.shape[1] - STREAM_SLACK)
    if not 1 <= streams.shape[0] == starts.shape[1] <= MOST_LANES or starts.shape[0] != counts.shape[0]:
        raise ValueError("each line needs a count, and a start on each lane")
    for line in range(starts.shape[0]):
        if counts[line] and not 0 < counts[line] <= length // bits:
            raise ValueError("a line is longer than the streams")
        for lane in range(starts.shape[1] if counts[line] else 0):
            if not 0 <= starts[line, lane] <= length - counts[line] * bits:
                raise ValueError("a line lies outside the streams")


cdef class LaneCrc:
    """`polynomial` and the results are reflected: their lowest bit is the one that is sent first."""

    cdef CrcRule rule
    cdef uint16_t seed

    def __init__(self, int width, uint16_t polynomial, uint16_t seed):
        if not 8 <= width <= 16 or polynomial >> width or seed >> width:
            raise ValueError("the CRC's width is out of range")
        prepare_rule(&self.rule, polynomial, width)
        self.seed = seed

    def of(
        self,
        const uint8_t[:, ::1] streams not None,
        const int64_t[:, ::1] starts not None,
        const int64_t[::1] lengths not None,
    ):
        """[line, lane]: the CRC of `lengths[line]` bits from each start."""
        check_spans(streams, starts, lengths, 1)
        result = np.full((starts.shape[0], starts.shape[1]), self.seed, np.uint16)
        cdef uint16_t[:, ::1] crcs = result
        cdef int64_t line, lane
        with nogil:
            for line in range(starts.shape[0]):
                for lane in range(starts.shape[1] if lengths[line] else 0):
                    crcs[line, lane] = lane_crc(
                        &self.rule, self.seed, &streams[lane, 0], starts[line, lane], lengths[line]
                    )
        return result


def read_lines(
    const uint8_t[:, ::1] streams not None,
    const int64_t[:, ::1] starts not None,
    const int64_t[::1] counts not None,
    int bits,
    bint msb_first,
    const int64_t[::1] sources=None,
):
    """`counts[line]` words of each lane, taken from the lanes in turn. Returns them, and where each line starts.

    With `sources`, each run of that many words is put in another order, and lines are filled up to whole runs.
    """
    if not 8 <= bits <= 16:
        raise ValueError("the word size is out of range")
    check_spans(streams, starts, counts, bits)
    cdef int64_t line, index, total = 0, period = 1 if sources is None else sources.shape[0]
    cdef int lanes = <int>streams.shape[0]
    if not 1 <= period <= LONGEST_PERIOD:
        raise ValueError("the order's period is out of range")
    for index in range(0 if sources is None else period):
        if not 0 <= sources[index] < period:
            raise ValueError("the order names a word outside its period")
    offsets_array = np.empty(starts.shape[0], np.int64)
    cdef int64_t[::1] offsets = offsets_array
    for line in range(starts.shape[0]):
        offsets[line] = total
        total += (counts[line] * lanes + period - 1) // period * period
    words_array = np.empty(total + 1, np.uint16)
    cdef uint16_t[::1] words = words_array
    cdef uint16_t *target
    cdef int64_t width, filled
    with nogil:
        for line in range(starts.shape[0]):
            target, width = &words[offsets[line]], counts[line] * lanes
            read_line(&streams[0, 0], streams.shape[1], lanes, &starts[line, 0], counts[line], bits, msb_first, target)
            if period > 1:
                filled = (width + period - 1) // period * period
                memset(target + width, 0, 2 * (filled - width))
                permute(target, filled, &sources[0], period)
    return words_array[:total], offsets_array


cdef void read_line(
    const uint8_t *streams, int64_t stride, int lanes, const int64_t *starts, int64_t count, int bits, bint msb_first,
    uint16_t *target,
) noexcept nogil:
    cdef uint16_t parts[MOST_LANES * ROW]
    cdef int64_t done = 0, rounds
    cdef int lane
    while done < count:
        rounds = min(count - done, <int64_t>BLOCK)
        for lane in range(lanes):
            cut_words(streams + lane * stride, starts[lane] + done * bits, bits, msb_first, parts + lane * ROW, rounds)
        deal_back(parts, ROW, lanes, rounds, target + lanes * done)
        done += rounds
