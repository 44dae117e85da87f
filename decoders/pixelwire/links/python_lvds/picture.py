"""The CRCs pass in any order of the channels and of the columns, so only the picture can judge those."""

import math
from collections.abc import Iterator
from itertools import permutations, product
from typing import Literal, NamedTuple

import numpy as np

from pixelwire.detect import codes
from pixelwire.engine.stack import Stack
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import Picture
from pixelwire.links.python_lvds import columns
from pixelwire.links.python_lvds.decoder import COLUMN_ORDER
from pixelwire.links.serial.choice import in_order
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.findings import Fault

_MOST_PIXELS = 1 << 13
_MOST_ROWS = 8
_RICH = 24  # distinct values; a picture with fewer may be a test pattern, which can look like anything
_CLEAR = 3.5  # standard errors
# Costs are mean logarithms of the steps between neighbours.
_PREFERENCE = 0.02  # for the stack's own order
_OVERWHELMING = 0.15


class Layout(NamedTuple):
    channels: tuple[int, ...]
    """For each place, the stack's channel that belongs there."""
    columns: str

    def applied_to(self, stack: Stack) -> Stack:
        ordered = in_order(stack, self.channels)
        return ordered if self.columns == _columns_of(stack) else ordered.with_options(columns=self.columns)

    @property
    def moves_channels(self) -> bool:
        return self.channels != tuple(sorted(self.channels))


class Judgement(NamedTuple):
    best: Layout
    is_clear: bool
    """Its rivals are clearly rougher."""
    gain: float
    """Over the stack's own."""


def _columns_of(stack: Stack) -> str:
    return stack.options.get("columns", columns.EVEN_FIRST).lower()


def judge(frame: Frame, stack: Stack, channels: Literal["fixed", "named", "unknown"] = "named") -> Judgement:
    """The stack's own layout stands unless another is clearly smoother.

    Bad lines count too, since a few wrong bits hardly change which layout is the smoothest.
    """
    count = len(lanes_of(stack))
    own = Layout(tuple(range(count)), _columns_of(stack))
    words = _as_sent(frame.pixels, columns.sources_of(count, own.columns))
    if words is None:
        return Judgement(own, False, 0)
    # A real sensor's columns have offsets that repeat with its kernels, and would favour some wrong layout.
    for rows in (words[0::2], words[1::2]):
        rows -= rows.mean(axis=(0, 1))
    sources = {order: columns.sources_of(count, order) for order in columns.orders_for(count)}
    orders = [own.channels] if channels == "fixed" else _channel_orders(words, count)
    costs, trusts_channels = {}, channels != "unknown"
    for layout in map(Layout._make, product(orders, sources)):
        # With names to go by, one departure from them at a time is enough to try.
        if not (trusts_channels and layout.moves_channels and layout.columns != own.columns):
            rounds, places = np.divmod(sources[layout.columns], count)
            costs[layout] = _costs(words[..., rounds * count + np.array(layout.channels)[places]])

    def rank(layout: Layout) -> float:
        departures = (layout.columns != own.columns) + (layout.moves_channels and trusts_channels)
        return float(costs[layout].mean()) + _PREFERENCE * departures

    best = min(costs, key=rank)
    if not _is_clear(costs[own] - costs[best]):
        best = own
    # Where the stack's own order of columns stands, others need not be ruled out.
    rivals = [layout for layout in costs if best.columns != own.columns or layout.columns == own.columns]
    is_clear = all(_is_clear(costs[layout] - costs[best]) for layout in rivals if layout != best)
    return Judgement(best, is_clear, float((costs[own] - costs[best]).mean()))


def _as_sent(pixels: Picture, sources: Picture) -> Picture | None:
    """[row, pair of kernels, word]: a part from the middle, in the order in which it came."""
    period, height = len(sources), min(len(pixels), _MOST_ROWS)
    total = pixels.shape[1] // period
    pairs = min(total, max(_MOST_PIXELS // period // max(height, 1), 2))
    if height < 2 or pairs < 2:
        return None
    top, left = (len(pixels) - height) // 2, (total - pairs) // 2 * period
    part = pixels[top : top + height, left : left + pairs * period]
    if np.count_nonzero(np.bincount(part.ravel())) < _RICH:
        return None
    return part.reshape(height, pairs, period)[..., np.argsort(sources)].astype(np.float32)


def _channel_orders(words: Picture, count: int) -> list[tuple[int, ...]]:
    """All of them, or of many channels the chains of those most alike: neighbours send neighbouring columns."""
    if count <= 4:
        return list(permutations(range(count)))
    channels = words.reshape(-1, count).T
    gaps = np.array([np.log1p(np.abs(channels - own)).mean(axis=1) for own in channels])
    chains = []
    for start in range(count):
        chain = [start]
        while len(chain) < count:
            chain.append(min(set(range(count)) - set(chain), key=gaps[chain[-1]].__getitem__))
        chains.append(tuple(chain))
    shortest = min(chains, key=lambda chain: float(gaps[chain[:-1], chain[1:]].sum()))
    return list(dict.fromkeys([tuple(range(count)), shortest, shortest[::-1]]))


def _costs(picture: Picture) -> Picture:
    """For each kernel, in all the rows together, since a column's noise is the same in each.

    In a Bayer mosaic, pixels two apart have one colour, and so do those on one diagonal.
    """
    rows = picture.reshape(len(picture), -1)
    rows = np.concatenate([rows, rows[:, -2:]], axis=1)
    upper, lower, parts = rows[: len(rows) // 2 * 2 : 2], rows[1::2], 2 * picture.shape[1]

    def cost(one: Picture, other: Picture) -> Picture:
        steps = np.log1p(np.abs(one - other))
        return np.asarray(steps.sum(axis=0).reshape(parts, -1).sum(axis=1) * (parts / steps.size))

    diagonals = (
        cost(one[:, 0:-2:2], other[:, 1:-2:2]) + cost(other[:, 1:-2:2], one[:, 2::2])
        for one, other in ((upper, lower), (lower, upper))
    )
    return np.asarray(cost(rows[:, :-2], rows[:, 2:]) / 2 + min(diagonals, key=np.sum) / 4)


def _is_clear(losses: Picture) -> bool:
    errors = _CLEAR + 12 / (len(losses) - 1)  # the spread of a few is itself in doubt
    return float(losses.mean()) > errors * float(losses.std(ddof=1)) / math.sqrt(len(losses))


def picture_faults(frame: Frame, stack: Stack) -> Iterator[Fault]:
    lanes = lanes_of(stack)
    best, is_clear, gain = judge(frame, stack)
    flag = best.applied_to(stack).flag
    if pair := _equal_channels(frame, stack):
        yield codes.BRIDGED_BITS, f"{lanes[pair[0]]} and {lanes[pair[1]]} carry the same pixels"
    elif best.moves_channels and is_clear and gain > _OVERWHELMING:
        yield codes.LANE_ORDER, f"the picture is much smoother with the channels in another order: use {flag}"
    elif best.moves_channels:
        yield codes.SUSPECT, f"the picture is smoother with the channels in another order: try {flag}"
    elif best.columns != _columns_of(stack):
        yield COLUMN_ORDER, f"the picture is smoother with its columns in another order: try {flag}"


def _equal_channels(frame: Frame, stack: Stack) -> tuple[int, int] | None:
    """Two probes on one channel pass every CRC. A test pattern may repeat too, but it has no noise down a column."""
    count = len(lanes_of(stack))
    words = _as_sent(frame.pixels, columns.sources_of(count, _columns_of(stack)))
    if words is None or len(words) < 3 or (words[2:] == words[:-2]).mean() > 0.5:
        return None
    seen: dict[bytes, int] = {}
    for channel, own in enumerate(words.reshape(-1, count).T):
        if (first := seen.setdefault(own.tobytes(), channel)) != channel and own.min() < own.max():
            return first, channel
    return None
