/* Bit planes: one pin's level in 64 consecutive rows, as one word with the earliest row in bit 0.
 * With planes, finding clock edges is an XOR, and sampling a lane is one "extract bits" for 64 rows.
 */
#ifndef PIXELWIRE_PLANES_H
#define PIXELWIRE_PLANES_H

#include "streams.h"

static inline uint64_t plane_word_portable(const uint8_t *column, size_t unit, int bit, size_t rows) {
    uint64_t word = 0;
    size_t row = 0;
    if (unit == 1) {
        /* The multiplication gathers the low bit of each of 8 bytes into the top byte. */
        for (; row + 8 <= rows; row += 8)
            word |= (((load64(column + row) >> bit) & 0x0101010101010101u) * 0x0102040810204080u >> 56) << row;
    }
    for (; row < rows; row++) word |= (uint64_t)((column[row * unit] >> bit) & 1) << row;
    return word;
}

#if defined(HAVE_AVX2)
#define LOAD(index) _mm256_loadu_si256((const __m256i *)rows + (index))
#define SIGNS(bytes) ((uint64_t)(uint32_t)_mm256_movemask_epi8(bytes))

/* `shift` brings the pin into the sign bit of its row, which is 1, 2 or 4 bytes. */
TARGET_AVX2 ALWAYS_INLINE uint64_t plane_word_vector(const uint8_t *rows, size_t unit, __m256i shift) {
    uint64_t bits = 0;
    if (unit == 1) return SIGNS(_mm256_sllv_epi64(LOAD(0), shift)) | SIGNS(_mm256_sllv_epi64(LOAD(1), shift)) << 32;
    for (int half = 0; unit == 2 && half < 2; half++) {
        __m256i packed = _mm256_packs_epi16(_mm256_sllv_epi64(LOAD(2 * half), shift),
                                            _mm256_sllv_epi64(LOAD(2 * half + 1), shift));
        bits |= SIGNS(_mm256_permute4x64_epi64(packed, 0xD8)) << (32 * half);
    }
    for (int part = 0; unit == 4 && part < 8; part++)
        bits |= (uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi64(LOAD(part), shift))) << 8 * part;
    return bits;
}
#undef LOAD
#undef SIGNS
#define SHIFT_FOR(position) _mm256_set1_epi64x(8 * (int)unit - 1 - (position))

/* Returns the number of words done. */
TARGET_AVX2 static size_t plane_vector(const uint8_t *rows, size_t unit, int position, size_t words,
                                       uint64_t *plane) {
    const __m256i shift = SHIFT_FOR(position);
    size_t word = 0;
    for (; unit == 1 && word < words; word++) plane[word] = plane_word_vector(rows + 64 * word, 1, shift);
    for (; unit == 2 && word < words; word++) plane[word] = plane_word_vector(rows + 128 * word, 2, shift);
    for (; unit == 4 && word < words; word++) plane[word] = plane_word_vector(rows + 256 * word, 4, shift);
    for (; unit == 8 && word < words; word++) {
        uint64_t bits = 0;
        for (int part = 0; part < 16; part++) {
            __m256i four = _mm256_loadu_si256((const __m256i *)(rows + 512 * word) + part);
            bits |= (uint64_t)_mm256_movemask_pd(_mm256_castsi256_pd(_mm256_sllv_epi64(four, shift))) << 4 * part;
        }
        plane[word] = bits;
    }
    return word;
}
#elif defined(HAVE_NEON)
static size_t plane_vector(const uint8_t *rows, size_t unit, int position, size_t words, uint64_t *plane) {
    const uint8x16_t pin = vdupq_n_u8((uint8_t)(1 << (position & 7)));
    const uint8x16_t weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201u));
    if (unit != 1 && unit != 2) return 0;
    for (size_t word = 0; word < words; word++) {
        uint8x16_t parts[4];
        for (int part = 0; part < 4; part++, rows += 16 * unit) {
            uint8x16_t bytes = unit == 1       ? vld1q_u8(rows)
                               : position < 8 ? vld2q_u8(rows).val[0]
                                              : vld2q_u8(rows).val[1];
            parts[part] = vandq_u8(vtstq_u8(bytes, pin), weights);
        }
        uint8x16_t sums = vpaddq_u8(vpaddq_u8(parts[0], parts[1]), vpaddq_u8(parts[2], parts[3]));
        plane[word] = vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
    }
    return words;
}
#endif

/* Fills (count + 63) / 64 words. Bits past the last row are zero. */
static inline void extract_plane(const uint8_t *rows, size_t unit, int position, size_t count,
                                 uint64_t *plane) {
    size_t word = 0;
#if defined(HAVE_AVX2) || defined(HAVE_NEON)
    if (use_vectors) word = plane_vector(rows, unit, position, count / 64, plane);
#endif
#if defined(HAVE_AVX2)
    for (; use_vectors && unit <= 15 && word + 4 <= count / 64; word += 4) { /* rows of an odd size */
        uint8_t column[256];
        prefetch_beyond(rows + word * 64 * unit, 256 * (int64_t)unit);
        take_column(rows + word * 64 * unit + position / 8, unit, 256, count - 64 * word, column);
        plane_vector(column, 1, position & 7, 4, plane + word);
    }
#endif
    for (; word * 64 < count; word++) {
        size_t left = count - word * 64;
        plane[word] = plane_word_portable(rows + word * 64 * unit + position / 8, unit, position & 7,
                                          left < 64 ? left : 64);
    }
}

/* The bits of `value` where `mask` is set, moved together at the low end. */
ALWAYS_INLINE uint64_t compress_portable(uint64_t value, uint64_t mask) {
    uint64_t result = 0;
    for (int index = 0; mask; mask &= mask - 1, index++) result |= ((value >> lowest_one(mask)) & 1) << index;
    return result;
}

#define APPEND_MARKED(compress, count)                                           \
    uint8_t *to = stream + (length >> 6) * 8;                                \
    int used = (int)(length & 63);                                           \
    uint64_t pending = load64(to) & (((uint64_t)1 << used) - 1);             \
    for (size_t word = 0; word < words; word++) {                            \
        uint64_t bits = compress(plane[word], marks[word]);                  \
        int added = count(marks[word]);                                      \
        pending |= bits << used;                                             \
        if (used + added >= 64) {                                            \
            store64(to, pending);                                            \
            to += 8;                                                         \
            pending = bits >> 1 >> (63 - used);                              \
        }                                                                    \
        used = (used + added) & 63;                                          \
    }                                                                        \
    store64(to, pending);                                                    \
    return (to - stream) * 8 + used;

#define COUNT_MARKED(count)                                                  \
    size_t word = 0;                                                         \
    for (; word + MARK_BLOCK_WORDS <= words; word += MARK_BLOCK_WORDS) {     \
        *before_block++ = total;                                             \
        for (int own = 0; own < MARK_BLOCK_WORDS; own++)                     \
            total += count(marks[word + own]);                               \
    }                                                                        \
    if (word < words) *before_block = total;                                 \
    for (; word < words; word++) total += count(marks[word]);                \
    return total;

#define MARK_BLOCK_WORDS 16

#if defined(HAVE_AVX2)
TARGET_AVX2 static int64_t append_marked_vector(const uint64_t *plane, const uint64_t *marks, size_t words,
                                                uint8_t *stream, int64_t length) {
    APPEND_MARKED(_pext_u64, (int)_mm_popcnt_u64)
}

TARGET_AVX2 static int64_t count_marked_vector(const uint64_t *marks, size_t words, int64_t *before_block,
                                               int64_t total) {
    COUNT_MARKED((int)_mm_popcnt_u64)
}
#endif

/* Appends the plane's bits in the marked rows to a stream of `length` bits, and returns the new length. */
static inline int64_t append_marked(const uint64_t *plane, const uint64_t *marks, size_t words,
                                    uint8_t *stream, int64_t length) {
#if defined(HAVE_AVX2)
    if (use_vectors) return append_marked_vector(plane, marks, words, stream, length);
#endif
    APPEND_MARKED(compress_portable, count_ones)
}

#if defined(HAVE_AVX2)
TARGET_AVX2 static uint8_t *spread_marked_vector(const uint8_t *rows, int64_t unit, const uint64_t *marks, int64_t words,
                                                 uint64_t fields, uint64_t places, int size, uint8_t *to) {
    for (int64_t word = 0; word < words; word++, rows += 64 * unit) {
        prefetch_beyond(rows, 64 * unit);
        for (uint64_t bits = marks[word]; bits; bits &= bits - 1, to += size)
            store64(to, _pdep_u64(_pext_u64(load64(rows + lowest_one(bits) * unit), fields), places));
    }
    return to;
}
#endif

/* For each marked row, moves the bits `fields` to the bits `places` of `size` bytes. It loads and stores 8 bytes at a
 * time. Returns 0, with nothing done, if the processor has no instructions for that. */
static inline int spread_marked(const uint8_t *rows, int64_t unit, const uint64_t *marks, int64_t words,
                                uint64_t fields, uint64_t places, int size, uint8_t **to) {
#if defined(HAVE_AVX2)
    if (use_vectors) *to = spread_marked_vector(rows, unit, marks, words, fields, places, size, *to);
    return use_vectors;
#else
    return 0;
#endif
}

#define NTH_MARK(count, within)                                              \
    int64_t word = 0;                                                        \
    for (int here; (here = count(marks[word])) <= left; word++) left -= here; \
    uint64_t bits = marks[word];                                             \
    within;                                                                  \
    return 64 * word + lowest_one(bits);

#if defined(HAVE_AVX2)
TARGET_AVX2 static int64_t nth_mark_vector(const uint64_t *marks, int64_t left) {
    NTH_MARK((int)_mm_popcnt_u64, bits = _pdep_u64((uint64_t)1 << left, bits))
}
#endif

/* The row of the mark that has `left` marks before it. There must be one. */
static inline int64_t nth_mark(const uint64_t *marks, int64_t left) {
#if defined(HAVE_AVX2)
    if (use_vectors) return nth_mark_vector(marks, left);
#endif
    NTH_MARK(count_ones, while (left--) bits &= bits - 1)
}

/* Counts the marks, noting the running total at the start of each block of words. */
static inline int64_t count_marked(const uint64_t *marks, size_t words, int64_t *before_block) {
    int64_t total = 0;
#if defined(HAVE_AVX2)
    if (use_vectors) return count_marked_vector(marks, words, before_block, total);
#endif
    COUNT_MARKED(count_ones)
}

#endif
