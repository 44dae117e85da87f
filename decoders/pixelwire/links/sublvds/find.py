"""Finds sub-LVDS lanes by their sync codes, and their order by the picture."""

from collections.abc import Iterable

from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.link import Link
from pixelwire.detect.signal import in_name_order
from pixelwire.engine.stack import Stack
from pixelwire.frames.smoothness import LaneCosts, is_much_smoother
from pixelwire.links.coded.find import confirmed, lines_shown
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.links.serial.skew import late_lane_fault, late_lanes
from pixelwire.links.sublvds.stage import read_codes, shape_of
from pixelwire.model.text import counted


def find_sublvds(link: Link, lanes: LaneSet) -> Found | None:
    for bits in (12, 10, 14, 16, 8):
        shown = {}
        for number in range(len(lanes.signals)):
            for inverted in (False, True):
                codes = find_serial_codes(lanes.stream(number, inverted), 0, lanes.length, *shape_of(bits))
                if lines := lines_shown(read_codes(*codes, bits).meanings):
                    shown[number, inverted] = lines
        if shown:
            return confirmed(_order_sublvds(link, lanes, bits, shown), lanes.survey)
    return None


def _order_sublvds(link: Link, lanes: LaneSet, bits: int, shown: dict[tuple[int, bool], int]) -> Found:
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
        return link.stack(lanes.channels | channels, bits=str(bits), **lanes.options)

    found = Found(stack_for(range(len(chosen))))
    found.conclude(
        "link", "proven", f"sub-LVDS, {bits} bits: {counted(lines, 'line')} between SAV and EAV codes"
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
