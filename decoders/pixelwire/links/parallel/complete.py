"""Fills in a parallel stack's clock edge, and checks one that was given.

With no CRC, a wrong edge can give frames that look sound, so this check is always made.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pixelwire.capture.model import Capture
from pixelwire.detect.codes import CLOCK_EDGE
from pixelwire.detect.evidence import Found
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey, surveys_of
from pixelwire.detect.window import WINDOW_ROWS
from pixelwire.engine.stack import Stack
from pixelwire.engine.wiring import is_same_pin
from pixelwire.links.parallel.clocking import undersampling
from pixelwire.links.parallel.codes import THIN_MARGIN
from pixelwire.links.parallel.margins import Margins, Sampling
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.phy.bus import WIDEST_BUS

_MOST_WINDOWS = 4


def complete_in_windows(capture: Capture, stack: Stack, complete: Callable[[Found, Survey], bool]) -> Found:
    """Gives `complete` one window after another, until it says that one had lines to go by."""
    found = Found(stack)
    for survey in surveys_of(capture, stack, _MOST_WINDOWS, WINDOW_ROWS // 4):
        if complete(found, survey):
            break
    return found


def sample_given(found: Found, survey: Survey, syncs: Sequence[Signal] = ()) -> Sampled | None:
    """A given stack's words in a window, on the edge that it names or else the best. None if its clock rests."""
    stack = found.stack
    pins = [survey.signal(survey.names.tap_spelling(tap)) for tap in survey.names.bus_taps(stack.channels)]
    clock = survey.signal(stack.clock) if stack.clock else None
    pins = pins or [
        survey.signal(survey.names.tap_spelling(tap))
        for role in "bgr"
        if role in stack.channels
        for tap in survey.names.taps(stack.channels[role])
    ]
    # The clock itself may lie among a bus's unread bits, where it would pass for data at double rate.
    data = [pin for pin in pins if not clock or not is_same_pin(pin.wire[0], clock.wire[0])] or pins
    if clock and (fault := undersampling(survey, clock, data)):
        found.findings.append(fault)
        return Sampled(pins, None, None)
    if (clock and clock.changes < 16) or not (syncs or any(pin.changes for pin in pins)):
        return None
    sampling = _choose_sampling(found, clock, data[:WIDEST_BUS] or [*syncs], syncs) if clock else None
    return Sampled(pins or syncs, clock, sampling, int(syncs[0].edges[0]) if syncs else 0)


def _choose_sampling(found: Found, clock: Signal, pins: list[Signal], syncs: Sequence[Signal]) -> Sampling:
    options = found.stack.converted_options()[found.stack.link]
    margins = Margins(clock, [*pins, *syncs])
    sampling, *others = margins.ranked(options["edge"])
    if options["phase"]:
        sampling = Sampling(sampling.edge, options["phase"] == "middle")
    elif others:
        found.conclude("clock edge", "likely", "; ".join(map(margins.describe, [sampling, *others])))
    found.stack = found.stack.with_options(**sampling.options)
    best = margins.ranked()[0]
    is_measured = sampling.edge == "both" or not sampling.middle
    if best == sampling or not is_measured or not margins.of(best).least:
        return sampling
    better = found.stack.with_options(**({"phase": "edge"} if sampling.middle else {}) | best.options)
    evidence = f"{margins.describe(sampling)}; {margins.describe(best)}. Use {better.flag}"
    if (best.edge == "both") != (sampling.edge == "both"):
        if margins.is_ddr or margins.has_short_pulses:
            found.findings.append(
                (CLOCK_EDGE, f"the data is {'double' if margins.is_ddr else 'single'} rate: {evidence}")
            )
    elif _disagree(Sampled(pins, clock, sampling), Sampled(pins, clock, best)):
        found.findings.append((CLOCK_EDGE, f"data changes on both sides of the sampling point: {evidence}"))
    elif clock.rows.timebase.ticks_per_sample and margins.of(sampling).least < margins.period / 10:
        found.findings.append((THIN_MARGIN, evidence))
    return sampling


def _disagree(one: Sampled, other: Sampled) -> bool:
    """Whether two samplings give different words, even when one is allowed to lag the other."""
    # Repeats are dropped, so that a clock that pauses cannot put the two out of step.
    first, second = (
        own.words[np.append(True, own.words[1:] != own.words[:-1])][:4096] for own in (one, other)
    )
    count = min(len(first), len(second)) - 2
    pairs = [(first[lag:], second) for lag in (0, 1)] + [(first, second[1:])]
    return count > 0 and min(np.mean(left[:count] != right[:count]) for left, right in pairs) > 0.005
