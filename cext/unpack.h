/* The packed raw formats of MIPI CSI-2 section 11.4. A group has a byte a pixel with its top 8 bits, and
 * then the pixels' low bits, the first pixel's lowest.
 */
#ifndef PIXELWIRE_UNPACK_H
#define PIXELWIRE_UNPACK_H

#include "cpu.h"

/* For 8 pixels, the byte with each one's low bits and the byte with its top bits; and the multiplier that
 * brings its low bits to the top of their byte. */
#if defined(HAVE_AVX2) || defined(HAVE_NEON)
static const uint8_t SPLIT_BYTES[2][16] = {
    {4, 0, 4, 1, 4, 2, 4, 3, 9, 5, 9, 6, 9, 7, 9, 8},
    {2, 0, 2, 1, 5, 3, 5, 4, 8, 6, 8, 7, 11, 9, 11, 10},
};
static const uint16_t SPLIT_MULTIPLIERS[2][8] = {{64, 16, 4, 1, 64, 16, 4, 1}, {16, 1, 16, 1, 16, 1, 16, 1}};
#endif

/* 10 or 12 bits, so 8 pixels take `bits` bytes. Loads are 16 bytes and stay inside the line.
 * Returns the number of pixels done. */
#if defined(HAVE_AVX2)
TARGET_AVX2 ALWAYS_INLINE void unpack_sixteen(const uint8_t *from, const int bits, __m256i order, uint16_t *to,
                                             const int past_cache) {
    const __m256i multipliers =
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)SPLIT_MULTIPLIERS[bits == 12]));
    const __m256i low_byte = _mm256_set1_epi16(0xFF);
    const __m256i bytes = _mm256_loadu2_m128i((const __m128i *)(from + bits), (const __m128i *)from);
    const __m256i pairs = _mm256_shuffle_epi8(bytes, order);
    const __m256i joined = _mm256_blendv_epi8(pairs, _mm256_mullo_epi16(pairs, multipliers), low_byte);
    const __m256i pixels = _mm256_srli_epi16(joined, 16 - bits);
    if (past_cache) {
        _mm_stream_si128((__m128i *)to, _mm256_castsi256_si128(pixels));
        _mm_stream_si128((__m128i *)to + 1, _mm256_extracti128_si256(pixels, 1));
    } else {
        _mm256_storeu_si256((__m256i *)to, pixels);
    }
}

TARGET_AVX2 ALWAYS_INLINE size_t unpack_line(const uint8_t *from, const int bits, uint16_t *to, size_t count,
                                            const int past_cache) {
    const __m256i order = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)SPLIT_BYTES[bits == 12]));
    const __m256i late_order = _mm256_add_epi8(order, _mm256_set1_epi8((char)(16 - bits)));
    const uint8_t *next = from;
    size_t done = 0;
    if (count < 64) return 0;
    for (; done + 40 <= count; done += 32, next += 4 * bits) {
        PREFETCH(next + AHEAD_BYTES);
        if (!past_cache) PREFETCH(to + done + 512);
        unpack_sixteen(next, bits, order, to + done, past_cache);
        unpack_sixteen(next + 2 * bits, bits, order, to + done + 16, past_cache);
    }
    /* The last pixels come from loads that end where they do, and some are done twice. */
    for (size_t end = count - (count - done - 1) / 16 * 16; end <= count; end += 16)
        unpack_sixteen(from + end * bits / 8 - bits - 16, bits, late_order, to + end - 16, past_cache);
    return count;
}

TARGET_AVX2 static size_t unpack_split_vector(const uint8_t *from, int bits, uint16_t *to, size_t count) {
    return bits == 10 ? unpack_line(from, 10, to, count, 0) : unpack_line(from, 12, to, count, 0);
}

TARGET_AVX2 static size_t unpack_past_cache_vector(const uint8_t *from, int bits, uint16_t *to, size_t count) {
    return bits == 10 ? unpack_line(from, 10, to, count, 1) : unpack_line(from, 12, to, count, 1);
}
#elif defined(HAVE_NEON)
static size_t unpack_split_vector(const uint8_t *from, int bits, uint16_t *to, size_t count) {
    const uint8x16_t order = vld1q_u8(SPLIT_BYTES[bits == 12]);
    const uint16x8_t multipliers = vld1q_u16(SPLIT_MULTIPLIERS[bits == 12]);
    const int16x8_t shift = vdupq_n_s16((int16_t)(bits - 16));
    size_t done = 0;
    for (; done + 16 <= count; done += 8, from += bits) {
        uint16x8_t pairs = vreinterpretq_u16_u8(vqtbl1q_u8(vld1q_u8(from), order));
        uint16x8_t joined = vbslq_u16(vdupq_n_u16(0xFF), vmulq_u16(pairs, multipliers), pairs);
        vst1q_u16(to + done, vshlq_u16(joined, shift));
    }
    return done;
}
#endif

ALWAYS_INLINE void unpack_split_portable(const uint8_t *from, int bits, int group, uint16_t *to, size_t count) {
    const int low_bits = bits - 8, low_bytes = group * low_bits / 8;
    for (size_t done = 0; done < count; done += group, from += group + low_bytes) {
        uint32_t lows = 0;
        for (int byte = 0; byte < low_bytes; byte++) lows |= (uint32_t)from[group + byte] << 8 * byte;
        for (int pixel = 0; pixel < group; pixel++)
            to[done + pixel] = (uint16_t)(from[pixel] << low_bits | (lows >> low_bits * pixel & ((1 << low_bits) - 1)));
    }
}

/* `bits` is 10, 12 or 14, and `count` is a whole number of groups. */
static inline void unpack_split(const uint8_t *from, int bits, uint16_t *to, size_t count) {
    size_t done = 0;
#if defined(HAVE_AVX2) || defined(HAVE_NEON)
    if (use_vectors && bits != 14) done = unpack_split_vector(from, bits, to, count);
#endif
    from += done * bits / 8;
    if (bits == 10) unpack_split_portable(from, 10, 4, to + done, count - done);
    if (bits == 12) unpack_split_portable(from, 12, 2, to + done, count - done);
    if (bits == 14) unpack_split_portable(from, 14, 4, to + done, count - done);
}

/* A frame that is larger than a core's own cache is written about twice as fast with stores that go straight to
 * memory. Those need whole, aligned blocks of 16 bytes, and `finish_past_cache` before another thread reads them. */
static inline int can_pass_cache(const void *to, size_t size) { return use_vectors && ((uintptr_t)to | size) % 16 == 0; }

static inline void unpack_split_past_cache(const uint8_t *from, int bits, uint16_t *to, size_t count) {
#if defined(HAVE_AVX2)
    if (bits != 14 && can_pass_cache(to, 2 * count) && unpack_past_cache_vector(from, bits, to, count)) return;
#endif
    unpack_split(from, bits, to, count);
}

static inline void copy_past_cache(void *to, const uint8_t *from, size_t size) {
#if defined(HAVE_AVX2)
    if (can_pass_cache(to, size)) {
        for (size_t block = 0; block < size / 16; block++)
            _mm_stream_si128((__m128i *)to + block, _mm_loadu_si128((const __m128i *)from + block));
        return;
    }
#endif
    memcpy(to, from, size);
}

static inline void finish_past_cache(void) {
#if defined(HAVE_AVX2)
    _mm_sfence();
#endif
}

#endif
