"""Finds sub-LVDS lanes by their sync codes, and their order by the picture."""

import numpy as np

from pixelwire._native.lane_lines import read_lines
from pixelwire._native.line_pairs import Meaning
from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.link import Link
from pixelwire.frames.smoothness import LaneCosts
from pixelwire.links.coded.find import confirmed, lines_shown
from pixelwire.links.coded.stage import MOST_SKEW, Codes
from pixelwire.links.serial.choice import Lane, Sample, by_names, data_channels, every_lane, without_copies
from pixelwire.links.serial.lane_order import conclude_lane_order
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.links.serial.skew import late_lanes_beside
from pixelwire.links.sublvds.codes import DOL_DEPTHS, read_codes, shape_of
from pixelwire.links.sublvds.stage import DEPTHS, MOST_LANES
from pixelwire.model.text import counted

_LINES_COMPARED, _WORDS_COMPARED = 4, 64


def find_sublvds(link: Link, lanes: LaneSet) -> Found | None:
    for bits in DEPTHS:
        plain: dict[Lane, Codes] = {}
        dol: dict[Lane, Codes] = {}
        for lane in every_lane(lanes):
            found = find_serial_codes(lanes.stream(*lane), 0, lanes.length, *shape_of(bits))
            for shown in (plain, dol)[: 1 + (bits in DOL_DEPTHS)] if len(found[0]) else ():
                if _lines(codes := read_codes(*found, bits, shown is dol)):
                    shown[lane] = codes
        if plain or dol:
            is_dol = sum(map(_lines, dol.values())) > sum(map(_lines, plain.values()))
            return confirmed(_proposal(link, lanes, bits, dol if is_dol else plain, is_dol), lanes.survey)
    return None


def _lines(codes: Codes) -> int:
    return lines_shown(codes.meanings)


def _true_lanes(lanes: LaneSet, shown: dict[Lane, Codes], bits: int) -> list[Lane]:
    """Those with most of the codes, less the copies. The same lines of the picture are compared on each."""
    best = max(shown.values(), key=_lines)
    starts = np.flatnonzero(best.meanings[:-1] & (Meaning.START | Meaning.BLANK) == Meaning.START)
    earliest = max(int(codes.ends[0]) for codes in shown.values()) - MOST_SKEW
    starts = starts[best.ends[starts] >= earliest][:_LINES_COMPARED]
    counts = np.clip(np.diff(best.ends)[starts] // bits - 4, 0, _WORDS_COMPARED)
    samples = {}
    for lane, codes in shown.items():
        if 2 * _lines(codes) >= _lines(best):
            nearest = codes.ends[np.abs(codes.ends[:, None] - best.ends[starts]).argmin(axis=0)]
            places = np.minimum(nearest, lanes.length - counts * bits)[:, None]
            words, _ = read_lines(lanes.stream(*lane)[None], places, counts, bits, True)
            samples[lane] = Sample(int(nearest[0]) if len(nearest) else 0, words)
    return without_copies(lanes, samples) if len(starts) else list(samples)


def _proposal(link: Link, lanes: LaneSet, bits: int, shown: dict[Lane, Codes], is_dol: bool) -> Found:
    chosen, lines = _true_lanes(lanes, shown, bits), max(map(_lines, shown.values()))
    named = by_names(lanes, chosen)
    chosen = (named or chosen)[:MOST_LANES]
    options = lanes.options | ({"hdr": "dol"} if is_dol else {})
    found = Found(link.stack(lanes.channels | data_channels(lanes, chosen), bits=str(bits), **options))
    found.conclude(
        "link",
        "proven",
        f"sub-LVDS{' in DOL-HDR' * is_dol}, {bits} bits: {counted(lines, 'line')} between SAV and EAV codes",
    )
    found.conclude(
        "lane count", "likely", f"{len(chosen)} have codes; the codes cannot show lanes that were not probed"
    )
    if late := late_lanes_beside(lanes, (*chosen, *shown)):
        found.findings += late
    elif (count := len(chosen)) > 1:
        frame = Trial(lanes.survey.window, found.stack).tallest
        order, is_clear = (
            LaneCosts(frame.pixels, count).best_order() if frame else (list(range(count)), False)
        )
        conclude_lane_order(found, frame, order, is_clear, bool(named))
    return found
