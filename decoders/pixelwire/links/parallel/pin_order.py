"""Whether a parallel bus would give a far better picture with its pins in another order."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from pixelwire.frames.smoothness import BitOrder, Picture, middle_of, order_bits, step_cost
from pixelwire.model.values import distinct_count

CLEAR_GAIN = 0.7  # bits a word


def plain_order(bits: Iterable[int]) -> BitOrder:
    """These bits from the lowest place up, with none inverted and none in doubt."""
    places = list(bits)
    return BitOrder(places, [False] * len(places), [])


def cost_of(lines: Picture, bits: int) -> float:
    """How many bits a word it takes to write down the picture's steps, in the format that suits it best."""
    lines = middle_of(lines, 1 << 14).astype(np.int32)
    lines = lines[:, : lines.shape[1] // 2 * 2]
    steps = partial(step_cost, with_sign=False)
    costs = [(steps(lines[:, 0::2], 1, 2) + steps(lines[:, 1::2], 1, 2)) / 2]
    words = [lines[:, first::2] << 8 | lines[:, 1 - first :: 2] for first in (0, 1)] if bits == 8 else []
    for pixels in words or [lines] * (bits == 16):
        colours = (pixels >> 11, pixels >> 5 & 63, pixels & 31)
        costs.append(sum(steps(colour, 1) for colour in colours) * bits / 16)
    return min(costs)


def smoother_order(words: Picture, named: BitOrder) -> BitOrder | None:
    """Another order of the same bits, if it is far smoother than the named one in every format."""
    count, words = len(named.bits), middle_of(words, 1 << 14)
    cost = cost_of(named.apply(words), count)
    reverse = named._replace(bits=named.bits[::-1])
    if cost < count / 4:  # smooth already; but RGB565 is fairly so even in reverse
        is_rich = count == 8 and distinct_count(words) >= 48
        return reverse if is_rich and cost > 1.6 * cost_of(reverse.apply(words), count) + 0.1 else None
    others = [reverse, order_bits(words, named.bits, False)]
    costs = [cost_of(order.apply(words), count) for order in others]
    best = 0 if costs[0] < costs[1] + 0.1 else 1
    return others[best] if cost - costs[best] > max(CLEAR_GAIN, cost / 5) * (1 + best) else None
