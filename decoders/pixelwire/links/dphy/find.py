"""Finds D-PHY lanes by their sync bytes, and their order and polarity by the packets that they make."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pixelwire.detect.codes import LANE_COUNT
from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Survey, in_name_order
from pixelwire.engine.stack import Stack
from pixelwire.links.dphy.order import Bytes, Order, lanes_sent, orders_with_exact_ecc, orders_with_good_crc
from pixelwire.links.dphy.pins import add_low_power_pins
from pixelwire.links.serial.lane_sets import LaneSet, find_pattern
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.findings import Fault
from pixelwire.model.text import counted

Lane = tuple[int, bool]

_SYNC = "00011101"
_LEADERS = (24, 8)  # a long leader first, since junk and dark pixels imitate a short one
_MOST_SKEW = 40
_MOST_HITS = 512
_MOST_BURSTS = 32
_ENOUGH_PROOFS = 6
_REVERSED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")


class Burst(NamedTuple):
    lanes: list[Lane]
    rows: list[Bytes]
    start: int


class _Reading(NamedTuple):
    lanes: tuple[Lane, ...]
    scrambled: bool


def find_dphy(link: Link, lanes: LaneSet) -> Found | None:
    """A proven stack if any order gives a good CRC; else the likeliest, if there are bursts at all."""
    fallback = None
    for attempt, (bursts, options) in enumerate(_burst_lists(lanes)):
        if found := _prove(link, lanes, bursts, options):
            return found
        if attempt < 2 and not lanes.options:
            fallback = fallback or _best_guess(link, lanes, bursts, options)
    return fallback


def _burst_lists(lanes: LaneSet) -> Iterator[tuple[list[Burst], dict[str, str]]]:
    word_bits = lanes.lanes.word_bits
    for leader in _LEADERS:
        yield find_bursts(lanes, "0" * leader + _SYNC), {}
    if word_bits == 1:
        yield find_bursts(lanes, "0" * 16 + _SYNC[::-1]), {"bitorder": "msb-first"}
    elif word_bits % 8 == 0:
        yield find_bursts(lanes, _SYNC, aligned=True), {}
        every = [(number, False) for number in range(min(len(lanes.signals), 8))]
        starts = lanes.valid_starts[:_MOST_BURSTS].tolist()
        yield [b for s in starts if (b := _burst(lanes, dict.fromkeys(every, s), False))], {"sync": "no"}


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
    reverse = pattern.endswith(_SYNC[::-1])
    return [burst for group in groups[:_MOST_BURSTS] if (burst := _burst(lanes, group, reverse))]


def _burst(lanes: LaneSet, starts: dict[Lane, int], reverse: bool) -> Burst | None:
    rows: dict[Lane, Bytes] = {}
    for lane, start in sorted(starts.items(), key=lambda item: (item[0][1], item[0][0])):
        count = min((lanes.length - start) // 8, 65541 // max(len(starts) // 2, 1) + 1)
        pairs = lanes.lanes.streams[lane[0], start // 8 :][: count + 1].astype(np.uint16)
        row = ((pairs[:-1] | pairs[1:] << 8) >> start % 8).astype(np.uint8) ^ np.uint8(0xFF * lane[1])
        # The other wire of a pair, or the same one probed twice, is not another lane.
        twins = (other for other, theirs in rows.items() if np.array_equal(theirs[:6], row[:6]))
        if not any(other[1] != lane[1] or _same_wire(lanes, other, lane) for other in twins):
            rows[lane] = _REVERSED[row] if reverse else row
    if len(rows) > 8 or min(map(len, rows.values())) < 8:
        return None
    return Burst(sorted(rows), [rows[lane] for lane in sorted(rows)], min(starts.values()))


def _same_wire(lanes: LaneSet, one: Lane, other: Lane) -> bool:
    """Lanes 4 and up carry no header, so with a flat picture they too can be alike from end to end."""
    return len(lanes.signals) <= 4 and lanes.bits(*one) == lanes.bits(*other)


def _readings(burst: Burst, need_ecc: bool, spare: bool) -> set[_Reading]:
    counts = range(len(burst.rows), 0, -1) if spare else [len(burst.rows)]
    for count in counts:
        for scrambled in (False, True)[: 1 + need_ecc]:
            orders: list[Order] = list(orders_with_good_crc(burst.rows, count, scrambled, need_ecc))
            if orders:
                return {_Reading(tuple(burst.lanes[row] for row in order), scrambled) for order in orders}
    return set()


def _prove(link: Link, lanes: LaneSet, bursts: list[Burst], options: dict[str, str]) -> Found | None:
    for need_ecc, spare in ((True, False), (True, True), (False, False)):
        votes: Counter[_Reading] = Counter()
        for burst in bursts[: 8 if spare or not need_ecc else None]:
            if need_ecc or len(burst.rows) <= 4:
                votes.update(_readings(burst, need_ecc, spare and len(burst.rows) <= 6))
            if votes and max(votes.values()) >= _ENOUGH_PROOFS:
                break
        # Without the ECC, a lone CRC could be chance among so many tries.
        if votes and (count := max(votes.values())) >= (1 if need_ecc else 2):
            tied = sorted(reading for reading, own in votes.items() if own == count)
            named = _by_name(lanes, tied[0].lanes)
            reading = next((reading for reading in tied if reading.lanes == named), tied[0])
            found = _found(link, lanes, reading, options)
            proof = f"{counted(count, 'packet')} with {'an exact ECC and ' * need_ecc}a good CRC"
            found.conclude("link", "proven", f"CSI-2 on {counted(len(reading.lanes), 'D-PHY lane')}: {proof}")
            if len(tied) > 1:
                found.conclude(
                    "lane order", "undecidable", "some lanes carry the same bytes in the packets examined"
                )
            elif len(reading.lanes) > 1:
                found.conclude("lane order", "proven", "no other order passes the CRC")
            if reading.scrambled:
                found.conclude("scrambling", "proven", "the packets pass only when descrambled")
            add_low_power_pins(
                found,
                lanes,
                [burst.start for burst in bursts if reading in _readings(burst, need_ecc, spare)][:8],
            )
            return found
    return None


def _best_guess(link: Link, lanes: LaneSet, bursts: list[Burst], options: dict[str, str]) -> Found | None:
    """No CRC passes, so the transmitter is faulty or lanes are missing. Decoding will say more."""
    if not bursts:
        return None
    usual, count = Counter(tuple(burst.lanes) for burst in bursts).most_common(1)[0]
    bursts = [burst for burst in bursts if tuple(burst.lanes) == usual]
    votes = Counter(
        (order, scrambled)
        for burst in bursts
        for scrambled in (False, True)
        for order in orders_with_exact_ecc(burst.rows, scrambled)
    )
    named = _by_name(lanes, usual)
    if votes and max(votes.values()) >= max(3, 0.6 * count):
        (order, scrambled), exact = votes.most_common(1)[0]
        first = tuple(usual[row] for row in order)
        found = _found(
            link,
            lanes,
            _Reading(first + tuple(lane for lane in named if lane not in first), scrambled),
            options,
        )
        found.conclude(
            "link", "likely", f"CSI-2: {exact} of {count} bursts have an exact ECC, but none has a good CRC"
        )
        return found
    identifiers = Counter((row, int(burst.rows[row][0])) for burst in bursts for row in range(len(usual)))
    if (
        "sync" in options
        or (lanes.lanes.word_bits > 1 and len(usual) == 1)
        or max(identifiers.values()) < max(3, count / 2)
    ):
        return None
    found = _found(link, lanes, _Reading(named, False), options)
    found.conclude(
        "link", "likely", f"D-PHY: {count} bursts open with a sync byte, but no header passes its ECC"
    )
    found.conclude("lane order", "undecidable", "no packet passes in any order")
    return found


def _by_name(lanes: LaneSet, chosen: tuple[Lane, ...]) -> tuple[Lane, ...]:
    signals = [lanes.signals[number] for number, _ in sorted(chosen)]
    order = in_name_order(signals) or signals
    return tuple(sorted(chosen, key=lambda lane: order.index(lanes.signals[lane[0]])))


def _found(link: Link, lanes: LaneSet, reading: _Reading, options: dict[str, str]) -> Found:
    channels = {role: text for role, text in lanes.channels.items() if role == "clk"}
    channels |= {
        f"d{number}": lanes.text(*lane) for number, lane in enumerate(reading.lanes)
    } | lanes.channels
    scrambling = {"scrambled": "yes"} if reading.scrambled else {}
    return Found(link.stack(channels, **(lanes.options | options | scrambling)))


def missing_lanes(stack: Stack, survey: Survey) -> list[Fault]:
    """Whether the bursts are too short for their word counts by just what more lanes would explain."""
    if not all(f"d{lane}" in stack.channels for lane in range(len(lanes_of(stack)))):
        return []
    clock = stack.channels.get("clk") or stack.channels.get("clkp")
    signals = [survey.signal(text) for text in lanes_of(stack)]
    msb_first = signals[0].width > 1 and stack.options.get("bitorder") == "msb-first"
    lanes = LaneSet(signals, survey.signal(clock) if clock else None, msb_first)
    every = [(number, False) for number in range(len(signals))]
    bursts = [burst.rows for burst in find_bursts(lanes, "0" * 12 + _SYNC) if burst.lanes == every]
    if len(bursts) < 2 or not (counts := lanes_sent(bursts)):
        return []
    sent = " or ".join(map(str, counts)) if len(counts) < 3 else f"{counts[0]} or more"
    detail = (
        f"every probed lane has its sync byte, but the bursts' lengths fit {sent} lanes, not {len(signals)}"
    )
    return [(LANE_COUNT, f"likely fewer lanes probed than sent: {detail}")]
