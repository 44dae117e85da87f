"""The CRCs pass in any order of the channels and of the columns, so only the picture can judge those."""

import math
from collections.abc import Iterator
from itertools import permutations, product
from typing import Literal, NamedTuple

import numpy as np

from pixelwire.detect import codes
from pixelwire.engine.stack import Stack
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import RICH_VALUES, Picture
from pixelwire.links.python_lvds import columns
from pixelwire.links.python_lvds.decoder import COLUMN_ORDER
from pixelwire.links.serial.choice import in_order
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.findings import Fault
from pixelwire.model.values import distinct_count

_MOST_PIXELS = 1 << 13
_MOST_ROWS = 7
_CLEAR = 3.5  # standard errors
# Costs are mean logarithms of the steps between neighbours.
_LEAST_GAIN = 0.02
_OFFSETS = 0.1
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
    orders = [own.channels] if channels == "fixed" else _channel_orders(words, count)
    layouts = list(map(Layout._make, product(orders, columns.orders_for(count))))
    # One departure from the stack is tried first: of the columns if the channels have names, and else of those.
    if channels == "unknown":
        nearest = [layout for layout in layouts if layout.columns == own.columns]
    else:
        nearest = [layout for layout in layouts if not layout.moves_channels]
        layouts = [layout for layout in layouts if layout in nearest or layout.columns == own.columns]
    costs = _costs_of(layouts, words)

    def beats(one: Layout, other: Layout) -> bool:
        return _is_clear(costs[other] - costs[one])

    best, overall = (min(among, key=lambda layout: costs[layout].mean()) for among in (nearest, layouts))
    if channels != "unknown" and not beats(best, own):
        best = own
    best = overall if beats(overall, best) else best
    # Where the stack's own order of columns stands, others need not be ruled out.
    rivals = (layout for layout in layouts if best.columns != own.columns or layout.columns == own.columns)
    is_clear = all(beats(best, layout) for layout in rivals if layout != best)
    return Judgement(best, is_clear, float((costs[own] - costs[best]).mean()))


def _costs_of(layouts: list[Layout], words: Picture) -> dict[Layout, Picture]:
    """A real sensor's columns have offsets that repeat with its kernels, and favour some wrong layout.

    Taking out the mean of each place removes them, but with them much of what a smooth scene shows. So it is
    done only if even the best layout has such offsets.
    """
    count = len(layouts[0].channels)
    places = {
        order: np.divmod(columns.sources_of(count, order), count) for order in columns.orders_for(count)
    }

    def laid_out(layout: Layout, words: Picture) -> Picture:
        rounds, channels = places[layout.columns]
        return words[..., rounds * count + np.array(layout.channels)[channels]]

    costs = {layout: _costs(laid_out(layout, words)) for layout in layouts}
    best = min(costs, key=lambda layout: costs[layout].mean())
    picture = laid_out(best, words)
    is_computed = (np.abs(np.diff(picture[..., ::2], 2)) <= 1).mean() > 0.6  # a test pattern has no offsets
    if is_computed or costs[best].mean() - _costs(_without_offsets(picture, True)).mean() < _OFFSETS:
        return costs
    level = _without_offsets(words, False)
    return {layout: _costs(laid_out(layout, level)) for layout in layouts}


def _without_offsets(picture: Picture, keeps_slope: bool) -> Picture:
    """Less the mean of each place in a pair of kernels, for even and odd rows."""
    level, (_, pairs, period) = picture.copy(), picture.shape
    for rows in (level[0::2], level[1::2]):
        slopes = (rows[:, -1] - rows[:, 0]).reshape(-1, 2).mean(axis=0) / ((pairs - 1) * period)
        rows -= rows.mean(axis=(0, 1)) - keeps_slope * np.resize(slopes, period) * np.arange(
            -period / 2, period / 2
        )
    return level


def _as_sent(pixels: Picture, sources: Picture) -> Picture | None:
    """[row, pair of kernels, word]: a part from the middle, in the order in which it came."""
    period, height = len(sources), min(len(pixels), _MOST_ROWS)
    total = pixels.shape[1] // period
    pairs = min(total, max(_MOST_PIXELS // period // max(height, 1), 2))
    if height < 2 or pairs < 2:
        return None
    top, left = (len(pixels) - height) // 2, (total - pairs) // 2 * period
    part = pixels[top : top + height, left : left + pairs * period]
    if distinct_count(part) < RICH_VALUES:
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
    rows, kernels = np.concatenate([rows, rows[:, -2:]], axis=1), 2 * picture.shape[1]

    def cost(one: Picture, other: Picture) -> Picture:
        steps = np.log1p(np.abs(one - other))
        return np.asarray(steps.sum(axis=0).reshape(kernels, -1).sum(axis=1) * (kernels / steps.size))

    along = cost(rows[:, :-2], rows[:, 2:])
    if len(rows) < 3:
        return along
    # Level with the odd rows, or a slope down the picture would pass for a shift along it.
    odd, between = rows[1:-1:2], (rows[0:-2:2] + rows[2::2]) / 2
    diagonals = (
        cost(one[:, 0:-2:2], other[:, 1:-2:2]) + cost(other[:, 1:-2:2], one[:, 2::2])
        for one, other in ((odd, between), (between, odd))
    )
    return np.asarray(along / 2 + min(diagonals, key=np.sum) / 4)


def _is_clear(losses: Picture) -> bool:
    errors = _CLEAR + 12 / (len(losses) - 1)  # the spread of a few is itself in doubt
    return float(losses.mean()) > max(
        errors * float(losses.std(ddof=1)) / math.sqrt(len(losses)), _LEAST_GAIN
    )


def picture_faults(frame: Frame, stack: Stack) -> Iterator[Fault]:
    lanes = lanes_of(stack)
    best, is_clear, gain = judge(frame, stack)
    flag = best.applied_to(stack).flag
    if pair := _equal_channels(frame, stack):
        yield codes.BRIDGED_BITS, f"{lanes[pair[0]]} and {lanes[pair[1]]} carry the same pixels"
    elif best.moves_channels and is_clear and gain > _OVERWHELMING:
        yield codes.LANE_ORDER, f"the image is much smoother with the channels in another order: use {flag}"
    elif best.moves_channels:
        yield codes.SUSPECT, f"the image is smoother with the channels in another order: try {flag}"
    elif best.columns != _columns_of(stack):
        yield COLUMN_ORDER, f"the image is smoother with its columns in another order: try {flag}"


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
