/* The edge sampler's fast paths with AVX-512, which can move the marked rows together in one step.
 * After that, a lane costs one test for 64 bits, however many rows there are to a bit.
 */
#ifndef PIXELWIRE_SAMPLING_AVX512_H
#define PIXELWIRE_SAMPLING_AVX512_H

#include "cpu.h"

typedef struct {
    int triggers, lanes;
    const int *positions;     /* of the triggers and then the lanes */
    const uint64_t *flips;    /* all ones for an inverted pin */
    uint64_t rising, falling; /* all ones if such an edge of the first trigger counts */
    int data_strobe;
} Sampling;

#ifdef HAVE_AVX2
#define GATHERED_WORDS 64

/* A bit for each of 64 rows of 1 or 2 bytes, set if the row has any of these bits. */
TARGET_AVX512 ALWAYS_INLINE uint64_t rows_with(const __m512i *rows, const size_t unit, __m512i bits) {
    if (unit == 1) return _mm512_test_epi8_mask(rows[0], bits);
    return _mm512_test_epi16_mask(rows[0], bits) | (uint64_t)_mm512_test_epi16_mask(rows[1], bits) << 32;
}

TARGET_AVX512 ALWAYS_INLINE __m512i in_every_row(unsigned bits, const size_t unit) {
    return unit == 1 ? _mm512_set1_epi8((char)bits) : _mm512_set1_epi16((short)bits);
}

TARGET_AVX512 ALWAYS_INLINE void append_pin(const __m512i *rows, size_t count, const size_t unit, int position,
                                            uint64_t flip, uint8_t *stream, int64_t length) {
    const __m512i pin = in_every_row(1u << position, unit);
    const unsigned used = length & 7;
    uint8_t *to = stream + (length >> 3);
    uint64_t pending = *to & ((1u << used) - 1);
    for (size_t row = 0; row < count; row += 64, rows += unit, to += 8) {
        const uint64_t bits = _bzhi_u64(rows_with(rows, unit, pin) ^ flip, count - row < 64 ? (unsigned)(count - row) : 64);
        store64(to, pending | bits << used);
        pending = bits >> 1 >> (63 - used);
    }
    store64(to, pending);
}

/* The row before `rows` must exist. */
TARGET_AVX512 ALWAYS_INLINE void sample_rows(const Sampling *how, const uint8_t *rows, size_t words, uint64_t *marks,
                                             uint8_t *streams, int64_t stride, int64_t *length, const size_t unit,
                                             const int has_lanes) {
    __m512i gathered[2 * (GATHERED_WORDS + 1)];
    unsigned pins = 0;
    for (int pin = 0; pin < how->triggers; pin++) pins |= 1u << how->positions[pin];
    const __m512i triggers = in_every_row(pins, unit);
    const __m512i both = _mm512_set1_epi64((int64_t)(how->rising & how->falling));
    const __m512i ends_low = _mm512_set1_epi64((int64_t)(how->falling ^ how->flips[0]));
    for (size_t first = 0; first < words; first += GATHERED_WORDS) {
        const size_t stop = first + GATHERED_WORDS < words ? first + GATHERED_WORDS : words;
        uint8_t *to = (uint8_t *)gathered;
        for (size_t word = first; word < stop; word++, rows += 64 * unit) {
            __m512i before[2], changes[2];
            prefetch_beyond(rows, 64 * (int64_t)unit);
            for (size_t half = 0; half < unit; half++) {
                const __m512i now = _mm512_loadu_si512(rows + 64 * half);
                before[half] = _mm512_loadu_si512(rows + 64 * half - unit);
                changes[half] = _mm512_and_si512(_mm512_xor_si512(now, before[half]),
                                                 _mm512_or_si512(_mm512_xor_si512(now, ends_low), both));
            }
            const uint64_t edges = marks[word] = rows_with(changes, unit, triggers);
            for (size_t half = 0; has_lanes && half < unit; half++) {
                const uint32_t own = (uint32_t)(edges >> 32 * half);
                _mm512_storeu_si512(to, unit == 1 ? _mm512_maskz_compress_epi8(edges, before[0])
                                                  : _mm512_maskz_compress_epi16(own, before[half]));
                to += unit * _mm_popcnt_u64(unit == 1 ? edges : own);
            }
        }
        if (!has_lanes) continue;
        const size_t count = (size_t)(to - (uint8_t *)gathered) / unit;
        for (int lane = 0; lane < how->lanes; lane++)
            append_pin(gathered, count, unit, how->positions[how->triggers + lane], how->flips[how->triggers + lane],
                       streams + lane * stride, *length);
        *length += (int64_t)count;
    }
}

/* Returns the number of words done: all, or none if it cannot take such rows or triggers. */
TARGET_AVX512 static size_t sample_avx512(const Sampling *how, const uint8_t *rows, size_t unit, size_t words,
                                          uint64_t *marks, uint8_t *streams, int64_t stride, int64_t *length) {
    if (unit > 2 || how->data_strobe || (how->triggers > 1 && !(how->rising & how->falling))) return 0;
    if (unit == 1 && how->lanes) sample_rows(how, rows, words, marks, streams, stride, length, 1, 1);
    else if (unit == 1) sample_rows(how, rows, words, marks, streams, stride, length, 1, 0);
    else if (how->lanes) sample_rows(how, rows, words, marks, streams, stride, length, 2, 1);
    else sample_rows(how, rows, words, marks, streams, stride, length, 2, 0);
    return words;
}

/* A field from each marked row of 1 or 2 bytes, as words of 1 or 2 bytes. Returns the number of words of marks done. */
TARGET_AVX512 static size_t take_fields_avx512(const uint8_t *rows, size_t unit, const uint64_t *marks, size_t words,
                                               int position, uint16_t keep, uint8_t *out, size_t word_size,
                                               int64_t room, int64_t *taken) {
    const __m128i shift = _mm_cvtsi32_si128(position);
    const __m512i mask = _mm512_set1_epi16((short)keep);
    int64_t count = 0;
    size_t word = 0;
    for (; word < words && count + 64 <= room; word++) {
        for (int half = 0; half < 64; half += 32, rows += 32 * unit) {
            const uint32_t own = (uint32_t)(marks[word] >> half);
            __m512i fields = unit == 1 ? _mm512_cvtepu8_epi16(_mm256_loadu_si256((const __m256i *)rows))
                                       : _mm512_loadu_si512(rows);
            PREFETCH(rows + AHEAD_BYTES);
            fields = _mm512_maskz_compress_epi16(own, _mm512_and_si512(_mm512_srl_epi16(fields, shift), mask));
            if (word_size == 1) _mm256_storeu_si256((__m256i *)(out + count), _mm512_cvtepi16_epi8(fields));
            else _mm512_storeu_si512(out + 2 * count, fields);
            count += (int)_mm_popcnt_u64(own);
        }
    }
    *taken = count;
    return word;
}
#endif

#endif
