/* Loops over lanes that are stored as streams of bits, the earliest lowest. Most may read 16 bytes past a stream. */
#ifndef PIXELWIRE_STREAMS_H
#define PIXELWIRE_STREAMS_H

#include "cpu.h"

/* Copies `count` bytes that start `shift` bits into `from`. It may write 7 bytes too many. */
ALWAYS_INLINE void realign_loop(const uint8_t *__restrict from, int shift, size_t count, uint8_t *__restrict to) {
    for (size_t word = 0; word < (count + 7) / 8; word++)
        store64(to + 8 * word, load64(from + 8 * word) >> shift | load64(from + 8 * word + 1) << (8 - shift));
}

WIDENED(realign, (const uint8_t *from, int shift, size_t count, uint8_t *to), (from, shift, count, to))

/* With a constant number of lanes, compilers turn these loops into vector shuffles. */
#define FOR_USUAL_COUNTS(count, loop)                                                    \
    if (count == 1) { const size_t lanes = 1; loop }                                     \
    else if (count == 2) { const size_t lanes = 2; loop }                                \
    else if (count == 4) { const size_t lanes = 4; loop }                                \
    else { const size_t lanes = count; loop }

/* Takes a byte from each of `count` parts in turn. The parts lie `stride` bytes apart. */
ALWAYS_INLINE void interleave_loop(const uint8_t *__restrict parts, size_t stride, size_t count, size_t rows,
                                   uint8_t *__restrict to) {
    FOR_USUAL_COUNTS(count, for (size_t row = 0; row < rows; row++) for (size_t lane = 0; lane < lanes; lane++)
                                to[row * lanes + lane] = parts[lane * stride + row];)
}

WIDENED(interleave, (const uint8_t *parts, size_t stride, size_t count, size_t rows, uint8_t *to),
        (parts, stride, count, rows, to))

#ifdef HAVE_AVX2
TARGET_AVX2 ALWAYS_INLINE void merge_with(const uint8_t *const *sources, const int *shifts, const int lanes, size_t rows,
                                          uint8_t *to) {
    __m128i down[4], up[4];
    for (int lane = 0; lane < lanes; lane++)
        down[lane] = _mm_cvtsi32_si128(shifts[lane]), up[lane] = _mm_cvtsi32_si128(8 - shifts[lane]);
    for (size_t next = 0; next < rows; next += 32) {
        const size_t row = next + 32 <= rows ? next : rows - 32; /* some of the last rows are done twice */
        __m256i parts[4];
        for (int lane = 0; lane < lanes; lane++) {
            const uint8_t *from = sources[lane] + row;
            PREFETCH(from + AHEAD_BYTES / 4);
            parts[lane] = _mm256_or_si256(_mm256_srl_epi64(_mm256_loadu_si256((const __m256i *)from), down[lane]),
                                          _mm256_sll_epi64(_mm256_loadu_si256((const __m256i *)(from + 1)), up[lane]));
        }
        /* Unpacking stays within halves, so each result has rows of the first 16 in one half and of the last in the other. */
        __m256i merged[4] = {_mm256_unpacklo_epi8(parts[0], parts[1]), _mm256_unpackhi_epi8(parts[0], parts[1])};
        if (lanes == 4) {
            const __m256i low = _mm256_unpacklo_epi8(parts[2], parts[3]), high = _mm256_unpackhi_epi8(parts[2], parts[3]);
            merged[3] = _mm256_unpackhi_epi16(merged[1], high), merged[2] = _mm256_unpacklo_epi16(merged[1], high);
            merged[1] = _mm256_unpackhi_epi16(merged[0], low), merged[0] = _mm256_unpacklo_epi16(merged[0], low);
        }
        __m256i *out = (__m256i *)(to + lanes * row);
        for (int pair = 0; pair < lanes / 2; pair++) {
            _mm256_storeu_si256(out + pair, _mm256_permute2x128_si256(merged[2 * pair], merged[2 * pair + 1], 0x20));
            _mm256_storeu_si256(out + lanes / 2 + pair, _mm256_permute2x128_si256(merged[2 * pair], merged[2 * pair + 1], 0x31));
        }
    }
}

TARGET_AVX2 static void merge_vector(const uint8_t *const *sources, const int *shifts, int lanes, size_t rows, uint8_t *to) {
    if (lanes == 4) merge_with(sources, shifts, 4, rows, to);
    else merge_with(sources, shifts, 2, rows, to);
}
#endif

/* `realign` and `interleave` in one pass, for 2 or 4 lanes. Returns whether that could be done. */
static inline int merge_at_once(const uint8_t *const *sources, const int *shifts, int lanes, size_t rows, uint8_t *to) {
#ifdef HAVE_AVX2
    if (use_vectors && rows >= 32 && (lanes == 2 || lanes == 4)) {
        merge_vector(sources, shifts, lanes, rows, to);
        return 1;
    }
#endif
    return 0;
}

#ifdef HAVE_AVX2
/* A shuffle takes the byte from two rows of up to 15 bytes, or from four of up to 5. */
TARGET_AVX2 static size_t take_column_vector(const uint8_t *from, size_t unit, size_t rows, size_t held, uint8_t *to) {
    const __m256i order = _mm256_set1_epi32((int)(0x03020100u * (uint8_t)unit));
    size_t done = 0;
#define TAKEN(row) _mm256_shuffle_epi8(_mm256_loadu2_m128i((const __m128i *)(from + (16 + (row)) * unit), \
                                                           (const __m128i *)(from + (row) * unit)), order)
#define PAIRS(row) _mm256_unpacklo_epi16(TAKEN(row), TAKEN((row) + 2))
#define EIGHT(four, row) _mm256_unpacklo_epi32(four(row), four((row) + 4))
    for (; unit <= 15 && done + 32 <= rows && done + 48 <= held; done += 32, from += 32 * unit) {
        __m256i bytes = unit <= 5 ? _mm256_unpacklo_epi64(EIGHT(TAKEN, 0), EIGHT(TAKEN, 8))
                                  : _mm256_unpacklo_epi64(EIGHT(PAIRS, 0), EIGHT(PAIRS, 8));
        _mm256_storeu_si256((__m256i *)(to + done), bytes);
    }
#undef TAKEN
#undef PAIRS
#undef EIGHT
    return done;
}
#endif

/* Copies one byte of each of some rows. It reads nothing past that byte of the `held` rows that there are. */
static inline void take_column(const uint8_t *from, size_t unit, size_t rows, size_t held, uint8_t *to) {
    size_t done = 0;
#ifdef HAVE_AVX2
    if (use_vectors) done = take_column_vector(from, unit, rows, held, to);
#endif
    FOR_USUAL_COUNTS(unit, for (size_t row = done; row < rows; row++) to[row] = from[row * lanes];)
}

#ifdef HAVE_AVX2
TARGET_AVX2 static size_t split_four_vector(const uint8_t *from, size_t rows, uint8_t *const *columns) {
    const __m256i order = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
    uint8_t *const to[4] = {columns[0], columns[1], columns[2], columns[3]};
    size_t done = 0;
    for (; done + 32 <= rows; done += 32, from += 128) {
        __m256i parts[4];
        prefetch_beyond(from, 128);
        for (int part = 0; part < 4; part++)
            parts[part] = _mm256_shuffle_epi8(
                _mm256_loadu2_m128i((const __m128i *)from + 4 + part, (const __m128i *)from + part), order);
        const __m256i pairs[4] = {_mm256_unpacklo_epi32(parts[0], parts[1]), _mm256_unpacklo_epi32(parts[2], parts[3]),
                                  _mm256_unpackhi_epi32(parts[0], parts[1]), _mm256_unpackhi_epi32(parts[2], parts[3])};
        for (int byte = 0; byte < 4; byte += 2) {
            _mm256_storeu_si256((__m256i *)(to[byte] + done), _mm256_unpacklo_epi64(pairs[byte], pairs[byte + 1]));
            _mm256_storeu_si256((__m256i *)(to[byte + 1] + done), _mm256_unpackhi_epi64(pairs[byte], pairs[byte + 1]));
        }
    }
    return done;
}
#endif

/* Copies each byte of rows of four to its own column, in one pass. Returns the number of rows done. */
static inline size_t split_four(const uint8_t *from, size_t rows, uint8_t *const *columns) {
#ifdef HAVE_AVX2
    if (use_vectors) return split_four_vector(from, rows, columns);
#endif
    return 0;
}

#ifdef HAVE_AVX2
TARGET_AVX2 static int64_t skip_to_zero_run_vector(const uint8_t *bytes, int64_t place, int64_t stop) {
    for (; place + 32 <= stop; place += 32) {
        __m256i now = _mm256_loadu_si256((const __m256i *)(bytes + place));
        __m256i before = _mm256_loadu_si256((const __m256i *)(bytes + place - 1));
        __m256i zero = _mm256_setzero_si256();
        uint32_t starts = (uint32_t)_mm256_movemask_epi8(
            _mm256_andnot_si256(_mm256_cmpeq_epi8(before, zero), _mm256_cmpeq_epi8(now, zero)));
        if (starts) return place + lowest_one(starts);
    }
    return place;
}
#endif

/* The first zero byte from `place` on that follows another byte; or `stop`. `place` is at least 1. */
static inline int64_t next_zero_run(const uint8_t *bytes, int64_t place, int64_t stop) {
#ifdef HAVE_AVX2
    if (use_vectors) place = skip_to_zero_run_vector(bytes, place, stop);
#endif
    while (place < stop && (bytes[place] || !bytes[place - 1])) {
        const uint64_t word = load64(bytes + place);
        place += (word - 0x0101010101010101u) & ~word & 0x8080808080808080u && word | bytes[place - 1] ? 1 : 8;
    }
    return place < stop ? place : stop;
}

#endif
