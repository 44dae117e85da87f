"""Finds the channels of Sony's data-strobe link by their sync codes, and the depth of their pixels."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import SLACK_BYTES, Trigger
from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Survey
from pixelwire.frames.smoothness import roughness
from pixelwire.links.coded.find import confirmed, lines_shown
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.links.sony_lvds.stage import CHANNEL_BIT, SHAPE, meanings_of
from pixelwire.model.text import counted
from pixelwire.phy.lanes import EdgeLanes

_MOST_PAIRED_PINS = 16


def _sony_channel(stream: NDArray[np.uint8], length: int) -> tuple[int, int]:
    """How many lines the stream shows, and which channel its codes say that it is."""
    _, words = find_serial_codes(stream, 0, min(length, 8 * (len(stream) - SLACK_BYTES)), *SHAPE)
    lines = lines_shown(meanings_of(words))
    return lines, int(lines and np.mean(words << 3 & CHANNEL_BIT != 0) > 0.5)


def find_sony_words(link: Link, lanes: LaneSet) -> Found | None:
    best: dict[int, tuple[int, dict[str, str]]] = {}
    for inverted in (False, True):
        for number in range(len(lanes.signals)):
            lines, channel = _sony_channel(lanes.stream(number, inverted), lanes.length)
            if lines > best.get(channel, (0,))[0]:
                best[channel] = lines, {"data": lanes.text(number, inverted)}
    return _sony_found(link, lanes.survey, best, lanes.channels, lanes.options)


def find_sony_strobes(link: Link, survey: Survey) -> Found | None:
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
    return _sony_found(link, survey, best, {}, {})


def _sony_found(
    link: Link,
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
    found = Found(link.stack(roles | channels, **options))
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
    return confirmed(found, survey)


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
                "word size", "likely", "both depths are legal, and this one gives a far smoother image"
            )
        else:
            found.conclude(
                "word size", "undecidable", "10 and 12 bits are both legal, and about equally smooth"
            )
    found.stack = better.stack
    return True
