"""Finds sub-LVDS lanes by their sync codes, and their order by the picture."""

from collections.abc import Iterable
from itertools import product

from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.link import Link
from pixelwire.detect.signal import in_name_order
from pixelwire.engine.stack import Stack
from pixelwire.frames.smoothness import LaneCosts, is_much_smoother
from pixelwire.links.coded.find import confirmed, lines_shown
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.links.serial.skew import late_lane_fault, late_lanes
from pixelwire.links.sublvds.codes import DOL_DEPTHS, read_codes, shape_of
from pixelwire.model.text import counted


def find_sublvds(link: Link, lanes: LaneSet) -> Found | None:
    for bits in (12, 10, 14, 16, 8):
        plain: dict[tuple[int, bool], int] = {}
        dol: dict[tuple[int, bool], int] = {}
        for lane in product(range(len(lanes.signals)), (False, True)):
            codes = find_serial_codes(lanes.stream(*lane), 0, lanes.length, *shape_of(bits))
            for shown in (plain, dol)[: 1 + (bits in DOL_DEPTHS)] if len(codes[0]) else ():
                if lines := lines_shown(read_codes(*codes, bits, shown is dol).meanings):
                    shown[lane] = lines
        if plain or dol:
            is_dol = sum(dol.values()) > sum(plain.values())
            return confirmed(
                _order_sublvds(link, lanes, bits, dol if is_dol else plain, is_dol), lanes.survey
            )
    return None


def _order_sublvds(
    link: Link, lanes: LaneSet, bits: int, shown: dict[tuple[int, bool], int], is_dol: bool
) -> Found:
    lines = max(shown.values())
    chosen: list[tuple[int, bool]] = []
    for lane in sorted(shown, key=lambda lane: lane[::-1]):
        is_other_wire = lane[1] and any(
            not own[1] and lanes.bits(*own) == lanes.bits(*lane) for own in chosen
        )
        if 2 * shown[lane] >= lines and not (is_other_wire and lanes.signals[lane[0]].is_named("[nm-]$")):
            chosen.append(lane)
    signals = [lanes.signals[number] for number, _ in sorted(chosen)]
    named = in_name_order(signals)
    chosen = sorted(chosen, key=lambda lane: (named or signals).index(lanes.signals[lane[0]]))[:16]

    def stack_for(order: Iterable[int]) -> Stack:
        channels = {f"d{place}": lanes.text(*chosen[lane]) for place, lane in enumerate(order)}
        stack = link.stack(lanes.channels | channels, bits=str(bits), **lanes.options)
        return stack.with_options(hdr="dol") if is_dol else stack

    found = Found(stack_for(range(len(chosen))))
    found.conclude(
        "link",
        "proven",
        f"sub-LVDS{' in DOL-HDR' * is_dol}, {bits} bits: {counted(lines, 'line')} between SAV and EAV codes",
    )
    found.conclude(
        "lane count", "likely", f"{len(chosen)} have codes; the codes cannot show lanes that were not probed"
    )
    if late := late_lanes(lanes.clock, lanes.signals, signals):
        found.findings.append(late_lane_fault(late))
    elif len(chosen) > 1:
        frame = Trial(lanes.survey.window, found.stack).tallest
        order, clear = (
            LaneCosts(frame.pixels, len(chosen)).best_order() if frame else (list(range(len(chosen))), False)
        )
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
