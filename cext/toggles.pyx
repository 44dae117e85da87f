"""Makes rows of levels from each pin's list of edges."""

from libc.stdint cimport UINT64_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from cpu cimport store64

import numpy as np


cdef enum:
    MOST_PINS = 64
    SLICE_EDGES = 256  # of one pin. Time is cut in slices, so that the pins that rest in one cost nothing there

cdef struct Pin:
    const int64_t *edges
    int64_t left

cdef struct Rows:
    int64_t *ticks
    uint8_t *cells
    int64_t count, size
    uint64_t levels


def rows_of_edges(pins, int64_t start, int row_bytes):
    """Each pin is its first level and its rising ticks, from `start` on. Returns the tick of each row in which any
    pin changes, after one at `start`, and those rows, with pin k in bit k."""
    cdef Pin[MOST_PINS] lists
    cdef const int64_t[::1] edges
    cdef int count = len(pins), pin
    cdef int64_t room = 1
    cdef uint64_t levels = 0
    if not 1 <= count <= 8 * row_bytes <= MOST_PINS:
        raise ValueError("the pins do not fit a row")
    held = []
    for pin in range(count):
        level, edges = pins[pin]
        if edges is None:
            raise TypeError("a pin needs an array of edges")
        held.append(edges)
        lists[pin].left = edges.shape[0]
        lists[pin].edges = &edges[0] if edges.shape[0] else NULL
        if lists[pin].left and edges[0] == start:
            level, lists[pin] = not level, Pin(lists[pin].edges + 1, lists[pin].left - 1)
        levels |= <uint64_t>(1 if level else 0) << pin
        room += lists[pin].left
    ticks, cells = np.empty(room, np.int64), np.empty(room * row_bytes + 8, np.uint8)
    cdef int64_t[::1] tick_view = ticks
    cdef uint8_t[::1] cell_view = cells
    cdef uint64_t[:, ::1] slices = np.empty((count, SLICE_EDGES + 2), np.uint64)
    cdef Rows rows = Rows(&tick_view[0], &cell_view[0], 1, row_bytes, levels)
    with nogil:
        rows.ticks[0] = start
        store64(rows.cells, levels)
        while merge_slice(lists, count, &slices[0, 0], &rows):
            pass
    return ticks[:rows.count], cells[:rows.count * row_bytes].reshape(-1, row_bytes)


cdef bint merge_slice(Pin *lists, int count, uint64_t *slices, Rows *rows) noexcept nogil:
    cdef const uint64_t *heads[MOST_PINS]
    cdef uint64_t[MOST_PINS] bits
    cdef uint64_t last = UINT64_MAX
    cdef int pin, busy = 0
    cdef int64_t taken
    for pin in range(count):
        if lists[pin].left > SLICE_EDGES:
            last = min(last, <uint64_t>lists[pin].edges[SLICE_EDGES - 1])
    for pin in range(count):
        taken = count_until(<const uint64_t *>lists[pin].edges, min(lists[pin].left, <int64_t>SLICE_EDGES), last)
        if taken:
            memcpy(slices, lists[pin].edges, 8 * taken)
            slices[taken] = slices[taken + 1] = UINT64_MAX
            heads[busy], bits[busy] = slices, <uint64_t>1 << pin
            slices, busy = slices + SLICE_EDGES + 2, busy + 1
            lists[pin] = Pin(lists[pin].edges + taken, lists[pin].left - taken)
    # A constant count lets the compiler keep the heads in registers.
    if busy == 1:
        merge_heads(heads, bits, 1, rows)
    elif busy == 2:
        merge_heads(heads, bits, 2, rows)
    elif busy == 3:
        merge_heads(heads, bits, 3, rows)
    elif busy == 4:
        merge_heads(heads, bits, 4, rows)
    elif busy:
        merge_heads(heads, bits, busy, rows)
    return busy


cdef inline int64_t count_until(const uint64_t *edges, int64_t count, uint64_t last) noexcept nogil:
    cdef int64_t taken = 0, step = SLICE_EDGES
    if not count or edges[count - 1] <= last:
        return count
    while step := step // 2:
        taken += step if taken + step <= count and edges[taken + step - 1] <= last else 0
    return taken


cdef inline void merge_heads(const uint64_t **heads, const uint64_t *bits, int count, Rows *rows) noexcept nogil:
    """Which pin comes next cannot be predicted, so this is arithmetic and not branches."""
    cdef int64_t *ticks = rows.ticks + rows.count
    cdef uint8_t *cells = rows.cells + rows.count * rows.size
    cdef int64_t size = rows.size
    cdef uint64_t levels = rows.levels, tick, is_due
    cdef int pin
    while True:
        tick = heads[0][0]
        for pin in range(1, count):
            tick = min(tick, heads[pin][0])
        if tick == UINT64_MAX:
            break
        for pin in range(count):
            is_due = heads[pin][0] == tick
            levels ^= bits[pin] & -is_due
            heads[pin] += is_due
        ticks[0] = <int64_t>tick
        store64(cells, levels)
        ticks, cells = ticks + 1, cells + size
    rows.count, rows.levels = ticks - rows.ticks, levels
