/* The quick way through a table: a list of steps that expect each row as an instrument writes it.
 *
 * A step reads one cell, or a run of wires that fits in eight bytes, and then the delimiter. Each step goes
 * down a strip of rows before the next begins: its loop is then tight, and no row waits for another.
 * Anything unusual makes the row fail, to be read again by the tolerant parser in table_rows.pyx.
 */
#ifndef PIXELWIRE_TABLE_STEPS_H
#define PIXELWIRE_TABLE_STEPS_H

#include "text_scan.h"

typedef enum {
    STEP_SKIP,
    STEP_WIRES,
    STEP_BINARY,
    STEP_DECIMAL,
    STEP_HEX,
    STEP_REAL,
    STEP_COUNT,
    STEP_SECONDS,
    STEP_TICKS,
    STEP_FAIL
} StepKind;

typedef struct {
    StepKind kind;
    int shift;         /* of the value in its word */
    ptrdiff_t word;    /* of the record */
    uint64_t too_wide; /* the bits that the value must not have */
    uint64_t mask;     /* the run of wires must have `pattern` in these bits */
    uint64_t pattern;
    uint64_t levels;   /* the other bits of the run */
    uint64_t gather;   /* multiplies the levels into the top four bits */
    ptrdiff_t length;  /* of the run */
    uint64_t bits[16]; /* by the levels, what the run adds to its word */
} Step;

typedef struct {
    Step *steps;
    ptrdiff_t step_count;
    ptrdiff_t words;
    uint8_t delimiter;
    uint8_t point;
    int spaced; /* a space follows each delimiter */
    int decimals;
    uint64_t origin; /* in ticks */
} Route;

#define STRIP_ROWS 128

typedef struct {
    ptrdiff_t count;
    const uint8_t *starts[STRIP_ROWS];
    const uint8_t *cursors[STRIP_ROWS];
    uint8_t failed[STRIP_ROWS];
} Strip;

#define NO_DIGIT_ROW 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16
#define LETTER_ROW 16, 10, 11, 12, 13, 14, 15, 16, 16, 16, 16, 16, 16, 16, 16, 16
static const uint8_t HEX_DIGITS[256] = {
    NO_DIGIT_ROW, NO_DIGIT_ROW, NO_DIGIT_ROW, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 16, 16, 16, 16, 16,
    LETTER_ROW,   NO_DIGIT_ROW, LETTER_ROW,   NO_DIGIT_ROW, NO_DIGIT_ROW, NO_DIGIT_ROW,
    NO_DIGIT_ROW, NO_DIGIT_ROW, NO_DIGIT_ROW, NO_DIGIT_ROW, NO_DIGIT_ROW, NO_DIGIT_ROW,
};

/* Digits, a point and digits, as ticks below 10^18. NULL for any other spelling. */
static inline const uint8_t *scan_plain_ticks(const uint8_t *at, const Route *route, uint64_t *ticks) {
    const uint8_t *first;
    uint64_t value = 0;
    ptrdiff_t whole, places;
    const int negative = *at == '-'; /* before a trigger */
    first = at += negative;
    while (is_digit(*at)) value = value * 10 + (*at++ - '0');
    whole = at - first;
    if (*at != '.' && *at != route->point) {
        places = 0;
    } else {
        at = scan_digits(at + 1, &value);
        places = at - first - whole - 1;
    }
    if (!whole || whole + route->decimals > 18 || whole + places > 18) return NULL;
    if (places <= route->decimals) *ticks = value * TEN_TO_THE[route->decimals - places];
    else *ticks = (value + TEN_TO_THE[places - route->decimals] / 2) / TEN_TO_THE[places - route->decimals];
    if (negative) *ticks = 0 - *ticks;
    return at;
}

static inline const uint8_t *scan_real(const uint8_t *at, uint8_t point, double *value) {
    Decimal number;
    while (*at == ' ') at++;
    if (!(at = scan_decimal(at, point, &number))) return NULL;
    *value = decimal_value(&number) + 0.0; /* never minus zero, whose bits mark a gap */
    return fabs(*value) < 3e38 ? at : NULL;
}

ALWAYS_INLINE const uint8_t *find_lines_with(const uint8_t *at, const uint8_t *end, ptrdiff_t room, Strip *strip,
                                             const int by_vector) {
    ptrdiff_t count = 0;
    for (; at < end && count < room; at++) {
        if (*at == '\n' || *at == '\r') continue;
        strip->starts[count] = strip->cursors[count] = at;
        count++;
        at = find_line_end(at, by_vector);
    }
    memset(strip->failed, 0, count);
    strip->count = count;
    return at;
}

/* Finds up to `room` lines that are not empty, and returns where the text goes on. */
static inline const uint8_t *find_lines(const uint8_t *at, const uint8_t *end, ptrdiff_t room, Strip *strip) {
    return use_sse2 ? find_lines_with(at, end, room, strip, 1) : find_lines_with(at, end, room, strip, 0);
}

/* Runs READ, which moves `at` over a cell and may set `bad`, on every row. It never leaves the line. */
#define EACH_ROW(READ)                                       \
    for (row = 0; row < count; row++, word += route.words) { \
        const uint8_t *const first = strip->cursors[row];    \
        const uint8_t *at = first;                           \
        uint64_t value = 0;                                  \
        int bad = 0;                                         \
        READ;                                                \
        if (!bad && *at == route.delimiter) at++;            \
        else if (bad || !is_last) {                          \
            strip->failed[row] = 1;                          \
            continue;                                        \
        }                                                    \
        strip->cursors[row] = at;                            \
    }

static inline int has_length(const uint8_t *first, const uint8_t *end, size_t most) {
    return (size_t)(end - first - 1) < most;
}

static void take_step(const Route route, const Step *given, int is_last, Strip *strip, uint64_t *records,
                      int64_t *positions) {
    const Step step = *given; /* a copy, which no store can change */
    const ptrdiff_t count = strip->count;
    uint64_t *word = records + step.word;
    ptrdiff_t row;
    double real = 0;
    if (route.spaced)
        for (row = 0; row < count; row++) strip->cursors[row] += *strip->cursors[row] == ' ';
    switch (step.kind) {
    case STEP_SKIP:
        EACH_ROW(at = find_cell_end(at, route.delimiter); (void)value)
        break;
    case STEP_WIRES:
        EACH_ROW(value = load64(at);
                 bad = (value & step.mask) != step.pattern;
                 *word |= step.bits[(value & step.levels) * step.gather >> 60];
                 at += step.length)
        break;
    case STEP_BINARY:
        EACH_ROW(at = scan_bits(at, &value);
                 bad = !has_length(first, at, 64) || value & step.too_wide;
                 *word |= value << step.shift)
        break;
    case STEP_DECIMAL:
        EACH_ROW(at = scan_digits(at, &value);
                 bad = !has_length(first, at, 18) || value & step.too_wide;
                 *word |= value << step.shift)
        break;
    case STEP_HEX:
        EACH_ROW(while (HEX_DIGITS[*at] < 16) value = value << 4 | HEX_DIGITS[*at++];
                 bad = !has_length(first, at, 16) || value & step.too_wide;
                 *word |= value << step.shift)
        break;
    case STEP_REAL:
        EACH_ROW(bad = !(at = scan_real(at, route.point, &real));
                 value = float_bits(real);
                 *word |= value << step.shift)
        break;
    case STEP_COUNT:
        EACH_ROW(at = scan_digits(at, &value);
                 bad = !has_length(first, at, 18);
                 positions[row] = (int64_t)value)
        break;
    case STEP_SECONDS:
        EACH_ROW(bad = !(at = scan_real(at, route.point, &real));
                 memcpy(&positions[row], &real, 8); (void)value)
        break;
    case STEP_TICKS:
        EACH_ROW(bad = !(at = scan_plain_ticks(at, &route, &value));
                 positions[row] = (int64_t)(value - route.origin))
        break;
    default:
        memset(strip->failed, 1, count);
    }
}

/* Reads a strip's rows. Returns whether any failed. */
static inline int follow_route(const Route *route, Strip *strip, uint64_t *records, int64_t *positions) {
    ptrdiff_t index;
    memset(records, 0, 8 * route->words * strip->count);
    for (index = 0; index < route->step_count; index++)
        take_step(*route, &route->steps[index], index == route->step_count - 1, strip, records, positions);
    for (index = 0; index < strip->count; index++) {
        const uint8_t *at = strip->cursors[index];
        if (*at == '\n') continue;
        while (*at == route->delimiter || *at == ' ') at++;
        strip->failed[index] |= *at != '\n' && *at != '\r';
    }
    return memchr(strip->failed, 1, strip->count) != NULL;
}

#endif
