from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "cpu.h" nogil:
    const char *choose_code_path()
    uint64_t load64(const uint8_t *source)
    uint32_t load32(const uint8_t *source)
    void store64(uint8_t *target, uint64_t word)
    uint64_t bits_at(const uint8_t *stream, int64_t bit)
    int count_ones(uint64_t word)
    int lowest_one(uint64_t word)
    int highest_one(uint64_t word)
    void PREFETCH(const void *address)
    void prefetch_beyond(const uint8_t *first, int64_t size)


cdef enum:
    # Readable bytes that a bit stream must have after its last bit, so that loops can load whole words.
    STREAM_SLACK = 32
