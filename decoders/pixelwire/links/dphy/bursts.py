"""Finds bursts on candidate lanes by their sync bytes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pixelwire.links.dphy.order import Bytes
from pixelwire.links.serial.lane_sets import LaneSet, find_pattern
from pixelwire.model.values import distinct_count
from pixelwire.phy.bus import REVERSED_BITS

Lane = tuple[int, bool]

SYNC = "00011101"
_MOST_BURSTS = 32
_MOST_SKEW = 40
_MOST_HITS = 512
_REVERSED = np.frombuffer(REVERSED_BITS, np.uint8)


class Burst(NamedTuple):
    lanes: list[Lane]
    rows: list[Bytes]
    start: int


def find_bursts(lanes: LaneSet, pattern: str, aligned: bool = False) -> list[Burst]:
    """Groups of sync bytes that come together, those on the most lanes first."""
    hits = sorted(
        (end, (number, inverted))
        for number in range(len(lanes.signals))
        for inverted in (False, True)[: 1 if aligned else 2]
        for end in find_pattern(lanes.bits(number, inverted), pattern, _MOST_HITS)
        if not aligned or end % 8 == 0
    )
    groups: list[dict[Lane, int]] = []
    for end, lane in hits:
        if not groups or end - min(groups[-1].values()) > (0 if aligned else _MOST_SKEW):
            groups.append({})
        if (lane[0], not lane[1]) not in groups[-1]:
            groups[-1].setdefault(lane, end)
    commonness = Counter(frozenset(group) for group in groups)
    groups.sort(key=lambda group: -len(group) * (commonness[frozenset(group)] > 1 or len(groups) < 8))
    reverse = pattern.endswith(SYNC[::-1])
    return [burst for group in groups[:_MOST_BURSTS] if (burst := _burst_at(lanes, group, reverse))]


def bursts_at_valid(lanes: LaneSet) -> list[Burst]:
    """With no sync bytes, a burst starts on all the lanes where their valid rises."""
    every = [(number, False) for number in range(min(len(lanes.signals), 8))]
    starts = lanes.valid_starts[:_MOST_BURSTS].tolist()
    return [burst for start in starts if (burst := _burst_at(lanes, dict.fromkeys(every, start), False))]


def _burst_at(lanes: LaneSet, starts: dict[Lane, int], reverse: bool) -> Burst | None:
    rows: dict[Lane, Bytes] = {}
    for lane, start in sorted(starts.items(), key=lambda item: (item[0][1], item[1], item[0][0])):
        count = min((lanes.length - start) // 8, 65541 // max(len(starts) // 2, 1) + 1)
        pairs = lanes.lanes.streams[lane[0], start // 8 :][: count + 1].astype(np.uint16)
        row = ((pairs[:-1] | pairs[1:] << 8) >> start % 8).astype(np.uint8) ^ np.uint8(0xFF * lane[1])
        # The other wire of a pair, or the same one probed twice, is not another lane.
        twins = (other for other, theirs in rows.items() if np.array_equal(theirs[:6], row[:6]))
        if not any(
            other[1] != lane[1] or _is_copy(row, rows[other]) or _same_wire(lanes, other, lane)
            for other in twins
        ):
            rows[lane] = _REVERSED[row] if reverse else row
    if len(rows) > 8 or min(map(len, rows.values())) < 8:
        return None
    return Burst(sorted(rows), [rows[lane] for lane in sorted(rows)], min(starts.values()))


def _is_copy(row: Bytes, other: Bytes) -> bool:
    """Two lanes are not alike for long, unless the picture is flat."""
    return np.array_equal(row[:48], other[:48]) and distinct_count(row[:48]) > 5


def _same_wire(lanes: LaneSet, one: Lane, other: Lane) -> bool:
    """Lanes 4 and up carry no header, so with a flat picture they too can be alike from end to end."""
    return len(lanes.signals) <= 4 and lanes.bits(*one) == lanes.bits(*other)
