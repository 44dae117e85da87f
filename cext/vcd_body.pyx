"""The value changes of a VCD file (IEEE 1364-2005, 18.2), turned into one record a change."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

from text_scan cimport (
    TEN_TO_THE, Decimal, check_text, decimal_value, find_space, float_bits, is_digit, put_bits, scan_bits,
    scan_decimal, scan_digits,
)

cpdef enum Stop:
    MORE_TEXT  # all that is whole was read
    FULL
    BAD_TOKEN
    BAD_TIME
    FRACTIONAL_TIME
    TIME_GOES_BACK
    BAD_VALUE
    UNKNOWN_CODE
    RESUMED  # $dumpon after $dumpoff: the next record follows a gap

cdef enum:
    UNDECLARED = -1
    UNWANTED = 0
    NO_LEVEL = 2

cdef uint64_t NOT_PLAIN = 0xFFFFFFFFFFFFFFFFULL

ctypedef struct Target:
    Py_ssize_t offset
    int width  # 0 for a real
    int32_t alias  # another target of the same identifier code
    int64_t pulses
    Py_ssize_t unknown_offset  # where its x and z bits are marked in a record, or -1
    bint has_unknown

ctypedef struct Slot:
    const uint8_t* code
    Py_ssize_t length
    int32_t target

cdef uint8_t[256] LEVELS
for letter in range(256):
    LEVELS[letter] = 1 if letter in b"1Hh" else 0 if letter in b"0XxZzUuWwLl-" else NO_LEVEL

cdef uint8_t[256] IS_UNKNOWN
for letter in range(256):
    IS_UNKNOWN[letter] = letter in b"XxZzUuWw-"


@cython.final
cdef class BodyReader:
    """Keeps the wanted signals' values between calls, so the text may be cut at any white space."""

    cdef readonly int64_t time
    """The latest time stamp, whose changes are not yet in a record; -1 before the first."""
    cdef readonly bint in_comment
    cdef bint started, paused
    cdef int decimals
    cdef list codes  # keeps alive what the slots point to
    cdef int32_t[256] one_letter
    cdef uint64_t[256] wire_bits  # by a code of one letter: the bits that it sets in a record, or NOT_PLAIN
    cdef uint64_t unknown_bits
    cdef Slot* slots
    cdef size_t slot_mask
    cdef Target* targets
    cdef Py_ssize_t target_count
    cdef uint64_t* values
    cdef uint64_t* written
    cdef Py_ssize_t words
    cdef Py_ssize_t count

    def __cinit__(self, codes, targets, Py_ssize_t words, int decimals, unknown=()):
        """`unknown` gives, for each target, the offset at which to mark its x and z bits, or -1."""
        cdef size_t slot_count = 16
        cdef Slot* slot
        cdef bytes code
        if words < 1 or not 0 <= decimals <= 9:
            raise ValueError("a record needs a word, and a time has at most 9 decimals")
        self.time, self.words, self.decimals, self.codes = -1, words, decimals, list(codes)
        while slot_count < 4 * <size_t>len(self.codes):
            slot_count *= 2
        self.slot_mask = slot_count - 1
        self.slots = <Slot*>PyMem_Calloc(slot_count, sizeof(Slot))
        self.target_count = len(targets)
        self.targets = <Target*>PyMem_Calloc(self.target_count + 1, sizeof(Target))
        self.values = <uint64_t*>PyMem_Calloc(2 * words, sizeof(uint64_t))
        if not self.slots or not self.targets or not self.values:
            raise MemoryError
        self.written = self.values + words
        for code in self.codes:
            self.slot_of(code, len(code))[0] = Slot(code, len(code), UNWANTED)
        for number, (code, offset, width) in enumerate(targets, 1):
            slot = self.slot_of(code, len(code))
            if not slot.code or offset < 0 or width < 0 or offset + (width or 32) > 64 * words:
                raise ValueError("a target must be declared, and lie inside the record")
            marks = unknown[number - 1] if unknown and width else -1
            if not -1 <= marks <= 64 * words - width:
                raise ValueError("a target's unknown bits must lie inside the record")
            self.targets[number] = Target(offset, width, slot.target, 0, marks, False)
            slot.target = number
            if words == 1 and marks >= 0:
                self.unknown_bits |= ((1 << width) - 1) << marks
        for letter in range(256):
            code = bytes([letter])
            slot = self.slot_of(code, 1)
            self.one_letter[letter] = slot.target if slot.code else UNDECLARED
            self.wire_bits[letter] = self.bits_of(self.one_letter[letter]) if letter > 32 else NOT_PLAIN

    cdef uint64_t bits_of(self, int32_t number) noexcept:
        cdef uint64_t bits = 0
        while number > UNWANTED and self.targets[number].width == 1 and self.words == 1:
            bits |= 1ULL << self.targets[number].offset
            number = self.targets[number].alias
        return bits if number == UNWANTED else NOT_PLAIN

    def __dealloc__(self):
        PyMem_Free(self.slots)
        PyMem_Free(self.targets)
        PyMem_Free(self.values)

    def read(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t stop,
             uint64_t[:, ::1] records, int64_t[::1] ticks):
        """Returns why it stopped, where in the text, and how many records it wrote."""
        cdef Stop why
        check_text(text, start, stop)
        self.begin(records, ticks)
        cdef const uint8_t* at = &text[start]
        with nogil:
            why = self.read_tokens(&at, &text[stop], &records[0, 0], &ticks[0], ticks.shape[0])
        return why, at - &text[0], self.count

    def finish(self, uint64_t[:, ::1] records, int64_t[::1] ticks):
        """Write the last time stamp's record, if anything changed; returns how many were written."""
        self.begin(records, ticks)
        if self.time >= 0:
            self.write_record(&records[0, 0], &ticks[0])
        return self.count

    def pulses(self):
        """For each target, how often it changed and changed back within one time stamp."""
        return [self.targets[number].pulses for number in range(1, self.target_count + 1)]

    cdef int begin(self, uint64_t[:, ::1] records, int64_t[::1] ticks) except -1:
        if records.shape[1] != self.words or not 0 < ticks.shape[0] <= records.shape[0]:
            raise ValueError("the records do not fit the reader")
        self.count = 0
        return 0

    cdef Stop read_tokens(self, const uint8_t** place, const uint8_t* end, uint64_t* records,
                          int64_t* ticks, Py_ssize_t room) noexcept nogil:
        cdef const uint8_t* at = self.skip_comment(place[0], end) if self.in_comment else place[0]
        cdef const uint8_t* after
        cdef const uint8_t* value_end
        cdef const uint8_t* code
        cdef uint64_t value
        cdef int64_t time = 0
        cdef int32_t target = UNWANTED
        cdef uint8_t first
        cdef Stop why = MORE_TEXT
        while at < end:
            first = at[0]
            if first == c"#":
                why = self.read_time(at + 1, &after, &time)
                if why != MORE_TEXT:
                    break
                if time > self.time >= 0:
                    if self.count == room:
                        why = FULL
                        break
                    self.write_record(records, ticks)
                self.time = time
                if self.words == 1 and self.started and not (self.decimals or self.values[0] & self.unknown_bits):
                    after = self.read_plain(after + 1, end, records, ticks, room) - 1
            elif LEVELS[first] != NO_LEVEL:
                code = at + 1
                while code < end and code[0] <= 32:  # a space after a scalar's value is tolerated
                    code += 1
                if code == end:
                    break
                after = self.look_up(code, &target)
                if target == UNDECLARED:
                    why = UNKNOWN_CODE
                    break
                self.set_value(target, LEVELS[first])
                if IS_UNKNOWN[first]:
                    self.mark_unknown(target, at, at + 1)
            elif first | 32 == c"b" or first | 32 == c"r" or first | 32 == c"s":
                value = 0
                value_end = scan_bits(at + 1, &value)
                code = value_end if value_end[0] <= 32 else find_space(value_end)
                after = code
                while code < end and code[0] <= 32:
                    code += 1
                if code == end:
                    break
                if after != value_end or first | 32 != c"b" or after - at > 65:
                    value_end, after = after, self.look_up(code, &target)
                    code = at + 2 if value_end - at > 3 and memcmp(at, b"b0b", 3) == 0 else at  # PyMTL3: b0b0101
                    if target > UNWANTED and not self.set_spelled_value(target, code, value_end):
                        why = BAD_VALUE
                        break
                    self.set_value(UNWANTED, 0)
                    if first | 32 == c"b" and value_end > code + 1:
                        self.mark_unknown(target, code + 1, value_end)
                else:
                    after = self.look_up(code, &target)
                    self.set_value(target, value)
                if target == UNDECLARED:
                    why = UNKNOWN_CODE
                    break
            elif first == c"$":
                after = find_space(at)
                if is_word(at, after, "$dumpoff", 8):  # its x values are not changes
                    self.paused = True
                    at = self.skip_comment(after, end)
                    continue
                if self.paused and is_word(at, after, "$dumpon", 7):
                    self.paused = self.started = False
                    at, why = after + 1, RESUMED
                    break
                if not (is_word(at, after, "$end", 4) or (after - at > 5 and memcmp(at, b"$dump", 5) == 0)):
                    at = self.skip_comment(after, end)
                    continue
            elif first == 32 or 9 <= first <= 13 or first == 26:  # 26 ends a DOS text file
                after = at
            else:
                why = BAD_TOKEN
                break
            at = after + 1
        place[0] = at
        return why

    cdef const uint8_t* read_plain(self, const uint8_t* at, const uint8_t* end, uint64_t* records,
                                   int64_t* ticks, Py_ssize_t room) noexcept nogil:
        """A logic analyser's dump is nearly all later times, and 0 or 1 on wires with codes of one letter.

        This reads those with its state in registers, and returns the place of the first token of another kind.
        """
        cdef uint64_t values = self.values[0], written = self.written[0], time = self.time, later, bits, flips
        cdef Py_ssize_t count = self.count
        cdef const uint8_t* after
        while at < end:
            if at[0] | 1 == c"1":
                bits = self.wire_bits[at[1]]
                flips = (values ^ -<uint64_t>(at[0] & 1)) & bits
                if bits == NOT_PLAIN or at[2] > 32 or flips & (values ^ written):
                    break
                values ^= flips
                at += 3
            elif at[0] == c"#":
                later = 0
                after = scan_digits(at + 1, &later)
                if after - at > 19 or after[0] > 32 or later <= time or count == room:
                    break
                records[count], ticks[count] = values, time
                count += values != written
                at, written, time = after + 1, values, later
            elif at[0] == c"\n":
                at += 1
            else:
                break
        self.values[0], self.written[0], self.time, self.count = values, written, time, count
        return at

    cdef const uint8_t* skip_comment(self, const uint8_t* at, const uint8_t* end) noexcept nogil:
        cdef const uint8_t* after
        self.in_comment = True
        while at < end and self.in_comment:
            after = find_space(at)
            self.in_comment = not is_word(at, after, "$end", 4)
            at = after + 1
        return at

    cdef inline Stop read_time(self, const uint8_t* at, const uint8_t** after, int64_t* time) noexcept nogil:
        cdef uint64_t value = 0
        cdef const uint8_t* end = scan_digits(at, &value)
        cdef int place
        if not 0 < end - at <= 19 - self.decimals:
            return BAD_TIME
        if self.decimals or end[0] == c".":
            value *= TEN_TO_THE[self.decimals]
            place = self.decimals
            if end[0] == c".":
                end += 1
            while is_digit(end[0]):
                if place > 0:
                    value += (end[0] - 48) * TEN_TO_THE[place - 1]
                elif not self.decimals and end[0] != c"0":
                    return FRACTIONAL_TIME
                elif place == 0:
                    value += end[0] >= c"5"
                place -= 1
                end += 1
        if end[0] > 32 or value >= <uint64_t>INT64_MAX:
            return BAD_TIME
        after[0], time[0] = end, <int64_t>value
        return TIME_GOES_BACK if time[0] < self.time else MORE_TEXT

    cdef inline void write_record(self, uint64_t* records, int64_t* ticks) noexcept nogil:
        cdef uint64_t changed = not self.started
        cdef Py_ssize_t word
        if self.words == 1:
            changed |= self.values[0] ^ self.written[0]
            records[self.count] = self.written[0] = self.values[0]
        else:
            for word in range(self.words):
                changed |= self.values[word] ^ self.written[word]
                records[self.count * self.words + word] = self.written[word] = self.values[word]
        ticks[self.count] = self.time
        self.count += changed != 0
        self.started = True

    cdef inline Slot* slot_of(self, const uint8_t* code, Py_ssize_t length) noexcept nogil:
        """The code's slot, or the empty one where it belongs."""
        cdef uint64_t mixed = 0
        cdef Py_ssize_t index
        cdef Slot* slot
        for index in range(length):
            mixed = (mixed + code[index]) * 0x9E3779B97F4A7C15ULL
        mixed >>= 40
        while True:
            slot = &self.slots[mixed & self.slot_mask]
            if not slot.code:
                return slot
            if slot.length == length:
                index = 0
                while index < length and slot.code[index] == code[index]:
                    index += 1
                if index == length:
                    return slot
            mixed += 1

    cdef inline const uint8_t* look_up(self, const uint8_t* code, int32_t* target) noexcept nogil:
        if code[1] <= 32:
            target[0] = self.one_letter[code[0]]
            return code + 1
        cdef const uint8_t* after = find_space(code)
        cdef Slot* slot = self.slot_of(code, after - code)
        target[0] = slot.target if slot.code else UNDECLARED
        return after

    cdef inline void set_value(self, int32_t number, uint64_t value) noexcept nogil:
        cdef Target* target
        if self.time < 0:  # values before the first time stamp hold from time 0
            self.time = 0
        while number > UNWANTED:
            target = &self.targets[number]
            if target.has_unknown:
                target.has_unknown = False
                clear_bits(self.values, target.unknown_offset, target.width)
            if target.width == 1:
                self.set_wire(target, value & 1)
            elif target.width == 0:
                put_bits(self.values, target.offset, 32, float_bits(<double>value))
            elif target.width < 64:
                put_bits(self.values, target.offset, target.width, value & (1ULL << target.width) - 1)
            else:
                clear_bits(self.values, target.offset, target.width)
                put_bits(self.values, target.offset, 64, value)
            number = target.alias

    cdef inline void set_wire(self, Target* target, uint64_t level) noexcept nogil:
        cdef Py_ssize_t word = target.offset >> 6
        cdef uint64_t flip = ((self.values[word] >> (target.offset & 63) ^ level) & 1) << (target.offset & 63)
        if flip & (self.values[word] ^ self.written[word]):
            target.pulses += self.started
        self.values[word] ^= flip

    cdef void mark_unknown(self, int32_t number, const uint8_t* digits, const uint8_t* end) noexcept nogil:
        """A short value is extended with its first digit if that is x or z, and else with zeros."""
        cdef Target* target
        cdef Py_ssize_t bit
        cdef uint8_t is_unknown
        while number > UNWANTED:
            target = &self.targets[number]
            if target.unknown_offset >= 0:
                target.has_unknown = False
                for bit in range(target.width):
                    is_unknown = IS_UNKNOWN[(end - 1 - bit)[0] if bit < end - digits else digits[0]]
                    put_bits(self.values, target.unknown_offset + bit, 1, is_unknown)
                    target.has_unknown |= is_unknown
            number = target.alias

    cdef bint set_spelled_value(self, int32_t number, const uint8_t* at, const uint8_t* end) noexcept nogil:
        """A real, a string, or a vector that is very wide or has unknown bits."""
        cdef Target* target
        cdef Decimal real = Decimal(0, 0, False)
        cdef Py_ssize_t bit
        cdef uint8_t level
        cdef uint8_t kind = at[0] | 32
        while number > UNWANTED:
            target = &self.targets[number]
            if kind == c"b" and target.width:
                clear_bits(self.values, target.offset, target.width)
                for bit in range(end - at - 1):
                    level = LEVELS[(end - 1 - bit)[0]]
                    if level == NO_LEVEL:
                        return False
                    if bit < target.width:
                        put_bits(self.values, target.offset + bit, 1, level)
            elif kind == c"r" and target.width == 0:
                if (end - 1)[0] | 32 in b"nf":  # nan and inf are unknown, so 0
                    real.digits = 0
                elif scan_decimal(at + 1, c".", &real) != end:
                    return False
                put_bits(self.values, target.offset, 32, float_bits(decimal_value(&real)))
            number = target.alias
        return True


cdef void clear_bits(uint64_t* record, Py_ssize_t offset, int width) noexcept nogil:
    cdef int done
    for done in range(0, width, 64):
        put_bits(record, offset + done, min(64, width - done), 0)


cdef inline bint is_word(const uint8_t* at, const uint8_t* end, const char* word, int length) noexcept nogil:
    return end - at == length and memcmp(at, word, length) == 0
