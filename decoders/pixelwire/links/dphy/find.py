"""Finds D-PHY lanes by their sync bytes, and their order and polarity by the packets that they make."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pixelwire.detect.evidence import Attempt, Found, Proposal, Strength, Trial
from pixelwire.detect.link import Link
from pixelwire.detect.signal import in_name_order
from pixelwire.detect.survey import Survey
from pixelwire.links.csi2.packets import FRAME_END, FRAME_START, PICTURE_TYPES, type_name
from pixelwire.links.dphy.bursts import SYNC, Burst, Lane, bursts_at_valid, find_bursts
from pixelwire.links.dphy.failure import count_syncs, describe_syncs
from pixelwire.links.dphy.gated import gated_arrangements
from pixelwire.links.dphy.low_power_alone import find_low_power_pins
from pixelwire.links.dphy.order import (
    Order,
    length_before_trailer,
    orders_with_exact_ecc,
    orders_with_good_crc,
)
from pixelwire.links.dphy.pins import add_low_power_pins
from pixelwire.links.serial.lane_sets import LANE_NAMES, LaneSet, arrangements, find_pattern
from pixelwire.links.serial.skew import dead_partners
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import TOO_SHORT

_LEADERS = (24, 8)  # a long leader first, since junk and dark pixels imitate a short one
_ENOUGH_PROOFS = 6
_FEW_SIGNALS = 16
_LONGEST_LIKELY_LINE = 1 << 14  # bytes


class _Reading(NamedTuple):
    lanes: tuple[Lane, ...]
    scrambled: bool


class _Candidate(NamedTuple):
    found: Found
    lanes: LaneSet
    starts: list[int]
    """The bits at which some packets begin."""

    def completed(self) -> Found:
        if self.starts:
            add_low_power_pins(self.found, self.lanes, self.starts)
        return self.found


def find_dphy(link: Link, survey: Survey) -> Iterator[Proposal]:
    """Every way to read the lanes is tried for a proof before any guess is made."""
    guesses = []
    for lanes in chain(arrangements(survey), gated_arrangements(survey)):
        if not (candidate := _find_on(link, lanes)):
            continue
        # Inside a design, a few good packets can also pass through a register that is not the link.
        if candidate.found.strength is Strength.PROVEN and (
            len(survey.free) <= _FEW_SIGNALS or Trial(survey.window, candidate.found.stack).works
        ):
            candidate.found.findings += dead_partners(survey)
            yield candidate.completed()
            return
        guesses.append(candidate)
    if guesses and not survey.claimed:  # beside a proven link, a broken one is only such a register
        yield min(
            guesses, key=lambda guess: (-guess.found.strength, len(guess.found.conclusions))
        ).completed()
    if not guesses:
        yield from find_low_power_pins(link, survey)
    yield Attempt(link.decoder.id, lambda: _why_not(survey))


def _why_not(survey: Survey) -> str:
    """For the arrangement that is named as lanes, or has the most sync bytes."""
    sets = [(lanes, count_syncs(lanes)) for lanes in islice(arrangements(survey), 16)]
    if not sets:
        return "no clock with lanes beside it, and no deserialiser's words"
    lanes, counts = max(sets, key=lambda own: (own[0].signals[0].is_named(LANE_NAMES), sum(own[1])))
    return describe_syncs(lanes, counts) + "; no packet follows them" * any(counts)


def _find_on(link: Link, lanes: LaneSet) -> _Candidate | None:
    """A proven stack if any order gives a good CRC; else the likeliest, if there are bursts at all."""
    fallback = None
    for attempt, (bursts, options) in enumerate(_burst_lists(lanes)):
        if proven := _prove(link, lanes, bursts, options):
            return proven
        if attempt < 2 and not lanes.options:
            fallback = fallback or _best_guess(link, lanes, bursts, options)
    return fallback


def _burst_lists(lanes: LaneSet) -> Iterator[tuple[list[Burst], dict[str, str]]]:
    word_bits = lanes.lanes.word_bits
    if lanes.gates:
        yield bursts_at_valid(lanes), {"sync": "no"}
        yield find_bursts(lanes, SYNC, aligned=True), {}
        return
    for leader in _LEADERS:
        yield find_bursts(lanes, "0" * leader + SYNC), {}
    if word_bits == 1:
        yield find_bursts(lanes, "0" * 16 + SYNC[::-1]), {"bitorder": "msb-first"}
    elif word_bits % 8 == 0:
        yield find_bursts(lanes, SYNC, aligned=True), {}


def _readings(burst: Burst, need_ecc: bool, spare: bool) -> set[_Reading]:
    counts = range(len(burst.rows), 0, -1) if spare else [len(burst.rows)]
    for count in counts:
        for scrambled in (False, True)[: 1 + need_ecc]:
            orders: list[Order] = list(orders_with_good_crc(burst.rows, count, scrambled, need_ecc))
            if orders:
                return {_Reading(tuple(burst.lanes[row] for row in order), scrambled) for order in orders}
    return set()


def _prove(link: Link, lanes: LaneSet, bursts: list[Burst], options: dict[str, str]) -> _Candidate | None:
    for need_ecc, spare in ((True, False), (True, True), (False, False)):
        votes: Counter[_Reading] = Counter()
        for burst in bursts[: 8 if spare or not need_ecc else None]:
            if need_ecc or len(burst.rows) <= 4:
                votes.update(_readings(burst, need_ecc, spare and len(burst.rows) <= 6))
            if votes and max(votes.values()) >= _ENOUGH_PROOFS:
                break
        # With no ECC or no sync byte to narrow the choice, a lone CRC could be chance among so many tries.
        is_narrow = need_ecc and (not lanes.gates or (len(bursts) <= 4 and len(lanes.signals) <= 4))
        if votes and (count := max(votes.values())) >= (1 if is_narrow else 2):
            tied = sorted(reading for reading, own in votes.items() if own == count)
            named = _by_name(lanes, tied[0].lanes)
            reading = next((reading for reading in tied if reading.lanes == named), tied[0])
            found = _found(link, lanes, reading, options)
            found.strength = Strength.PROVEN
            proof = f"{counted(count, 'packet')} with {'an exact ECC and ' * need_ecc}a good CRC"
            found.conclude("link", "proven", f"CSI-2 on {counted(len(reading.lanes), 'D-PHY lane')}: {proof}")
            if len(tied) > 1 and len(reading.lanes) > 1:
                found.conclude(
                    "lane order", "undecidable", "some lanes carry the same bytes in the packets examined"
                )
            elif len(reading.lanes) > 1:
                found.conclude("lane order", "proven", "no other order passes the CRC")
            if reading.scrambled:
                found.conclude("scrambling", "proven", "the packets pass only when descrambled")
            starts = (burst.start for burst in bursts if reading in _readings(burst, need_ecc, spare))
            return _Candidate(found, lanes, list(islice(starts, 8)))
    return None


def _best_guess(
    link: Link, lanes: LaneSet, bursts: list[Burst], options: dict[str, str]
) -> _Candidate | None:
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
    (order, scrambled), exact = votes.most_common(1)[0] if votes else (((), False), 0)
    if exact >= max(3, 0.6 * count) and _are_packets(lanes, bursts, order, scrambled):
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
        found.strength = Strength.PLAUSIBLE if lanes.gates else Strength.SUPPORTED  # no sync byte backs it
        return _Candidate(found, lanes, [burst.start for burst in bursts[:8]])
    if lanes.gates:
        return None
    if cut := _cut_packet(link, lanes, bursts, options):
        return _Candidate(cut, lanes, [])
    if not _are_lines(lanes, bursts):
        return None
    found = _found(link, lanes, _Reading(named, False), options)
    found.conclude(
        "link", "likely", f"D-PHY: {count} bursts open with a sync byte, but no header passes its ECC"
    )
    found.strength = Strength.PLAUSIBLE
    found.conclude("lane order", "undecidable", "no packet passes in any order")
    return _Candidate(found, lanes, [burst.start for burst in bursts[:8]] * bool(lanes.survey.partners))


def _are_packets(lanes: LaneSet, bursts: list[Burst], order: Order, scrambled: bool) -> bool:
    """A flat picture on another bus can repeat one exact header for ever. A camera sends both markers, or lines;
    and where a pin marks the bursts, a line's word count is about the length of its burst."""
    if scrambled:
        return not lanes.gates
    exact = [burst for burst in bursts if order in orders_with_exact_ecc(burst.rows, False)]
    headers = [_header_of(burst, order) for burst in exact]
    if not lanes.gates:
        types = {data_type for data_type, _ in headers}
        return types >= {FRAME_START, FRAME_END} or not types.isdisjoint(PICTURE_TYPES)
    ends = np.append(lanes.valid_starts, lanes.length)
    sizes = [(ends[ends > burst.start][0] - burst.start) // 8 * len(lanes.signals) for burst in exact]
    return any(
        data_type in PICTURE_TYPES and size / 3 < count < size + 8
        for (data_type, count), size in zip(headers, sizes, strict=True)
    )


def _header_of(burst: Burst, order: Order) -> tuple[int, int]:
    """Its data type and its word count."""
    identifier, low, high = np.array([burst.rows[row][:4] for row in order]).T.ravel()[:3].tolist()
    return identifier & 0x3F, low | high << 8


def _cut_packet(link: Link, lanes: LaneSet, bursts: list[Burst], options: dict[str, str]) -> Found | None:
    """A last burst with an exact header for a line that is longer than what is left of the capture."""
    burst = max(bursts, key=lambda burst: burst.start)
    for order in (
        orders_with_exact_ecc(burst.rows, False) if len(bursts) <= 3 and len(burst.rows) <= 4 else ()
    ):
        (data_type, size), left = _header_of(burst, order), (lanes.length - burst.start) // 8 * len(order)
        if (
            data_type in PICTURE_TYPES
            and left < size <= _LONGEST_LIKELY_LINE
            and size % PICTURE_TYPES[data_type].group_bytes == 0
        ):
            found = _found(link, lanes, _Reading(tuple(burst.lanes[row] for row in order), False), options)
            found.strength = Strength.PLAUSIBLE
            found.conclude(
                "link", "likely", f"CSI-2: a sync byte, and an exact header for {type_name(data_type)}"
            )
            needed = f"a line of {size} bytes starts, and the capture ends {left} bytes later"
            return found.blocked_by(
                TOO_SHORT,
                f"{needed}; it needs {8 * size // len(order) // lanes.lanes.word_bits} words or bits on each lane",
            )
    return None


def _are_lines(lanes: LaneSet, bursts: list[Burst]) -> bool:
    """With no ECC to go by: whether bursts open with a picture's data type, carry fast bits, and end alike.

    Other traffic holds the sync byte now and then. On a lane it comes many times, or after most runs of zeros.
    """
    if lanes.clock and lanes.lanes.word_bits == 1 and lanes.clock.regularity < 0.9:
        return False
    for row, lane in enumerate(bursts[0].lanes):
        shapes = Counter(
            (int(burst.rows[row][0]), length_before_trailer(burst.rows[row])) for burst in bursts
        )
        (opening, length), count = shapes.most_common(1)[0]
        if opening & 0x3F not in PICTURE_TYPES or not length or length < 8 or count < max(2, len(bursts) / 3):
            continue
        bits = np.unpackbits(
            np.concatenate([burst.rows[row][:length][:32] for burst in bursts]), bitorder="little"
        )
        lone = np.mean((bits[1:-1] != bits[:-2]) & (bits[1:-1] != bits[2:]))
        runs, syncs = (len(find_pattern(lanes.bits(*lane), "0" * 16 + end, 4096)) for end in ("0001", SYNC))
        if lone > 0.08 and (count >= 8 or 3 * syncs > runs):
            return True
    return False


def _by_name(lanes: LaneSet, chosen: tuple[Lane, ...]) -> tuple[Lane, ...]:
    signals = [lanes.signals[number] for number, _ in sorted(chosen)]
    order = in_name_order(signals) or signals
    return tuple(sorted(chosen, key=lambda lane: order.index(lanes.signals[lane[0]])))


def _found(link: Link, lanes: LaneSet, reading: _Reading, options: dict[str, str]) -> Found:
    channels = lanes.channels | {f"d{number}": lanes.text(*lane) for number, lane in enumerate(reading.lanes)}
    channels |= {role: pin.text for role, pin in lanes.gates.items() if not role[-1].isdigit()}
    if "valid0" in lanes.gates:
        channels |= {
            f"valid{place}": lanes.gates[f"valid{lane}"].text for place, (lane, _) in enumerate(reading.lanes)
        }
    scrambling = {"scrambled": "yes"} if reading.scrambled else {}
    stage = (lanes.lanes.word_bits > 1) + bool(lanes.gates)
    return Found(link.stack(channels, **(lanes.options | options | scrambling)), stage=stage)
