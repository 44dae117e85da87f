/* Compares the vector code in cext/ with its portable twin and with plain definitions. check_neon.py runs it.
 *
 * Every buffer ends at a page that cannot be touched, so a load or a store past its end stops the program.
 */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "crc.h"
#include "planes.h"
#include "unpack.h"

#define ROOM (1 << 17)
#define CHECK(condition, ...)                         \
    do {                                              \
        checks++;                                     \
        if (!(condition)) {                           \
            printf("failed: " __VA_ARGS__);           \
            printf(" (vectors %d)\n", use_vectors);   \
            exit(1);                                  \
        }                                             \
    } while (0)

static long checks = 0;
static uint8_t *input_end, *output_end;

/* The end of ROOM bytes of noise. */
static uint8_t *fenced_noise(void) {
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    uint8_t *start = mmap(NULL, ROOM + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED || mprotect(start + ROOM, page, PROT_NONE)) exit(2);
    for (size_t index = 0; index < ROOM; index++) start[index] = (uint8_t)(rand() >> 8);
    return start + ROOM;
}

static uint16_t crc_bit_by_bit(uint16_t crc, const uint8_t *data, size_t length) {
    for (size_t bit = 0; bit < 8 * length; bit++)
        crc = (uint16_t)(crc >> 1 ^ ((crc ^ data[bit / 8] >> bit % 8) & 1 ? 0x8408 : 0));
    return crc;
}

/* The known answers are too short to be folded. So each is also put after 80 bytes that leave the register
 * at its starting value, where it must give the same answer. */
static void check_known_crc(const uint8_t *message, size_t length, uint16_t expected) {
    uint8_t longer[128] = {0};
    const uint16_t before = crc_bit_by_bit(0xFFFF, longer, 78);
    while (crc_bit_by_bit(before, longer + 78, 2) != 0xFFFF) longer[79] += !++longer[78];
    memcpy(longer + 80, message, length);
    CHECK(payload_crc(message, length) == expected, "the known CRC %04X", expected);
    CHECK(payload_crc(longer, 80 + length) == expected, "the known CRC %04X, folded", expected);
}

static void check_crc(void) {
    /* The CSI-2 specification's two example payloads, and the check value of CRC-16/MCRF4XX. */
    static const uint8_t examples[2][24] = {
        {0xFF, 0x00, 0x00, 0x02, 0xB9, 0xDC, 0xF3, 0x72, 0xBB, 0xD4, 0xB8, 0x5A,
         0xC8, 0x75, 0xC2, 0x7C, 0x81, 0xF8, 0x05, 0xDF, 0xFF, 0x00, 0x00, 0x01},
        {0xFF, 0x00, 0x00, 0x00, 0x1E, 0xF0, 0x1E, 0xC7, 0x4F, 0x82, 0x78, 0xC5,
         0x82, 0xE0, 0x8C, 0x70, 0xD2, 0x3C, 0x78, 0xE9, 0xFF, 0x00, 0x00, 0x01},
    };
    check_known_crc(examples[0], 24, 0x00F0);
    check_known_crc(examples[1], 24, 0xE569);
    check_known_crc((const uint8_t *)"123456789", 9, 0x6F91);
    for (size_t length = 0; length <= 65535; length += length < 600 ? 1 : 12987) {
        const uint8_t *data = input_end - length;
        CHECK(payload_crc(data, length) == crc_bit_by_bit(0xFFFF, data, length), "CRC of %zu bytes", length);
    }
}

static void check_planes(void) {
    for (size_t unit = 1; unit <= 4; unit++) {
        for (int position = 0; position < 8 * (int)unit; position++) {
            for (size_t count = 1; count <= 320; count += count % 64 == 1 ? 62 : 1) {
                const uint8_t *rows = input_end - count * unit;
                const size_t words = (count + 63) / 64;
                uint64_t *plane = (uint64_t *)(void *)output_end - words, expected[5] = {0};
                memset(plane, 0xA5, 8 * words);
                for (size_t row = 0; row < count; row++)
                    expected[row / 64] |= (uint64_t)(rows[row * unit + position / 8] >> position % 8 & 1) << row % 64;
                extract_plane(rows, unit, position, count, plane);
                CHECK(!memcmp(plane, expected, 8 * words), "pin %d in %zu rows of %zu bytes", position, count, unit);
            }
        }
    }
}

static void check_unpacking(void) {
    for (int bits = 10; bits <= 14; bits += 2) {
        const size_t group = bits == 12 ? 2 : 4;
        for (size_t count = 0; count <= 400; count += group) {
            const uint8_t *line = input_end - count * bits / 8;
            uint16_t *pixels = (uint16_t *)(void *)output_end - count;
            int wrong = 0;
            memset(pixels, 0xA5, 2 * count);
            unpack_split(line, bits, pixels, count);
            for (size_t index = 0; index < count; index++) {
                const uint8_t *bytes = line + index / group * group * bits / 8;
                int expected = bytes[index % group] << (bits - 8);
                for (int bit = 0; bit < bits - 8; bit++) {
                    const size_t place = 8 * group + index % group * (bits - 8) + bit;
                    expected |= (bytes[place / 8] >> place % 8 & 1) << bit;
                }
                wrong += pixels[index] != expected;
            }
            CHECK(!wrong, "%zu pixels of %d bits", count, bits);
        }
    }
}

int main(void) {
    const char *path = choose_code_path();
    input_end = fenced_noise();
    output_end = fenced_noise();
    prepare_crc();
    const int folds = can_fold;
    for (int pass = 0; pass < 2; pass++) {
        check_crc();
        check_planes();
        check_unpacking();
        use_vectors = can_fold = 0;
    }
    printf("%s, CRC by %s: %ld checks passed\n", path, folds ? "folding" : "tables", checks);
    return 0;
}
