"""Finds Sony's two serial links by their sync codes."""

from collections.abc import Iterable
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import SLACK_BYTES, Trigger
from pixelwire._native.line_pairs import Meaning
from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.capture.model import Capture
from pixelwire.diagnose.evidence import Found, Trial
from pixelwire.diagnose.lane_sets import LaneSet
from pixelwire.diagnose.signals import Survey, name_order
from pixelwire.diagnose.smoothness import (
    is_much_smoother,
    order_lanes,
    roughness,
)
from pixelwire.link import sony_lvds, sublvds
from pixelwire.phy.lanes import EdgeLanes
from pixelwire.stack import Stack, new_stack
from pixelwire.text import counted

_MOST_PAIRED_PINS = 16


def _lines_shown(meanings: NDArray[np.uint8]) -> int:
    """How many start codes are followed by an end code; 0 unless most codes are in such pairs."""
    lines = np.count_nonzero((meanings[:-1] & Meaning.START != 0) & (meanings[1:] & Meaning.END != 0))
    return int(lines) if 4 * lines >= len(meanings) else 0


def _confirmed(found: Found, window: Capture) -> Found | None:
    """Other signals hold a code now and then by chance, but not whole lines of one length."""
    trial = Trial(window, found.stack)
    if trial.good and trial.good >= 4 * trial.errors:
        return found
    found.conclusions[0] = found.conclusions[0]._replace(confidence="likely")
    return found if trial.facts["sync_codes"] >= 8 else None


def find_sublvds(lanes: LaneSet) -> Found | None:
    for bits in (12, 10, 14, 16, 8):
        shown = {}
        for number in range(len(lanes.signals)):
            for inverted in (False, True):
                codes = find_serial_codes(
                    lanes.stream(number, inverted), 0, lanes.length, *sublvds.shape_of(bits)
                )
                if lines := _lines_shown(sublvds.read_codes(*codes, bits).meanings):
                    shown[number, inverted] = lines
        if shown:
            return _confirmed(_order_sublvds(lanes, bits, shown), lanes.survey.window)
    return None


def _order_sublvds(lanes: LaneSet, bits: int, shown: dict[tuple[int, bool], int]) -> Found:
    lines = max(shown.values())
    chosen: list[tuple[int, bool]] = []
    for lane in sorted(shown, key=lambda lane: lane[::-1]):
        is_other_wire = lane[1] and any(
            not own[1] and lanes.bits(*own) == lanes.bits(*lane) for own in chosen
        )
        if 2 * shown[lane] >= lines and not (is_other_wire and lanes.signals[lane[0]].is_named("[nm-]$")):
            chosen.append(lane)
    signals = [lanes.signals[number] for number, _ in sorted(chosen)]
    named = name_order(signals)
    chosen = sorted(chosen, key=lambda lane: (named or signals).index(lanes.signals[lane[0]]))[:16]

    def stack_for(order: Iterable[int]) -> Stack:
        channels = {f"d{place}": lanes.text(*chosen[lane]) for place, lane in enumerate(order)}
        return new_stack("sublvds", lanes.channels | channels, bits=str(bits), **lanes.options)

    found = Found(stack_for(range(len(chosen))))
    found.conclude(
        "link", "proven", f"sub-LVDS, {bits} bits: {counted(lines, 'line')} between SAV and EAV codes"
    )
    found.conclude(
        "lane count", "likely", f"{len(chosen)} have codes; the codes cannot show lanes that were not probed"
    )
    if len(chosen) > 1:
        frame = Trial(lanes.survey.window, found.stack).tallest
        order, clear = order_lanes(frame.pixels, len(chosen)) if frame else (list(range(len(chosen))), False)
        if named and not (clear and frame and is_much_smoother(frame.pixels, order)):
            found.conclude(
                "lane order", "likely", "by the channels' names; no other is clearly much smoother"
            )
        else:
            found.stack = stack_for(order)
            evidence = (
                "it gives the smoothest picture" if clear else "no order gives a clearly smoother picture"
            )
            found.conclude("lane order", "likely" if clear else "undecidable", evidence)
    return found


def _sony_channel(stream: NDArray[np.uint8], length: int) -> tuple[int, int]:
    """How many lines the stream shows, and which channel its codes say that it is."""
    _, words = find_serial_codes(stream, 0, min(length, 8 * (len(stream) - SLACK_BYTES)), *sony_lvds.SHAPE)
    lines = _lines_shown(sony_lvds.meanings_of(words))
    return lines, int(lines and np.mean(words << 3 & sony_lvds.CHANNEL_BIT != 0) > 0.5)


def find_sony_words(lanes: LaneSet) -> Found | None:
    best: dict[int, tuple[int, dict[str, str]]] = {}
    for inverted in (False, True):
        for number in range(len(lanes.signals)):
            lines, channel = _sony_channel(lanes.stream(number, inverted), lanes.length)
            if lines > best.get(channel, (0,))[0]:
                best[channel] = lines, {"data": lanes.text(number, inverted)}
    return _sony_found(lanes.survey, best, lanes.channels, lanes.options)


def find_sony_strobes(survey: Survey) -> Found | None:
    """The right strobe is the one that never changes with the data, and leaves no bit without an edge."""
    pins = sorted(survey.pins, key=lambda pin: -pin.changes)[:_MOST_PAIRED_PINS]
    pins = sorted((pin for pin in pins if pin.changes > 32), key=lambda pin: pin.is_named("[nm-]$|m\\d$"))
    best: dict[int, tuple[int, dict[str, str]]] = {}
    scores: dict[int, tuple[int, int]] = {}
    for data, strobe in permutations(pins, 2):
        shared = np.intersect1d(data.first_edges(2048), strobe.first_edges(2048), assume_unique=True)
        if 3 * len(shared) > min(data.changes, strobe.changes, 2048):
            continue
        lanes = EdgeLanes(Trigger.DATA_STROBE, data.wire + strobe.wire, data.wire, survey.timebase)
        next(lanes.feed(survey.chunk))
        stream = lanes.streams[0, : lanes.length // 8 + 2 * SLACK_BYTES]
        for inverted in (False, True):
            lines, channel = _sony_channel(~stream if inverted else stream, lanes.length)
            if not lines:
                continue
            intervals = np.diff(lanes.ticks(np.arange(min(lanes.length, 1 << 16))))
            period = lanes.timeline.period or 1
            uneven = np.count_nonzero(np.abs(intervals - period) > max(0.6 * period, survey.resolution))
            score = -int(uneven) - len(lanes.collisions), lines
            if channel not in scores or score > scores[channel]:
                scores[channel], best[channel] = (
                    score,
                    (lines, {"data": "~" * inverted + data.text, "strobe": strobe.text}),
                )
    return _sony_found(survey, best, {}, {})


def _sony_found(
    survey: Survey,
    best: dict[int, tuple[int, dict[str, str]]],
    channels: dict[str, str],
    options: dict[str, str],
) -> Found | None:
    if not best:
        return None
    roles = {
        f"{role}{place}": text
        for place, channel in enumerate(sorted(best))
        for role, text in best[channel][1].items()
    }
    found = Found(new_stack("sony_lvds", roles | channels, **options))
    lines = counted(max(lines for lines, _ in best.values()), "line")
    found.conclude(
        "link",
        "proven",
        f"Sony data-strobe LVDS, {counted(len(best), 'channel')}: {lines} between sync codes",
    )
    if len(best) == 1:
        found.conclude(
            "channel count", "likely", "one channel has codes; were there two, this would be half the columns"
        )
    choose_sony_depth(found, survey.window)
    return _confirmed(found, survey.window)


def choose_sony_depth(found: Found, window: Capture) -> bool:
    """The codes are the same at both depths, so the lines' lengths, the floor and the picture decide."""
    worse, better = sorted(
        (Trial(window, found.stack.with_options(bits=bits)) for bits in ("10", "12")),
        key=lambda trial: trial.good,
    )
    if not better.good:
        return False
    if worse.good < better.good / 2:
        found.conclude(
            "word size", "proven", f"most lines are not legal at {worse.stack.options['bits']} bits"
        )
    else:
        shares = {
            trial: roughness(trial.tallest.pixels) / (1 << trial.tallest.bits)
            for trial in (worse, better)
            if trial.tallest
        }
        better, worse = sorted(shares, key=shares.__getitem__)
        if shares[better] < 0.5 * shares[worse]:
            found.conclude(
                "word size", "likely", "both depths are legal, and this one gives a far smoother picture"
            )
        else:
            found.conclude(
                "word size", "undecidable", "10 and 12 bits are both legal, and about equally smooth"
            )
    found.stack = better.stack
    return True
