"""Of the signals that carry a link's codes, chooses those that are its lanes, and not copies of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.detect.naming import name_order, without_numbers
from pixelwire.engine.stack import Stack
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.model.values import distinct_count

_NOISY = 8  # distinct words; a test pattern may send the same few on two lanes


class Lane(NamedTuple):
    """A signal of a `LaneSet`."""

    number: int
    inverted: bool


class Sample(NamedTuple):
    """Some of a lane's pixels, and the bit at which the first line of them starts."""

    start: int
    words: NDArray[np.uint16]


def every_lane(lanes: LaneSet) -> list[Lane]:
    """Each signal as it is, and then inverted."""
    return [Lane(number, inverted) for number in range(len(lanes.signals)) for inverted in (False, True)]


def without_copies(lanes: LaneSet, samples: Mapping[Lane, Sample]) -> list[Lane]:
    """In the file's order. A copy is a later stage of the same lane, or the other wire of its pair.

    Two signals that are alike in name, time and polarity are both kept, since they may be two lanes that are bridged.
    """
    stems = {lane: without_numbers(lanes.signals[lane.number].names[0]) for lane in samples}
    sizes = Counter(stems.values())

    def is_minus(lane: Lane) -> bool:
        return lanes.signals[lane.number].is_named(r"[\d_][nm-](\[\d+\])?$")

    def rank(lane: Lane) -> tuple[int, bool, bool, int]:
        return -sizes[stems[lane]], is_minus(lane), lane.inverted, samples[lane].start

    def repeats(lane: Lane, other: Lane) -> bool:
        own, theirs = samples[lane], samples[other]
        if not np.array_equal(own.words, theirs.words):
            return False
        is_noisy, is_opposite = distinct_count(own.words) >= _NOISY, lane.inverted != other.inverted
        if stems[lane] == stems[other]:
            return is_noisy and (own.start != theirs.start or is_opposite)
        return is_noisy or sizes[stems[other]] > 1 or (is_opposite and is_minus(lane))

    kept: list[Lane] = []
    for lane in sorted(samples, key=rank):
        if not any(repeats(lane, other) for other in kept):
            kept.append(lane)
    return sorted(kept)


def by_names(lanes: LaneSet, chosen: Sequence[Lane]) -> list[Lane] | None:
    order = name_order([lanes.signals[lane.number].text for lane in chosen])
    return None if order is None else [chosen[place] for place in order]


def data_channels(lanes: LaneSet, chosen: Sequence[Lane]) -> dict[str, str]:
    return {f"d{place}": lanes.text(*lane) for place, lane in enumerate(chosen)}


def in_order(stack: Stack, order: Sequence[int]) -> Stack:
    """`order` has, for each place, the lane of the stack that belongs there."""
    return stack.with_channels(
        **{f"d{place}": stack.channels[f"d{lane}"] for place, lane in enumerate(order)}
    )
