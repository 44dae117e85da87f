/* Chooses between vector and portable code when a module loads, and hides compilers' differences.
 *
 * Vector functions name their own target, so the package is built with no -march flag and runs on any
 * processor of its family. PIXELWIRE_PORTABLE=1 forces the portable code, which gives the same results,
 * and PIXELWIRE_NO_AVX512=1 keeps to AVX2.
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

#if defined(__GNUC__) || defined(__clang__)
#define HAVE_GNU_EXTENSIONS 1
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define ALWAYS_INLINE static __forceinline
#else
#define ALWAYS_INLINE static inline
#endif

#ifdef _MSC_VER
#include <intrin.h>
#endif

#if (defined(HAVE_GNU_EXTENSIONS) && defined(__x86_64__)) || (defined(_M_X64) && !defined(_M_ARM64EC))
#if defined(_MSC_VER) && defined(__clang__) && !defined(__AVX2__) && __clang_major__ < 19
/* Older clang-cl hides the intrinsics from a function that names its own target, so it gets the portable code. */
#else
#define HAVE_AVX2 1
#include <immintrin.h>
#ifndef _MSC_VER
#include <cpuid.h>
#endif
#endif
#elif defined(HAVE_GNU_EXTENSIONS) && defined(__aarch64__)
#define HAVE_NEON 1
#include <arm_neon.h>
#endif

#if defined(HAVE_AVX2) && defined(HAVE_GNU_EXTENSIONS)
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,pclmul,popcnt,xsave")))
#define TARGET_AVX512 __attribute__((target("avx2,bmi,bmi2,popcnt,avx512f,avx512bw,avx512vbmi2")))
#else /* MSVC lets any function use any intrinsic */
#define TARGET_AVX2
#define TARGET_AVX512
#endif

/* The hardware's own prefetcher stops at each page boundary. */
#ifdef HAVE_GNU_EXTENSIONS
#define PREFETCH(address) __builtin_prefetch(address)
#elif defined(HAVE_AVX2)
#define PREFETCH(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define PREFETCH(address) ((void)(address))
#endif
#define AHEAD_BYTES 4096

/* For a loop that is about to read these bytes, asks for as many of those that it will read later. */
ALWAYS_INLINE void prefetch_beyond(const uint8_t *first, int64_t size) {
    for (int64_t line = 0; line < size; line += 64) PREFETCH(first + AHEAD_BYTES + line);
}

static int use_vectors = 0, use_avx512 = 0;

static inline int is_set(const char *variable) {
    const char *value = getenv(variable);
    return value && *value && strcmp(value, "0") != 0;
}

#ifdef HAVE_AVX2
/* One of EAX, EBX, ECX and EDX, by its number, after the CPUID instruction. */
static inline unsigned processor_word(int leaf, int number) {
    int words[4];
#ifdef _MSC_VER
    __cpuidex(words, leaf, 0);
#else
    __cpuid_count(leaf, 0, words[0], words[1], words[2], words[3]);
#endif
    return (unsigned)words[number];
}

TARGET_AVX2 static int system_saves_registers(unsigned kinds) { return (_xgetbv(0) & kinds) == kinds; }

static inline int processor_has_avx2(void) {
    const unsigned basic = 1u << 1 | 1u << 23 | 1u << 27 | 1u << 28; /* PCLMULQDQ, POPCNT, OSXSAVE, AVX */
    const unsigned extended = 1u << 3 | 1u << 5 | 1u << 8;           /* BMI1, AVX2, BMI2 */
    return processor_word(0, 0) >= 7 && (processor_word(1, 2) & basic) == basic &&
           (processor_word(7, 1) & extended) == extended && system_saves_registers(0x06);
}

/* The early processors with AVX-512 slow down when they use it. They lack VBMI2. */
static inline int processor_has_avx512(void) {
    const unsigned extended = 1u << 16 | 1u << 30; /* F, BW */
    return (processor_word(7, 1) & extended) == extended && processor_word(7, 2) >> 6 & 1 && system_saves_registers(0xE6);
}
#endif

static inline const char *choose_code_path(void) {
    use_vectors = use_avx512 = 0;
    if (is_set("PIXELWIRE_PORTABLE")) return "portable";
#if defined(HAVE_AVX2)
    use_vectors = processor_has_avx2();
    use_avx512 = use_vectors && !is_set("PIXELWIRE_NO_AVX512") && processor_has_avx512();
    return use_avx512 ? "avx512" : use_vectors ? "avx2" : "portable";
#elif defined(HAVE_NEON)
    use_vectors = 1;
    return "neon";
#else
    return "portable";
#endif
}

/* Defines NAME(parameters), which runs the plain loop NAME_loop as the compiler vectorises it for this processor. */
#define WIDENED(name, parameters, arguments)                            \
    TARGET_AVX2 static void name##_wide parameters { name##_loop arguments; } \
    static inline void name parameters {                                \
        if (use_vectors) name##_wide arguments;                         \
        else name##_loop arguments;                                     \
    }

/* The same, with AVX-512 too. */
#define WIDEST(name, parameters, arguments)                                       \
    TARGET_AVX2 static void name##_wide parameters { name##_loop arguments; }     \
    TARGET_AVX512 static void name##_widest parameters { name##_loop arguments; } \
    static inline void name parameters {                                          \
        if (use_avx512) name##_widest arguments;                                  \
        else if (use_vectors) name##_wide arguments;                              \
        else name##_loop arguments;                                               \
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
#if defined(HAVE_GNU_EXTENSIONS) && (defined(__POPCNT__) || !defined(__x86_64__)) /* else the builtin is a slow call */
    return __builtin_popcountll(word);
#else
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return (int)((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u) >> 56);
#endif
}

/* The index of the lowest set bit; the word must not be zero. */
ALWAYS_INLINE int lowest_one(uint64_t word) {
#ifdef HAVE_GNU_EXTENSIONS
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
#ifdef HAVE_GNU_EXTENSIONS
    return 63 - __builtin_clzll(word);
#else
    for (int shift = 1; shift < 64; shift *= 2) word |= word >> shift;
    return count_ones(word) - 1;
#endif
}

#endif
