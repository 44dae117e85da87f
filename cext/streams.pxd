from libc.stdint cimport int64_t, uint8_t


cdef extern from "streams.h" nogil:
    void realign(const uint8_t *source, int shift, size_t count, uint8_t *target)
    void interleave(const uint8_t *parts, size_t stride, size_t count, size_t rows, uint8_t *target)
    void take_column(const uint8_t *source, size_t unit, size_t rows, size_t held, uint8_t *target)
    int64_t next_zero_run(const uint8_t *stream, int64_t place, int64_t stop)
    size_t split_four(const uint8_t *source, size_t rows, uint8_t **columns)
    bint merge_at_once(const uint8_t **sources, const int *shifts, int lanes, size_t rows, uint8_t *to)
