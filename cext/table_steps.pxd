from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "table_steps.h" nogil:
    ctypedef enum StepKind:
        STEP_SKIP, STEP_WIRES, STEP_BINARY, STEP_DECIMAL, STEP_HEX, STEP_REAL, STEP_COUNT, STEP_SECONDS
        STEP_TICKS, STEP_FAIL

    ctypedef struct Step:
        StepKind kind
        int shift
        Py_ssize_t word, length
        uint64_t too_wide, mask, pattern, levels, gather
        uint64_t bits[16]

    ctypedef struct Route:
        Step* steps
        Py_ssize_t step_count, words
        uint8_t delimiter, point
        bint spaced
        int decimals
        uint64_t origin

    enum:
        STRIP_ROWS

    ctypedef struct Strip:
        Py_ssize_t count
        const uint8_t* starts[STRIP_ROWS]
        uint8_t failed[STRIP_ROWS]

    const uint8_t* find_lines(const uint8_t* at, const uint8_t* end, Py_ssize_t room, Strip* strip)
    bint follow_route(const Route* route, Strip* strip, uint64_t* records, int64_t* positions)
    const uint8_t* scan_real(const uint8_t* at, uint8_t point, double* value)
