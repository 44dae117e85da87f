# One cell of a table: the less common spellings of times and whole numbers.

from libc.stdint cimport int64_t, uint8_t, uint64_t

from text_scan cimport TEN_TO_THE, Decimal, is_digit, put_bits, scan_decimal

# What a cell shows about the radix of its column.
cpdef enum Shape:
    ABOVE_ONE = 1
    LETTER = 2
    MINUS = 4
    LEADING_ZERO = 8
    SEVERAL_DIGITS = 16
    SHORTER_THAN_HEX = 32
    TOO_LARGE_FOR_HEX = 64
    NOT_BINARY_LENGTH = 128
    NOT_OCTAL = 256
    TOO_LARGE_FOR_DECIMAL = 512
    QUOTED = 1024

# Ticks since 1970 overflow 64 bits, though the differences between them do not.
ctypedef struct Moment:
    uint64_t wrapped
    double rough


cdef inline const uint8_t* scan_time(const uint8_t* at, uint8_t point, int decimals,
                                     Moment* moment) noexcept nogil:
    """A number or an ISO 8601 time, in units of 10^-decimals. NULL if it is neither."""
    cdef Decimal number = Decimal(0, 0, False)
    cdef const uint8_t* end = scan_decimal(at, point, &number)
    if not end or not scale(&number, decimals, moment):
        return NULL
    return scan_date(at, point, decimals, moment) if end[0] == c"-" else end


cdef inline bint scale(const Decimal* number, int decimals, Moment* moment) noexcept nogil:
    cdef int shift = number.exponent + decimals
    if 0 <= shift < 20:
        moment.wrapped = number.digits * TEN_TO_THE[shift]
        moment.rough = <double>number.digits * <double>TEN_TO_THE[shift]
    elif -20 < shift < 0:
        moment.wrapped = (number.digits + TEN_TO_THE[-shift] // 2) // TEN_TO_THE[-shift]
        moment.rough = <double>moment.wrapped
    elif shift < 0 or not number.digits:
        moment[0] = Moment(0, 0)
    else:
        return False
    if number.negative:
        moment[0] = Moment(0 - moment.wrapped, -moment.rough)
    return True


cdef inline bint follows(const uint8_t* at, const char* form) noexcept nogil:
    """In the form, 9 stands for a digit and T for T or a space."""
    while form[0]:
        if form[0] == c"9":
            if not is_digit(at[0]):
                return False
        elif at[0] != <uint8_t>form[0] and not (form[0] == c"T" and at[0] in b" t"):
            return False
        at += 1
        form += 1
    return True


cdef inline int two_digits(const uint8_t* at) noexcept nogil:
    return (at[0] - 48) * 10 + at[1] - 48


cdef inline const uint8_t* scan_date(const uint8_t* at, uint8_t point, int decimals,
                                     Moment* moment) noexcept nogil:
    cdef Decimal seconds = Decimal(0, 0, False)
    cdef const uint8_t* zone_end
    if not follows(at, "9999-99-99T99:99:99"):
        return NULL
    # With years that start in March, the leap day comes last and the months' lengths follow a line.
    cdef int64_t month = (two_digits(at + 5) + 9) % 12
    cdef int64_t year = two_digits(at) * 100 + two_digits(at + 2) - month // 10
    cdef int64_t days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5
    cdef int64_t minutes = (days + two_digits(at + 8)) * 1440 + two_digits(at + 11) * 60 + two_digits(at + 14)
    at = scan_decimal(at + 17, point, &seconds)
    if not at or not scale(&seconds, decimals, moment):
        return NULL
    if at[0] in b"+-" and (follows(at + 1, "99:99") or follows(at + 1, "9999")):
        zone_end = at + 5 + (at[3] == c":")
        minutes += (two_digits(at + 1) * 60 + two_digits(zone_end - 2)) * (1 if at[0] == c"-" else -1)
        at = zone_end
    elif at[0] in b"Zz":
        at += 1
    moment.wrapped += <uint64_t>(60 * minutes) * TEN_TO_THE[decimals]
    moment.rough += 60.0 * minutes * TEN_TO_THE[decimals]
    return at


cdef inline int digit_value(uint8_t letter) noexcept nogil:
    """0 to 15, or 16 for anything else."""
    if is_digit(letter):
        return letter - 48
    return (letter | 32) - 87 if c"a" <= letter | 32 <= c"f" else 16


cdef inline bint is_unknown(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Only x, z and u, or nothing."""
    while at < end and at[0] in b"XxZzUu":
        at += 1
    return at == end


cdef inline bint is_infinite(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """With or without a sign, as oscilloscopes mark a sample that is over range."""
    at += at[0] in b"+-"
    if end - at == 3:
        return follows(at, "\xe2\x88\x9e") or follows(at, "inf") or follows(at, "Inf")
    return end - at == 8 and follows(at, "Infinity")


cdef inline bint has_prefix(const uint8_t* at, const uint8_t* end) noexcept nogil:
    return end - at > 2 and at[0] == c"0" and at[1] == c"x"


cdef inline bint put_digits(const uint8_t* at, const uint8_t* end, int digit_bits, uint64_t* record,
                            Py_ssize_t offset, int width) noexcept nogil:
    """A binary, octal or hexadecimal number of any width, into bits that are 0. False if it is none."""
    cdef Py_ssize_t done = 0
    cdef int digit, room
    if digit_bits == 4:
        at += 2 if has_prefix(at, end) else at[0] in b"hH"
    if at >= end:
        return False
    while end > at:
        end -= 1
        digit = 0 if is_unknown(end, end + 1) else digit_value(end[0])
        room = <int>max(0, min(digit_bits, width - done))
        if digit >> room:
            return False
        if digit:
            put_bits(record, offset + done, room, digit)
        done += digit_bits
    return True


cdef inline bint read_whole(const uint8_t* at, const uint8_t* end, uint64_t* value) noexcept nogil:
    """Decimal digits up to 64 bits. Data tools add '.0'; '.000' may be a thousand, and is refused."""
    cdef const uint8_t* first = at
    value[0] = 0
    while at < end and is_digit(at[0]):
        if value[0] > (~(<uint64_t>0) - (at[0] - 48)) // 10:
            return False
        value[0] = value[0] * 10 + (at[0] - 48)
        at += 1
    if 2 <= end - at <= 3 and at[0] in b".," and at[1] == c"0" and (end - 1)[0] == c"0":
        return at > first
    return first < at == end


cdef inline bint put_decimal(const uint8_t* at, const uint8_t* end, uint64_t* record, Py_ssize_t offset,
                             int width) noexcept nogil:
    """A decimal number, in two's complement if it is negative. False if it is none, or does not fit."""
    cdef uint64_t value
    cdef bint negative = at[0] == c"-"
    cdef int done, low_width = min(width, 64)
    if not read_whole(at + (at[0] in b"+-"), end, &value):
        return False
    if negative and value:
        if width <= 64 and (value - 1) >> (width - 1):
            return False
        value = (0 - value) & ~(<uint64_t>0) >> (64 - low_width)
        for done in range(64, width):
            put_bits(record, offset + done, 1, 1)
    elif width < 64 and value >> width:
        return False
    put_bits(record, offset, low_width, value)
    return True


cdef inline uint64_t shape_of(const uint8_t* at, const uint8_t* end, int width) noexcept nogil:
    cdef Py_ssize_t length = end - at, hex_length = (width + 3) // 4
    cdef uint64_t shape = 0, value = 0
    if is_unknown(at, end):
        return 0
    if at[0] == c"-":
        return MINUS
    if has_prefix(at, end):
        return LETTER
    shape |= (SEVERAL_DIGITS | (LEADING_ZERO if at[0] == c"0" else 0)) if length > 1 else 0
    shape |= SHORTER_THAN_HEX if length < hex_length else 0
    shape |= NOT_BINARY_LENGTH if length != width else 0
    shape |= NOT_OCTAL if length != (width + 2) // 3 else 0
    if length > hex_length or length == hex_length and digit_value(at[0]) >> (width - 1) % 4 + 1:
        shape |= TOO_LARGE_FOR_HEX
    if not read_whole(at, end, &value) or width < 64 and value >> width:
        shape |= TOO_LARGE_FOR_DECIMAL
    while at < end:
        if digit_value(at[0]) == 16:
            return 0  # the reading itself reports this cell
        shape |= (ABOVE_ONE if digit_value(at[0]) > 1 else 0) | (NOT_OCTAL if digit_value(at[0]) > 7 else 0)
        shape |= LETTER if digit_value(at[0]) > 9 else 0
        at += 1
    return shape
