"""A frame as a person would want to see it: in colour where that is known, with its levels stretched.

It is for looking at, never for measuring.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.develop import develop_rows
from pixelwire.frames.unpack import component_depths
from pixelwire.model.pixel_format import format_named

Picture = NDArray[np.uint8]
"""(height, width) grey or (height, width, 3) RGB."""

CLIPPED_SHARE = 0.002  # the share of pixels allowed past each end of the stretch
_GAMMA = 2.2
_SAMPLED_CELLS = 128  # along each side
_TABLE_BITS = 16
_MOST_GAIN = 4.0  # no sensor needs more; a larger difference is the colour of the scene
_ROWS_AT_ONCE = 64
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
    def bad_lines(self) -> list[int]: ...
    @property
    def bayer(self) -> str | None: ...
    @property
    def black_level(self) -> float | None: ...


def preview(frame: Shown) -> Picture:
    rows, tops = preview_rows(frame), range(0, len(frame.pixels), _ROWS_AT_ONCE)
    return np.concatenate([rows(top, min(top + _ROWS_AT_ONCE, len(frame.pixels))) for top in tops])


def preview_rows(frame: Shown) -> Callable[[int, int], Picture]:
    """A function that gives the rows from one to another, so that the whole picture need never be held."""
    if frame.pixels.ndim == 3:
        return partial(_colour_rows, frame)
    pixels = np.ascontiguousarray(frame.pixels)
    if pixels.dtype not in (np.uint8, np.uint16, np.uint32):  # a frame that the user made
        pixels = np.clip(pixels, 0, (1 << 32) - 1).astype(np.uint32)
    order = frame.bayer if min(pixels.shape) >= 2 else None
    cells = _sampled_cells(pixels, frame.bad_lines)
    low, high = _levels(frame, cells)
    blacks, gains = np.full(4, low), np.ones(4)
    if order and (balance := _grey_world(cells, low, high, order, low == frame.black_level)):
        blacks, gains = balance
    shift = max(int(high).bit_length() - _TABLE_BITS, 0)
    values = np.arange((int(high) >> shift) + 1) << shift
    shares = (values - blacks[:, None]) * (gains / (high - blacks[gains.argmin()]))[:, None]
    tables = _to_bytes(np.clip(shares, 0, 1).astype(np.float32) ** np.float32(1 / _GAMMA))
    return lambda first, stop: develop_rows(pixels, first, stop, shift, tables, order)


def _sampled_cells(pixels: NDArray[Any], bad_lines: list[int]) -> NDArray[Any]:
    """Some 2x2 cells from all over the picture, as (4, count)."""
    height, width = pixels.shape
    tops, lefts = (np.arange(0, side, 2 * (side // (2 * _SAMPLED_CELLS) | 1)) for side in pixels.shape)
    if bad_lines and len(good := tops[~np.isin(tops // 2, np.array(bad_lines) // 2)]):
        tops = good
    rows, columns = (_partners(tops, height), _partners(lefts, width))
    return np.array([pixels[row].take(column, axis=1).ravel() for row in rows for column in columns])


def _partners(firsts: NDArray[np.int64], side: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return firsts, np.where(firsts + 1 < side, firsts + 1, np.maximum(firsts - 1, 0))


def _levels(frame: Shown, cells: NDArray[Any]) -> tuple[float, float]:
    """The values that are shown as black and as white."""
    sample, clipped = np.sort(cells, axis=None), int(CLIPPED_SHARE * cells.size)
    low, high = float(sample[clipped]), float(sample[-1 - clipped])
    if high == low:  # a flat picture is shown at its true level
        return 0.0, float((1 << frame.bits) - 1)
    return frame.black_level if frame.black_level is not None and frame.black_level < high else low, high


def _grey_world(
    cells: NDArray[Any], low: float, high: float, order: str, knows_black: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """For each place of the cell, the black level and the gain that make the scene grey on average.

    The least gain is 1, so that highlights stay white. A picture of one colour, or of pure ones, is left alone.
    """
    lit = cells.compress(cells.max(axis=0) < high, axis=1)
    if lit.shape[1] < cells.shape[1] / 8:
        return None
    is_same = np.equal.outer(*[np.array(list(order))] * 2)
    means, darkest = (
        (is_same * places).sum(axis=1) / is_same.sum(axis=1)
        for places in (lit.mean(axis=1), np.sort(lit, axis=1)[:, int(CLIPPED_SHARE * lit.shape[1])])
    )
    # With no black in the scene, the darkest pixels are all of the weakest colour, and would leave shadows green.
    blacks = np.full(4, low) if knows_black else darkest
    spans = means - blacks
    if not (means > darkest).all() or not spans.min() * _MOST_GAIN > spans.max() > 0:
        return None
    return blacks, spans.max() / spans


def _to_bytes(shares: NDArray[Any]) -> Picture:
    return np.asarray(np.clip(shares, 0, 1) * 255 + 0.5).astype(np.uint8)


def _colour_rows(frame: Shown, first: int, stop: int) -> Picture:
    pixels, depths = frame.pixels[first:stop], component_depths(frame.format, frame.bits)
    if format_named(frame.format).colour.startswith("yuv"):
        centred = pixels * np.float32(2.0 ** (8 - frame.bits)) - np.array([16, 128, 128], np.float32)
        return _to_bytes(centred @ (_YUV_TO_RGB / 255))
    if depths == (8, 8, 8) and pixels.dtype == np.uint8:
        return np.ascontiguousarray(pixels)
    return _to_bytes(pixels / np.array([(1 << depth) - 1 for depth in depths], np.float32))
