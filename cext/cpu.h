/* Chooses between vector and portable code when a module loads, and hides compilers' differences.
 *
 * Vector functions name their own target, so the package is built with no -march flag and runs on any
 * processor of its family. PIXELWIRE_PORTABLE=1 forces the portable code, which gives the same results.
 */
#ifndef PIXELWIRE_CPU_H
#define PIXELWIRE_CPU_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "pixelwire needs a little-endian processor"
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define HAVE_AVX2 1
#include <immintrin.h>
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,pclmul,popcnt")))
#elif defined(__GNUC__) && defined(__aarch64__)
#define HAVE_NEON 1
#include <arm_neon.h>
#elif defined(_MSC_VER)
#include <intrin.h>
#endif

#ifdef __GNUC__
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE static inline
#endif

static int use_vectors = 0;

static inline int portable_is_forced(void) {
    const char *portable = getenv("PIXELWIRE_PORTABLE");
    return portable && *portable && strcmp(portable, "0") != 0;
}

static inline const char *choose_code_path(void) {
    use_vectors = 0;
    if (portable_is_forced()) return "portable";
#if defined(HAVE_AVX2)
    use_vectors = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
                  __builtin_cpu_supports("pclmul");
    return use_vectors ? "avx2" : "portable";
#elif defined(HAVE_NEON)
    use_vectors = 1;
    return "neon";
#else
    return "portable";
#endif
}

ALWAYS_INLINE uint64_t load64(const uint8_t *from) {
    uint64_t word;
    memcpy(&word, from, 8);
    return word;
}

ALWAYS_INLINE uint32_t load32(const uint8_t *from) {
    uint32_t word;
    memcpy(&word, from, 4);
    return word;
}

ALWAYS_INLINE void store64(uint8_t *to, uint64_t word) { memcpy(to, &word, 8); }

/* At least 57 bits of a stream, starting at any bit. The buffer must have 8 bytes from there on. */
ALWAYS_INLINE uint64_t bits_at(const uint8_t *stream, int64_t bit) {
    return load64(stream + (bit >> 3)) >> (bit & 7);
}

ALWAYS_INLINE int count_ones(uint64_t word) {
#if defined(__GNUC__) && (defined(__POPCNT__) || !defined(__x86_64__)) /* else the builtin is a slow call */
    return __builtin_popcountll(word);
#else
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return (int)((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u) >> 56);
#endif
}

/* The index of the lowest set bit; the word must not be zero. */
ALWAYS_INLINE int lowest_one(uint64_t word) {
#ifdef __GNUC__
    return __builtin_ctzll(word);
#elif defined(_MSC_VER) && defined(_WIN64)
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
#else
    return count_ones((word & (0 - word)) - 1);
#endif
}

/* The index of the highest set bit; the word must not be zero. */
ALWAYS_INLINE int highest_one(uint64_t word) {
#ifdef __GNUC__
    return 63 - __builtin_clzll(word);
#else
    for (int shift = 1; shift < 64; shift *= 2) word |= word >> shift;
    return count_ones(word) - 1;
#endif
}

#endif
