"""Pixels to the bytes of their lines, after MIPI CSI-2 v3.0, section 11."""

import io
import math

import numpy as np

from pixelwire.synth.checks import require_multiple
from pixelwire.synth.patterns import find_format
from pixelwire.synth.wire import Array

# Where R, G and B start in a pixel's word, the bits that are always set, and the word's size
_RGB_WORDS = {
    "rgb444": ((12, 7, 1), 0x0841, 16),
    "rgb555": ((11, 6, 0), 0, 16),
    "rgb565": ((11, 5, 0), 0, 16),
    "rgb565be": ((11, 5, 0), 0, 16),
    "rgb666": ((12, 6, 0), 0, 18),
    "rgb888": ((16, 8, 0), 0, 24),
}
_JPEG_PACKET = 1024


def pack_lines(pixels: Array, format: str) -> list[bytes]:
    """A picture's lines as CSI-2 carries them. A JPEG file is cut into pieces instead."""
    layout = find_format(format)
    if layout.colour == "jpeg":
        data = jpeg_file(pixels).tobytes()
        return [data[first : first + _JPEG_PACKET] for first in range(0, len(data), _JPEG_PACKET)]
    require_multiple(f"the width of {format}", pixels.shape[1], layout.group_pixels)
    if layout.colour == "raw":
        rows = pack_raw(pixels, layout.bits)
    elif layout.colour == "rgb":
        rows = pack_rgb(pixels, format)
    elif layout.colour == "yuv422":
        rows = pack_raw(yuv422_samples(pixels, layout.order), layout.bits)
    else:
        require_multiple(f"the height of {format}", len(pixels), 2)
        odd, even = pixels[0::2], pixels[1::2]  # the standard counts lines from 1
        if layout.colour == "yuv420_legacy":
            halves = yuv422_samples(odd, "uyy"), yuv422_samples(even, "vyy")
        else:
            halves = odd[..., 0], yuv422_samples(even, "uyvy")
        packed = [pack_raw(half, layout.bits) for half in halves]
        return [row.tobytes() for pair in zip(*packed, strict=True) for row in pair]
    return [row.tobytes() for row in rows]


def pack_raw(samples: Array, bits: int) -> Array:
    """(lines, samples) to (lines, bytes)."""
    lines = len(samples)
    if bits <= 8:
        return _stream(samples, bits)
    if bits >= 16:
        half = bits // 2
        halves = np.stack([samples >> half, samples & (1 << half) - 1], axis=-1)
        return pack_raw(halves.reshape(lines, -1), half)
    spare = bits - 8
    groups = samples.astype(np.uint16).reshape(-1, 8 // math.gcd(spare, 8))
    tops = (groups >> spare).astype(np.uint8)
    return np.hstack([tops, _stream(groups & (1 << spare) - 1, spare)]).reshape(lines, -1)


def pack_rgb(pixels: Array, format: str) -> Array:
    shifts, padding, size = _RGB_WORDS[format]
    words: Array = np.full(pixels.shape[:2], padding, np.uint32)
    for component, shift in enumerate(shifts):
        words |= pixels[..., component].astype(np.uint32) << shift
    if find_format(format).order == "be":
        words = words >> 8 | (words & 0xFF) << 8
    return _stream(words, size)


def yuv422_samples(pixels: Array, order: str) -> Array:
    """Each pair of pixels as the samples that `order` spells."""
    require_multiple("the width of YUV", pixels.shape[1], 2)
    sources = {
        "y": iter([pixels[:, 0::2, 0], pixels[:, 1::2, 0]]),
        "u": iter([pixels[:, 0::2, 1]]),
        "v": iter([pixels[:, 0::2, 2]]),
    }
    return np.stack([next(sources[letter]) for letter in order], axis=-1).reshape(len(pixels), -1)


def jpeg_file(pixels: Array) -> Array:
    """The bytes of R, G, B compressed. An array of one dimension is taken to be a file already."""
    from PIL import Image

    if pixels.ndim == 1:
        return pixels
    file = io.BytesIO()
    Image.fromarray(pixels.astype(np.uint8)).save(file, "JPEG", quality=85, subsampling="4:2:2")
    return np.frombuffer(file.getvalue(), np.uint8)


def _stream(values: Array, bits: int) -> Array:
    """Values one after another, lowest bit first, filling bytes from bit 0."""
    group = 8 // math.gcd(bits, 8)
    columns = values.reshape(-1, group).T
    packed = np.zeros((columns.shape[1], group * bits // 8), np.uint8)
    for place, column in enumerate(columns):
        first, shift = divmod(place * bits, 8)
        shifted = column.astype(np.uint32) << shift
        for byte in range((shift + bits + 7) // 8):
            packed[:, first + byte] |= (shifted >> 8 * byte).astype(np.uint8)
    return packed.reshape(len(values), -1)
