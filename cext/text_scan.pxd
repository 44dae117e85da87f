from libc.stdint cimport uint8_t, uint64_t


cdef extern from "text_scan.h" nogil:
    enum:
        SCAN_PADDING

    ctypedef struct Decimal:
        uint64_t digits
        int exponent
        bint negative

    const uint64_t TEN_TO_THE[20]

    const char* choose_text_path()
    bint is_digit(uint8_t letter)
    const uint8_t* find_space(const uint8_t* text)
    const uint8_t* scan_digits(const uint8_t* text, uint64_t* value)
    const uint8_t* scan_bits(const uint8_t* text, uint64_t* value)
    const uint8_t* scan_decimal(const uint8_t* text, uint8_t point, Decimal* number)
    double decimal_value(const Decimal* number)
    uint64_t float_bits(double value)


cdef inline int check_text(const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t stop) except -1:
    """The scanners stop at white space and load a little beyond it, so both must be there."""
    if not 0 <= start <= stop <= text.shape[0] - SCAN_PADDING:
        raise ValueError("the text must be followed by its padding")
    if start < stop and text[stop - 1] > 32:
        raise ValueError("the text must end in white space")
    return 0


cdef inline void put_bits(uint64_t* record, Py_ssize_t offset, int width, uint64_t value) noexcept nogil:
    """Replace 1 to 64 bits of a record. The value must fit."""
    cdef uint64_t mask = ~(<uint64_t>0) >> (64 - width)
    cdef int shift = offset & 63
    record += offset >> 6
    record[0] = record[0] & ~(mask << shift) | value << shift
    if shift + width > 64:
        record[1] = record[1] & ~(mask >> (64 - shift)) | value >> (64 - shift)
