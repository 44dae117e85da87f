"""Finds the VSYNC that belongs to a port's lines."""

from collections.abc import Sequence

import numpy as np

from pixelwire.detect.copies import copy_among
from pixelwire.detect.evidence import Found
from pixelwire.detect.naming import CONTROL_BUS, COUNTER
from pixelwire.detect.signal import Signal, Trace
from pixelwire.detect.survey import Survey
from pixelwire.links.dvp import names
from pixelwire.links.dvp.sync_pins import choose_frame_level, follow_slow_pins, frame_marks, set_polarity
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.phy.timeline import median

_MOST_QUIET_PINS = 24


def find_vsync(
    found: Found, survey: Survey, hsync: Signal, sampled: Sampled, level: int, data: Sequence[Signal]
) -> Signal | None:
    """A pin of that name from the same stage, or else one that changes in the pauses between frames."""
    taken = {pin.wire[0] for pin in (hsync, *data)}
    quiet = [pin for pin in survey.all_pins if pin.wire[0] not in taken and pin.text != found.stack.clock]
    quiet = [pin for pin in quiet if pin.is_named(names.FRAME_SYNC) or _could_be_unnamed(survey, pin, hsync)]
    quiet = sorted(quiet, key=lambda pin: (not pin.is_named(names.FRAME_SYNC), -pin.affinity(hsync)))[
        :_MOST_QUIET_PINS
    ]
    named = [pin for pin in quiet if pin.is_named(names.FRAME_SYNC) and not _repeats(pin, hsync)]
    quiet = [pin for pin in named if pin.affinity(hsync) >= named[0].affinity(hsync)][:4] or quiet
    line_pin, *traces = follow_slow_pins(survey, hsync, quiet)
    lines = line_pin.pulses(level)
    merits = [(pin in named, frame_marks(lines, trace)) for pin, trace in zip(quiet, traces, strict=True)]
    if not any(max(merit) for merit in merits):
        return None
    best = max(
        range(len(quiet)),
        key=lambda place: (
            merits[place][0],
            merits[place][1] > 0,
            _outlasts_a_glitch(sampled, traces[place]),
            merits[place][1] * (not named),
        ),
    )
    found.stack = found.stack.with_channels(vsync=quiet[best].text)
    set_polarity(found, "vsync", *choose_frame_level(sampled, lines, traces[best]))
    return quiet[best]


def _outlasts_a_glitch(sampled: Sampled, pin: Trace) -> bool:
    return len(pin.edges) < 2 or bool(np.diff(pin.edges).min() > 2 * median(np.diff(sampled.ticks[:64])))


def _could_be_unnamed(survey: Survey, pin: Signal, hsync: Signal) -> bool:
    is_other = pin.is_named(f"{COUNTER}|{CONTROL_BUS}|rst|reset") or pin in survey.counter_pins
    return 2 * pin.changes <= hsync.changes + 2 and not is_other


def _repeats(pin: Signal, hsync: Signal) -> bool:
    return hsync.changes > 8 and copy_among(pin, [hsync]) is not None
