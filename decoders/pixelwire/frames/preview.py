"""A frame as a person would want to see it: in colour where that is known, with its levels stretched."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.unpack import component_depths
from pixelwire.model.pixel_format import format_named

Floats = NDArray[Any]

_CLIPPED = 0.002  # the share of pixels allowed past each end of the stretch
_GAMMA = 2.2
# ITU-R BT.601, from Y, Cb, Cr with the video range taken off.
_YUV_TO_RGB = np.array([[1.164, 1.164, 1.164], [0, -0.392, 2.017], [1.596, -0.813, 0]], np.float32)


class Shown(Protocol):
    """A `Frame`, which cannot be imported here because it shows itself through this module."""

    @property
    def pixels(self) -> NDArray[Any]: ...
    @property
    def format(self) -> str: ...
    @property
    def bits(self) -> int: ...
    @property
    def height(self) -> int: ...
    @property
    def width(self) -> int: ...
    @property
    def bad_lines(self) -> list[int]: ...
    @property
    def bayer(self) -> str | None: ...
    @property
    def black_level(self) -> float | None: ...


def preview(frame: Shown) -> NDArray[np.uint8]:
    """(height, width) grey or (height, width, 3) RGB. For looking at, never for measuring."""
    if frame.pixels.ndim == 3:
        return _to_bytes(_colours(frame))
    values = frame.pixels.astype(np.float32)
    good = np.delete(values, frame.bad_lines, axis=0) if len(frame.bad_lines) < frame.height else values
    sample = np.sort(good.ravel()[:: max(good.size // 100_003, 1) | 1])
    low, high = float(sample[int(_CLIPPED * len(sample))]), float(sample[-1 - int(_CLIPPED * len(sample))])
    if high == low:  # a flat picture is shown at its true level
        low, high = 0.0, float((1 << frame.bits) - 1)
    elif frame.black_level is not None and frame.black_level < high:
        low = frame.black_level
    if frame.bayer and min(frame.height, frame.width) >= 2:
        values = _demosaic(values, frame.bayer)
    return _to_bytes(np.clip((values - low) / (high - low), 0, 1) ** np.float32(1 / _GAMMA))


def _to_bytes(shares: Floats) -> NDArray[np.uint8]:
    return np.asarray(np.clip(shares, 0, 1) * 255 + 0.5).astype(np.uint8)


def _colours(frame: Shown) -> Floats:
    values = frame.pixels.astype(np.float32)
    if format_named(frame.format).colour.startswith("yuv"):
        centred = values / (1 << frame.bits - 8) - np.array([16, 128, 128], np.float32)
        return (centred @ _YUV_TO_RGB / 255).astype(np.float32)
    return values / np.array(
        [(1 << depth) - 1 for depth in component_depths(frame.format, frame.bits)], np.float32
    )


def _demosaic(mosaic: Floats, order: str) -> Floats:
    """Bilinear: each missing colour is the mean of its nearest samples."""
    padded = np.pad(mosaic, 1, "reflect")
    planes = []
    for colour in "RGB":
        sparse = np.zeros_like(padded)
        for place, letter in enumerate(order):
            if letter == colour:
                rows, columns = slice(1 - place // 2, None, 2), slice(1 - place % 2, None, 2)
                sparse[rows, columns] = padded[rows, columns]
        if colour == "G":
            around = sparse[:-2, 1:-1] + sparse[2:, 1:-1] + sparse[1:-1, :-2] + sparse[1:-1, 2:]
            planes.append(sparse[1:-1, 1:-1] + around / 4)
        else:
            across = sparse[:, 1:-1] + (sparse[:, :-2] + sparse[:, 2:]) / 2
            planes.append(across[1:-1] + (across[:-2] + across[2:]) / 2)
    return np.stack(planes, axis=2)
