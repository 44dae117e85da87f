"""Raw pixels to 8-bit pictures, and those to a PNG's filtered rows, a strip at a time."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t

from cpu cimport choose_code_path

import numpy as np


cdef extern from "develop.h" nogil:
    void demosaic_row(
        const uint8_t *above, const uint8_t *middle, const uint8_t *below, const uint8_t *is_green, size_t width,
        uint8_t *rgb, int has_red,
    )
    void average_row(const uint8_t *above, const uint8_t *row, size_t size, size_t step, uint8_t *out)


ctypedef fused Sample:
    uint8_t
    uint16_t
    uint32_t

cdef enum:
    AVERAGE = 3

choose_code_path()


cdef inline void look_up(
    const Sample *row, int64_t width, int shift, const uint8_t *even, const uint8_t *odd, uint32_t last, uint8_t *out
) noexcept nogil:
    cdef int64_t pair
    for pair in range(width // 2):
        out[2 * pair] = even[min(<uint32_t>row[2 * pair] >> shift, last)]
        out[2 * pair + 1] = odd[min(<uint32_t>row[2 * pair + 1] >> shift, last)]
    if width % 2:
        out[width - 1] = even[min(<uint32_t>row[width - 1] >> shift, last)]


def develop_rows(
    const Sample[:, ::1] pixels not None, int64_t first, int64_t stop, int shift,
    const uint8_t[:, ::1] tables not None, str order,
):
    """Rows `first` to `stop` as grey, or with a Bayer order as RGB.

    Each place of the 2x2 cell has a table, which is indexed by the pixel less its low `shift` bits.
    """
    cdef int64_t height = pixels.shape[0], width = pixels.shape[1], row, source
    if not (0 <= first < stop <= height and width and 0 <= shift < 32 and tables.shape[0] == 4 and tables.shape[1]):
        raise ValueError("the rows or the tables do not fit")
    if order is not None and (order not in ("RGGB", "GRBG", "GBRG", "BGGR") or min(height, width) < 2):
        raise ValueError("there is no whole Bayer cell")
    cdef bint colour = order is not None
    cdef int red_row = order.index("R") // 2 if colour else 0
    result = np.empty([stop - first, width, 3][:2 + colour], np.uint8)
    cdef uint8_t[:, ::1] out = result.reshape(stop - first, -1), window = np.empty((3, width + 2), np.uint8)
    greens = np.zeros(width + 1, np.uint8)
    greens[colour and order[0] != "G" :: 2] = 0xFF
    cdef const uint8_t[::1] is_green = greens
    cdef uint8_t *toned
    with nogil:
        for row in range(first - colour, stop + colour):
            source = 1 if row < 0 else height - 2 if row == height else row  # the picture is mirrored at its edges
            toned = &window[(row + 3) % 3, 1] if colour else &out[row - first, 0]
            look_up(
                &pixels[source, 0], width, shift, &tables[source % 2 * 2, 0], &tables[source % 2 * 2 + 1, 0],
                <uint32_t>tables.shape[1] - 1, toned,
            )
            if colour:
                window[(row + 3) % 3, 0], toned[width] = toned[1], toned[width - 2]
            if colour and row > first:
                demosaic_row(
                    &window[(row + 1) % 3, 0], &window[(row + 2) % 3, 0], toned - 1, &is_green[(row - 1) % 2], width,
                    &out[row - 1 - first, 0], (row - 1) % 2 == red_row,
                )
    return result


def filter_rows(const uint8_t[:, ::1] rows not None, int pixel_bytes):
    """Every row but the first as a PNG holds it: a filter type, and the differences from the neighbours."""
    cdef int64_t row, size = rows.shape[1]
    if not rows.shape[0] or not 1 <= pixel_bytes <= size:
        raise ValueError("there is no whole pixel")
    result = np.empty((rows.shape[0] - 1, size + 1), np.uint8)
    cdef uint8_t[:, ::1] out = result
    with nogil:
        for row in range(out.shape[0]):
            out[row, 0] = AVERAGE
            average_row(&rows[row, 0], &rows[row + 1, 0], size, pixel_bytes, &out[row, 1])
    return result
