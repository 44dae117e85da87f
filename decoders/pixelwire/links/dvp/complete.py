"""Fills in the polarities of a given DVP stack, and checks those that it names."""

from pixelwire.detect.codes import wiring_fault
from pixelwire.detect.evidence import Found
from pixelwire.detect.survey import Signal, Survey
from pixelwire.links.dvp.sync_pins import (
    LEVEL_NAMES,
    choose_frame_level,
    choose_line_level,
    follow_slow_pins,
    line_levels,
    set_polarity,
)
from pixelwire.links.parallel.complete import sample_given
from pixelwire.links.parallel.sampled import Sampled

SYNC_POLARITY = wiring_fault(
    "wiring.sync_polarity",
    "Change hsync-active or vsync-active, or the sensor's polarity register.",
    meaning="A sync pin's valid level is the other one",
)


def complete_dvp(found: Found, survey: Survey) -> bool:
    """False, with nothing changed, if this window has no lines to go by."""
    hsync = survey.signal(found.stack.channels["hsync"])
    if hsync.changes < 2 or not (sampled := sample_given(found, survey, [hsync])):
        return False
    _choose_polarities(found, sampled, hsync)
    return True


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
