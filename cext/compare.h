/* Compares the samples of one wire, or of two, with a comparator's two levels, 64 at a time. */
#ifndef PIXELWIRE_COMPARE_H
#define PIXELWIRE_COMPARE_H

#include "cpu.h"

/* The value compared is one + weight * other. A sample counts only while one + other lies from least to most.
 * With no other wire, the value is the sample itself. */
typedef struct {
    float weight, low, high, least, most;
} Limits;

/* A bit for each sample, the first lowest. */
typedef struct {
    uint64_t above, below;
} Sides;

/* The samples at which the output changes. It holds its level as an adder passes on its carry. */
ALWAYS_INLINE uint64_t switches(Sides sides, uint64_t *level) {
    const uint64_t before = (sides.above + ~sides.below + *level) ^ sides.above ^ ~sides.below;
    *level = (sides.above | (before & ~sides.below)) >> 63;
    return (sides.above & ~before) | (sides.below & before);
}

ALWAYS_INLINE float value_at(const float *one, const float *other, int row, const Limits *limits) {
    return other ? one[row] + limits->weight * other[row] : one[row];
}

ALWAYS_INLINE Sides compare_portable(const float *one, const float *other, int first, int count,
                                     const Limits *limits, float *values) {
    Sides sides = {0, 0};
    for (int bit = 0, row = first; bit < count; bit++, row++) {
        const float value = values[row] = value_at(one, other, row, limits);
        const float sum = one[row] + (other ? other : one)[row];
        const uint64_t counts = (sum >= limits->least) & (sum <= limits->most);
        sides.above |= (counts & (value > limits->high)) << bit;
        sides.below |= (counts & (value < limits->low)) << bit;
    }
    return sides;
}

#ifdef HAVE_AVX2
/* A bit for each of 32 samples, from four results of comparing. */
TARGET_AVX2 ALWAYS_INLINE uint64_t bits_of_masks(const __m256 *masks) {
#define PACKED(first) _mm256_packs_epi32(_mm256_castps_si256(masks[first]), _mm256_castps_si256(masks[first + 1]))
    const __m256i bytes = _mm256_packs_epi16(PACKED(0), PACKED(2));
#undef PACKED
    return (uint32_t)_mm256_movemask_epi8(_mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

/* Returns the number of samples done, which is a multiple of 64. */
TARGET_AVX2 static int find_switches_vector(const float *one, const float *other, int count, const Limits *limits,
                                            uint64_t *level, float *values, uint64_t *changes) {
    const __m256 weight = _mm256_set1_ps(other ? limits->weight : 0);
    const __m256 low = _mm256_set1_ps(limits->low), high = _mm256_set1_ps(limits->high);
    const __m256 least = _mm256_set1_ps(limits->least), most = _mm256_set1_ps(limits->most);
    uint64_t held = *level;
    int row = 0;
    other = other ? other : one;
    while (row + 64 <= count) {
        Sides sides = {0, 0};
        prefetch_beyond((const uint8_t *)(one + row), 256);
        prefetch_beyond((const uint8_t *)(other + row), 256);
        for (int half = 0; half < 64; half += 32) {
            __m256 above[4], below[4];
            for (int part = 0; part < 4; part++, row += 8) {
                const __m256 first = _mm256_loadu_ps(one + row), second = _mm256_loadu_ps(other + row);
                const __m256 value = _mm256_add_ps(first, _mm256_mul_ps(weight, second));
                const __m256 sum = _mm256_add_ps(first, second);
                const __m256 counts =
                    _mm256_and_ps(_mm256_cmp_ps(sum, least, _CMP_GE_OQ), _mm256_cmp_ps(sum, most, _CMP_LE_OQ));
                _mm256_storeu_ps(values + row, value);
                above[part] = _mm256_and_ps(counts, _mm256_cmp_ps(value, high, _CMP_GT_OQ));
                below[part] = _mm256_and_ps(counts, _mm256_cmp_ps(value, low, _CMP_LT_OQ));
            }
            sides.above |= bits_of_masks(above) << half;
            sides.below |= bits_of_masks(below) << half;
        }
        *changes++ = switches(sides, &held);
    }
    *level = held;
    return row;
}

/* The same with AVX-512, whose comparisons give bits. */
TARGET_AVX512 static int find_switches_avx512(const float *one, const float *other, int count, const Limits *limits,
                                              uint64_t *level, float *values, uint64_t *changes) {
    const __m512 weight = _mm512_set1_ps(other ? limits->weight : 0);
    const __m512 low = _mm512_set1_ps(limits->low), high = _mm512_set1_ps(limits->high);
    const __m512 least = _mm512_set1_ps(limits->least), most = _mm512_set1_ps(limits->most);
    uint64_t held = *level;
    int row = 0;
    other = other ? other : one;
    while (row + 64 <= count) {
        Sides sides = {0, 0};
        for (int bit = 0; bit < 64; bit += 16, row += 16) {
            const __m512 first = _mm512_loadu_ps(one + row), second = _mm512_loadu_ps(other + row);
            const __m512 value = _mm512_add_ps(first, _mm512_mul_ps(weight, second)), sum = _mm512_add_ps(first, second);
            const __mmask16 counts =
                _mm512_mask_cmp_ps_mask(_mm512_cmp_ps_mask(sum, least, _CMP_GE_OQ), sum, most, _CMP_LE_OQ);
            prefetch_beyond((const uint8_t *)(one + row), 64);
            prefetch_beyond((const uint8_t *)(other + row), 64);
            _mm512_storeu_ps(values + row, value);
            sides.above |= (uint64_t)_mm512_mask_cmp_ps_mask(counts, value, high, _CMP_GT_OQ) << bit;
            sides.below |= (uint64_t)_mm512_mask_cmp_ps_mask(counts, value, low, _CMP_LT_OQ) << bit;
        }
        *changes++ = switches(sides, &held);
    }
    *level = held;
    return row;
}
#endif

/* Stores the value of each finite sample, and a bit for each at which the level changes. */
static inline void find_switches(const float *one, const float *other, int count, const Limits *limits,
                                 uint64_t *level, float *values, uint64_t *changes) {
    int row = 0;
#ifdef HAVE_AVX2
    if (use_avx512) row = find_switches_avx512(one, other, count, limits, level, values, changes);
    else if (use_vectors) row = find_switches_vector(one, other, count, limits, level, values, changes);
#endif
    for (; row < count; row += 64) {
        const int size = count - row < 64 ? count - row : 64;
        changes[row / 64] = switches(compare_portable(one, other, row, size, limits, values), level);
    }
}

/* How far through the step between two samples a level is crossed. All of it, if the earlier sample was past the
 * level already but did not count. */
ALWAYS_INLINE float share_until(float level, float earlier, float later) {
    const float share = (level - earlier) / (later - earlier);
    return ((share >= 0) & (share <= 1)) ? share : 1;
}

#define BLOCK_WORDS 16
#define EDGES_AT_ONCE 8

/* For evenly spaced rows, each `scale` ticks long, appends an edge for each change. `values` starts with the row
 * before them, which begins at the tick before `origin`. */
ALWAYS_INLINE void time_even_edges_loop(const uint64_t *changes, int words, const float *values, const Limits *limits,
                                        int level, int scale, int64_t origin, int64_t *edges, int64_t *count) {
    int32_t rows[64 * BLOCK_WORDS + EDGES_AT_ONCE];
    float pairs[64 * BLOCK_WORDS + EDGES_AT_ONCE][2];
    const float low = limits->low, high = limits->high;
    int found = 0;
    for (int word = 0; word < words; word++) {
        /* Several are taken at a time, and some too many, since the end of a shorter loop could not be predicted. */
        uint64_t bits = changes[word];
        const int stop = found + count_ones(bits);
        for (; found < stop; found += EDGES_AT_ONCE) {
            for (int step = 0; step < EDGES_AT_ONCE; step++, bits &= bits - 1) {
                const size_t row = 64 * (size_t)word + (size_t)lowest_one(bits | (uint64_t)1 << 63);
                (rows + found)[step] = (int32_t)row;
                memcpy((pairs + found)[step], values + row, sizeof pairs[0]);
            }
        }
        found = stop;
    }
    for (int edge = 0; edge < found; edge++) {
        const int32_t passed = (int32_t)(share_until((level + edge) & 1 ? low : high, pairs[edge][0], pairs[edge][1]) * (float)scale);
        edges[edge] = origin + (rows[edge] * scale + (passed < scale ? passed : scale - 1));
    }
    *count += found;
}

WIDEST(time_even_edges,
       (const uint64_t *changes, int words, const float *values, const Limits *limits, int level, int scale,
        int64_t origin, int64_t *edges, int64_t *count),
       (changes, words, values, limits, level, scale, origin, edges, count))

/* Low-power levels hold for thousands of samples, and it costs much less to see that none passes a level. */
ALWAYS_INLINE void may_switch_loop(const float *one, const float *other, int count, const Limits *limits,
                                   uint64_t level, int *result) {
    const float weight = limits->weight, low = limits->low, high = limits->high;
    int any = 0;
#define ANY(test) for (int row = 0; row < count; row++) any |= -(test)
    if (other && level) ANY(one[row] + weight * other[row] < low);
    else if (other) ANY(one[row] + weight * other[row] > high);
    else if (level) ANY(one[row] < low);
    else ANY(one[row] > high);
#undef ANY
    *result = any;
}

WIDEST(may_switch, (const float *one, const float *other, int count, const Limits *limits, uint64_t level, int *result),
        (one, other, count, limits, level, result))

/* Sets the top bit of `carries` if a sample is infinite or no number: only the largest exponent carries into it. */
ALWAYS_INLINE void check_finite_loop(const float *volts, int64_t count, uint32_t *carries) {
    const uint8_t *bytes = (const uint8_t *)volts;
    uint32_t any = 0;
    int64_t row = 0;
    for (; row + 128 <= count; row += 128) {
        prefetch_beyond(bytes + 4 * row, 512);
        for (int step = 0; step < 128; step++) any |= (load32(bytes + 4 * (row + step)) & 0x7F800000u) + 0x00800000u;
    }
    for (; row < count; row++) any |= (load32(bytes + 4 * row) & 0x7F800000u) + 0x00800000u;
    *carries |= any;
}

WIDEST(check_finite, (const float *volts, int64_t count, uint32_t *carries), (volts, count, carries))

#endif
