/* Cuts lanes' bits into words of 8 to 16 bits, each in 16, and puts the lanes' words in a line's order. */
#ifndef PIXELWIRE_LANE_WORDS_H
#define PIXELWIRE_LANE_WORDS_H

#include "streams.h"

ALWAYS_INLINE uint16_t reversed_16(uint64_t bits) {
    bits = (bits & 0x00FF) << 8 | (bits >> 8 & 0x00FF);
    bits = (bits & 0x0F0F) << 4 | (bits >> 4 & 0x0F0F);
    bits = (bits & 0x3333) << 2 | (bits >> 2 & 0x3333);
    return (uint16_t)((bits & 0x5555) << 1 | (bits >> 1 & 0x5555));
}

#if defined(HAVE_AVX2)
/* Eight words are `bits` whole bytes, so each eight start at the same bit of a byte and share one shuffle. */
TARGET_AVX2 static void cut_words_vector(const uint8_t *from, int phase, int bits, int msb_first, uint16_t *to,
                                         int64_t count) {
    const __m256i places = _mm256_add_epi32(
        _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(bits)), _mm256_set1_epi32(phase));
    const __m256i order = _mm256_add_epi32(_mm256_mullo_epi32(_mm256_srli_epi32(places, 3), _mm256_set1_epi32(0x010101)),
                                           _mm256_set1_epi32((int)0x80020100));
    const __m256i shifts = _mm256_and_si256(places, _mm256_set1_epi32(7)), mask = _mm256_set1_epi32((1 << bits) - 1);
    const __m256i nibble = _mm256_set1_epi8(15);
    const __m256i reversed = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15));
    const __m256i swap = _mm256_broadcastsi128_si256(_mm_setr_epi8(1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14));
    const __m128i spare = _mm_cvtsi32_si128(16 - bits);
    for (int64_t done = 0; done < count; done += 16, from += 2 * bits) {
        __m256i halves[2];
        for (int half = 0; half < 2; half++) {
            __m256i bytes = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(from + half * bits)));
            halves[half] = _mm256_and_si256(_mm256_srlv_epi32(_mm256_shuffle_epi8(bytes, order), shifts), mask);
        }
        __m256i words = _mm256_permute4x64_epi64(_mm256_packus_epi32(halves[0], halves[1]), 0xD8);
        if (msb_first) {
            __m256i low = _mm256_shuffle_epi8(reversed, _mm256_and_si256(words, nibble));
            __m256i high = _mm256_shuffle_epi8(reversed, _mm256_and_si256(_mm256_srli_epi16(words, 4), nibble));
            words = _mm256_srl_epi16(_mm256_shuffle_epi8(_mm256_or_si256(_mm256_slli_epi16(low, 4), high), swap), spare);
        }
        _mm256_storeu_si256((__m256i *)(to + done), words);
    }
}
#endif

/* Up to 15 words too many are written, and up to 30 bytes after the last word are read. */
static inline void cut_words(const uint8_t *stream, int64_t first, int bits, int msb_first, uint16_t *to,
                             int64_t count) {
#if defined(HAVE_AVX2)
    if (use_vectors && bits <= 14) {
        cut_words_vector(stream + first / 8, (int)(first % 8), bits, msb_first, to, count);
        return;
    }
#endif
    const uint64_t two = ((uint64_t)1 << 2 * bits) - 1, ones = (((uint64_t)1 << bits) - 1) * 0x100000001u;
    for (int64_t done = 0; done < count; done += 4, first += 4 * bits) {
        const uint64_t four = (bits_at(stream, first) & two) | (bits_at(stream, first + 2 * bits) & two) << 32;
        store64((uint8_t *)(to + done), (four & ones) | (four >> bits & ones) << 16);
    }
    for (int64_t index = 0; msb_first && index < count; index++) to[index] = reversed_16(to[index]) >> (16 - bits);
}

/* Takes a word from each of `count` parts in turn. The parts lie `stride` words apart. */
ALWAYS_INLINE void deal_back_loop(const uint16_t *__restrict parts, size_t stride, size_t count, size_t rounds,
                                  uint16_t *__restrict to) {
#define DEAL_BACK                                     \
    for (size_t round = 0; round < rounds; round++) \
        for (size_t lane = 0; lane < lanes; lane++) to[round * lanes + lane] = parts[lane * stride + round];
    if (count == 8) {
        const size_t lanes = 8;
        DEAL_BACK
    } else FOR_USUAL_COUNTS(count, DEAL_BACK)
#undef DEAL_BACK
}

WIDENED(deal_back, (const uint16_t *parts, size_t stride, size_t count, size_t rounds, uint16_t *to),
        (parts, stride, count, rounds, to))

#if defined(HAVE_AVX2)
TARGET_AVX2 static int64_t permute_vector(uint16_t *words, int64_t count, const int64_t *sources) {
    uint8_t own[32], other[32]; /* a shuffle stays within each half, so the halves are also tried exchanged */
    for (int byte = 0; byte < 32; byte++) {
        int source = 2 * (int)sources[byte / 2] + byte % 2, is_own = source / 16 == byte / 16;
        own[byte] = (uint8_t)(is_own ? source % 16 : 0x80);
        other[byte] = (uint8_t)(is_own ? 0x80 : source % 16);
    }
    const __m256i near = _mm256_loadu_si256((const __m256i *)own), far = _mm256_loadu_si256((const __m256i *)other);
    int64_t done = 0;
    for (; done + 16 <= count; done += 16) {
        __m256i block = _mm256_loadu_si256((const __m256i *)(words + done));
        __m256i crossed = _mm256_shuffle_epi8(_mm256_permute4x64_epi64(block, 0x4E), far);
        _mm256_storeu_si256((__m256i *)(words + done), _mm256_or_si256(_mm256_shuffle_epi8(block, near), crossed));
    }
    return done;
}
#endif

#define LONGEST_PERIOD 128

/* In each whole period, word n becomes the one that was at `sources[n]`. */
static inline void permute(uint16_t *words, int64_t count, const int64_t *sources, int64_t period) {
    uint16_t block[LONGEST_PERIOD];
    int64_t done = 0;
#if defined(HAVE_AVX2)
    if (use_vectors && period == 16) done = permute_vector(words, count, sources);
#endif
    for (; done + period <= count; done += period) {
        memcpy(block, words + done, 2 * (size_t)period);
        for (int64_t place = 0; place < period; place++) words[done + place] = block[sources[place]];
    }
}

#endif
