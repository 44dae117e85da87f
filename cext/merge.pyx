"""Merges two lists of change rows into one, by tick."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

ctypedef fused word:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    RUN = 64  # rows of the right list that are copied together, if the left one rests for so long


cdef inline Py_ssize_t merge(
    const int64_t* left_ticks, const word* left, Py_ssize_t left_count,
    const int64_t* right_ticks, const word* right, Py_ssize_t right_count,
    int64_t* ticks, word* rows, Py_ssize_t words,
) noexcept nogil:
    cdef Py_ssize_t left_next = 1, right_next = 1, count = 0, column, row
    cdef word held
    cdef int64_t tick = left_ticks[0], left_tick, right_tick
    while True:
        ticks[count] = tick
        for column in range(words):
            rows[count * words + column] = (
                left[(left_next - 1) * words + column] | right[(right_next - 1) * words + column]
            )
        count += 1
        while right_next + RUN <= right_count and (
            left_next == left_count or right_ticks[right_next + RUN - 1] < left_ticks[left_next]
        ):
            memcpy(ticks + count, right_ticks + right_next, RUN * sizeof(int64_t))
            for column in range(words):
                held = left[(left_next - 1) * words + column]
                for row in range(RUN):
                    rows[(count + row) * words + column] = right[(right_next + row) * words + column] | held
            count, right_next = count + RUN, right_next + RUN
        if left_next < left_count and right_next < right_count:
            # Which list comes next cannot be predicted, so this is arithmetic and not a branch.
            left_tick = left_ticks[left_next]
            right_tick = right_ticks[right_next]
            tick = left_tick if left_tick < right_tick else right_tick
            left_next += left_tick <= right_tick
            right_next += right_tick <= left_tick
        elif left_next < left_count:
            tick = left_ticks[left_next]
            left_next += 1
        elif right_next < right_count:
            tick = right_ticks[right_next]
            right_next += 1
        else:
            return count


def merge_rows(
    const int64_t[::1] left_ticks, const word[:, ::1] left,
    const int64_t[::1] right_ticks, const word[:, ::1] right,
    int64_t[::1] ticks, word[:, ::1] rows,
):
    """Fill `ticks` with those of either list, and `rows` with the OR of the two rows then in force.

    Both lists start at the same tick. The busier one should be on the right.
    Returns the number of rows written.
    """
    cdef Py_ssize_t left_count = left_ticks.shape[0], right_count = right_ticks.shape[0]
    cdef Py_ssize_t words = rows.shape[1], count
    if not left_count or not right_count or left_ticks[0] != right_ticks[0]:
        raise ValueError("the lists must start at the same tick")
    if left.shape[0] != left_count or right.shape[0] != right_count:
        raise ValueError("each tick needs a row")
    if left.shape[1] != words or right.shape[1] != words:
        raise ValueError("the rows differ in size")
    if min(ticks.shape[0], rows.shape[0]) < left_count + right_count - 1:
        raise ValueError("the output is too short")
    with nogil:
        if words == 1:  # the constant lets the compiler drop the inner loop
            count = merge(
                &left_ticks[0], &left[0, 0], left_count, &right_ticks[0], &right[0, 0], right_count,
                &ticks[0], &rows[0, 0], 1,
            )
        else:
            count = merge(
                &left_ticks[0], &left[0, 0], left_count, &right_ticks[0], &right[0, 0], right_count,
                &ticks[0], &rows[0, 0], words,
            )
    return count
