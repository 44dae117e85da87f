/* The row loops that turn a frame into a PNG's bytes. They are plain C, written so that compilers vectorise them. */
#ifndef PIXELWIRE_DEVELOP_H
#define PIXELWIRE_DEVELOP_H

#include "cpu.h"

ALWAYS_INLINE uint8_t mean_of(uint8_t one, uint8_t other) { return (uint8_t)((one + other + 1) >> 1); }

/* Bilinear demosaicing. Each of the three rows has a pixel more at both ends, and `is_green` is FF or 0 for each
 * pixel of the middle one. `own` is the channel of that row's other colour: 0 for red, 2 for blue. */
ALWAYS_INLINE void demosaic_row_as(const uint8_t *__restrict above, const uint8_t *__restrict middle,
                                   const uint8_t *__restrict below, const uint8_t *__restrict is_green,
                                   size_t width, uint8_t *__restrict rgb, const int own) {
    for (size_t x = 0; x < width; x++) {
        const uint8_t centre = middle[x + 1], green = is_green[x];
        const uint8_t across = mean_of(middle[x], middle[x + 2]), down = mean_of(above[x + 1], below[x + 1]);
        const uint8_t corners = mean_of(mean_of(above[x], above[x + 2]), mean_of(below[x], below[x + 2]));
        rgb[3 * x + own] = (uint8_t)((across & green) | (centre & ~green));
        rgb[3 * x + 1] = (uint8_t)((centre & green) | (mean_of(across, down) & ~green));
        rgb[3 * x + 2 - own] = (uint8_t)((down & green) | (corners & ~green));
    }
}

ALWAYS_INLINE void demosaic_row_loop(const uint8_t *above, const uint8_t *middle, const uint8_t *below,
                                     const uint8_t *is_green, size_t width, uint8_t *rgb, int has_red) {
    if (has_red) demosaic_row_as(above, middle, below, is_green, width, rgb, 0);
    else demosaic_row_as(above, middle, below, is_green, width, rgb, 2);
}

WIDENED(demosaic_row,
        (const uint8_t *above, const uint8_t *middle, const uint8_t *below, const uint8_t *is_green, size_t width,
         uint8_t *rgb, int has_red),
        (above, middle, below, is_green, width, rgb, has_red))

/* PNG's filter type 3 (ISO/IEC 15948, section 9.2), for a row of `size` bytes with `step` bytes a pixel. Of the five
 * types it leaves a sensor's noise smallest. */
ALWAYS_INLINE void average_row_loop(const uint8_t *__restrict above, const uint8_t *__restrict row, size_t size,
                                    size_t step, uint8_t *__restrict out) {
    for (size_t x = 0; x < step; x++) out[x] = (uint8_t)(row[x] - above[x] / 2);
    for (size_t x = step; x < size; x++) out[x] = (uint8_t)(row[x] - (row[x - step] + above[x]) / 2);
}

WIDENED(average_row, (const uint8_t *above, const uint8_t *row, size_t size, size_t step, uint8_t *out),
        (above, row, size, step, out))

#endif
