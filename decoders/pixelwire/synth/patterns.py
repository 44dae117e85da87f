"""Test pictures, in the form in which a decoder hands them back."""

import re

import numpy as np

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.pixel_format import BAYER_ORDERS, FORMATS, PixelFormat, raw_words
from pixelwire.synth.scene import scene
from pixelwire.synth.wire import Array

PATTERNS = ("scene", "bars", "ramp", "flat", "random")

_BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]
_SENSOR_NOISE = 0.002  # RMS, as a share of full scale
# ITU-R BT.601, in eight-bit studio range
_YUV_FROM_RGB = np.array([(65.481, 128.553, 24.966), (-37.797, -74.203, 112), (112, -93.786, -18.214)])
_YUV_BLACK = np.array([16, 128, 128])
_DEEP_RGB = {"rgb101010": 10, "rgb121212": 12}


def find_format(name: str) -> PixelFormat:
    """One of FORMATS, or raw or RGB at another depth that a parallel bus can have."""
    if name in FORMATS:
        return FORMATS[name]
    if name in _DEEP_RGB:
        return PixelFormat(name, "rgb", _DEEP_RGB[name], "words", 1, 6)
    if re.fullmatch(r"raw([1-9]|1[0-6])", name):
        return raw_words(int(name[3:]))
    raise UsageError(f"no pixel format {name!r}; choose from {choices_text(name, FORMATS)}")


def picture(
    pattern: str, width: int, height: int, format: str = "raw10", index: int = 0, seed: int = 0,
    bayer: str | None = "RGGB",
) -> Array:  # fmt: skip
    """(height, width) for raw; (height, width, 3) Y, U, V with chroma repeated, or R, G, B.

    `index` is the frame's number: all patterns but "flat" move with it. With no `bayer`, raw is grey.
    For JPEG the result is the R, G, B to be compressed.
    """
    if pattern not in PATTERNS:
        raise UsageError(f"no pattern {pattern!r}; choose from {choices_text(pattern, PATTERNS)}")
    _require_bayer(bayer)
    layout = find_format(format)
    shape = (height, width) if layout.colour == "raw" else (height, width, 3)
    random = np.random.default_rng([seed, index])
    if pattern == "random":
        tops = full_scale(format)
        return with_shared_chroma(random.integers(0, tops + 1, shape).astype(_type_for(tops)), format)
    shares = _in_colour_space(_draw(pattern, width, height, index), layout, bayer)
    if pattern == "scene":
        shares = shares + _SENSOR_NOISE * random.standard_normal(shape, np.float32)
    return _quantised(shares, format)


def pictures(
    pattern: str, width: int, height: int, format: str = "raw10", count: int = 2, seed: int = 0,
    bayer: str | None = "RGGB",
) -> list[Array]:  # fmt: skip
    return [picture(pattern, width, height, format, index, seed, bayer) for index in range(count)]


def from_rgb(rgb: Array, format: str, bayer: str | None = "RGGB") -> Array:
    """A picture from R, G, B as shares of full scale."""
    _require_bayer(bayer)
    return _quantised(_in_colour_space(rgb, find_format(format), bayer), format)


def to_rgb(pixels: Array, format: str) -> Array:
    """Shares of full scale. Raw stays as it is, one grey sample a pixel."""
    layout = find_format(format)
    if not layout.colour.startswith("yuv"):
        return np.asarray(pixels / full_scale(format))
    return np.asarray(
        np.clip((pixels / (1 << layout.bits - 8) - _YUV_BLACK) @ np.linalg.inv(_YUV_FROM_RGB).T, 0, 1)
    )


def full_scale(format: str) -> Array:
    return np.array([31, 63, 31] if format.startswith("rgb565") else (1 << find_format(format).bits) - 1)


def with_shared_chroma(pixels: Array, format: str) -> Array:
    """Changes the pixels so that those which share their U and V on the wire have the same."""
    colour, (height, width) = find_format(format).colour, pixels.shape[:2]
    if colour.startswith("yuv"):
        pixels[:, 1::2, 1:] = pixels[:, : width - 1 : 2, 1:]
    if colour.startswith("yuv420"):
        pixels[1::2, :, 1:] = pixels[: height - 1 : 2, :, 1:]
    return pixels


def _require_bayer(bayer: str | None) -> None:
    if bayer and bayer not in BAYER_ORDERS:
        raise UsageError(f"no Bayer order {bayer!r}; choose from {choices_text(bayer, BAYER_ORDERS)}")


def _type_for(tops: Array) -> np.dtype[np.generic]:
    return np.min_scalar_type(int(tops.max()))


def _quantised(shares: Array, format: str) -> Array:
    tops = full_scale(format)
    levels = np.rint(np.clip(shares, 0, 1) * tops.astype(np.float32))
    return with_shared_chroma(np.ascontiguousarray(levels, _type_for(tops)), format)


def _draw(pattern: str, width: int, height: int, index: int) -> Array:
    if pattern == "scene":
        return scene(width, height, index)
    if pattern == "bars":
        colours = np.array(_BARS, np.float32)[(np.arange(width) * 8 // width + index) % 8]
    elif pattern == "ramp":
        diagonal = (np.arange(width) + np.arange(height)[:, None] + index) % max(width, 2)
        colours = (diagonal / max(width - 1, 1)).astype(np.float32)[..., None]
    else:
        colours = np.array(0.5, np.float32)
    return np.broadcast_to(colours, (height, width, 3))


def _in_colour_space(rgb: Array, layout: PixelFormat, bayer: str | None) -> Array:
    if layout.colour.startswith("yuv"):
        scale = (1 << layout.bits - 8) / ((1 << layout.bits) - 1)
        return np.asarray((rgb @ _YUV_FROM_RGB.T.astype(np.float32) + _YUV_BLACK.astype(np.float32)) * scale)
    if layout.colour != "raw":
        return rgb
    mosaic = np.empty(rgb.shape[:2], np.float32)
    for place, letter in enumerate(bayer or "GGGG"):
        row, column = divmod(place, 2)
        mosaic[row::2, column::2] = rgb[row::2, column::2, "RGB".index(letter)]
    return mosaic
