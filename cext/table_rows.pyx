"""Rows of delimited text, turned into records. It serves every CSV dialect.

A row is first tried as instruments write it. If that fails it is read again, slowly, as people save it:
with quotes, spaces, unknown levels and numbers of any width. No state passes from row to row, so several
threads can share a reader.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport fabs
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from table_cells cimport (
    Moment, digit_value, is_unknown, put_decimal, put_digits, read_whole, scan_time, shape_of,
)
from text_scan cimport (
    SCAN_PADDING, Decimal, check_text, decimal_value, find_cell_end, float_bits, load_eight, put_bits,
    scan_bits, scan_decimal, scan_digits,
)

cpdef enum Cell:
    SKIP
    BIT
    BINARY
    OCTAL
    DECIMAL
    HEX
    REAL
    SHAPE  # a word of Shape flags, in place of the value
    # A row's position, which is kept beside its record:
    COUNT
    SECONDS  # the bits of a double
    TICKS

cdef enum:
    GOOD = -1  # any other result is the column at fault
    BLANK = -2
    MOST_IN_RUN = 4

GAP = INT64_MIN

ctypedef struct Column:
    Cell cell
    Py_ssize_t offset  # negative for a BIT that is not wanted
    int width

# A step of the quick path reads one column, or a run of BIT columns that fits in eight bytes.
ctypedef struct Step:
    Column column
    uint64_t too_wide
    int length
    uint64_t mask
    uint64_t pattern
    uint64_t gather  # multiplies the run's levels into the top four bits
    uint64_t bits[1 << MOST_IN_RUN]

cdef uint8_t[256] DIGITS
for letter in range(256):
    DIGITS[letter] = digit_value(letter)


def read_time(bytes cell, int decimals):
    """A TICKS cell as an origin for a reader, or None if it is not a time."""
    cdef Moment moment
    cdef bytes text = cell + bytes(SCAN_PADDING)
    cdef const uint8_t* at = text
    if not 0 <= decimals <= 18 or scan_time(at, c",", decimals, &moment) != at + len(cell):
        return None
    return moment.wrapped, moment.rough


@cython.final
cdef class RowReader:
    cdef Column* columns
    cdef Step* steps
    cdef Py_ssize_t column_count, step_count, words
    cdef uint8_t delimiter, point
    cdef int decimals
    cdef Moment origin
    cdef bint marks_gaps

    def __cinit__(self, columns, Py_ssize_t words, uint8_t delimiter, bint spaced, int decimals, origin,
                  bint marks_gaps):
        self.column_count, self.words = len(columns), words
        self.delimiter, self.point = delimiter, c"." if delimiter == c"," else c","
        self.decimals, self.origin, self.marks_gaps = decimals, Moment(origin[0], origin[1]), marks_gaps
        if not columns or words < 1 or not 0 <= decimals <= 18 or delimiter not in b",;|\t":
            raise ValueError("not a table that can be read")
        self.columns = <Column*>PyMem_Calloc(self.column_count, sizeof(Column))
        self.steps = <Step*>PyMem_Calloc(self.column_count, sizeof(Step))
        if not self.columns or not self.steps:
            raise MemoryError
        for index, (cell, offset, width) in enumerate(columns):
            size = {BIT: 1, REAL: 32, SHAPE: 64}.get(cell, width)
            stored = SKIP < cell < COUNT and not (cell == BIT and offset < 0)
            if stored and not (width > 0 and 0 <= offset <= 64 * words - size):
                raise ValueError("a column must lie inside the record")
            self.columns[index] = Column(cell, offset, width)
        self.plan_steps(3 if spaced else 2)

    def __dealloc__(self):
        PyMem_Free(self.columns)
        PyMem_Free(self.steps)

    cdef void plan_steps(self, int stride) noexcept:
        cdef Py_ssize_t index = 0
        cdef Step* step
        while index < self.column_count:
            step = &self.steps[self.step_count]
            self.step_count += 1
            step.column = self.columns[index]
            step.too_wide = ~(<uint64_t>0) << step.column.width if 0 < step.column.width < 64 else 0
            index += self.plan_run(step, index, stride) if step.column.cell == BIT else 1

    cdef int plan_run(self, Step* step, Py_ssize_t first, int stride) noexcept:
        cdef int count = 0, shift, levels
        cdef Column* column
        cdef uint64_t separator = self.delimiter | (32 << 8 if stride == 3 else 0)
        while first + count < self.column_count and count * stride < 8:
            column, shift = &self.columns[first + count], 8 * stride * count
            if column.cell != BIT:
                break
            if column.offset >= 0:
                if step.column.offset >= 0 and column.offset >> 6 != step.column.offset >> 6:
                    break
                step.column.offset = column.offset
                for levels in range(1 << MOST_IN_RUN):
                    step.bits[levels] |= <uint64_t>(levels >> count & 1) << (column.offset & 63)
            if count:
                step.pattern |= separator << (shift - 8 * (stride - 1))
                step.mask |= ((1ULL << 8 * (stride - 1)) - 1) << (shift - 8 * (stride - 1))
            step.pattern |= 0x30ULL << shift
            step.mask |= 0xFEULL << shift
            step.gather |= 1ULL << (60 + count - shift)
            step.length = stride * count + 1
            count += 1
        step.column.offset = max(step.column.offset, 0)
        return count

    def read(self, const uint8_t[::1] text, Py_ssize_t stop, uint64_t[:, ::1] records,
             int64_t[::1] positions):
        """Read whole lines until the text ends, the arrays are full or a row is bad.

        Returns the rows read, the offset of the line at which it stopped, and the column at fault or -1.
        """
        cdef Py_ssize_t count = 0, fault = GOOD, room = positions.shape[0]
        cdef const uint8_t* after = NULL
        cdef uint64_t* record
        check_text(text, 0, stop)
        if stop and text[stop - 1] not in b"\r\n":
            raise ValueError("the text must end with a whole line")
        if records.shape[1] != self.words or records.shape[0] < room:
            raise ValueError("the records do not fit the reader")
        cdef const uint8_t* at = &text[0]
        cdef const uint8_t* end = at + stop
        with nogil:
            while at < end and count < room:
                if at[0] in b"\r\n":
                    at += 1
                    continue
                record = &records[count, 0]
                after = self.read_plain(at, record, &positions[count])
                if not after:
                    fault = self.read_any(at, &after, record, &positions[count])
                    if fault >= 0:
                        break
                    count -= fault == BLANK
                count += 1
                at = after + 1
        return count, at - &text[0], max(fault, GOOD)

    cdef inline const uint8_t* read_plain(self, const uint8_t* at, uint64_t* record,
                                          int64_t* position) noexcept nogil:
        """The end of the line, or NULL if anything in it is unusual."""
        cdef const Step* step = self.steps
        cdef const Step* last = step + self.step_count - 1
        cdef const uint8_t* first
        cdef uint8_t delimiter = self.delimiter
        cdef uint64_t value
        cdef Cell cell
        record[0] = 0
        if self.words > 1:
            memset(record, 0, 8 * self.words)
        while True:
            while at[0] == c" ":
                at += 1
            first, value, cell = at, 0, step.column.cell
            if cell == BIT:
                value = load_eight(at) ^ step.pattern
                if value & step.mask:
                    return NULL
                value &= ~step.mask & step.mask >> 1
                record[step.column.offset >> 6] |= step.bits[value * step.gather >> 60]
                at += step.length
            elif cell == SKIP:
                at = find_cell_end(at, delimiter)
            elif cell == COUNT:
                at = scan_digits(at, &value)
                if not 0 < at - first < 19:
                    return NULL
                position[0] = <int64_t>value
            elif cell == HEX or cell == DECIMAL or cell == BINARY:
                if cell == HEX:
                    while DIGITS[at[0]] < 16:
                        value = value << 4 | DIGITS[at[0]]
                        at += 1
                else:
                    at = scan_digits(at, &value) if cell == DECIMAL else scan_bits(at, &value)
                if not 0 < at - first <= (64 if cell == BINARY else 16) or value & step.too_wide:
                    return NULL
                put_bits(record, step.column.offset, min(step.column.width, 64), value)
            else:
                at = self.read_number(&step.column, at, self.point, record, position)
                if not at:
                    return NULL
            if step == last:
                break
            if at[0] != delimiter:
                return NULL
            at += 1
            step += 1
        while at[0] == delimiter or at[0] == c" ":
            at += 1
        return at if at[0] in b"\r\n" else NULL

    cdef inline const uint8_t* read_number(self, const Column* column, const uint8_t* at, uint8_t point,
                                           uint64_t* record, int64_t* position) noexcept nogil:
        cdef Decimal number = Decimal(0, 0, False)
        cdef Moment moment = Moment(0, 0)
        cdef double value
        if column.cell == TICKS:
            at = scan_time(at, point, self.decimals, &moment)
            position[0] = <int64_t>(moment.wrapped - self.origin.wrapped)
            return at if fabs(moment.rough - self.origin.rough) < 4e18 else NULL
        if column.cell != REAL and column.cell != SECONDS:
            return NULL
        at = scan_decimal(at, point, &number)
        value = decimal_value(&number)
        if column.cell == REAL:
            record[column.offset >> 6] |= float_bits(value) << (column.offset & 63)
        elif value:
            memcpy(position, &value, 8)
        else:
            position[0] = 0  # the bits of minus zero are those of GAP
        return at if fabs(value) < 3e38 else NULL

    cdef Py_ssize_t read_any(self, const uint8_t* at, const uint8_t** line_end, uint64_t* record,
                             int64_t* position) noexcept nogil:
        cdef Py_ssize_t index = 0, fault = GOOD
        cdef const uint8_t* first = NULL
        cdef const uint8_t* end = NULL
        cdef const Column* column
        cdef bint blank = True, known = False, placed = True
        # Spreadsheets show errors as #N/A and ####, so a comment needs its space.
        cdef bint comment = at[0] in b"#;" and at[0] != self.delimiter and at[1] == c" "
        memset(record, 0, 8 * self.words)
        while True:
            at = self.find_cell(at, &first, &end)
            blank &= first == end
            if index < self.column_count:
                column = &self.columns[index]
                known |= column.cell < COUNT and not is_unknown(first, end)
                if not self.read_cell(column, first, end, record, position):
                    placed &= column.cell < COUNT
                    fault = index if fault == GOOD else fault
            elif first != end and fault == GOOD:
                fault = self.column_count
            index += 1
            if at[0] != self.delimiter:
                break
            at += 1
        line_end[0] = at
        if blank or comment:
            return BLANK
        if index < self.column_count:
            return index if fault == GOOD else fault
        if self.marks_gaps and placed and not known:
            position[0] = INT64_MIN
            return GOOD
        return fault

    cdef inline const uint8_t* find_cell(self, const uint8_t* at, const uint8_t** first,
                                         const uint8_t** end) noexcept nogil:
        """Finds a cell's text, without quotes and spaces. Returns the delimiter or line end after it."""
        cdef bint inside = False
        first[0] = at
        while at[0] not in b"\r\n" and (inside or at[0] != self.delimiter):
            inside ^= at[0] == c'"'
            at += 1
        end[0] = at
        # Spreadsheets keep a number as text by writing '007 or ="007".
        while first[0] < at and first[0][0] in b" \t\"'=":
            first[0] += 1
        while end[0] > first[0] and (end[0] - 1)[0] in b" \t\"'\x1a":
            end[0] -= 1
        return at

    cdef bint read_cell(self, const Column* column, const uint8_t* at, const uint8_t* end, uint64_t* record,
                        int64_t* position) noexcept nogil:
        cdef Cell cell = column.cell
        cdef uint64_t value = 0
        if cell == SKIP or column.offset < 0 and cell == BIT:
            return True
        if cell == SHAPE:
            put_bits(record, column.offset, 64, shape_of(at, end, column.width))
            return True
        if at == end:
            return False
        if cell == COUNT:
            if not read_whole(at, end, &value) or value >> 62:
                return False
            position[0] = <int64_t>value
            return True
        if cell == REAL or cell > COUNT:
            # Only in quotes can a comma be both the delimiter and the decimal point.
            return self.read_number(column, at, c"." if end[0] == c"," else c",", record, position) == end
        if is_unknown(at, end):
            return True
        if cell == BIT:
            return at[0] != c"-" and put_decimal(at, end, record, column.offset, 1)
        if cell == DECIMAL:
            return put_decimal(at, end, record, column.offset, column.width)
        return put_digits(at, end, 1 if cell == BINARY else 3 if cell == OCTAL else 4, record, column.offset,
                          column.width)
