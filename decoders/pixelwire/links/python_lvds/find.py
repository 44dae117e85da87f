"""Finds the sync channel by its words, and the data channels by their training words around its lines."""

import numpy as np

from pixelwire._native.lane_lines import read_lines
from pixelwire._native.python_sync import Flag, Training
from pixelwire.detect import codes
from pixelwire.detect.evidence import Found, Strength, Trial
from pixelwire.detect.link import Link
from pixelwire.links.python_lvds import words
from pixelwire.links.python_lvds.columns import CHANNEL_COUNTS
from pixelwire.links.python_lvds.decoder import DEPTHS, ONLY_TRAINING
from pixelwire.links.python_lvds.picture import judge
from pixelwire.links.python_lvds.settle import conclude_columns, facts_of, settle_seed
from pixelwire.links.python_lvds.stage import FEWEST_TRAINING_WORDS
from pixelwire.links.serial.choice import Lane, Sample, by_names, data_channels, every_lane, without_copies
from pixelwire.links.serial.lane_sets import LaneSet, widened
from pixelwire.links.serial.skew import dead_partners, late_lanes_beside
from pixelwire.model.lines import Records

_LINES_TRIED = 16
_WORDS_COMPARED = 64


def find_python(link: Link, lanes: LaneSet, may_widen: bool = True) -> Found | None:
    syncs: dict[int, dict[Lane, Records]] = {bits: {} for bits in DEPTHS}
    training: dict[int, list[Lane]] = {bits: [] for bits in DEPTHS}
    for lane in every_lane(lanes):
        stream = lanes.stream(*lane)
        for bits in DEPTHS:
            follower = words.follower(bits)
            runs = words.as_runs(follower.feed(stream, 0, lanes.length, True))
            if len(runs):
                is_line = words.are_whole(runs) & (runs["flags"] & int(Flag.HAS_CRC) > 0)
                if 4 * np.count_nonzero(is_line) >= len(runs):
                    syncs[bits][lane] = runs[is_line][:_LINES_TRIED]
            elif follower.training_words >= max(FEWEST_TRAINING_WORDS, lanes.length // bits // 2):
                training[bits].append(lane)
    for bits, shown in syncs.items():
        # Of a sync channel and its copies, the P wire and then the earliest.
        for sync in sorted(shown, key=lambda lane: (lane.inverted, shown[lane]["start"][0]))[:2]:
            data = _data_channels(lanes, {lane.number for lane in shown}, shown[sync], bits)
            found = _proposal(link, lanes, bits, sync, data) if data else None
            if may_widen and (wider := widened(lanes, lanes.signals[sync.number])):
                other = find_python(link, wider, False)
                found = other if other and _merit(other) > _merit(found) else found
            if found:
                return found
    return next((_idle(link, lanes, bits, idle) for bits, idle in training.items() if len(idle) > 1), None)


def _merit(found: Found | None) -> tuple[bool, int]:
    return (found.is_runnable, len(found.stack.channels)) if found else (False, 0)


def _data_channels(lanes: LaneSet, syncs: set[int], lines: Records, bits: int) -> list[Lane]:
    first, last = lines["start"].copy(), lines["end"].copy()
    counts = np.minimum((last - first) // bits, _WORDS_COMPARED)
    samples = {}
    for lane in (lane for lane in every_lane(lanes) if lane.number not in syncs):
        stream = lanes.stream(*lane)[None]
        skews, training = words.aligner(bits).align(stream, lanes.length, first, last + bits)
        starts = np.clip(first[:, None] + skews, 0, lanes.length - counts[:, None] * bits)
        pixels, _ = read_lines(stream, starts, counts, bits, True)
        # A channel that is turned off may go on sending its training word.
        is_idle = (pixels == words.TRAINING_WORD >> 10 - bits).all()
        if 2 * np.count_nonzero(training == Training.TRAINED) > len(lines) and not is_idle:
            samples[lane] = Sample(int(starts[0, 0]), pixels)
    return without_copies(lanes, samples)


def _unfinished(link: Link, lanes: LaneSet, bits: int, sync: Lane, data: list[Lane]) -> Found:
    channels = lanes.channels | {"sync": lanes.text(*sync)} | data_channels(lanes, data[: CHANNEL_COUNTS[-1]])
    return Found(link.stack(channels, bits=str(bits), **lanes.options), Strength.PLAUSIBLE)


def _idle(link: Link, lanes: LaneSet, bits: int, idle: list[Lane]) -> Found:
    """All the channels send the same, so which of them is the sync channel cannot be known."""
    found = _unfinished(link, lanes, bits, idle[0], idle[1:])
    evidence = (
        f"{', '.join(lanes.text(*lane) for lane in idle)} send only the training word of a PYTHON sensor"
    )
    found.conclude("link", "likely", evidence)
    return found.blocked_by(ONLY_TRAINING, evidence)


def _proposal(link: Link, lanes: LaneSet, bits: int, sync: Lane, data: list[Lane]) -> Found:
    named = by_names(lanes, data)
    found = _unfinished(link, lanes, bits, sync, named or data)
    found.findings += dead_partners(lanes.survey)
    title = f"PYTHON LVDS, {bits} bits: {lanes.text(*sync)} has the sync channel's words"
    found.findings += late_lanes_beside(lanes, (*data, sync))
    if len(data) not in CHANNEL_COUNTS:
        found.strength = Strength.PROVEN
        found.conclude("link", "proven", title)
        texts = ", ".join(lanes.text(*lane) for lane in named or data)
        return found.blocked_by(
            codes.LANE_COUNT,
            f"{title}, and {texts} carry data. The sensor has a power of two of data channels, so some are dead or "
            "not probed",
        )
    window = lanes.survey.window
    trial = settle_seed(found, Trial(window, found.stack), window)
    facts = facts_of(trial)
    crcs = facts.crc_evidence("CRC")
    found.strength = Strength.PROVEN if facts.crcs_fit else Strength.PLAUSIBLE
    found.conclude("link", "proven" if facts.crcs_fit else "likely", f"{title}, and {crcs}")
    found.conclusions.insert(0, found.conclusions.pop())
    evidence = f"{len(data)} have the training word; nothing shows channels that were not probed"
    found.conclude("channel count", "likely", evidence)
    _conclude_layout(found, trial, bool(named))
    return found


def _conclude_layout(found: Found, trial: Trial, is_named: bool) -> None:
    moved = is_clear = False
    if frame := trial.tallest:
        layout, is_clear, _ = judge(frame, found.stack, "named" if is_named else "unknown")
        found.stack, moved = layout.applied_to(found.stack), layout.moves_channels
    if "columns" in found.stack.options:
        conclude_columns(found, is_clear)
    else:
        found.conclude("column order", "likely", "the datasheet's usual one; no other is clearly smoother")
    if facts_of(trial).lanes == 1:
        return
    if is_clear:
        found.conclude("channel order", "likely", "it gives the smoothest image")
    elif is_named and not moved:
        found.conclude("channel order", "likely", "by the channels' names; the image does not confirm it")
    else:
        found.conclude(
            "channel order", "undecidable", "no order gives a clearly smoother image than all the others"
        )
