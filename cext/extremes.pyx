"""The least and the greatest value in each of many ranges of rows: of bits, by AND and OR; of volts, by size."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

ctypedef fused word:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    LANES = 16  # separate running extremes, which the compiler may keep in vectors


cdef int check(const int64_t[::1] starts, const int64_t[::1] stops, Py_ssize_t rows, Py_ssize_t results) except -1:
    cdef Py_ssize_t number
    if not starts.shape[0] == stops.shape[0] == results:
        raise ValueError("each range needs a result")
    for number in range(results):
        if starts[number] < stops[number] and (starts[number] < 0 or stops[number] > rows):
            raise ValueError("a range lies outside the rows")
    return 0


cdef inline void fold_words(
    const word* lows, const word* highs, Py_ssize_t count, Py_ssize_t stride, word* least, word* most
) noexcept nogil:
    cdef word low = least[0], high = most[0]
    cdef Py_ssize_t row
    for row in range(count):
        low &= lows[row * stride]
        high |= highs[row * stride]
    least[0], most[0] = low, high


def fold_bits(
    const word[:, ::1] lows, const word[:, ::1] highs, const int64_t[::1] starts, const int64_t[::1] stops,
    word[:, ::1] least, word[:, ::1] most,
):
    """ANDs each range of `lows` into its row of `least`, and ORs that of `highs` into `most`."""
    cdef Py_ssize_t words = lows.shape[1], number, column, first, count
    if not words == highs.shape[1] == least.shape[1] == most.shape[1] or least.shape[0] != most.shape[0]:
        raise ValueError("the rows differ in size")
    check(starts, stops, min(lows.shape[0], highs.shape[0]), least.shape[0])
    with nogil:
        for number in range(starts.shape[0]):
            if starts[number] >= stops[number]:
                continue
            first, count = starts[number], stops[number] - starts[number]
            if words == 1:  # the constant stride lets the compiler make vector code
                fold_words(&lows[first, 0], &highs[first, 0], count, 1, &least[number, 0], &most[number, 0])
            else:
                for column in range(words):
                    fold_words(
                        &lows[first, column], &highs[first, column], count, words,
                        &least[number, column], &most[number, column],
                    )


def fold_volts(
    const float[:, ::1] lows, const float[:, ::1] highs, const int64_t[::1] starts, const int64_t[::1] stops,
    float[:, ::1] least, float[:, ::1] most,
):
    """The same for one column of volts, passing over any that is not a number."""
    cdef Py_ssize_t number, row, lane, stop
    cdef float low[LANES]
    cdef float high[LANES]
    cdef const float* low_rows = &lows[0, 0]
    cdef const float* high_rows = &highs[0, 0]
    if not 1 == lows.shape[1] == highs.shape[1] == least.shape[1] == most.shape[1] or least.shape[0] != most.shape[0]:
        raise ValueError("the rows differ in size")
    check(starts, stops, min(lows.shape[0], highs.shape[0]), least.shape[0])
    with nogil:
        for number in range(starts.shape[0]):
            row, stop = starts[number], stops[number]
            if row >= stop:
                continue
            for lane in range(LANES):
                low[lane], high[lane] = least[number, 0], most[number, 0]
            while row + LANES <= stop:
                for lane in range(LANES):
                    low[lane] = low_rows[row + lane] if low_rows[row + lane] < low[lane] else low[lane]
                    high[lane] = high_rows[row + lane] if high_rows[row + lane] > high[lane] else high[lane]
                row += LANES
            for lane in range(stop - row):
                low[lane] = low_rows[row + lane] if low_rows[row + lane] < low[lane] else low[lane]
                high[lane] = high_rows[row + lane] if high_rows[row + lane] > high[lane] else high[lane]
            for lane in range(LANES):
                least[number, 0] = min(least[number, 0], low[lane])
                most[number, 0] = max(most[number, 0], high[lane])
