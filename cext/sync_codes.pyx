"""Finds sync codes (ones, then zeros, then a code word) in bits and in words, and reads the lines between."""

from libc.stdint cimport int16_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from cpu cimport STREAM_SLACK, bits_at, choose_code_path, highest_one
from streams cimport next_zero_run, realign

import numpy as np


cdef extern from "unpack.h" nogil:
    void unpack_split(const uint8_t *source, int bits, uint16_t *target, size_t count)


ctypedef fused Word:
    uint8_t
    uint16_t
    uint32_t

cdef enum:
    BLOCK = 2048  # pixels at a time; a whole number of packing groups
    SEARCHED_WORDS = 128  # at a time; few, since those round a code are searched again one by one

choose_code_path()


def find_serial_codes(
    const uint8_t[::1] stream not None, int64_t first, int64_t length, int ones, int zeros, int code_bits
):
    """The codes whose last bit lies in `first` to `length`: the bit after each, and its code word."""
    if not (1 <= ones <= 32 and 15 <= zeros <= 32 and 1 <= code_bits <= 16):
        raise ValueError("the code's shape is out of range")
    if not 0 <= first <= length <= 8 * (stream.shape[0] - STREAM_SLACK):
        raise ValueError("the stream does not fit")
    cdef int64_t after = zeros + code_bits, byte = max((first - after) // 8, 1), start, count = 0
    cdef int64_t stop = (length - after) // 8 + 2, most = (length - first) // (ones + zeros) + 2
    cdef const uint8_t *bits = &stream[0]
    cdef uint64_t word, all_ones = (<uint64_t>1 << ones) - 1
    ends_array, codes_array = np.empty(most, np.int64), np.empty(most, np.uint32)
    cdef int64_t[::1] ends = ends_array
    cdef uint32_t[::1] codes = codes_array
    with nogil:
        # Fifteen zeros always cover a whole byte.
        while count < most and (byte := next_zero_run(bits, byte, stop)) < stop:
            start = 8 * byte - 7 + highest_one(bits[byte - 1])
            if start >= ones and first < start + after <= length:
                word = bits_at(bits, start)
                if not word & ((<uint64_t>1 << zeros) - 1) and bits_at(bits, start - ones) & all_ones == all_ones:
                    ends[count], codes[count] = start + after, (word >> zeros) & ((1 << code_bits) - 1)
                    count += 1
            byte += 1
    return ends_array[:count], codes_array[:count]


def find_parallel_codes(const Word[::1] words not None, int64_t first, uint32_t preamble):
    """The index after each code (`preamble`, 0, 0, any word) whose last word is at `first` or later."""
    cdef int64_t length = words.shape[0], count = 0, start = max(first - 3, 0), stop, index
    cdef Word wanted = <Word>preamble, seen
    ends_array = np.empty(length // 3 + 1, np.int64)
    cdef int64_t[::1] ends = ends_array
    with nogil:
        while start < length - 3:
            stop, seen = min(start + SEARCHED_WORDS, length - 3), 0
            for index in range(start, stop):  # no early exit, so that the compiler vectorises it
                seen |= <Word>((words[index] ^ wanted) | words[index + 1] | words[index + 2]) == 0
            for index in range(start, stop if seen else start):
                if words[index] == wanted and wanted and not words[index + 1] | words[index + 2]:
                    ends[count] = index + 4
                    count += 1
            start = stop
    return ends_array[:count]


def read_lane(
    const uint8_t[::1] stream not None,
    const int64_t[::1] starts not None,
    const int64_t[::1] counts not None,
    const int64_t[::1] targets not None,
    int bits,
    int step,
    uint16_t[::1] out not None,
):
    """Write one lane's pixels of each line to every `step`th place from its target.

    The pixels are packed in bytes as CSI-2 packs them. The result is each line's least pixel.
    """
    cdef int64_t line, done, count, index, shift, stream_bits = 8 * (stream.shape[0] - STREAM_SLACK)
    cdef uint8_t aligned[2 * BLOCK + 8]
    cdef uint16_t pixels[BLOCK]
    cdef int16_t least
    cdef uint16_t *target
    cdef const uint8_t *source
    if bits not in (10, 12) or step < 1:
        raise ValueError("wrong depth or step")
    if not starts.shape[0] == counts.shape[0] == targets.shape[0]:
        raise ValueError("each line needs a start, a count and a target")
    for line in range(starts.shape[0]):
        count = counts[line]
        if not 0 <= count <= out.shape[0] or count * bits % 8:
            raise ValueError("a line is not a whole number of groups")
        if count and not 0 <= starts[line] <= stream_bits - count * bits:
            raise ValueError("a line lies outside the stream")
        if count and not 0 <= targets[line] < out.shape[0] - (count - 1) * step:
            raise ValueError("a line lies outside the output")
    result = np.empty(starts.shape[0], np.uint16)
    cdef uint16_t[::1] floors = result
    with nogil:
        for line in range(starts.shape[0]):
            done, least = 0, 0x7FFF
            while done < counts[line]:
                count = min(counts[line] - done, <int64_t>BLOCK)
                source, shift = &stream[(starts[line] + done * bits) // 8], (starts[line] + done * bits) % 8
                realign(source, <int>shift, count * bits // 8, aligned)
                unpack_split(aligned, bits, pixels, count)
                target = &out[targets[line] + done * step]
                for index in range(count):  # signed, because SSE2 has no unsigned minimum
                    least = min(least, <int16_t>pixels[index])
                if step == 1:
                    memcpy(target, pixels, 2 * count)
                else:
                    spread(pixels, count, step, target)
                done += count
            floors[line] = least
    return result


cdef inline void spread(const uint16_t *pixels, int64_t count, int step, uint16_t *target) noexcept nogil:
    cdef int64_t index, fours = count // 4 * 4
    for index in range(0, fours, 4):
        target[index * step], target[(index + 1) * step] = pixels[index], pixels[index + 1]
        target[(index + 2) * step], target[(index + 3) * step] = pixels[index + 2], pixels[index + 3]
    for index in range(fours, count):
        target[index * step] = pixels[index]
