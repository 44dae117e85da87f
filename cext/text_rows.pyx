"""Writes columns of numbers and texts as lines of text."""

from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport fabs, floor, log10, rint
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, strlen

import numpy as np

cdef extern from "Python.h":
    int Py_DTSF_ADD_DOT_0

cpdef enum Form:
    DECIMAL
    HEXADECIMAL  # as many digits as `digits` says
    SPACED_BYTES  # as many bytes as `digits` says, the lowest first
    REAL  # the value holds the bits of a double, which is written as Python writes it
    TEXT  # the bytes of `data` from the value up to the stop
    BYTES  # the same in hexadecimal

cdef enum:
    LONGEST_NUMBER = 32

cdef struct Cell:
    Form form
    int digits
    const int64_t* values
    const int64_t* stops
    const uint8_t* data
    const char* words[4]  # before the cell; on each side of a value; in place of a missing one
    Py_ssize_t sizes[4]

cdef const char* DIGITS = b"0123456789ABCDEF"
cdef double POWERS[23]
POWERS[:] = [float(10**power) for power in range(23)]


cdef inline char* put(char* to, const char* text, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t place
    if size > 4:
        memcpy(to, text, size)
    else:
        for place in range(size):
            to[place] = text[place]
    return to + size


cdef inline char* put_decimal(char* to, int64_t value) noexcept nogil:
    cdef char digits[20]
    cdef int first = 20
    while first == 20 or value:
        first -= 1
        digits[first] = 48 + value % 10
        value //= 10
    return put(to, digits + first, 20 - first)


cdef inline char* put_bytes(char* to, const uint8_t* data, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t place
    cdef uint8_t high, low
    for place in range(count):  # arithmetic, so that the compiler makes vector code of it
        high, low = data[place] >> 4, data[place] & 15
        to[2 * place] = high + (55 if high > 9 else 48)
        to[2 * place + 1] = low + (55 if low > 9 else 48)
    return to + 2 * count


cdef char* put_short_real(char* to, double value) noexcept nogil:
    """Most times have at most 15 digits, which one exact division proves. Gives NULL for the others."""
    cdef char digits[20]
    cdef int power, count
    cdef double scaled
    if not 1e-8 <= fabs(value) < 1:
        return NULL
    power = <int>floor(log10(fabs(value)))
    if not -8 <= power < 0:
        return NULL
    scaled = rint(fabs(value) * POWERS[14 - power])
    if not 1e14 <= scaled < 1e15 or scaled / POWERS[14 - power] != fabs(value):
        return NULL
    count = put_decimal(digits, <int64_t>scaled) - digits
    while digits[count - 1] == 48:
        count -= 1
    to = put(to, b"-", value < 0)
    if power >= -4:
        return put(put(to, b"0.000", 1 - power), digits, count)
    to = put(put(put(to, digits, 1), b".", count > 1), digits + 1, count - 1)
    return put_decimal(put(to, b"e-0", 3), -power)


cdef char* put_real(char* to, const int64_t* bits) except NULL:
    cdef double value
    cdef char* text
    memcpy(&value, bits, 8)
    text = put_short_real(to, value)
    if text:
        return text
    text = PyOS_double_to_string(value, b"r", 0, Py_DTSF_ADD_DOT_0, NULL)
    to = put(to, text, strlen(text))
    PyMem_Free(text)
    return to


cdef char* put_cell(char* to, const Cell* cell, Py_ssize_t row) except NULL:
    cdef int64_t value = cell.values[row]
    cdef int place
    to = put(to, cell.words[0], cell.sizes[0])
    if value < 0 and cell.form != REAL:
        return put(to, cell.words[3], cell.sizes[3])
    to = put(to, cell.words[1], cell.sizes[1])
    if cell.form == DECIMAL:
        to = put_decimal(to, value)
    elif cell.form == HEXADECIMAL:
        for place in range(cell.digits):
            to[place] = DIGITS[value >> 4 * (cell.digits - 1 - place) & 15]
        to += cell.digits
    elif cell.form == SPACED_BYTES:
        for place in range(cell.digits):
            to = put_bytes(put(to, b" ", place > 0), <const uint8_t*>&value + place, 1)
    elif cell.form == REAL:
        to = put_real(to, cell.values + row)
    elif cell.form == TEXT:
        to = put(to, <const char*>cell.data + value, cell.stops[row] - value)
    else:
        to = put_bytes(to, cell.data + value, cell.stops[row] - value)
    return put(to, cell.words[2], cell.sizes[2])


cdef Py_ssize_t describe(Cell* cell, tuple column, Py_ssize_t count) except -1:
    """Checks a column, and returns the most bytes that it can take."""
    cdef const int64_t[::1] values = column[2], stops = column[3]
    cdef const uint8_t[::1] data = column[4]
    cdef Py_ssize_t row, room = LONGEST_NUMBER * count
    cdef bytes word
    cell.form, cell.digits = column[0], column[1]
    if values.shape[0] != count or stops.shape[0] != count or not 0 <= cell.digits <= 8:
        raise ValueError("a column has the wrong size")
    cell.values, cell.stops, cell.data = &values[0], &stops[0], &data[0]
    for row in range(4):
        word = column[5][row]
        cell.words[row], cell.sizes[row] = word, len(word)
        room += len(word) * count
    for row in range(count if cell.form == TEXT or cell.form == BYTES else 0):
        if values[row] >= 0:
            if not values[row] <= stops[row] <= data.shape[0]:
                raise ValueError("a cell lies outside its data")
            room += (stops[row] - values[row]) * (1 + (cell.form == BYTES))
    return room


def format_rows(list columns, Py_ssize_t count, bytes ending):
    """Each column is (form, digits, values, stops, data, words). A negative value is a missing one."""
    cdef Py_ssize_t width = len(columns), room = len(ending) * count + 1, row, place
    cdef Cell* cells = <Cell*>PyMem_Calloc(width + 1, sizeof(Cell))
    cdef uint8_t[::1] view
    cdef char* to
    if not cells:
        raise MemoryError
    try:
        if not width:
            raise ValueError("there are no columns")
        for place in range(width):
            room += describe(cells + place, columns[place], count)
        view = text = np.empty(room, np.uint8)
        to = <char*>&view[0]
        for row in range(count):
            for place in range(width):
                to = put_cell(to, cells + place, row)
            to = put(to, ending, len(ending))
        return text[: to - <char*>&view[0]]
    finally:
        PyMem_Free(cells)
