"""The run lengths in a Saleae session's digital members.

    first byte    bit 6: more follow    bits 5..0: the value's high bits
    later bytes   bit 7: more follow    bits 6..0: its next bits

A run lasts its value plus one samples, and then the level flips.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum:
    LONGEST_RUN_BYTES = 9  # 62 bits


def decode_runs(const uint8_t[::1] data, int64_t start, int64_t end, int64_t[::1] ticks):
    """Write the first sample of each run to `ticks`, from `start` on. A last, unfinished run is left.

    Returns the runs written, the bytes used and the sample after the last run, which is -1 if a run is
    malformed or passes `end`.
    """
    cdef Py_ssize_t size = data.shape[0], used = 0, count = 0, cursor
    cdef uint64_t value
    cdef bint more
    if ticks.shape[0] < size:
        raise ValueError("the output is too short")
    if not 0 <= start <= end:
        raise ValueError("the samples must run forwards from 0 or later")
    with nogil:
        while used < size:
            value = data[used] & 0x3F
            more = data[used] & 0x40
            cursor = used + 1
            while more and cursor < size and cursor - used < LONGEST_RUN_BYTES:
                value = value << 7 | data[cursor] & 0x7F
                more = data[cursor] & 0x80
                cursor += 1
            if more and cursor - used < LONGEST_RUN_BYTES:
                break
            if more or value >= <uint64_t>(end - start):
                start = -1
                break
            ticks[count] = start
            count += 1
            start += <int64_t>value + 1
            used = cursor
    return count, used, start
