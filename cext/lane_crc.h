/* A CRC of up to 16 bits over a lane's bits in the order in which they were sent, from any bit to any other.
 *
 * Streams hold the earliest bit lowest, so the register shifts right whichever way the link's own is drawn.
 * The vector code folds as that of crc.h does.
 */
#ifndef PIXELWIRE_LANE_CRC_H
#define PIXELWIRE_LANE_CRC_H

#include "crc.h"

typedef struct {
    uint16_t polynomial; /* reflected */
    uint16_t tables[8][256];
    uint64_t near_fold[2], far_fold[2];
} CrcRule;

static inline uint16_t rule_by_bits(const CrcRule *rule, uint16_t crc, unsigned bits, int count) {
    for (; count > 0; count--, bits >>= 1) crc = (uint16_t)(crc >> 1 ^ (rule->polynomial & (0 - ((crc ^ bits) & 1))));
    return crc;
}

/* Fewer than 8 bits are a byte's last ones, after zeros that leave an empty register as it is. */
static inline uint16_t rule_by_part(const CrcRule *rule, uint16_t crc, unsigned bits, int count) {
    return (uint16_t)(crc >> count ^ rule->tables[0][(crc ^ bits) << (8 - count) & 0xFF]);
}

static inline uint16_t rule_by_tables(const CrcRule *rule, uint16_t crc, const uint8_t *data, size_t length) {
    for (; length >= 8; length -= 8, data += 8) {
        uint64_t word = load64(data) ^ crc;
        crc = 0;
        for (int byte = 0; byte < 8; byte++) crc ^= rule->tables[7 - byte][(word >> 8 * byte) & 0xFF];
    }
    uint16_t sum = length < 2 ? (uint16_t)(crc >> 8 * length) : 0;
    for (size_t byte = 0; byte < length; byte++, crc >>= 8) sum ^= rule->tables[length - 1 - byte][(crc ^ data[byte]) & 0xFF];
    return sum;
}

#ifdef HAVE_FOLD
/* Needs at least 32 bytes. A lane's share of a line is short, so two sums hide enough of the latency. */
FOLD_TARGET static uint16_t rule_by_folding(const CrcRule *rule, uint16_t crc, const uint8_t *data, size_t length) {
    const uint64_t start_value[2] = {crc, 0};
    const BLOCK near_fold = BLOCK_LOAD(rule->near_fold), far_fold = BLOCK_LOAD(rule->far_fold);
    BLOCK first = BLOCK_XOR(BLOCK_LOAD(data), BLOCK_LOAD(start_value)), second = BLOCK_LOAD(data + 16);
    uint8_t folded[16];
    for (data += 32, length -= 32; length >= 32; data += 32, length -= 32) {
        first = BLOCK_XOR(FOLD(first, far_fold), BLOCK_LOAD(data));
        second = BLOCK_XOR(FOLD(second, far_fold), BLOCK_LOAD(data + 16));
    }
    first = BLOCK_XOR(FOLD(first, near_fold), second);
    for (; length >= 16; data += 16, length -= 16) first = BLOCK_XOR(FOLD(first, near_fold), BLOCK_LOAD(data));
    BLOCK_STORE(folded, first);
    return rule_by_tables(rule, rule_by_tables(rule, 0, folded, 16), data, length);
}
#endif

static inline uint16_t rule_by_bytes(const CrcRule *rule, uint16_t crc, const uint8_t *data, size_t length) {
#ifdef HAVE_FOLD
    if (can_fold && length >= 64) return rule_by_folding(rule, crc, data, length);
#endif
    return rule_by_tables(rule, crc, data, length);
}

static inline uint16_t lane_crc(const CrcRule *rule, uint16_t crc, const uint8_t *stream, int64_t first, int64_t count) {
    const int64_t to_boundary = -first & 7, head = count < to_boundary ? count : to_boundary;
    const uint8_t *body = stream + (first + head) / 8;
    const size_t bytes = (size_t)(count - head) / 8;
    crc = rule_by_part(rule, crc, stream[first / 8] >> first % 8, (int)head);
    return rule_by_part(rule, rule_by_bytes(rule, crc, body, bytes), body[bytes], (int)((count - head) % 8));
}

static inline uint64_t rule_power_of_x(const CrcRule *rule, int width, int power) {
    return (uint64_t)rule_by_bits(rule, (uint16_t)(1 << (width - 1)), 0, power) << (64 - width);
}

static inline void prepare_rule(CrcRule *rule, uint16_t polynomial, int width) {
    rule->polynomial = polynomial;
    for (int byte = 0; byte < 256; byte++) {
        uint16_t crc = rule_by_bits(rule, 0, (unsigned)byte, 8);
        for (int table = 0; table < 8; table++, crc = rule_by_bits(rule, crc, 0, 8)) rule->tables[table][byte] = crc;
    }
    for (int half = 0; half < 2; half++) {
        rule->near_fold[half] = rule_power_of_x(rule, width, 128 + 64 - 64 * half - 1);
        rule->far_fold[half] = rule_power_of_x(rule, width, 256 + 64 - 64 * half - 1);
    }
}

#endif
