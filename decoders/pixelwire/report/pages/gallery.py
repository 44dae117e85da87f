"""The few frames that a capture's page shows, each with its bad lines and its histogram."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.colours import good_lines
from pixelwire.frames.frame import Frame, is_rgb
from pixelwire.report.pages.images import picture
from pixelwire.report.report import FrameSummary, summarise_frame

_MOST_FRAMES = {False: 4, True: 6}  # sound, and with bad lines
_MOST_BANDS = 240
_BINS = 64
_MOST_COUNTED = 250_000  # pixels of one colour


class Exhibit(NamedTuple):
    frame: FrameSummary
    image: str
    bands: list[tuple[float, float]]
    """The top and height of each run of bad lines, as shares of the frame's height."""
    histograms: dict[str, str]
    """For each colour, an SVG path in a box 64 wide and 100 high."""
    levels: tuple[int, float, int] | None
    """The least, mean and greatest in the good lines."""


class Gallery:
    def __init__(self) -> None:
        self.exhibits: list[Exhibit] = []

    def look_at(self, frame: Frame) -> None:
        is_damaged = bool(frame.bad_lines)
        alike = sum(bool(shown.bands) == is_damaged for shown in self.exhibits)
        if alike >= _MOST_FRAMES[is_damaged] or not frame.pixels.size:
            return
        pixels = good_lines(frame)
        levels = (int(pixels.min()), float(pixels.mean()), int(pixels.max())) if pixels.size else None
        self.exhibits.append(
            Exhibit(summarise_frame(frame), picture(frame), _bands(frame), _histograms(frame), levels)
        )


def _bands(frame: Frame) -> list[tuple[float, float]]:
    count = min(frame.height, _MOST_BANDS)
    marked = np.zeros(count + 2, np.int8)
    marked[np.array(frame.bad_lines, np.int64) * count // frame.height + 1] = 1
    runs = np.flatnonzero(np.diff(marked)).reshape(-1, 2).tolist()
    return [(top / count, (bottom - top) / count) for top, bottom in runs]


def _histograms(frame: Frame) -> dict[str, str]:
    counts: dict[str, NDArray[np.float64]] = {}
    for colour, plane in _planes(frame):
        if plane.size:
            sample = plane.ravel()[:: plane.size // _MOST_COUNTED | 1].astype(np.int64)
            bins = np.minimum(sample * _BINS >> frame.bits, _BINS - 1)
            counts.setdefault(colour, np.bincount(bins, minlength=_BINS) / len(sample))
    tallest = max((shares.max() for shares in counts.values()), default=1)
    return {
        colour: f"M0 100{''.join(f'V{100 - 98 * share / tallest:.1f}h1' for share in shares)}V100"
        for colour, shares in counts.items()
    }


def _planes(frame: Frame) -> list[tuple[str, NDArray[np.uint32]]]:
    good = np.delete(np.arange(frame.height), frame.bad_lines)
    if frame.pixels.ndim == 3:
        colours = "RGB" if is_rgb(frame) else "YUV"
        return [(colour, frame.pixels[good, :, place]) for place, colour in enumerate(colours)]
    if not frame.bayer:
        return [("all", frame.pixels[good])]
    return [
        (colour, frame.pixels[good[good % 2 == place // 2], place % 2 :: 2])
        for place, colour in enumerate(frame.bayer)
    ]
