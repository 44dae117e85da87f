"""On a link with no CRC, the order of bits and lanes can only be judged by the picture that it gives.

A natural picture changes little from one pixel to the next of the same colour, and any wrong order makes it
rougher. A flat or random picture is as smooth one way as another, and then nothing is decided.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.phy.bus import plan_for

Picture = NDArray[Any]

RICH_VALUES = 24
"""A picture with fewer distinct values may be a test pattern, which can look like anything."""

_MOST_PAIRS = 20_000
_FEWEST_JUMPS = 32


def middle_of(picture: Picture, pixels: int = 1 << 16) -> Picture:
    """Whole lines from the middle, starting on an even one."""
    lines = max(pixels // max(picture.shape[1], 1), 4)
    return picture[max(len(picture) - lines, 0) // 4 * 2 :][:lines]


def _neighbours(picture: Picture) -> tuple[Picture, Picture]:
    """Pairs two apart, across and down, which have the same colour in a Bayer mosaic."""
    picture = middle_of(picture)
    first = np.concatenate([picture[:, :-2].ravel(), picture[:-2].ravel()])
    second = np.concatenate([picture[:, 2:].ravel(), picture[2:].ravel()])
    step = max(len(first) // _MOST_PAIRS, 1) | 1
    return first[::step].astype(np.int64), second[::step].astype(np.int64)


def roughness_across(picture: Picture) -> float:
    """Along lines only."""
    return roughness(middle_of(picture, 1 << 14).reshape(1, -1))


def roughness(picture: Picture) -> float:
    """The typical step between neighbours, as a geometric mean so that a few real edges count for little."""
    first, second = _neighbours(picture)
    return float(np.expm1(np.log1p(np.abs(first - second)).mean())) if len(first) else 0.0


def step_cost(plane: Picture, *lags: int, with_sign: bool = True) -> float:
    """The bits that it takes to write down a step along a line, at the best lag. 0 if the lines are too short.

    The plane's type must be signed. Without `with_sign`, only the size of each step is written down.
    """
    steps = (np.abs(plane[:, lag:] - plane[:, :-lag]) for lag in lags if plane.shape[1] > lag)
    return min((float(np.log2(1 + (2 * own if with_sign else own)).mean()) for own in steps), default=0.0)


class BitOrder(NamedTuple):
    bits: list[int]
    """For each place from the lowest, which bit of the given words belongs there."""
    inverted: list[bool]
    doubtful: list[int]
    """The places that could be changed with no clear loss of smoothness."""

    def apply(self, words: Picture) -> Picture:
        """A word is read as a row of a capture is, with these bits as the pins of a bus."""
        plan = plan_for(tuple(zip(range(len(self.bits)), self.bits, self.inverted, strict=True)))
        result = np.zeros(words.shape, np.int64)
        for byte, table in zip(plan.columns.tolist(), plan.tables, strict=True):
            result |= table.take((words >> 8 * byte).astype(np.uint8))
        return result


class _Steps:
    """How each bit differs between neighbours. A weighting of the bits turns that into steps in level."""

    def __init__(self, picture: Picture, bits: list[int]) -> None:
        first, second = _neighbours(picture)
        self.of_bits = np.array([(first >> bit & 1) - (second >> bit & 1) for bit in bits], np.float32)
        self.scale = np.float32(1)

    def costs(self, weights: Picture) -> Picture:
        """Even steps cost less than uneven ones, as in a ramp; but a real edge counts for little."""
        return np.asarray(np.log1p(np.square(weights @ self.of_bits / self.scale)))


def order_bits(
    picture: Picture, bits: list[int], known_polarity: bool, allowed: Callable[[BitOrder], int] | None = None
) -> BitOrder:
    """The smoothest order and polarity. `allowed`, if given, counts the faults of an order by other rules."""
    steps, count = _Steps(picture, bits), len(bits)
    if not steps.of_bits.size:
        return BitOrder(bits, [False] * count, list(range(count)))
    weights, partial = np.zeros(count, np.float32), np.zeros(steps.of_bits.shape[1], np.float32)
    signs = (1,) if known_polarity else (1, -1)
    for place in reversed(
        range(count)
    ):  # from the top bit down, each time the bit that leaves the least steps
        tries = [(bit, sign) for bit in np.flatnonzero(weights == 0).tolist() for sign in signs]
        bit, sign = min(
            tries, key=lambda one: float(np.sqrt(np.abs(2 * partial + one[1] * steps.of_bits[one[0]])).mean())
        )
        weights[bit], partial = sign * 2.0**place, 2 * partial + sign * steps.of_bits[bit]

    steps.scale += 2 * np.sort(np.abs(partial))[len(partial) // 2]

    def as_order(weights: Picture, doubtful: list[int]) -> BitOrder:
        places = np.argsort(np.abs(weights)).tolist()
        return BitOrder([bits[bit] for bit in places], [bool(weights[bit] < 0) for bit in places], doubtful)

    def faults(weights: Picture) -> int:
        return int(allowed(as_order(weights, []))) if allowed else 0

    def score(weights: Picture) -> tuple[int, float]:
        return faults(weights), float(steps.costs(weights).mean())

    best = score(weights)
    for _ in range(3 * count):
        other, _ = min(
            _changes_to(weights, known_polarity), key=lambda change: score(change[0]), default=(weights, ())
        )
        if (new := score(other)) >= best:
            break
        weights, best = other, new
    if 2 * np.count_nonzero(weights < 0) > count:  # the whole bus inverted is just as smooth
        weights = -weights
    doubtful: set[int] = set()
    for other, places in _changes_to(weights, known_polarity):
        if faults(other) <= best[0] and not _is_clear(steps.costs(other) - steps.costs(weights)):
            doubtful.update(places)
    return as_order(weights, sorted(doubtful))


def _changes_to(weights: Picture, known_polarity: bool) -> Iterator[tuple[Picture, tuple[int, ...]]]:
    """Each weighting with two bits exchanged or the bits below a place inverted, and the places touched."""
    places = np.log2(np.abs(weights)).astype(int).tolist()
    for one, other in combinations(range(len(weights)), 2):
        swapped = weights.copy()
        swapped[[one, other]] = np.sign(weights[[one, other]]) * np.abs(weights[[other, one]])
        yield swapped, (places[one], places[other])
    for bit, place in enumerate(places if not known_polarity else ()):
        yield np.where(np.arange(len(weights)) == bit, -weights, weights), (place,)
        if 1 < place < len(places) - 1:
            yield np.where(np.array(places) < place, -weights, weights), tuple(range(place))


def _is_clear(losses: Picture, errors: float = 5.0) -> bool:
    """Whether a mean loss is so many standard errors. Equal neighbours repeat, so only those that differ count."""
    losses = losses[losses != 0]
    return len(losses) >= 16 and float(losses.mean()) > errors * float(losses.std()) / np.sqrt(len(losses))


def mend_high_bits(picture: Picture, bits: int) -> BitOrder | None:
    """One exchange or inversion of bits above the noise that removes many jumps, and makes almost none."""
    noise = max(roughness(picture[:, first::2]) for first in (0, 1))  # alternate bytes may be unlike
    steps, weights = _Steps(picture, list(range(bits))), 2 ** np.arange(bits, dtype=np.float32)
    lowest = int(np.log2(4 * noise + 4)) + 1
    steps.of_bits = steps.of_bits[:, steps.of_bits[lowest:].any(axis=0)]
    before, best, most = np.abs(weights @ steps.of_bits), None, _FEWEST_JUMPS
    for other, places in _changes_to(weights, False):
        if min(places) >= lowest:
            after, jump = np.abs(other @ steps.of_bits), 2 ** min(places) / 2
            mended = int(np.count_nonzero((before > 2 * jump) & (after < jump)))
            if mended > most and mended > 20 * np.count_nonzero((after > 2 * jump) & (before < jump)):
                best, most = other, mended
    if best is None:
        return None
    order = np.argsort(np.abs(best)).tolist()
    return BitOrder(order, [bool(best[bit] < 0) for bit in order], [])


def reordered(picture: Picture, order: list[int]) -> Picture:
    rounds = picture[:, : picture.shape[1] // len(order) * len(order)].reshape(len(picture), -1, len(order))
    return rounds[:, :, order].reshape(len(picture), -1)


def is_much_smoother(picture: Picture, order: list[int]) -> bool:
    return roughness_across(reordered(picture, order)) < 0.7 * roughness_across(picture)


class LaneCosts:
    """How rough a picture is in each order of the lanes that its pixels were dealt to."""

    def __init__(self, picture: Picture, lanes: int) -> None:
        picture = middle_of(picture, 1 << 17).astype(np.float32)
        width = picture.shape[1] // lanes
        self._lanes, self._is_enough = lanes, width >= 4 and len(picture) >= 3
        if not self._is_enough:
            return
        rounds = picture[:, : width * lanes].reshape(-1, width, lanes)
        even, odd = rounds[0:-2:2], rounds[1:-1:2]
        between = (
            even + rounds[2::2]
        ) / 2  # level with the odd lines, or a slope down would pass for a shift
        scale = 1 + 2 * roughness(picture[:, ::5].T.reshape(1, -1))
        self._along = _gaps(even, even, scale) + _gaps(odd, odd, scale)
        self._diagonals = np.array([_gaps(between, odd, scale), _gaps(odd, between, scale)])

    def of(self, order: list[int]) -> Picture:
        """Two along a line is the same colour. So is one along and a line away, on the green diagonal."""
        lane, places = np.array(order), np.arange(self._lanes)
        ahead, place = np.divmod(places + 1, self._lanes)
        greens = [
            self._diagonals[(places + first) % 2, ahead, lane, lane[place]].sum(axis=0) for first in (0, 1)
        ]
        ahead, place = np.divmod(places + 2, self._lanes)
        return np.asarray(self._along[ahead, lane, lane[place]].sum(axis=0) + min(greens, key=np.sum))

    def best_order(self, usual: list[int] | None = None) -> tuple[list[int], bool]:
        """For each place in a round of pixels, the lane that belongs there; and whether that is clear.

        A `usual` order stands unless another is clearly smoother.
        """
        if not self._is_enough:
            return usual or list(range(self._lanes)), False
        best, *rivals = self._ranked
        if usual and best != usual and not _is_clear(self.of(usual) - self.of(best)):
            return usual, False
        return best, all(_is_clear(self.of(rival) - self.of(best), 3.5) for rival in rivals)

    @cached_property
    def _ranked(self) -> list[list[int]]:
        """The smoothest order, and then its rivals."""

        def total(order: list[int]) -> float:
            return float(self.of(order).sum())

        if self._lanes <= 5:
            return sorted(map(list, permutations(range(self._lanes))), key=total)
        starts = sorted(_chains(self._along[0].sum(axis=2)), key=total)[:4]
        best = min((_descend(start, total) for start in starts), key=total)
        return [best, *_moves(best)]


def _gaps(rounds: Picture, others: Picture, scale: float) -> Picture:
    """[this round or the next, lane, other lane, part of the picture]: the cost of the step between them."""
    lanes = rounds.shape[2]
    first, *seconds = (part.reshape(-1, lanes).T for part in (rounds[:, :-1], others[:, :-1], others[:, 1:]))
    parts = min(256, first.shape[1])
    used = first.shape[1] // parts * parts
    steps = (
        np.square((own[:used] - second[:, :used]) / np.float32(scale)) for second in seconds for own in first
    )
    return np.array([np.log1p(own).reshape(lanes, parts, -1).mean(axis=2) for own in steps]).reshape(
        2, lanes, lanes, -1
    )


def _chains(gaps: Picture) -> Iterator[list[int]]:
    """Starting orders: the file's own, and from each lane the chain of nearest ones, dealt to alternate places."""
    lanes = len(gaps)
    yield list(range(lanes))
    for start in range(lanes):
        chain = [start]
        while len(chain) < lanes:
            chain.append(min(set(range(lanes)) - set(chain), key=lambda lane: gaps[chain[-1], lane]))
        half = (lanes + 1) // 2
        for odd in (chain[half:], chain[half:][::-1]):
            order = chain.copy()
            order[0::2], order[1::2] = chain[:half], odd
            yield order


def _moves(order: list[int]) -> Iterator[list[int]]:
    for one, other in combinations(range(len(order)), 2):
        swapped = order.copy()
        swapped[one], swapped[other] = order[other], order[one]
        yield swapped
    yield order[::-1]
    yield (
        [order[min(place ^ 1, len(order) - 1)] for place in range(len(order))]
        if len(order) % 2 == 0
        else order[1:] + order[:1]
    )


def _descend(order: list[int], cost: Callable[[list[int]], float]) -> list[int]:
    for _ in range(len(order)):
        other = min(_moves(order), key=cost)
        if cost(other) >= cost(order):
            break
        order = other
    return order
