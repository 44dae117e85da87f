"""What a frame's pixels say about its colour filter, or about the colour space of its bytes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import Picture, middle_of, roughness
from pixelwire.model.pixel_format import YUV422_ORDERS


@dataclass(frozen=True)
class Colours:
    """`picture` in the JSON report."""

    frame: int
    green_diagonal: Literal["falling", "rising"] | None = None
    bayer_candidates: list[str] | None = None
    yuv_candidates: list[str] | None = None
    rgb_candidates: list[str] | None = None

    @property
    def formats(self) -> list[str]:
        """What bytes that were read as raw plainly are, if they are not raw."""
        return self.yuv_candidates or self.rgb_candidates or []


def good_lines(frame: Frame) -> Picture:
    return np.delete(frame.pixels, frame.bad_lines, axis=0) if frame.bad_lines else frame.pixels


def judge_colours(frame: Frame, may_be_yuv: bool) -> Colours:
    """The two greens of a Bayer cell are nearly equal. Red and blue cannot be told apart by any statistic."""
    pixels = middle_of(frame.pixels).astype(np.float32)
    if pixels.ndim != 2 or len(pixels) < 2 or pixels.shape[1] < 8:
        return Colours(frame.index)
    if may_be_yuv and frame.bits == 8 and (name := _rgb565_order(middle_of(frame.pixels, 1 << 14))):
        return Colours(frame.index, rgb_candidates=[name])
    if may_be_yuv and frame.bits == 8 and (luma := luma_place(pixels)) is not None:
        return Colours(frame.index, yuv_candidates=["uyvy", "vyuy"] if luma else ["yuyv", "yvyu"])
    cells = pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2]
    falling = float(np.abs(cells[0::2, 0::2] - cells[1::2, 1::2]).mean())
    rising = float(np.abs(cells[0::2, 1::2] - cells[1::2, 0::2]).mean())
    if max(falling, rising) <= 2 * min(falling, rising) + 1:
        return Colours(frame.index)
    if falling < rising:
        return Colours(frame.index, "falling", ["GRBG", "GBRG"])
    return Colours(frame.index, "rising", ["RGGB", "BGGR"])


def samples_of(pixels: Picture, name: str) -> Picture:
    """Raw, YUV422 or RGB565 pixels as the samples or the bytes that were sent, in their order."""
    if pixels.ndim == 2:
        return pixels
    samples = np.empty((len(pixels), 2 * pixels.shape[1]), pixels.dtype)
    if name.startswith("rgb565"):
        red, green, blue = pixels.transpose(2, 0, 1)
        high = int(name == "rgb565")
        samples[:, high::2], samples[:, 1 - high :: 2] = red << 3 | green >> 3, green << 5 | blue
        return samples
    samples[:, name.index("y") :: 2] = pixels[..., 0]
    for plane, letter in enumerate("uv", 1):
        samples[:, name.index(letter) :: 4] = pixels[:, 0::2, plane]
    return samples


def has_samples(name: str) -> bool:
    return name.startswith(("raw", "rgb565", *YUV422_ORDERS))


def luma_place(samples: Picture, bits: int = 8) -> int | None:
    """Whether the first or the second of each two samples is luma, if they plainly are YUV422.

    Chroma alternates between U and V, so it is closer to itself four samples on than two; luma is not. Where
    there is too little colour for that, chroma keeps to the middle of its range while luma varies.
    """
    samples = samples.astype(np.float32) / (1 << bits - 8)
    if samples.shape[1] < 16:
        return None
    two, four = (
        [float(np.abs(samples[:, first + lag :: 2] - samples[:, first:-lag:2]).mean()) for first in (0, 1)]
        for lag in (2, 4)
    )
    if max(four) > 64:
        return None  # noise, as the low byte of a deeper pixel is
    alternates = [near > 2 * far + 1 for near, far in zip(two, four, strict=True)]
    if alternates[0] != alternates[1]:
        return int(alternates[0])
    away = [float(np.abs(samples[:, first::2] - 128).mean()) for first in (0, 1)]
    spread = [max(float(samples[:, first + later :: 4].std()) for later in (0, 2)) for first in (0, 1)]
    for chroma, luma in ((0, 1), (1, 0)):
        is_bayer = (
            np.abs(samples[1:, luma::2] - samples[:-1, luma::2]).mean() > 3 * four[luma] + 4
            if len(samples) > 1
            else True
        )
        if (
            away[chroma] < 32
            and spread[luma] > 2 * spread[chroma] + 2
            and two[luma] <= four[luma] + 0.5
            and not is_bayer
        ):
            return luma
    return None


def rgb565_roughness(data: Picture, high_first: bool) -> float:
    first, second = (data[:, place : data.shape[1] // 2 * 2 : 2].astype(np.uint16) for place in (0, 1))
    words = first << 8 | second if high_first else second << 8 | first
    return sum(map(roughness, (words >> 11, words >> 6 & 31, words & 31)))


def _rgb565_order(data: Picture) -> str | None:
    """The low byte of RGB565 is rough as a number, and smooth once green's bits are put together."""
    big, little = rgb565_roughness(data, True), rgb565_roughness(data, False)
    as_bytes = sum(roughness(data[:, first::2]) for first in (0, 1))
    best, other = sorted((big, little))
    is_plain = other > 2 * best + 0.5 and as_bytes > 4 * best + 2
    return ("rgb565be" if big < little else "rgb565") if is_plain else None
