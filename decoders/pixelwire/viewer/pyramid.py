"""A long series of rows with the extremes of ever larger blocks, so that any range is summed up at once."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.extremes import fold_bits, fold_volts
from pixelwire.model.lines import Integers

Rows = NDArray[Any]
Extremes = tuple[Rows, Rows]

_FAN_OUT = 64
_ROWS_AT_ONCE = 1 << 19


class Pyramid:
    """Of bits, the extremes are the AND and the OR: a pin that differs between the two has changed."""

    def __init__(self, read: Callable[[int, int], Rows], is_volts: bool, block: int) -> None:
        """`read` gives the rows from one number up to another."""
        self.read, self._is_volts, self._block = read, is_volts, block
        self._fold: Callable[..., None] = fold_volts if self._is_volts else fold_bits
        self._seen = 0
        self._parts: list[Extremes] = []
        self._open: Extremes | None = None  # the block that is not yet whole
        self._levels: list[Extremes] = []

    def look_at(self, rows: Rows) -> None:
        rows = self._as_words(rows)
        starts = np.arange(-(self._seen % self._block), len(rows), self._block)
        least, most = self._blank(len(starts), rows)
        if self._open:
            least[0], most[0] = self._open
        self._fold(
            rows, rows, np.maximum(starts, 0), np.minimum(starts + self._block, len(rows)), least, most
        )
        self._seen += len(rows)
        self._open = (least[-1], most[-1]) if self._seen % self._block else None
        whole = len(starts) - bool(self._open)
        self._parts.append((least[:whole], most[:whole]))

    def close(self) -> None:
        lows, highs = (np.concatenate(side) for side in zip(*self._parts, strict=True))
        self._parts, self._like = [], lows[:0]
        while len(lows):
            self._levels.append((lows, highs))
            starts = _FAN_OUT * np.arange(len(lows) // _FAN_OUT)
            least, most = self._blank(len(starts), lows)
            self._fold(lows, highs, starts, starts + _FAN_OUT, least, most)
            lows, highs = least, most

    def extremes(self, starts: Integers, stops: Integers) -> Extremes:
        """Exact for any ranges. Rows are read only for their ends that are not those of blocks."""
        result = self._blank(len(starts), self._like)
        for number in range(len(self._levels) + 1):
            fold = partial(self._fold, *self._levels[number - 1]) if number else self._fold_rows
            size = _FAN_OUT if number else self._block
            firsts, lasts = -(-starts // size), stops // size
            has_blocks = firsts < lasts
            fold(starts, np.where(has_blocks, firsts * size, stops), *result)
            if not has_blocks.any():
                break
            fold(np.where(has_blocks, lasts * size, stops), stops, *result)
            starts, stops = firsts * has_blocks, lasts * has_blocks
        return result

    def _fold_rows(self, starts: Integers, stops: Integers, least: Rows, most: Rows) -> None:
        """Reading may mean converting, so ranges that lie far apart are read by themselves."""
        wanted = np.flatnonzero(starts < stops)
        for own in np.split(wanted, np.flatnonzero(np.diff(starts[wanted] // _ROWS_AT_ONCE)) + 1):
            if len(own):
                first, lows, highs = int(starts[own].min()), least[own], most[own]
                rows = self._as_words(self.read(first, int(stops[own].max())))
                self._fold(rows, rows, starts[own] - first, stops[own] - first, lows, highs)
                least[own], most[own] = lows, highs

    def _as_words(self, rows: Rows) -> Rows:
        if self._is_volts:
            return np.ascontiguousarray(rows, np.float32).reshape(-1, 1)
        return np.ascontiguousarray(rows).view(f"u{math.gcd(rows.shape[1], 8)}")

    def _blank(self, count: int, like: Rows) -> Extremes:
        low, high = (np.inf, -np.inf) if self._is_volts else (np.iinfo(like.dtype).max, 0)
        shape = count, like.shape[1]
        return np.full(shape, low, like.dtype), np.full(shape, high, like.dtype)
