"""What a frame's pixels say about its colour filter, or about the colour space of its bytes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import Picture, middle_of


@dataclass(frozen=True)
class Colours:
    """`picture` in the JSON report."""

    frame: int
    green_diagonal: Literal["falling", "rising"] | None = None
    bayer_candidates: list[str] | None = None
    yuv_candidates: list[str] | None = None


def good_lines(frame: Frame) -> Picture:
    return np.delete(frame.pixels, frame.bad_lines, axis=0) if frame.bad_lines else frame.pixels


def judge_colours(frame: Frame, may_be_yuv: bool) -> Colours:
    """The two greens of a Bayer cell are nearly equal. Red and blue cannot be told apart by any statistic."""
    pixels = middle_of(frame.pixels).astype(np.float32)
    if pixels.ndim != 2 or len(pixels) < 2 or pixels.shape[1] < 8:
        return Colours(frame.index)
    if may_be_yuv and frame.bits == 8 and (names := _yuv_orders(pixels)):
        return Colours(frame.index, yuv_candidates=names)
    cells = pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2]
    falling = float(np.abs(cells[0::2, 0::2] - cells[1::2, 1::2]).mean())
    rising = float(np.abs(cells[0::2, 1::2] - cells[1::2, 0::2]).mean())
    if max(falling, rising) <= 2 * min(falling, rising) + 1:
        return Colours(frame.index)
    if falling < rising:
        return Colours(frame.index, "falling", ["GRBG", "GBRG"])
    return Colours(frame.index, "rising", ["RGGB", "BGGR"])


def _yuv_orders(samples: Picture) -> list[str] | None:
    """Chroma alternates between U and V, so it is closer to itself four bytes on than two. Luma is not."""
    two, four = (
        [float(np.abs(samples[:, first + lag :: 2] - samples[:, first:-lag:2]).mean()) for first in (0, 1)]
        for lag in (2, 4)
    )
    alternates = [near > 2 * far + 1 for near, far in zip(two, four, strict=True)]
    return None if alternates[0] == alternates[1] else ["uyvy", "vyuy"] if alternates[0] else ["yuyv", "yvyu"]
