"""A sensor's register pointer: the first bytes of a transfer set it, and it counts up through the data."""

from libc.stdint cimport int64_t, uint8_t

import numpy as np

cpdef enum Role:
    FOLLOWS
    FOLLOWS_REFUSED
    OPENS_FOR_ANOTHER
    OPENS_WRITE
    OPENS_READ
    OPENS_WITH_NUMBER

cpdef enum Place:
    NO_REGISTER = -1
    NUMBER_REFUSED = -2


cdef class RegisterPointer:
    """A register number stands for `stride` bytes. The count wraps round within `span` bytes."""

    cdef int number_bytes, stride, missing
    cdef int64_t span, number, pointer
    cdef bint selected

    def __init__(self, int number_bytes, int stride, int64_t span):
        if not (1 <= number_bytes <= 4 and 1 <= stride <= 4 and span > 0):
            raise ValueError("a register number has 1 to 4 bytes, as has a register")
        self.number_bytes, self.stride, self.span = number_bytes, stride, span
        self.pointer = NO_REGISTER

    def feed(self, const uint8_t[::1] values, const uint8_t[::1] roles):
        """For each byte, the register that it reads or writes, counted in bytes; or a `Place`."""
        if values.shape[0] != roles.shape[0] or not self.span:
            raise ValueError("there must be a role for each value, and a span")
        result = np.empty(values.shape[0], np.int64)
        cdef int64_t[::1] registers = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(values.shape[0]):
                registers[row] = self.step(values[row], roles[row])
        return result

    cdef int64_t step(self, uint8_t value, uint8_t role) noexcept nogil:
        cdef int64_t here = self.pointer
        if role >= OPENS_FOR_ANOTHER:
            self.selected = role != OPENS_FOR_ANOTHER
            # A read has no register number: it goes on from where the last transfer stopped.
            self.missing = 0 if role == OPENS_READ else self.number_bytes
            self.number = 0
            if role != OPENS_WITH_NUMBER:
                return NO_REGISTER
        if not self.selected:
            return NO_REGISTER
        if self.missing and role == FOLLOWS_REFUSED:
            self.selected, self.pointer = False, NO_REGISTER
            return NUMBER_REFUSED
        if self.missing:
            self.number = self.number << 8 | value
            self.missing -= 1
            self.pointer = NO_REGISTER if self.missing else self.number * self.stride
            return NO_REGISTER
        if here >= 0:
            self.pointer = here - here % self.span + (here + 1) % self.span
        return here
