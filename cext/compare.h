/* Compares up to 64 samples of one wire, or of two, with a comparator's two levels. */
#ifndef PIXELWIRE_COMPARE_H
#define PIXELWIRE_COMPARE_H

#include "cpu.h"

/* The value compared is one + weight * other. A sample counts only while one + other lies from least to most. */
typedef struct {
    float weight, low, high, least, most;
} Limits;

/* A bit for each sample, the first lowest. */
typedef struct {
    uint64_t above, below;
} Sides;

ALWAYS_INLINE Sides compare_portable(const float *one, const float *other, int count, const Limits *limits) {
    Sides sides = {0, 0};
    for (int row = 0; row < count; row++) {
        float value = one[row] + limits->weight * other[row], sum = one[row] + other[row];
        uint64_t counts = (sum >= limits->least) & (sum <= limits->most);
        sides.above |= (counts & (value > limits->high)) << row;
        sides.below |= (counts & (value < limits->low)) << row;
    }
    return sides;
}

#ifdef HAVE_AVX2
TARGET_AVX2 static Sides compare_avx2(const float *one, const float *other, const Limits *limits) {
    const __m256 weight = _mm256_set1_ps(limits->weight);
    const __m256 low = _mm256_set1_ps(limits->low), high = _mm256_set1_ps(limits->high);
    const __m256 least = _mm256_set1_ps(limits->least), most = _mm256_set1_ps(limits->most);
    Sides sides = {0, 0};
    for (int row = 0; row < 64; row += 8) {
        __m256 first = _mm256_loadu_ps(one + row), second = _mm256_loadu_ps(other + row);
        __m256 value = _mm256_add_ps(first, _mm256_mul_ps(weight, second)), sum = _mm256_add_ps(first, second);
        __m256 counts = _mm256_and_ps(_mm256_cmp_ps(sum, least, _CMP_GE_OQ), _mm256_cmp_ps(sum, most, _CMP_LE_OQ));
        __m256 above = _mm256_and_ps(counts, _mm256_cmp_ps(value, high, _CMP_GT_OQ));
        __m256 below = _mm256_and_ps(counts, _mm256_cmp_ps(value, low, _CMP_LT_OQ));
        sides.above |= (uint64_t)(uint32_t)_mm256_movemask_ps(above) << row;
        sides.below |= (uint64_t)(uint32_t)_mm256_movemask_ps(below) << row;
    }
    return sides;
}
#endif

ALWAYS_INLINE Sides compare_samples(const float *one, const float *other, int count, const Limits *limits) {
#ifdef HAVE_AVX2
    if (use_vectors && count == 64) return compare_avx2(one, other, limits);
#endif
    return compare_portable(one, other, count, limits);
}

#endif
