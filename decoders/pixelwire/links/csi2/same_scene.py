"""Tells exposures on separate virtual channels from separate cameras, which send just the same packets.

Exposures come from one sensor. So their rows take turns on the link, and their pictures are the same, pixel
for pixel, but for the brightness. Two cameras see at best the same scene from two places.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.gathered import Gathered
from pixelwire.frames.unpack import unpack
from pixelwire.model.lines import Integers, Kind

_FEWEST_ROWS, _MOST_ROWS = 4, 32
_MOST_COLUMNS = 2048
_SHIFTS = (2, 4, 8, 16)  # pixels
_LEAST_RATIO = 1.5
_MOST_UNEXPLAINED = 0.1  # of the darker picture's variance

Picture = NDArray[np.float32]


class _View(NamedTuple):
    frame: Gathered
    kind: tuple[int, int, int]
    """The data type, the line length and the frame number."""
    starts: Integers
    is_good: NDArray[np.bool_]

    def rows(self, numbers: Integers) -> Picture:
        frame, (data_type, length, _) = self.frame, self.kind
        is_picture = frame.lines()["kind"] == Kind.PICTURE
        chosen = np.zeros(len(is_picture), np.bool_)
        chosen[np.flatnonzero(is_picture)[numbers]] = True
        layout = frame.parts[0].formats[data_type]
        parts, width = list(frame.rows(chosen, np.arange(len(numbers)))), layout.width_of(length)
        pixels = unpack(layout, parts, len(numbers), width - width % layout.group_pixels)
        return pixels[:, max(width - _MOST_COLUMNS, 0) // 4 * 2 :][:, :_MOST_COLUMNS].astype(np.float32)


def exposures_among(frames: Sequence[Gathered]) -> Iterator[tuple[list[Gathered], list[float]]]:
    """Each sensor's frames, the brightest first, and how much darker each is than the one before."""
    views = [view for frame in frames if (view := _view_of(frame))]
    darker: dict[int, tuple[float, int]] = {}  # for each view, the next one down
    for one, other in np.ndindex(len(views), len(views)):
        if one != other and (ratio := _ratio(views[one], views[other])):
            darker[one] = min(darker.get(one, (np.inf, 0)), (ratio, other))
    followers = [other for _, other in darker.values()]
    for first in sorted(darker.keys() - set(followers)):
        chain = [first]
        while chain[-1] in darker and darker[chain[-1]][1] not in chain:
            chain.append(darker[chain[-1]][1])
        if all(followers.count(place) == 1 for place in chain[1:]):
            yield [views[place].frame for place in chain], [darker[one][0] for one, _ in pairwise(chain)]


def _view_of(frame: Gathered) -> _View | None:
    """Only in frames whose start was seen, and that lost no line, is it known which rows belong together."""
    every = frame.lines()
    lines = every.compress(every["kind"] == Kind.PICTURE)
    if frame.start is None or (every["kind"] == Kind.LOST).any() or np.ptp(lines["type"]):
        return None
    data_type, length = int(lines["type"][0]), int(lines["length"].max())
    layout = frame.parts[0].formats[data_type]
    if layout.colour != "raw" or layout.width_of(length) < 3 * _SHIFTS[-1]:
        return None
    return _View(frame, (data_type, length, frame.number), lines["start"], ~lines["bad"])


def _take_turns(one: Integers, other: Integers) -> bool:
    """While both send, there is one row of the other between each two rows of the one."""
    between = np.diff(np.searchsorted(other, one[(one > other[0]) & (one < other[-1])]))
    return len(between) >= 2 and bool(np.mean(between == 1) > 0.9)


def _ratio(bright: _View, dark: _View) -> float | None:
    """How many times darker the second is, if it is the same picture and clearly darker."""
    if bright.kind != dark.kind or not _take_turns(bright.starts, dark.starts):
        return None
    count = min(len(bright.starts), len(dark.starts))
    good = np.flatnonzero(bright.is_good[:count] & dark.is_good[:count])
    good = good[good % 2 == 0]  # rows of the same colours
    if len(good) < _FEWEST_ROWS // 2:
        return None
    numbers = good[:: -(-len(good) // _MOST_ROWS)]
    one, other = bright.rows(numbers), dark.rows(numbers)
    slope, unexplained = _fit(one, other, 0)
    if not 0 < slope * _LEAST_RATIO <= 1 or unexplained > _MOST_UNEXPLAINED:
        return None
    # A smooth slope of light fits any other, and a stereo pair fits better when one picture is moved.
    moved = np.array([[_fit(one, other, side * shift)[1] for side in (-1, 1)] for shift in _SHIFTS])
    is_in_place = unexplained <= moved.min() and unexplained < 0.7 * moved[-1].min()
    return 1 / slope if is_in_place else None


def _fit(bright: Picture, dark: Picture, shift: int) -> tuple[float, float]:
    """The slope of the dark pixels against the bright ones, and the share of their variance that it leaves."""
    margin, width = _SHIFTS[-1], bright.shape[1] - 2 * _SHIFTS[-1]
    bright, dark = bright[:, margin:][:, :width], dark[:, margin + shift :][:, :width]
    is_clear = bright < 0.98 * bright.max()  # the long exposure saturates
    moments = np.zeros((2, 2))
    for colour in (0, 1):
        pair = np.stack([own[:, colour::2][is_clear[:, colour::2]] for own in (bright, dark)])
        if pair.shape[1] >= 16:
            moments += np.cov(pair) * pair.shape[1]
    if not moments.diagonal().all():
        return 0.0, 1.0
    return moments[0, 1] / moments[0, 0], 1 - moments[0, 1] ** 2 / moments.diagonal().prod()
