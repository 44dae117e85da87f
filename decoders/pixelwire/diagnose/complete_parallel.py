"""Fills in a parallel stack's edge, polarities and justification, and checks those that were given.

With no CRC, a wrong edge or polarity can give frames that look sound, so these checks are always made.
"""

from collections.abc import Sequence

import numpy as np

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.diagnose.codes import CLOCK_EDGE, SYNC_POLARITY, THIN_MARGIN
from pixelwire.diagnose.evidence import Found
from pixelwire.diagnose.margins import Margins, Sampling
from pixelwire.diagnose.signals import Signal, Survey
from pixelwire.diagnose.sync_pins import (
    LEVEL_NAMES,
    Sampled,
    choose_frame_level,
    choose_line_level,
    follow_slow_pins,
    line_levels,
    set_polarity,
)
from pixelwire.link.framing import XY_MEANINGS


def complete_parallel(found: Found, capture: Capture, window: MemoryCapture, wanted: Sequence[int]) -> bool:
    """False, with nothing changed, if this window has no lines to go by."""
    survey, stack = Survey(capture, window, wanted), found.stack
    pins = [
        survey.signal(survey.names.tap_spelling(tap)) for tap in survey.names.bus_taps(stack.channels)[:32]
    ]
    clock = survey.signal(stack.channels["pclk"]) if "pclk" in stack.channels else None
    hsync = survey.signal(stack.channels["hsync"]) if stack.link == "dvp" else None
    if (clock and clock.changes < 16) or not (
        hsync.changes > 1 if hsync else any(pin.changes for pin in pins)
    ):
        return False
    sampling = _choose_sampling(found, clock, pins, hsync) if clock else None
    sampled = Sampled(pins, clock, sampling)
    if hsync:
        _choose_polarities(found, sampled, hsync)
    elif "format" not in stack.options:
        _trim_bus(found, sampled)
    return True


def _choose_sampling(found: Found, clock: Signal, pins: list[Signal], hsync: Signal | None) -> Sampling:
    options = found.stack.converted_options()[found.stack.link]
    margins = Margins(clock, [*pins, hsync] if hsync else pins)
    sampling, *others = margins.ranked(options["edge"])
    if options["phase"]:
        sampling = Sampling(sampling.edge, options["phase"] == "middle")
    elif others:
        found.conclude("clock edge", "likely", "; ".join(map(margins.describe, [sampling, *others])))
    found.stack = found.stack.with_options(**sampling.options)
    best = margins.ranked()[0]
    if best == sampling or sampling not in margins.of or not min(margins.of[best][:2]):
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
    elif clock.survey.timebase.ticks_per_sample and min(margins.of[sampling][:2]) < margins.period / 10:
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


def _choose_polarities(found: Found, sampled: Sampled, hsync: Signal) -> None:
    level, reason = choose_line_level(*line_levels(sampled, hsync))
    _settle(found, "hsync", level.level, reason)
    if "vsync" in found.stack.channels:
        line_pin, vsync = follow_slow_pins(
            hsync.survey, hsync, [hsync.survey.signal(found.stack.channels["vsync"])]
        )
        _settle(found, "vsync", *choose_frame_level(sampled, line_pin.pulses(level.level), vsync))


def _settle(found: Found, role: str, level: int, reason: str | None) -> None:
    option = f"{role}_valid"
    if option not in found.stack.options:
        set_polarity(found, role, level, reason)
    elif reason and found.stack.options[option].lower() != LEVEL_NAMES[level]:
        better = found.stack.with_options(**{option: LEVEL_NAMES[level]})
        found.findings.append(
            (SYNC_POLARITY, f"{role.upper()} is valid when {LEVEL_NAMES[level]}: {reason}. Use {better.flag}")
        )


def _trim_bus(found: Found, sampled: Sampled) -> None:
    """A sensor in a narrower mode drives only the top or the bottom of its pins, as its preambles show."""
    words, width = sampled.words, len(sampled.pins)
    places = np.flatnonzero((words[1:-2] | words[2:-1] == 0) & (words[:-3] != 0) & (words[3:] != 0))
    for bits in range(width - width % 2, 7, -2):
        for low in dict.fromkeys((width - bits, 0)):
            own = places[words[places] == (1 << bits) - 1 << low]
            if np.count_nonzero(XY_MEANINGS[words[own + 3] >> low + bits - 8 & 0xFF]) > max(1, len(own) / 2):
                if bits < width and not (words & ~np.uint32((1 << bits) - 1 << low)).any():
                    kept = sampled.pins[low : low + bits]
                    found.stack = found.stack.with_bus(kept[0].survey.bus_channels(kept))
                    found.conclude(
                        "word size",
                        "proven",
                        f"the codes fill only the {'top' if low else 'bottom'} {bits} pins",
                    )
                return
