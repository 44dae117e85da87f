/* The edge sampler's fast path: one pass over the rows finds the edges and appends each lane's bits.
 * It covers rows of 1 or 2 bytes, 1 or 2 trigger pins and up to 5 lanes; edges.pyx does the rest by planes.
 */
#ifndef PIXELWIRE_SAMPLING_H
#define PIXELWIRE_SAMPLING_H

#include "planes.h"
#include "sampling_avx512.h"

#define MOST_FUSED_LANES 5

#if defined(HAVE_AVX2)
/* The row before `rows` must exist. Returns the number of words done, stopping at one with too many edges. */
TARGET_AVX2 ALWAYS_INLINE size_t sample_with(const Sampling *how, const uint8_t *rows, size_t words,
                                             uint64_t *marks, uint8_t *streams, int64_t stride, int64_t *length,
                                             const size_t unit, const int triggers, const int lanes) {
    const uint64_t rising = how->rising, falling = how->falling, first_flip = how->flips[0];
    const int data_strobe = triggers == 2 && how->data_strobe;
    __m256i shifts[2 + MOST_FUSED_LANES];
    uint64_t last[2], pending[MOST_FUSED_LANES], flips[MOST_FUSED_LANES];
    uint8_t *to = streams + (*length >> 3);
    unsigned used = *length & 7;
    size_t word = 0;
    for (int pin = 0; pin < triggers + lanes; pin++) shifts[pin] = SHIFT_FOR(how->positions[pin]);
    for (int pin = 0; pin < triggers; pin++)
        last[pin] = (rows - unit)[how->positions[pin] / 8] >> how->positions[pin] % 8 & 1;
    for (int lane = 0; lane < lanes; lane++) {
        pending[lane] = to[lane * stride] & ((1u << used) - 1);
        flips[lane] = how->flips[triggers + lane];
    }
    for (; word < words; word++, rows += 64 * unit) {
        uint64_t now = plane_word_vector(rows, unit, shifts[0]), edges = now ^ (now << 1 | last[0]);
        PREFETCH(rows + AHEAD_BYTES);
        if (unit == 2) PREFETCH(rows + AHEAD_BYTES + 64);
        last[0] = now >> 63;
        if (triggers == 1) {
            edges &= ((now ^ first_flip) & rising) | (~(now ^ first_flip) & falling);
        } else {
            uint64_t other = plane_word_vector(rows, unit, shifts[1]), changes = other ^ (other << 1 | last[1]);
            if (data_strobe && (edges & changes)) break;
            last[1] = other >> 63;
            edges |= changes;
        }
        marks[word] = edges;
        if (!lanes) continue;
        unsigned total = used + (unsigned)_mm_popcnt_u64(edges);
        if (total > 63) break;
        for (int lane = 0; lane < lanes; lane++) {
            uint64_t plane = triggers == 2 ? now : plane_word_vector(rows - unit, unit, shifts[1 + lane]);
            pending[lane] |= _pext_u64(plane ^ flips[lane], edges) << used;
            store64(to + lane * stride, pending[lane]);
            pending[lane] >>= total & 56;
        }
        to += total >> 3;
        used = total & 7;
    }
    if (lanes) *length = (to - streams) * 8 + used;
    return word;
}

TARGET_AVX2 static size_t sample_vector(const Sampling *how, const uint8_t *rows, size_t unit, size_t words,
                                        uint64_t *marks, uint8_t *streams, int64_t stride, int64_t *length) {
#define CASE(own_unit, own_triggers, own_lanes)                                        \
    if (unit == own_unit && how->triggers == own_triggers && how->lanes == own_lanes) \
        return sample_with(how, rows, words, marks, streams, stride, length, own_unit, own_triggers, own_lanes);
#define CASES(own_unit)                                                                          \
    CASE(own_unit, 1, 0) CASE(own_unit, 1, 1) CASE(own_unit, 1, 2) CASE(own_unit, 1, 3) CASE(own_unit, 1, 4) \
    CASE(own_unit, 1, 5) CASE(own_unit, 2, 0) CASE(own_unit, 2, 1)
    if (how->triggers == 2 && how->lanes && !(how->data_strobe && how->positions[0] == how->positions[2])) return 0;
    CASES(1) CASES(2)
#undef CASES
#undef CASE
    return 0;
}
#endif

static inline size_t sample_fused(const Sampling *how, const uint8_t *rows, size_t unit, size_t words,
                                  uint64_t *marks, uint8_t *streams, int64_t stride, int64_t *length) {
#if defined(HAVE_AVX2)
    if (use_avx512 && sample_avx512(how, rows, unit, words, marks, streams, stride, length)) return words;
    if (use_vectors) return sample_vector(how, rows, unit, words, marks, streams, stride, length);
#endif
    return 0;
}

#if defined(HAVE_AVX2)
static uint8_t gather_orders[256][16]; /* for each 8 marks, the shuffle that moves those 16-bit rows together */

TARGET_AVX2 static size_t take_pairs_vector(const uint8_t *rows, const uint64_t *marks, size_t words, int position,
                                            uint16_t keep, uint16_t *out, int64_t room, int64_t *taken) {
    const __m128i shift = _mm_cvtsi32_si128(position), mask = _mm_set1_epi16((short)keep);
    int64_t count = 0;
    size_t word = 0;
    for (; word < words && count + 64 <= room; word++) {
        PREFETCH(rows + AHEAD_BYTES);
        PREFETCH(rows + AHEAD_BYTES + 64);
        for (int part = 0; part < 8; part++, rows += 16) {
            unsigned eight = ((const uint8_t *)(marks + word))[part];
            __m128i values = _mm_and_si128(_mm_srl_epi16(_mm_loadu_si128((const __m128i *)rows), shift), mask);
            __m128i order = _mm_loadu_si128((const __m128i *)gather_orders[eight]);
            _mm_storeu_si128((__m128i *)(out + count), _mm_shuffle_epi8(values, order));
            count += (int)_mm_popcnt_u64(eight);
        }
    }
    *taken = count;
    return word;
}
#endif

static inline void prepare_sampling(void) {
#if defined(HAVE_AVX2)
    for (int eight = 0; eight < 256; eight++) {
        for (int byte = 0, place = 0; byte < 16; byte++)
            if (eight >> byte / 2 & 1) gather_orders[eight][place++] = (uint8_t)byte;
    }
#endif
}

/* Takes a field that lies in one piece from each marked row. Returns the number of words of marks done. */
static inline size_t take_plain_words(const uint8_t *rows, size_t unit, const uint64_t *marks, size_t words,
                                      int position, uint32_t keep, void *out, size_t word_size, int64_t room,
                                      int64_t *taken) {
    size_t word = 0;
    *taken = 0;
#if defined(HAVE_AVX2)
    if (use_avx512 && unit <= 2 && word_size <= 2)
        return take_fields_avx512(rows, unit, marks, words, position, (uint16_t)keep, (uint8_t *)out, word_size, room, taken);
    if (use_vectors && unit == 2 && word_size == 2)
        return take_pairs_vector(rows, marks, words, position, (uint16_t)keep, (uint16_t *)out, room, taken);
#endif
    if (word_size != 1 || position % 8) return 0;
    /* A deserialiser's bytes: every row is marked. */
    for (; word < words && marks[word] == ~(uint64_t)0; word++) {
        uint8_t *to = (uint8_t *)out + 64 * word;
        const uint8_t *from = rows + 64 * word * unit + position / 8;
        if (unit == 2) for (int row = 0; row < 64; row++) to[row] = from[2 * row] & keep;
        else if (unit == 4) for (int row = 0; row < 64; row++) to[row] = from[4 * row] & keep;
        else for (int row = 0; row < 64; row++) to[row] = from[unit * row] & keep;
    }
    *taken = 64 * (int64_t)word;
    return word;
}

#endif
