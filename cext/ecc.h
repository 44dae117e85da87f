/* The packet header ECC of MIPI CSI-2 v2.0 and later, section 9.5: a Hamming code over 26 bits.
 * A header is its four bytes as a little-endian word. With no virtual channel extension (bits 31:30 zero)
 * this is the 24-bit code of v1.x.
 */
#ifndef PIXELWIRE_ECC_H
#define PIXELWIRE_ECC_H

#include <stdint.h>

/* The syndrome that each bit of the header gives when it alone is wrong. */
static const uint8_t BIT_SYNDROMES[32] = {
    0x07, 0x0B, 0x0D, 0x0E, 0x13, 0x15, 0x16, 0x19, /* data identifier */
    0x1A, 0x1C, 0x23, 0x25, 0x26, 0x29, 0x2A, 0x2C, /* word count, low byte */
    0x31, 0x32, 0x34, 0x38, 0x1F, 0x2F, 0x37, 0x3B, /* word count, high byte */
    0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x3D, 0x3E, /* ECC, then the virtual channel extension */
};

static uint8_t byte_syndromes[4][256];
static int8_t wrong_bits[64];

static inline void prepare_ecc(void) {
    for (int syndrome = 0; syndrome < 64; syndrome++) wrong_bits[syndrome] = -1;
    for (int bit = 0; bit < 32; bit++) wrong_bits[BIT_SYNDROMES[bit]] = (int8_t)bit;
    for (int byte = 0; byte < 4; byte++) {
        for (int value = 0; value < 256; value++) {
            uint8_t syndrome = 0;
            for (int bit = 0; bit < 8; bit++) syndrome ^= (value >> bit & 1) ? BIT_SYNDROMES[8 * byte + bit] : 0;
            byte_syndromes[byte][value] = syndrome;
        }
    }
}

static inline int syndrome_of(uint32_t header) {
    return byte_syndromes[0][header & 0xFF] ^ byte_syndromes[1][header >> 8 & 0xFF] ^
           byte_syndromes[2][header >> 16 & 0xFF] ^ byte_syndromes[3][header >> 24];
}

/* The one bit whose inversion would make the header exact, or -1 if there is none. */
static inline int wrong_bit_of(uint32_t header) { return wrong_bits[syndrome_of(header)]; }

#endif
