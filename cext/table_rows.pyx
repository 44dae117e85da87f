"""Rows of delimited text, turned into records. It serves every CSV dialect.

A row is first tried as instruments write it (table_steps.h). If that fails it is read again, slowly, as
people save it: with quotes, spaces, unknown levels and numbers of any width. No state passes from row to
row, so several threads can share a reader.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport fabs, floor
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from table_steps cimport (
    STEP_BINARY, STEP_COUNT, STEP_DECIMAL, STEP_FAIL, STEP_HEX, STEP_REAL, STEP_SECONDS, STEP_SKIP,
    STEP_TICKS, STEP_WIRES, STRIP_ROWS, Route, Step, Strip, find_lines, follow_route, scan_real,
)
from text_scan cimport SCAN_PADDING, check_text, choose_text_path, float_bits, put_bits

include "table_cells.pxi"

cpdef enum Cell:
    SKIP
    BIT
    BINARY
    OCTAL
    DECIMAL
    HEX
    REAL
    REAL_WORD  # a whole number of up to 32 bits that is printed as a real
    SHAPE  # a word of Shape flags, in place of the value
    # A row's position, which is kept beside its record:
    COUNT
    SECONDS  # the bits of a double
    TICKS

cdef enum:
    GOOD = -1  # any other result is the column at fault
    BLANK = -2
    FLOAT_INFINITY = 0x7F800000
    FLOAT_NAN = 0x7FC00000

CODE_PATH = choose_text_path().decode()
GAP = INT64_MIN

ctypedef struct Column:
    Cell cell
    Py_ssize_t offset  # negative for a BIT that is not wanted
    int width

cdef dict STEP_KINDS = {
    SKIP: STEP_SKIP, BIT: STEP_WIRES, BINARY: STEP_BINARY, DECIMAL: STEP_DECIMAL, HEX: STEP_HEX,
    REAL: STEP_REAL, COUNT: STEP_COUNT, SECONDS: STEP_SECONDS, TICKS: STEP_TICKS,
}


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
    cdef Py_ssize_t column_count
    cdef Route route
    cdef Moment origin
    cdef bint marks_gaps, sparse, quotes_text

    def __cinit__(self, columns, Py_ssize_t words, uint8_t delimiter, bint spaced, int decimals, origin,
                  bint marks_gaps, bint sparse=False, bint quotes_text=False):
        self.column_count, self.marks_gaps = len(columns), marks_gaps
        self.sparse, self.quotes_text = sparse, quotes_text
        self.origin = Moment(origin[0], origin[1])
        self.route.words, self.route.decimals, self.route.origin = words, decimals, self.origin.wrapped
        self.route.delimiter, self.route.spaced = delimiter, spaced
        self.route.point = c"." if delimiter == c"," else c","
        if not columns or words < 1 or not 0 <= decimals <= 18 or delimiter not in b",;|\t":
            raise ValueError("not a table that can be read")
        self.columns = <Column*>PyMem_Calloc(self.column_count, sizeof(Column))
        self.route.steps = <Step*>PyMem_Calloc(self.column_count, sizeof(Step))
        if not self.columns or not self.route.steps:
            raise MemoryError
        for index, (cell, offset, width) in enumerate(columns):
            if not SKIP <= cell <= TICKS:
                raise ValueError("no such kind of cell")
            size = {BIT: 1, REAL: 32, SHAPE: 64}.get(cell, width)
            stored = SKIP < cell < COUNT and not (cell == BIT and offset < 0)
            if stored and not (width > 0 and 0 <= offset <= 64 * words - size):
                raise ValueError("a column must lie inside the record")
            self.columns[index] = Column(cell, offset if stored or cell == BIT else 0, width)
        self.plan_steps()

    def __dealloc__(self):
        PyMem_Free(self.columns)
        PyMem_Free(self.route.steps)

    cdef void plan_steps(self) noexcept:
        cdef Py_ssize_t index = 0
        cdef Column* column
        cdef Step* step
        while index < self.column_count:
            column, step = &self.columns[index], &self.route.steps[self.route.step_count]
            self.route.step_count += 1
            step.kind = STEP_KINDS.get(column.cell, STEP_FAIL)
            if column.cell == BIT:
                index += self.plan_wires(step, index)
                continue
            step.word, step.shift = column.offset >> 6, column.offset & 63
            # Bits that would fall into the next word leave the row to the tolerant parser.
            if 0 < min(column.width, 64 - step.shift) < 64:
                step.too_wide = ~(<uint64_t>0) << min(column.width, 64 - step.shift)
            if column.cell == TICKS and fabs(self.origin.rough) > 1e18:
                step.kind = STEP_FAIL
            index += 1

    cdef int plan_wires(self, Step* step, Py_ssize_t first) noexcept:
        """Takes as many BIT columns as fit in eight bytes of text and one word of the record."""
        cdef int count = 0, shift, levels, stride = 3 if self.route.spaced else 2
        cdef bint placed = False
        cdef Column* column
        cdef uint64_t separator = self.route.delimiter | (32 << 8 if self.route.spaced else 0)
        while first + count < self.column_count and count * stride < 8:
            column, shift = &self.columns[first + count], 8 * stride * count
            if column.cell != BIT or placed and column.offset >= 0 and column.offset >> 6 != step.word:
                break
            if column.offset >= 0:
                step.word, placed = column.offset >> 6, True
                for levels in range(16):
                    step.bits[levels] |= <uint64_t>(levels >> count & 1) << (column.offset & 63)
            if count:
                step.pattern |= separator << (shift - 8 * (stride - 1))
            step.pattern |= 0x30ULL << shift
            step.levels |= 1ULL << shift
            step.gather |= 1ULL << (60 + count - shift)
            step.length = stride * count + 1
            count += 1
        step.mask = ((1ULL << 8 * step.length) - 1) & ~step.levels
        return count

    def read(self, const uint8_t[::1] text, Py_ssize_t stop, uint64_t[:, ::1] records,
             int64_t[::1] positions):
        """Read whole lines until the text ends, the arrays are full or a row is bad.

        Returns the rows read, the offset of the line at which it stopped, and the column at fault or -1.
        """
        cdef Py_ssize_t count = 0, fault = GOOD, room = positions.shape[0]
        cdef Strip strip
        check_text(text, 0, stop)
        if stop and text[stop - 1] not in b"\r\n":
            raise ValueError("the text must end with a whole line")
        if records.shape[1] != self.route.words or records.shape[0] < room:
            raise ValueError("the records do not fit the reader")
        cdef const uint8_t* at = &text[0]
        cdef const uint8_t* end = at + stop
        with nogil:
            while at < end and count < room and fault == GOOD:
                at = find_lines(at, end, min(room - count, STRIP_ROWS), &strip)
                if follow_route(&self.route, &strip, &records[count, 0], &positions[count]):
                    fault = self.mend(&strip, &records[count, 0], &positions[count], &at)
                count += strip.count
        return count, at - &text[0], fault

    cdef Py_ssize_t mend(self, Strip* strip, uint64_t* records, int64_t* positions,
                         const uint8_t** bad_line) noexcept nogil:
        """Reads the failed rows again, and closes up the blank ones. The strip ends before a bad row."""
        cdef Py_ssize_t row, kept = 0, fault = GOOD, words = self.route.words
        for row in range(strip.count):
            if strip.failed[row]:
                fault = self.read_any(strip.starts[row], records + kept * words, positions + kept)
                if fault >= 0:
                    bad_line[0] = strip.starts[row]
                    break
                kept += fault != BLANK
            else:
                memmove(records + kept * words, records + row * words, 8 * words)
                positions[kept] = positions[row]
                kept += 1
        strip.count = kept
        return max(fault, GOOD)

    cdef bint read_number(self, const Column* column, const uint8_t* at, const uint8_t* end, uint64_t* record,
                          int64_t* position) noexcept nogil:
        cdef Moment moment = Moment(0, 0)
        cdef double value = 0
        cdef uint8_t point = point_before(end)
        if column.cell == TICKS:
            at = scan_time(at, point, self.route.decimals, &moment)
            position[0] = <int64_t>(moment.wrapped - self.origin.wrapped)
            return at == end and fabs(moment.rough - self.origin.rough) < 4e18
        if column.cell == REAL and is_infinite(at, end):
            put_bits(record, column.offset, 32, FLOAT_INFINITY | <uint64_t>(at[0] == c"-") << 31)
            return True
        at = scan_real(at, point, &value)
        if column.cell == REAL_WORD:
            if not 0 <= value < <double>(1ULL << min(column.width, 32)) or value != floor(value):
                return False
            put_bits(record, column.offset, min(column.width, 32), <uint64_t>value)
        elif column.cell == REAL:
            put_bits(record, column.offset, 32, float_bits(value))
        else:
            memcpy(position, &value, 8)
        return at == end

    cdef Py_ssize_t read_any(self, const uint8_t* at, uint64_t* record, int64_t* position) noexcept nogil:
        cdef Py_ssize_t index = 0, fault = GOOD
        cdef const uint8_t* first = NULL
        cdef const uint8_t* end = NULL
        cdef const Column* column
        cdef bint is_text, blank = True, known = False, placed = True
        # Spreadsheets show errors as #N/A and ####, so a comment needs its space.
        cdef bint comment = at[0] in b"#;" and at[0] != self.route.delimiter and at[1] == c" "
        memset(record, 0, 8 * self.route.words)
        while True:
            is_text = self.quotes_text and at[0] == c'"' and index < self.column_count
            if is_text:
                first = at
                at = end = self.find_text_end(at, self.columns[index].width)
            else:
                at = self.find_cell(at, &first, &end)
            blank &= first == end
            if index < self.column_count:
                column = &self.columns[index]
                known |= column.cell < COUNT and not is_unknown(first, end)
                if is_text and column.cell == SHAPE:
                    put_bits(record, column.offset, 64, QUOTED)
                elif not self.read_cell(column, first, end, record, position):
                    placed &= column.cell < COUNT
                    fault = index if fault == GOOD else fault
            elif first != end and fault == GOOD:
                fault = self.column_count
            index += 1
            if at[0] != self.route.delimiter:
                break
            at += 1
        if blank or comment:
            return BLANK
        if index < self.column_count:
            return index if fault == GOOD else fault
        if self.marks_gaps and placed and not known:
            position[0] = INT64_MIN
            return GOOD
        return fault

    cdef const uint8_t* find_text_end(self, const uint8_t* at, int width) noexcept nogil:
        """Vivado quotes a probe's characters without escaping them, so only their number shows where they end.

        The quotes stay part of the cell, which therefore never reads as a number.
        """
        cdef const uint8_t* first = NULL
        cdef const uint8_t* end = at + 1
        cdef Py_ssize_t characters = (<Py_ssize_t>width + 7) // 8
        while end - at <= characters and end[0] not in b"\r\n":
            end += 1
        if end[0] == c'"' and (end[1] == self.route.delimiter or end[1] in b"\r\n"):
            return end + 1
        return self.find_cell(at, &first, &end)

    cdef inline const uint8_t* find_cell(self, const uint8_t* at, const uint8_t** first,
                                         const uint8_t** end) noexcept nogil:
        """Finds a cell's text, without quotes and spaces. Returns the delimiter or line end after it."""
        cdef bint inside = False
        first[0] = at
        while at[0] not in b"\r\n" and (inside or at[0] != self.route.delimiter):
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
        cdef double level = 0
        if cell == SKIP or column.offset < 0 and cell == BIT:
            return True
        if cell == SHAPE:
            put_bits(record, column.offset, 64, shape_of(at, end, column.width))
            return True
        if at == end:
            if self.sparse and cell == REAL:
                put_bits(record, column.offset, 32, FLOAT_NAN)
                return True
            return False
        if cell == COUNT:
            if not read_whole(at, end, &value) or value >> 62:
                return False
            position[0] = <int64_t>value
            return True
        if cell == REAL or cell == REAL_WORD or cell > COUNT:
            return self.read_number(column, at, end, record, position)
        if is_unknown(at, end):
            return True
        if cell == BIT:
            if scan_real(at, point_before(end), &level) != end or level not in (0, 1):
                return False
            put_bits(record, column.offset, 1, level == 1)
            return True
        if cell == DECIMAL:
            return put_decimal(at, end, record, column.offset, column.width)
        return put_digits(at, end, 1 if cell == BINARY else 3 if cell == OCTAL else 4, record, column.offset,
                          column.width)


cdef inline uint8_t point_before(const uint8_t* cell_end) noexcept nogil:
    """Only in quotes can a comma be both the delimiter and the decimal point."""
    return c"." if cell_end[0] == c"," else c","
