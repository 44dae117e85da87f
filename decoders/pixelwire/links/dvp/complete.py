"""Fills in the polarities of a given DVP stack, and checks those that it names."""

from pixelwire.detect.codes import OTHER_STACK, wiring_fault
from pixelwire.detect.evidence import Found
from pixelwire.detect.survey import Survey
from pixelwire.links.dvp.data_pins import choose_format
from pixelwire.links.dvp.line_checks import check_lines
from pixelwire.links.dvp.sync_pins import (
    LEVEL_NAMES,
    LineLevel,
    choose_frame_level,
    choose_line_level,
    follow_slow_pins,
    line_levels,
    marks_finer_lines,
    set_polarity,
)
from pixelwire.links.parallel.clocking import samples_a_word
from pixelwire.links.parallel.complete import sample_given
from pixelwire.links.parallel.sampled import Sampled

SYNC_POLARITY = wiring_fault(
    "wiring.sync_polarity",
    "Change hsync-active or vsync-active, or the sensor's polarity register.",
    meaning="HSYNC or VSYNC is active at the opposite level to the one that was given.",
)


def complete_dvp(found: Found, survey: Survey) -> bool:
    """False, with nothing changed, if this window has no lines to go by."""
    channels = found.stack.channels
    hsync = survey.signal(channels["hsync"])
    if not hsync.changes or not (sampled := sample_given(found, survey, [hsync])):
        return False
    if any(code.cause == "capture" for code, _ in found.findings):
        return True  # nothing can be settled from such words
    level, reason = choose_line_level(hsync, *line_levels(sampled, hsync))
    _settle(found, "hsync", level.level, reason)
    if "vsync" in channels and _check_for_exchange(found, survey, sampled, level):
        return True
    if "vsync" in channels:
        line_pin, vsync = follow_slow_pins(survey, hsync, [survey.signal(channels["vsync"])])
        _settle(found, "vsync", *choose_frame_level(sampled, line_pin.pulses(level.level), vsync))
    if "enable" in channels:
        sampled = sampled.only(sampled.levels(survey.signal(channels["enable"])))
    spans = sampled.spans(hsync, level.level)
    if len(spans) and survey.names.bus_taps(channels):
        choose_format(found, sampled, spans)
        check_lines(found, survey, sampled, hsync, level._replace(spans=spans))
    if (
        "pclk" not in channels
        and "enable" not in channels
        and (samples := samples_a_word(survey, sampled.pins))
    ):
        evidence = (
            f"assumed one sample per clock, but values last {samples:.1f} or more: name the clock with pclk="
        )
        found.conclude("clock", "undecidable", evidence)
    return True


def _check_for_exchange(found: Found, survey: Survey, sampled: Sampled, lines: LineLevel) -> bool:
    channels = found.stack.channels
    hsync, vsync = survey.signal(channels["hsync"]), survey.signal(channels["vsync"])
    if vsync.changes < len(lines.spans):
        return False
    others, _ = choose_line_level(vsync, *line_levels(sampled, vsync))
    if not marks_finer_lines(others, lines):
        return False
    other = found.stack.with_channels(hsync=channels["vsync"], vsync=channels["hsync"]).without_options(
        "hsync_valid", "vsync_valid"
    )
    message = f"{vsync.text} marks the lines and {hsync.text} the frames, so the two are exchanged: use {other.flag}"
    found.findings.append((OTHER_STACK, message))
    return True


def _settle(found: Found, role: str, level: int, reason: str | None) -> None:
    option = f"{role}_valid"
    if option not in found.stack.options:
        set_polarity(found, role, level, reason)
    elif reason and found.stack.options[option].lower() != LEVEL_NAMES[level]:
        better = found.stack.with_options(**{option: LEVEL_NAMES[level]})
        found.findings.append(
            (SYNC_POLARITY, f"{role.upper()} is valid when {LEVEL_NAMES[level]}: {reason}. Use {better.flag}")
        )
