"""Unpacks lines of bytes into rows of samples."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from cpu cimport choose_code_path


cdef extern from "unpack.h" nogil:
    void unpack_split(const uint8_t *source, int bits, uint16_t *target, size_t count)
    void unpack_split_past_cache(const uint8_t *source, int bits, uint16_t *target, size_t count)
    void copy_past_cache(void *target, const uint8_t *source, size_t size)
    void finish_past_cache()


cdef enum:
    LARGEST_CACHED = 2 << 20  # bytes of a frame; a smaller one is better left in the cache for its reader

ctypedef fused Sample:
    uint8_t
    uint16_t
    uint32_t

choose_code_path()


def unpack_lines(
    const uint8_t[::1] data not None,
    const int64_t[:] offsets not None,
    const int32_t[:] lengths not None,
    const int64_t[::1] rows not None,
    int bits,
    bint split,
    Sample[:, ::1] out not None,
):
    """Fill the given rows of `out`. A long line is cut, and a short one is followed by zeros."""
    cdef int64_t index, count, width = out.shape[1], group = (2 if bits == 12 else 4) if split else 1
    cdef const uint8_t *source
    cdef Sample *target
    cdef bint past_cache = out.shape[0] * width * <int64_t>sizeof(Sample) > LARGEST_CACHED
    if not 1 <= bits <= 8 * <int>sizeof(Sample) or split and (sizeof(Sample) != 2 or bits not in (10, 12, 14)):
        raise ValueError("the samples do not fit the array")
    if not offsets.shape[0] == lengths.shape[0] == rows.shape[0]:
        raise ValueError("each line needs an offset, a length and a row")
    for index in range(rows.shape[0]):
        if not (0 <= offsets[index] <= data.shape[0] and 0 <= lengths[index] <= data.shape[0] - offsets[index]):
            raise ValueError("a line lies outside its data")
        if not 0 <= rows[index] < out.shape[0]:
            raise ValueError("a line lies outside the frame")
    with nogil:
        for index in range(rows.shape[0] if width else 0):
            count = min(8 * <int64_t>lengths[index] // bits, width) // group * group
            target = &out[rows[index], 0]
            if count:
                source = &data[offsets[index]]
                if split and past_cache:
                    unpack_split_past_cache(source, bits, <uint16_t *>target, count)
                elif split:
                    unpack_split(source, bits, <uint16_t *>target, count)
                elif bits == 8 * sizeof(Sample) and past_cache:
                    copy_past_cache(target, source, count * sizeof(Sample))
                elif bits == 8 * sizeof(Sample):
                    memcpy(target, source, count * sizeof(Sample))
                else:
                    unpack_stream(source, bits, target, count)
            if count < width:
                memset(target + count, 0, (width - count) * sizeof(Sample))
        finish_past_cache()


cdef void unpack_stream(const uint8_t *source, int bits, Sample *target, int64_t count) noexcept nogil:
    cdef uint64_t pending = 0
    cdef int held = 0
    cdef int64_t index
    for index in range(count):
        while held < bits:
            pending |= <uint64_t>source[0] << held
            source += 1
            held += 8
        target[index] = <Sample>(pending & ((<uint64_t>1 << bits) - 1))
        pending >>= bits
        held -= bits
