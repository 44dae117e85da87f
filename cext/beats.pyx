"""Wide buses, whose every beat holds several samples."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t

from cpu cimport choose_code_path, count_ones, load64, lowest_one, prefetch_beyond

import numpy as np


cdef extern from "planes.h" nogil:
    bint spread_marked(
        const uint8_t *rows, int64_t unit, const uint64_t *marks, int64_t words, uint64_t fields, uint64_t places,
        int size, uint8_t **to,
    )

choose_code_path()


cdef enum:
    MOST_SAMPLES = 48

ctypedef fused Sample:
    uint8_t
    uint16_t


cdef inline Sample *take_from_word(
    const uint8_t *rows, int64_t unit, uint64_t marks, const int *shifts, const uint64_t *masks, int count, Sample *to
) noexcept nogil:
    """For beats that lie within 8 bytes. It is inlined with a constant `count`, so the inner loop unrolls."""
    cdef uint64_t value
    cdef int sample
    while marks:
        value = load64(rows + lowest_one(marks) * unit)
        for sample in range(count):
            to[sample] = <Sample>(value >> shifts[sample] & masks[sample])
        to += count
        marks &= marks - 1
    return to


def take_samples(
    const uint8_t[:, ::1] rows not None, const uint64_t[::1] marks not None, positions, widths, Sample[::1] out not None
):
    """For each marked row, the fields that start at these bit positions, one after another in `out`."""
    cdef int64_t unit = rows.shape[1], total = rows.shape[0], word, row, marked = 0
    cdef int count = len(positions), sample, byte
    cdef int where[MOST_SAMPLES]
    cdef int shifts[MOST_SAMPLES]
    cdef uint64_t masks[MOST_SAMPLES]
    cdef uint64_t bits, value
    if not 1 <= count <= MOST_SAMPLES or len(widths) != count or marks.shape[0] != (total + 63) // 64:
        raise ValueError("the samples or the marks do not fit")
    if total % 64 and marks[total // 64] >> total % 64:
        raise ValueError("marks past the last row")
    cdef int64_t lowest = max(min(positions), 0) // 8
    cdef bint in_one_word = True
    for sample in range(count):
        if not (1 <= widths[sample] <= 8 * sizeof(Sample) and 0 <= positions[sample] <= 8 * unit - widths[sample]):
            raise ValueError("a sample lies outside the row")
        where[sample], shifts[sample] = positions[sample], positions[sample] - 8 * lowest
        masks[sample] = (1 << <object>widths[sample]) - 1
        in_one_word &= shifts[sample] + widths[sample] <= 64
    marked = int(np.bitwise_count(marks).sum())
    if out.shape[0] != marked * count:
        raise ValueError("the marks do not fit the output")
    if not marked:
        return
    cdef Sample *to = &out[0]
    cdef const uint8_t *cells = &rows[0, 0]
    cdef const uint8_t *first
    cdef uint64_t fields = 0, places = 0
    cdef int64_t done = marks.shape[0], spare = 0
    while done and spare < 8:  # so that loads and stores of 8 bytes stay inside the arrays
        done -= 1
        spare += count_ones(marks[done])
    cdef bint in_order = in_one_word and count * sizeof(Sample) <= 8
    for sample in range(count if in_order else 0):
        in_order &= fields >> shifts[sample] == 0
        fields |= masks[sample] << shifts[sample]
        places |= masks[sample] << 8 * sizeof(Sample) * sample
    with nogil:
        if not in_order or not spread_marked(
            cells + lowest, unit, &marks[0], done, fields, places, count * sizeof(Sample), <uint8_t **>&to
        ):
            done = 0
        for word in range(done, marks.shape[0]):
            bits, first = marks[word], cells + 64 * word * unit + lowest
            if in_one_word and 64 * (word + 1) * unit + 8 <= total * unit:  # a load may not pass the last row
                if count == 1:
                    to = take_from_word(first, unit, bits, shifts, masks, 1, to)
                elif count == 2:
                    to = take_from_word(first, unit, bits, shifts, masks, 2, to)
                elif count == 3:
                    to = take_from_word(first, unit, bits, shifts, masks, 3, to)
                elif count == 4:
                    to = take_from_word(first, unit, bits, shifts, masks, 4, to)
                else:
                    to = take_from_word(first, unit, bits, shifts, masks, count, to)
                continue
            while bits:
                row = (64 * word + lowest_one(bits)) * unit
                for sample in range(count):
                    if row + where[sample] // 8 + 8 <= total * unit:
                        value = load64(cells + row + where[sample] // 8)
                    else:
                        value = 0
                        for byte in range(min(3, unit - where[sample] // 8)):
                            value |= <uint64_t>cells[row + where[sample] // 8 + byte] << 8 * byte
                    to[sample] = <Sample>(value >> where[sample] % 8 & masks[sample])
                to += count
                bits &= bits - 1


def changes_after(
    const uint8_t[:, ::1] rows not None, const uint64_t[::1] marks not None, const uint8_t[::1] mask not None
):
    """Those of the marks whose row differs from the next one in a bit of `mask`. The last row is never among them."""
    cdef int64_t unit = rows.shape[1], total = rows.shape[0], word, row, column
    cdef uint64_t bits, differing
    cdef const uint8_t *at
    if mask.shape[0] != unit or not unit or marks.shape[0] != (total + 63) // 64:
        raise ValueError("the mask or the marks do not fit the rows")
    result = np.zeros(marks.shape[0], np.uint64)
    cdef uint64_t[::1] changed = result
    cdef uint64_t narrow_mask = int.from_bytes(bytes(mask), "little") if unit < 8 else 0, found
    with nogil:
        for word in range(marks.shape[0]):
            bits, found = marks[word], 0
            if bits and unit < 8:
                prefetch_beyond(&rows[0, 0] + 64 * word * unit, 64 * unit)
            while bits and unit < 8 and 64 * word + 73 <= total:
                at = &rows[64 * word + lowest_one(bits), 0]
                found |= bits & -bits if (load64(at) ^ load64(at + unit)) & narrow_mask else 0
                bits &= bits - 1
            changed[word] = found
            while bits and (row := 64 * word + lowest_one(bits)) < total - 1:
                at, differing, column = &rows[row, 0], 0, 0
                while column + 8 <= unit:
                    differing |= (load64(at + column) ^ load64(at + unit + column)) & load64(&mask[column])
                    column += 8
                while column < unit:
                    differing |= (at[column] ^ at[unit + column]) & mask[column]
                    column += 1
                changed[word] |= <uint64_t>(differing != 0) << row % 64
                bits &= bits - 1
    return result
