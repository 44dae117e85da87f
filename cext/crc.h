/* CRCs of up to 16 bits that take the lowest bit first. That of MIPI CSI-2 section 9.6 is x^16 + x^12 + x^5 + 1,
 * starting from FFFF.
 *
 * The vector code folds the message onto its last 16 bytes by carry-less multiplication, which keeps the
 * remainder, and leaves those bytes to the tables.
 */
#ifndef PIXELWIRE_CRC_H
#define PIXELWIRE_CRC_H

#include "cpu.h"

typedef struct {
    uint16_t polynomial; /* reflected */
    uint16_t tables[8][256];
    uint64_t fold_by_16_bytes[2], fold_by_64_bytes[2], fold_by_128_bytes[2];
} CrcRule;

static CrcRule payload_rule;
static int can_fold = 0;

static inline uint16_t crc_by_bits(const CrcRule *rule, uint16_t crc, unsigned bits, int count) {
    for (; count > 0; count--, bits >>= 1) crc = (uint16_t)(crc >> 1 ^ (rule->polynomial & (0 - ((crc ^ bits) & 1))));
    return crc;
}

static inline uint16_t crc_by_tables(const CrcRule *rule, uint16_t crc, const uint8_t *data, size_t length) {
    for (; length >= 8; length -= 8, data += 8) {
        uint64_t word = load64(data) ^ crc;
        crc = 0;
        for (int byte = 0; byte < 8; byte++) crc ^= rule->tables[7 - byte][(word >> 8 * byte) & 0xFF];
    }
    uint16_t sum = length < 2 ? (uint16_t)(crc >> 8 * length) : 0;
    for (size_t byte = 0; byte < length; byte++, crc >>= 8) sum ^= rule->tables[length - 1 - byte][(crc ^ data[byte]) & 0xFF];
    return sum;
}

#if defined(HAVE_AVX2)
#define HAVE_FOLD 1
#define FOLD_TARGET TARGET_AVX2
#define BLOCK __m128i
#define BLOCK_LOAD(from) _mm_loadu_si128((const __m128i *)(from))
#define BLOCK_STORE(to, block) _mm_storeu_si128((__m128i *)(to), block)
#define BLOCK_XOR _mm_xor_si128
#define FOLD(block, by) BLOCK_XOR(_mm_clmulepi64_si128(block, by, 0x00), _mm_clmulepi64_si128(block, by, 0x11))
#define PROCESSOR_FOLDS 1

static int can_fold_pairs = 0;
#ifdef HAVE_GNU_EXTENSIONS
#define PAIRS_TARGET __attribute__((target("avx2,pclmul,vpclmulqdq")))
#else
#define PAIRS_TARGET
#endif
#define PAIR_LOAD(from) _mm256_loadu_si256((const __m256i *)(from))
#define FOLD_PAIR(pair, by, next) _mm256_xor_si256( \
    _mm256_xor_si256(_mm256_clmulepi64_epi128(pair, by, 0x00), next), _mm256_clmulepi64_epi128(pair, by, 0x11))

/* VPCLMULQDQ folds two blocks at once. `sums` stand for the 64 bytes before `data`, of which there are 64 or more.
 * Returns the number of bytes that it took. */
PAIRS_TARGET static size_t fold_pairs(const CrcRule *rule, const uint8_t *data, size_t length, __m128i *sums) {
    const __m256i near_fold = _mm256_broadcastsi128_si256(BLOCK_LOAD(rule->fold_by_64_bytes));
    const __m256i far_fold = _mm256_broadcastsi128_si256(BLOCK_LOAD(rule->fold_by_128_bytes));
    __m256i pairs[4] = {_mm256_set_m128i(sums[1], sums[0]), _mm256_set_m128i(sums[3], sums[2]), PAIR_LOAD(data),
                        PAIR_LOAD(data + 32)};
    size_t done = 64;
    for (; done + 128 <= length; done += 128) {
        prefetch_beyond(data + done, 128);
        for (int part = 0; part < 4; part++)
            pairs[part] = FOLD_PAIR(pairs[part], far_fold, PAIR_LOAD(data + done + 32 * part));
    }
    prefetch_beyond(data + done, 192);
    for (int part = 0; part < 2; part++)
        _mm256_storeu_si256((__m256i *)sums + part, FOLD_PAIR(pairs[part], near_fold, pairs[part + 2]));
    return done;
}
#elif defined(HAVE_NEON) && (defined(__ARM_FEATURE_AES) || defined(__linux__))
#define HAVE_FOLD 1
#if defined(__ARM_FEATURE_AES)
#define FOLD_TARGET
#define PROCESSOR_FOLDS 1
#else /* The Raspberry Pi 4 and earlier have NEON but no 64-bit polynomial multiply. */
#include <sys/auxv.h>
#ifdef __clang__
#define FOLD_TARGET __attribute__((target("crypto")))
#else
#define FOLD_TARGET __attribute__((target("+crypto")))
#endif
#define PROCESSOR_FOLDS ((getauxval(AT_HWCAP) & (1 << 4)) != 0) /* HWCAP_PMULL */
#endif
#define BLOCK uint8x16_t
#define BLOCK_LOAD(from) vld1q_u8((const uint8_t *)(from))
#define BLOCK_STORE vst1q_u8
#define BLOCK_XOR veorq_u8
#define HALF(block, half) vgetq_lane_p64(vreinterpretq_p64_u8(block), half)
#define PRODUCT(block, by, half) vreinterpretq_u8_p128(vmull_p64(HALF(block, half), HALF(by, half)))
#define FOLD(block, by) BLOCK_XOR(PRODUCT(block, by, 0), PRODUCT(block, by, 1))
#endif

#ifdef HAVE_FOLD
/* Needs at least 64 bytes. */
FOLD_TARGET static uint16_t crc_by_folding(const CrcRule *rule, uint16_t crc, const uint8_t *data, size_t length) {
    const uint64_t start_value[2] = {crc, 0};
    const BLOCK near_fold = BLOCK_LOAD(rule->fold_by_16_bytes), far_fold = BLOCK_LOAD(rule->fold_by_64_bytes);
    BLOCK sums[4];
    uint8_t folded[16];
    for (int part = 0; part < 4; part++) sums[part] = BLOCK_LOAD(data + 16 * part);
    sums[0] = BLOCK_XOR(sums[0], BLOCK_LOAD(start_value));
    data += 64, length -= 64;
#ifdef HAVE_AVX2
    if (can_fold_pairs && length >= 256) {
        BLOCK held[4] = {sums[0], sums[1], sums[2], sums[3]}; /* so that `sums` can stay in registers */
        const size_t done = fold_pairs(rule, data, length, held);
        for (int part = 0; part < 4; part++) sums[part] = held[part];
        data += done, length -= done;
    }
#endif
    for (; length >= 64; data += 64, length -= 64) {
        PREFETCH(data + AHEAD_BYTES);
        for (int part = 0; part < 4; part++)
            sums[part] = BLOCK_XOR(FOLD(sums[part], far_fold), BLOCK_LOAD(data + 16 * part));
    }
    for (int part = 1; part < 4; part++) sums[0] = BLOCK_XOR(FOLD(sums[0], near_fold), sums[part]);
    for (; length >= 16; data += 16, length -= 16)
        sums[0] = BLOCK_XOR(FOLD(sums[0], near_fold), BLOCK_LOAD(data));
    BLOCK_STORE(folded, sums[0]);
    return crc_by_tables(rule, crc_by_tables(rule, 0, folded, 16), data, length);
}
#endif

static inline uint16_t crc_by_bytes(const CrcRule *rule, uint16_t crc, const uint8_t *data, size_t length) {
#ifdef HAVE_FOLD
    if (can_fold && length >= 64) return crc_by_folding(rule, crc, data, length);
#endif
    return crc_by_tables(rule, crc, data, length);
}

static inline uint16_t payload_crc(const uint8_t *data, size_t length) {
    return crc_by_bytes(&payload_rule, 0xFFFF, data, length);
}

/* The payload CRC after one more zero bit. */
static inline uint16_t crc_step(uint16_t crc) { return crc_by_bits(&payload_rule, crc, 0, 1); }

/* Fewer than 8 bits are a byte's last ones, after zeros that leave an empty register as it is. */
static inline uint16_t crc_by_part(const CrcRule *rule, uint16_t crc, unsigned bits, int count) {
    return (uint16_t)(crc >> count ^ rule->tables[0][(crc ^ bits) << (8 - count) & 0xFF]);
}

/* Over a lane's bits in the order in which they were sent, from any bit to any other. Streams hold the earliest bit
 * lowest, so the register shifts right whichever way the link's own is drawn. */
static inline uint16_t lane_crc(const CrcRule *rule, uint16_t crc, const uint8_t *stream, int64_t first, int64_t count) {
    const int64_t to_boundary = -first & 7, head = count < to_boundary ? count : to_boundary;
    const uint8_t *body = stream + (first + head) / 8;
    const size_t bytes = (size_t)(count - head) / 8;
    crc = crc_by_part(rule, crc, stream[first / 8] >> first % 8, (int)head);
    return crc_by_part(rule, crc_by_bytes(rule, crc, body, bytes), body[bytes], (int)((count - head) % 8));
}

/* The powers of x that move a block's two halves on by so many bytes, modulo the polynomial, as the top bits of
 * reflected words. A product of such words comes out one place early, hence the "- 1". */
static inline void prepare_fold(const CrcRule *rule, int width, int bytes, uint64_t *fold) {
    for (int half = 0; half < 2; half++)
        fold[half] = (uint64_t)crc_by_bits(rule, (uint16_t)(1 << (width - 1)), 0, 8 * bytes + 64 - 64 * half - 1) << (64 - width);
}

static inline void prepare_rule(CrcRule *rule, uint16_t polynomial, int width) {
    rule->polynomial = polynomial;
    for (int byte = 0; byte < 256; byte++) {
        uint16_t crc = crc_by_bits(rule, 0, (unsigned)byte, 8);
        for (int table = 0; table < 8; table++, crc = crc_by_bits(rule, crc, 0, 8)) rule->tables[table][byte] = crc;
    }
    prepare_fold(rule, width, 16, rule->fold_by_16_bytes);
    prepare_fold(rule, width, 64, rule->fold_by_64_bytes);
    prepare_fold(rule, width, 128, rule->fold_by_128_bytes);
}

static inline void prepare_crc(void) {
    choose_code_path();
    prepare_rule(&payload_rule, 0x8408, 16);
#ifdef HAVE_FOLD
    can_fold = use_vectors && PROCESSOR_FOLDS;
#endif
#ifdef HAVE_AVX2
    can_fold_pairs = can_fold && processor_word(7, 2) >> 10 & 1;
#endif
}

#endif
