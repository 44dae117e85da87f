"""A picture as the words of a parallel port: (lines, clocks, fields), with the lowest pins' field first."""

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_multiple
from pixelwire.synth.packing import pack_rgb, yuv422_samples
from pixelwire.synth.patterns import find_format
from pixelwire.synth.wire import Array

BLANK = -1  # in place of a word, while HSYNC is not active

WIDE_RGB = ("rgb666", "rgb888", "rgb101010", "rgb121212")


def narrow_words(pixels: Array, format: str, random: np.random.Generator) -> tuple[Array, list[int]]:
    """A sample or a byte a clock, and the width of that one field."""
    layout = find_format(format)
    if layout.colour == "jpeg":  # one long row, with gaps wherever the compressor had nothing ready
        gaps = np.repeat(random.integers(1, len(pixels), len(pixels) // 32 + 1), 3)
        pixels = np.insert(pixels.astype(np.int32), gaps, BLANK)[None]
    elif layout.colour == "yuv422":
        pixels = yuv422_samples(pixels, layout.order)
    elif layout.colour == "rgb":
        pixels = pack_rgb(pixels, format)
    return pixels.astype(np.int32)[..., None], [layout.bits if layout.colour in ("raw", "yuv422") else 8]


def wide_words(pixels: Array, format: str, count: int, first: str) -> tuple[Array, list[int]]:
    """`count` whole pixels a clock, and each field's width. Red, or the earlier of YUV's samples, is on top."""
    layout = find_format(format)
    if layout.colour == "raw":
        fields, widths = pixels[..., None], [layout.bits]
    elif layout.colour == "yuv422":
        fields, widths = yuv422_samples(pixels, layout.order).reshape(len(pixels), -1, 2), [layout.bits] * 2
    elif format in (*WIDE_RGB, "rgb565"):
        fields, widths = pixels, [5, 6, 5] if format == "rgb565" else [layout.bits] * 3
    else:
        raise UsageError(f"{format} goes one byte per clock, and not in whole pixels")
    require_multiple(f"the width at {count} pixels per clock", pixels.shape[1], count)
    clocks = fields.reshape(len(pixels), -1, count, len(widths))[:, :, :: -1 if first == "high" else 1, ::-1]
    return clocks.reshape(len(pixels), -1, count * len(widths)).astype(np.int32), widths * count


def as_nibbles(words: Array, widths: list[int], order: str) -> tuple[Array, list[int]]:
    if widths != [8]:
        raise UsageError(f"two nibbles make a byte, and this bus has {sum(widths)} bits")
    halves = [words >> 4, np.where(words == BLANK, BLANK, words & 15)]
    return np.stack(halves if order == "high-first" else halves[::-1], axis=2).reshape(len(words), -1, 1), [4]
