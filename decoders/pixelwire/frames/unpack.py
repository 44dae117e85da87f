"""Lines of bytes to an array of pixels, for every format of MIPI CSI-2 v3.0, section 11."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.pixels import unpack_lines
from pixelwire.model.pixel_format import PixelFormat

Pixels = NDArray[Any]

# For R, G and B: the shift and the width of the field in a pixel's word.
_RGB_FIELDS = {
    "rgb444": ((12, 4), (7, 4), (1, 4)),
    "rgb555": ((11, 5), (6, 5), (0, 5)),
    "rgb565": ((11, 5), (5, 6), (0, 5)),
    "rgb565be": ((11, 5), (5, 6), (0, 5)),
    "rgb666": ((12, 6), (6, 6), (0, 6)),
    "rgb888": ((16, 8), (8, 8), (0, 8)),
}


class Rows(NamedTuple):
    """Some lines in one buffer, and the rows of the frame that they fill."""

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]
    lengths: NDArray[np.int32]
    rows: NDArray[np.int64]


def component_depths(name: str, bits: int) -> tuple[int, ...]:
    return tuple(width for _, width in _RGB_FIELDS[name]) if name in _RGB_FIELDS else (bits,) * 3


def unpack(
    layout: PixelFormat, parts: Sequence[Rows], height: int, width: int, first_has_chroma: bool = False
) -> Pixels:
    """Rows that no line fills, and the ends of short lines, are zeros."""
    if layout.nibbles:
        halves = _samples(parts, height, width // layout.group_pixels * layout.group_bytes, 8, False)
        low, high = (halves[:, first::2] for first in ((0, 1) if layout.nibbles == "low-first" else (1, 0)))
        rows, size = np.arange(height), low.shape[1]
        joined = Rows((high << 4 | low).reshape(-1), size * rows, np.full(height, size, np.int32), rows)
        return unpack(
            layout._replace(nibbles=None, group_bytes=layout.group_bytes // 2), [joined], height, width
        )
    if layout.packing == "components":
        return _samples(parts, height, 3 * width, 8 if layout.bits <= 8 else 16, False, 3)
    if layout.colour == "raw":
        return _raw(layout, parts, height, width)
    if layout.colour == "rgb":
        words = _samples(parts, height, width, 8 * layout.group_bytes // layout.group_pixels, False)
        words = words.byteswap() if layout.order == "be" else words
        fields = [words >> shift & (1 << depth) - 1 for shift, depth in _RGB_FIELDS[layout.name]]
        return np.stack(fields, axis=2).astype(np.uint8)
    if layout.colour == "yuv420_legacy":
        return _yuv420_legacy(_raw(layout, parts, height, width // 2 * 3))
    samples = _raw(layout, parts, height, 2 * width)
    return _yuv422(samples, layout.order) if layout.colour == "yuv422" else _yuv420(samples, first_has_chroma)


def _samples(
    parts: Sequence[Rows], height: int, count: int, bits: int, split: bool, planes: int = 1
) -> Pixels:
    shape = (height, count) if planes == 1 else (height, count // planes, planes)
    samples: Pixels = np.empty(shape, np.uint8 if bits <= 8 else np.uint16 if bits <= 16 else np.uint32)
    for part in parts:
        unpack_lines(*part, bits, split, samples.reshape(height, count))
    if sum(len(part.rows) for part in parts) < height:
        samples[np.delete(np.arange(height), np.concatenate([part.rows for part in parts]))] = 0
    return samples


def _raw(layout: PixelFormat, parts: Sequence[Rows], height: int, count: int) -> Pixels:
    if layout.packing == "words":
        words = _samples(parts, height, count, 16, False)
        words = words.byteswap(inplace=True) if layout.big_endian else words
        if layout.left_justified:
            words >>= 16 - layout.bits
        return words.astype(np.uint8) if layout.bits <= 8 else words
    if layout.packing != "halves":
        return _samples(parts, height, count, layout.bits, layout.packing == "split")
    if layout.bits == 16:
        return _samples(parts, height, count, 16, False).byteswap(inplace=True)
    halves = _samples(parts, height, 2 * count, layout.bits // 2, True)
    joined: Pixels = halves[:, 0::2].astype(np.uint32) << layout.bits // 2 | halves[:, 1::2]
    return joined


def _yuv422(samples: Pixels, order: str) -> Pixels:
    pixels = np.empty((len(samples), samples.shape[1] // 2, 3), samples.dtype)
    pixels[..., 0] = samples[:, order.index("y") :: 2]
    for plane, letter in enumerate("uv", 1):
        pixels[:, 0::2, plane] = pixels[:, 1::2, plane] = samples[:, order.index(letter) :: 4]
    return pixels


def _yuv420(samples: Pixels, first_has_chroma: bool) -> Pixels:
    """A line of luma alone, then one like YUV422 whose chroma serves both."""
    pixels = _yuv422(samples, "uyvy")
    height, width = pixels.shape[:2]
    plain = np.arange(int(first_has_chroma), height, 2)
    pixels[plain, :, 0] = samples[plain, :width]
    partners = np.where(plain + 1 < height, plain + 1, np.maximum(plain - 1, 0))
    pixels[plain, :, 1:] = pixels[partners, :, 1:] if height > 1 else 0
    return pixels


def _yuv420_legacy(samples: Pixels) -> Pixels:
    """U Y Y on a frame's first line and V Y Y on its second."""
    height = len(samples)
    pixels = np.empty((height, samples.shape[1] // 3 * 2, 3), samples.dtype)
    pixels[:, 0::2, 0], pixels[:, 1::2, 0] = samples[:, 1::3], samples[:, 2::3]
    pairs = np.arange(height) // 2 * 2
    for plane, rows in enumerate(
        (pairs, np.where(pairs + 1 < height, pairs + 1, np.maximum(pairs - 1, 0))), 1
    ):
        pixels[:, 0::2, plane] = pixels[:, 1::2, plane] = samples[rows, 0::3]
    return pixels
