"""Frames as data URIs of a bounded size."""

import io
from base64 import b64encode
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.frame import Frame
from pixelwire.frames.preview import preview

_THUMBNAIL_SIDE, _PICTURE_SIDE = 96, 720
_GAMMA = 1.5  # gentler than a display's, which would make very different levels look alike
_MOST_EXACT_PIXELS = 40_000  # a picture so small is shown enlarged, where JPEG's blocks would mislead


def thumbnail(frame: Frame) -> str:
    """A raw frame is grey and at its true level, so that a dark board stands out from the others."""
    small = _thinned(frame, 2 * _THUMBNAIL_SIDE)
    if small.pixels.ndim == 3 or min(small.pixels.shape) < 2:
        return data_uri(preview(small), _THUMBNAIL_SIDE, "jpeg")
    rows, columns = small.height // 2, small.width // 2
    cells = small.pixels[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2).mean(axis=(1, 3))
    shares = np.minimum(cells / ((1 << frame.bits) - 1), 1) ** (1 / _GAMMA)
    return data_uri((255 * shares).astype(np.uint8), _THUMBNAIL_SIDE, "jpeg")


def picture(frame: Frame) -> str:
    kind = "png" if frame.width * frame.height <= _MOST_EXACT_PIXELS else "jpeg"
    return data_uri(preview(_thinned(frame, 2 * _PICTURE_SIDE)), _PICTURE_SIDE, kind)


def data_uri(pixels: NDArray[np.uint8], side: int, kind: str) -> str:
    from PIL import Image

    image, file = Image.fromarray(pixels), io.BytesIO()
    image.thumbnail((side, side), Image.Resampling.BOX)
    image.save(file, kind, quality=85)
    return f"data:image/{kind};base64,{b64encode(file.getvalue()).decode()}"


def _thinned(frame: Frame, side: int) -> Frame:
    """Every so many Bayer cells, so that a large frame costs no more than a small one."""
    step = max(frame.height, frame.width) // side
    if step < 2:
        return frame
    rows, columns = _pairs(frame.height, step), _pairs(frame.width, step)
    bad_lines = np.flatnonzero(np.isin(rows, frame.bad_lines)).tolist()
    return replace(frame, pixels=frame.pixels[np.ix_(rows, columns)], bad_lines=bad_lines)


def _pairs(count: int, step: int) -> NDArray[np.intp]:
    return np.flatnonzero(np.arange(count) % (2 * step) < 2)
