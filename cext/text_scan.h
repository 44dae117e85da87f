/* Reading numbers from text, eight bytes at a time.
 *
 * Every function may load SCAN_PADDING bytes past the token that it reads. The caller makes sure that the
 * text ends in white space and that so many bytes follow it.
 */
#ifndef PIXELWIRE_TEXT_SCAN_H
#define PIXELWIRE_TEXT_SCAN_H

#include <math.h>

#include "cpu.h"

#if defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC)) /* every x86-64 has it */
#define HAVE_SSE2 1
#include <emmintrin.h>
#else
#define HAVE_SSE2 0
#endif

#define SCAN_PADDING 16
#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (uint8_t)(value))

static const uint64_t TEN_TO_THE[20] = {
    1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000,
    UINT64_C(10000000000), UINT64_C(100000000000), UINT64_C(1000000000000), UINT64_C(10000000000000),
    UINT64_C(100000000000000), UINT64_C(1000000000000000), UINT64_C(10000000000000000),
    UINT64_C(100000000000000000), UINT64_C(1000000000000000000), UINT64_C(10000000000000000000),
};

/* digits x 10^exponent, with the first 19 significant digits kept. */
typedef struct {
    uint64_t digits;
    int exponent;
    int negative;
} Decimal;

static int use_sse2 = 0;

static inline const char *choose_text_path(void) {
    use_sse2 = HAVE_SSE2 && !is_set("PIXELWIRE_PORTABLE");
    return use_sse2 ? "sse2" : "portable";
}

static inline int first_marked(uint64_t marks) { return lowest_one(marks) >> 3; }

/* Marks the first byte below `limit`. Later marks may be false. */
static inline uint64_t mark_below(uint64_t word, uint8_t limit) {
    return (word - EACH_BYTE(limit)) & ~word & EACH_BYTE(0x80);
}

/* The first white space or control character. */
static inline const uint8_t *find_space(const uint8_t *text) {
    uint64_t marks;
    while (!(marks = mark_below(load64(text), ' ' + 1))) text += 8;
    return text + first_marked(marks);
}

/* The first line feed or carriage return. Give a constant for `by_vector`, so that testing it costs nothing. */
ALWAYS_INLINE const uint8_t *find_line_end(const uint8_t *text, const int by_vector) {
#if HAVE_SSE2
    for (; by_vector; text += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)text);
        __m128i ends = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n')),
                                    _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\r')));
        unsigned marks = (unsigned)_mm_movemask_epi8(ends);
        if (marks) return text + lowest_one(marks);
    }
#endif
    for (;; text += 8) {
        uint64_t word = load64(text);
        uint64_t marks = mark_below(word ^ EACH_BYTE('\n'), 1) | mark_below(word ^ EACH_BYTE('\r'), 1);
        if (marks) return text + first_marked(marks);
    }
}

/* The first delimiter, quote, white space or control character. */
static inline const uint8_t *find_cell_end(const uint8_t *text, uint8_t delimiter) {
    for (;; text += 8) {
        uint64_t word = load64(text);
        uint64_t marks = mark_below(word, '#' + 1) | mark_below(word ^ EACH_BYTE(delimiter), 1);
        if (marks) return text + first_marked(marks);
    }
}

static inline int is_digit(uint8_t letter) { return (uint8_t)(letter - '0') < 10; }

/* Eight digit values, the first in the lowest byte, as one number. */
static inline uint64_t join_digits(uint64_t word) {
    word = ((word * (10 * 256 + 1)) >> 8) & UINT64_C(0x00FF00FF00FF00FF);
    word = ((word * (100 * 65536 + 1)) >> 16) & UINT64_C(0x0000FFFF0000FFFF);
    return (word * (UINT64_C(10000) << 32 | 1)) >> 32;
}

/* Appends a run of decimal digits to `value` and returns its end. More than 19 digits wrap round. */
static inline const uint8_t *scan_digits(const uint8_t *text, uint64_t *value) {
    uint64_t word = load64(text) ^ EACH_BYTE('0');
    uint64_t others = ((word + EACH_BYTE(0x76)) | word) & EACH_BYTE(0x80);
    if (others) {
        int count = first_marked(others);
        if (count) *value = *value * TEN_TO_THE[count] + join_digits(word << (64 - 8 * count));
        return text + count;
    }
    word = *value * TEN_TO_THE[8] + join_digits(word);
    for (text += 8; is_digit(*text); text++) word = word * 10 + (*text - '0');
    *value = word;
    return text;
}

/* Appends a run of 0 and 1 to `value` and returns its end. The last 64 are kept. */
static inline const uint8_t *scan_bits(const uint8_t *text, uint64_t *value) {
    for (;; text += 8) {
        uint64_t word = load64(text) ^ EACH_BYTE('0');
        uint64_t others = word & EACH_BYTE(0xFE);
        uint64_t bits = ((word & EACH_BYTE(1)) * UINT64_C(0x8040201008040201)) >> 56;
        if (others) {
            int count = first_marked(others);
            *value = *value << count | bits >> (8 - count);
            return text + count;
        }
        *value = *value << 8 | bits;
    }
}

/* For a number with too many digits for scan_digits. */
static inline void keep_leading_digits(const uint8_t *text, const uint8_t *end, Decimal *number) {
    number->digits = 0;
    for (; text < end; text++) {
        if (!is_digit(*text)) continue;
        if (number->digits < TEN_TO_THE[18]) number->digits = number->digits * 10 + (*text - '0');
        else number->exponent++;
    }
}

/* Reads [sign] digits [point digits] [e [sign] digits]; the point is '.' or `point`. NULL if it is none. */
static inline const uint8_t *scan_decimal(const uint8_t *text, uint8_t point, Decimal *number) {
    const uint8_t *first;
    uint64_t digits = 0;
    ptrdiff_t count;
    number->negative = *text == '-';
    number->exponent = 0;
    first = text += (*text == '-') | (*text == '+');
    while (is_digit(*text)) digits = digits * 10 + (*text++ - '0');
    count = text - first;
    if (*text == '.' || *text == point) {
        const uint8_t *fraction = text + 1;
        text = scan_digits(fraction, &digits);
        count += text - fraction;
        number->exponent = (int)(fraction - text);
    }
    if (count == 0 || count > 400) return NULL;
    number->digits = digits;
    if (count > 19) keep_leading_digits(first, text, number);
    if ((*text | 0x20) == 'e') {
        int downward = text[1] == '-', power = 0;
        text += 1 + (downward || text[1] == '+');
        if (!is_digit(*text)) return NULL;
        while (is_digit(*text) && power < 1000) power = power * 10 + (*text++ - '0');
        number->exponent += downward ? -power : power;
    }
    return text;
}

static inline double decimal_value(const Decimal *number) {
    double value = (double)number->digits;
    if (number->exponent <= 0 && number->exponent > -20) value /= (double)TEN_TO_THE[-number->exponent];
    else if (number->digits) value *= pow(10.0, number->exponent);
    return value * (1 - 2 * number->negative);
}

/* The bits of the nearest float; of 0 for a value that no float can hold. */
static inline uint64_t float_bits(double value) {
    float narrow = fabs(value) < 3.4e38 ? (float)value : 0.0f;
    uint32_t bits;
    memcpy(&bits, &narrow, 4);
    return bits;
}

#endif
