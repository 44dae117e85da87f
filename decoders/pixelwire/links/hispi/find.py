"""Finds HiSPi lanes by their sync codes.

Sony's sub-LVDS has the same three words before its codes, and its SAV is the same bits as SOL. Its other codes are
unknown here, so a lane counts only if nearly all of its codes are known.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, permutations, product

import numpy as np

from pixelwire._native.hispi_codes import MOST_SKEW, find_dealt_codes
from pixelwire._native.lane_lines import read_lines
from pixelwire.detect.evidence import Confidence, Found, Strength, Trial
from pixelwire.detect.link import Link
from pixelwire.detect.naming import name_order, without_numbers
from pixelwire.frames.colours import good_lines
from pixelwire.frames.smoothness import LaneCosts, Picture, reordered, roughness_across
from pixelwire.links.hispi import picture, sync
from pixelwire.links.hispi.decoder import DEPTHS, MOST_LANES, PACKETIZED, SP8, STREAMING_S
from pixelwire.links.hispi.settle import conclude_mode, facts_of, mode_of, settle
from pixelwire.links.serial.choice import (
    Lane,
    Sample,
    by_names,
    data_channels,
    every_lane,
    in_order,
    without_copies,
)
from pixelwire.links.serial.lane_order import conclude_lane_order
from pixelwire.links.serial.lane_sets import MOST_WORD_LANES, LaneSet, widened
from pixelwire.links.serial.skew import dead_partners, late_lanes_beside
from pixelwire.model.lines import Integers
from pixelwire.model.text import counted

_DEALT_BITS = 1 << 17  # Streaming-S has a code on every line, and many orders of its lanes must be tried
_MOST_DEALT_GROUPS = 4
_WORDS_COMPARED = 64
_FEWEST_WORDS = 4  # in a line, on each lane


def find_hispi(link: Link, lanes: LaneSet, may_widen: bool = True) -> Found | None:
    for mode, bits, chosen in chain(_with_own_codes(lanes), _with_dealt_codes(lanes)):
        is_full = may_widen and len(lanes.signals) == MOST_WORD_LANES
        wider = widened(lanes, lanes.signals[chosen[0].number]) if is_full else None
        if found := (wider and find_hispi(link, wider, False)) or _proposal(link, lanes, mode, bits, chosen):
            return found
    return None


def _with_own_codes(lanes: LaneSet) -> Iterator[tuple[str, int, list[Lane]]]:
    shown: dict[tuple[str, int], dict[Lane, sync.Found]] = defaultdict(dict)
    for lane in every_lane(lanes):
        stream = lanes.stream(*lane)
        for mode, bits in product((PACKETIZED, SP8), DEPTHS):
            ends, words = sync.find_lane_codes(stream, 0, lanes.length, bits, mode)
            if len(ends) > 1 and 8 * np.count_nonzero(known := sync.is_known(words)) >= 7 * len(known):
                shown[mode, bits][lane] = ends[known], words[known]
        for bits in DEPTHS if lane.inverted else ():
            _drop_false_polarity(shown[SP8, bits], lane.number, bits)
    for (mode, bits), codes in sorted(shown.items(), key=lambda entry: -len(entry[1]))[:2]:
        chosen = _in_step(lanes, codes, bits)[:MOST_LANES] if codes else []
        names = {sync.NAMES[word] for lane in chosen for word in set(codes[lane][1].tolist())}
        if chosen:
            yield mode if mode == SP8 else mode_of(names, len(chosen)), bits, chosen


def _drop_false_polarity(codes: dict[Lane, sync.Found], number: int, bits: int) -> None:
    """Inverted, an idle word of 0 and SP8's code for a line hold that code again, one word sooner."""
    plain, inverted = Lane(number, False), Lane(number, True)
    if plain in codes and inverted in codes:
        del codes[plain if np.isin(codes[plain][0] + bits, codes[inverted][0]).any() else inverted]


def _in_step(lanes: LaneSet, codes: dict[Lane, sync.Found], bits: int) -> list[Lane]:
    """The lanes whose codes come with those of the one that has most. Any others belong to another sensor."""
    ends, words = max(codes.values(), key=lambda own: len(own[0]))
    together = {lane: _nearest(own[0], ends) for lane, own in codes.items()}
    shared = {lane: np.abs(near - ends) <= MOST_SKEW for lane, near in together.items()}
    chosen = [lane for lane in codes if 2 * np.count_nonzero(shared[lane]) >= len(ends)]
    # Embedded and blanking lines may be the same on all lanes, so the pixels compared are those of a picture.
    usable = np.logical_and.reduce([shared[lane] for lane in chosen]) & (
        (words == sync.SOL) | (words == sync.SOF)
    )
    lines = np.flatnonzero(usable[:-1])[:4]
    if not len(lines):
        return chosen
    counts = np.clip((ends[lines + 1] - ends[lines]) // bits - 8, 1, _WORDS_COMPARED)
    samples = {}
    for lane in chosen:
        starts = np.minimum(together[lane][lines], lanes.length - counts * bits)
        pixels, _ = read_lines(lanes.stream(*lane)[None], starts[:, None].copy(), counts, bits, False)
        samples[lane] = Sample(int(starts[0]), pixels)
    return without_copies(lanes, samples)


def _nearest(values: Integers, targets: Integers) -> Integers:
    after = np.clip(np.searchsorted(values, targets), 1, len(values) - 1)
    return np.where(targets - values[after - 1] < values[after] - targets, values[after - 1], values[after])


def _with_dealt_codes(lanes: LaneSet) -> Iterator[tuple[str, int, list[Lane]]]:
    """No lane has a whole code, so the signals are tried in twos and fours: all, or those named alike."""
    busy = [number for number, own in enumerate(lanes.signals) if own.regularity < 0.9]
    alike: dict[str, list[int]] = defaultdict(list)
    for number, signal in enumerate(lanes.signals):
        alike[without_numbers(signal.names[0])].append(number)
    groups = dict.fromkeys(map(tuple, (*alike.values(), busy, range(len(lanes.signals)))))
    for group in [group for group in groups if len(group) in (4, 2)][:_MOST_DEALT_GROUPS]:
        if ways := sorted(_dealt_ways(lanes, group)):
            yield STREAMING_S, *ways[0][1:]


def _dealt_ways(lanes: LaneSet, group: Sequence[int]) -> Iterator[tuple[tuple[int, ...], int, list[Lane]]]:
    """Each order and polarity that shows codes, after what ranks it.

    An inverted lane of zeros and the lane of ones can pass for each other, so the picture must choose. The
    start of a code is also one of each lesser depth.
    """
    length = min(lanes.length, _DEALT_BITS)
    streams = np.array([lanes.stream(number, False)[: length // 8 + 40] for number in group])
    for flipped, order in product([(), *zip(group), group], permutations(range(len(group)))):
        if order[1:-1] != tuple(sorted(order[1:-1])):
            continue  # the middle two of four lanes both send zeros
        chosen = [Lane(group[place], group[place] in flipped) for place in order]
        tried = streams[list(order)] ^ np.array([[0xFF * lane.inverted] for lane in chosen], np.uint8)
        for bits in DEPTHS:
            ends, words = find_dealt_codes(tried, 0, length, bits)
            if len(ends) > 2:
                starts = ends[words == sync.SOL][:4, None].repeat(len(group), axis=1)
                counts = np.minimum((length - starts[:, 0]) // bits, _WORDS_COMPARED // 4)
                pictures = (
                    read_lines(tried, starts, counts, bits, top_first)[0] for top_first in (False, True)
                )
                roughness = min(roughness_across(pixels[None]) for pixels in pictures)
                is_misnamed = chosen != (by_names(lanes, chosen) or chosen)
                misfits = int(np.count_nonzero(np.diff(ends) % bits))
                cost = round(np.log2(1 + roughness)) + is_misnamed
                yield (-len(ends), misfits, -bits, cost, is_misnamed), bits, chosen


def _proposal(link: Link, lanes: LaneSet, mode: str, bits: int, chosen: list[Lane]) -> Found | None:
    window, dealt = lanes.survey.window, sync.is_dealt(mode, len(chosen))
    named = by_names(lanes, chosen)
    if dealt and named:  # the codes fix the first lane and the last
        named = [chosen[0], *(lane for lane in named if lane in chosen[1:-1]), chosen[-1]]
    options = {"wordorder": lanes.options["bitorder"]} if lanes.options else {}
    channels = lanes.channels | data_channels(lanes, named or chosen)
    found = Found(link.stack(channels, bits=str(bits), mode=mode, **options))
    words = Trial(window, found.stack)
    conclude_mode(found, words)
    settle(found, words)
    trial = Trial(window, found.stack)
    has_idle_words = ("width", "likely") in (entry[:2] for entry in found.conclusions)
    if not (verdict := _strength(trial, has_idle_words)):
        return None
    found.strength, evidence = verdict
    found.conclude(
        "link", "proven" if found.strength is Strength.PROVEN else "likely", f"HiSPi, {bits} bits: {evidence}"
    )
    found.conclusions.insert(0, found.conclusions.pop())
    found.findings += dead_partners(lanes.survey)
    if dealt:
        found.conclude("lane count", "proven", f"each code is dealt over {len(chosen)} lanes")
    elif late := late_lanes_beside(lanes, chosen):
        found.findings += late
        return found
    _conclude_order(found, trial, bool(named), dealt, _still_between(lanes, named or []))
    return found


def _strength(trial: Trial, has_idle_words: bool) -> tuple[Strength, str] | None:
    """Other traffic holds codes: a signed number goes -1, 0, 0, 1. But it does not keep the word 0 out of its lines,
    nor send the same codes on several lanes at once."""
    facts, frame = facts_of(trial), trial.tallest
    if facts.crcs_fit:
        return Strength.PROVEN, facts.crc_evidence("checksum")
    kinds = {name.split()[0] for name in facts.codes}
    have_own_codes = facts.lanes > 1 and not sync.is_dealt(facts.mode, facts.lanes)
    pixels = good_lines(frame) if frame else np.empty((0, 0))
    lines = sum(own.height - len(own.bad_lines) for own in trial.frames)
    if pixels.size and np.count_nonzero(pixels == 0) > pixels.size >> 12:
        return None
    fewest = 1 if have_own_codes and facts.mode == PACKETIZED else 2
    if lines >= fewest and pixels.shape[1] >= _FEWEST_WORDS * facts.lanes:
        evidence = f"{counted(lines, 'line')} {'between' if facts.mode == PACKETIZED else 'after'} sync codes"
        if len(kinds) == 1 and not (have_own_codes or has_idle_words):
            return Strength.WEAK, evidence
        return Strength.PROVEN if lines >= 4 * trial.errors else Strength.PLAUSIBLE, evidence
    is_paired = kinds & {"EOL", "EOF"} and kinds & {"SOL", "SOF"}
    if have_own_codes and (is_paired or (kinds == {"SOV"} and facts.codes["SOV"] > 2)):
        return (
            Strength.PLAUSIBLE,
            f"{counted(facts.sync_codes, 'sync code')}, but too few error-free lines for proof",
        )
    return None


def _still_between(lanes: LaneSet, named: list[Lane]) -> list[str]:
    """Signals that never change, and whose names put them among the lanes."""
    if len(named) < 2:
        return []
    first, last = (lanes.signals[lane.number].text for lane in (named[0], named[-1]))
    still = (signal.text for signal in lanes.survey.signals if not signal.changes)
    return [text for text in still if name_order([first, text, last]) == [0, 1, 2]]


def _conclude_order(found: Found, trial: Trial, is_named: bool, dealt: bool, still: list[str]) -> None:
    count, frame = facts_of(trial).lanes, trial.tallest
    words = picture.embedded_words(*trial.frames)
    if frame and words is not None and (tagged := picture.tagged_order(words, count, frame.bits)):
        found.stack = in_order(found.stack, tagged)
        found.conclude("lane count and order", "proven", "the embedded line has its tags only so")
        return
    if not dealt:
        doubt = f"; {' and '.join(still)} never changes, and may be a dead lane" if still else ""
        confidence: Confidence = "undecidable" if still or count == 3 else "likely"
        evidence = f"{count} have codes; the codes cannot show lanes that were not probed{doubt}"
        found.conclude("lane count", confidence, evidence)
    if dealt and count == 2:
        found.conclude("lane order", "proven", "by each lane's part of the codes")
    elif count > 1:
        order, clear = _smoothest(good_lines(frame), count, dealt) if frame else (list(range(count)), False)
        conclude_lane_order(found, frame, order, clear, is_named)


def _smoothest(pixels: Picture, count: int, dealt: bool) -> tuple[list[int], bool]:
    order, clear = LaneCosts(pixels, count).best_order()
    if not dealt or (order[0], order[-1]) == (0, count - 1):
        return order, clear
    orders = ([0, 1, 2, 3], [0, 2, 1, 3])
    return min(orders, key=lambda own: roughness_across(reordered(pixels, own)) if pixels.size else 0), False
