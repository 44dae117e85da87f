"""Whether the lines that HSYNC marks hold pixels alone."""

from itertools import accumulate

import numpy as np

from pixelwire.detect.codes import OTHER_STACK
from pixelwire.detect.evidence import Found, Strength
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.frames.jpeg import START_OF_IMAGE
from pixelwire.links.dvp.names import LINE_VALID
from pixelwire.links.dvp.sync_pins import LineLevel, line_bytes
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.model.findings import Code
from pixelwire.model.values import distinct_count
from pixelwire.phy.bus import WIDEST_BUS

BLANKING_IN_LINE = Code(
    "dvp.blanking_in_line",
    "warning",
    "",
    "Use HREF or a data enable in its place, or crop in the receiver.",
    meaning="HSYNC is a short pulse, so the decoded lines include horizontal blanking.",
)

PART_OF_JPEG = Code(
    "dvp.part_of_jpeg",
    "error",
    "",
    "The port runs, and its lines may rightly differ in length. JPEG can be decoded only with all 8 data pins.",
    meaning="The port carries JPEG data, and only its upper data pins were probed.",
    cause="capture",
    explains=("frame.",),
)

_FEWEST_BLANK_WORDS = 4


def check_lines(found: Found, survey: Survey, sampled: Sampled, hsync: Signal, level: LineLevel) -> None:
    if _is_top_of_jpeg(sampled, level):
        found.blocked_by(
            PART_OF_JPEG, f"frames open with the top {len(sampled.pins)} bits of JPEG's start marker"
        )
    elif not _check_for_codes(found, survey, sampled, level):
        _check_for_blanking(found, sampled, hsync, level)


def _is_top_of_jpeg(sampled: Sampled, level: LineLevel) -> bool:
    missing = 8 - len(sampled.pins)
    if not 0 < missing <= 4:
        return False
    # The start marker, the next marker, and the high byte of that one's length.
    openings = {bytes(byte >> missing for byte in (*START_OF_IMAGE, marker, 0)) for marker in (0xE0, 0xDB)}
    lines = line_bytes(sampled, level)
    data = b"".join(lines)
    return any(data[start : start + 5] in openings for start in accumulate(map(len, lines), initial=0))


def _check_for_codes(found: Found, survey: Survey, sampled: Sampled, level: LineLevel) -> bool:
    """Some sensors give sync pulses beside SAV and EAV codes, and only the codes mark their pixels."""
    lines, width = sampled.lines(level.spans)[:16], len(sampled.pins)
    has_preamble = (
        (lines[:, :-2] == (1 << min(width, WIDEST_BUS)) - 1) & (lines[:, 1:-1] == 0) & (lines[:, 2:] == 0)
    )
    if width < 8 or 2 * np.count_nonzero(has_preamble.any(axis=1)) <= len(lines):
        return False
    from pixelwire.links.sav_eav.link import LINK

    other = next(iter(LINK.propose(survey)))
    if not isinstance(other, Found) or other.strength < Strength.PROVEN:
        return False
    found.findings.append(
        (OTHER_STACK, f"sync codes lie inside the lines, and they mark the pixels: use {other.stack.flag}")
    )
    return True


def _check_for_blanking(found: Found, sampled: Sampled, hsync: Signal, level: LineLevel) -> None:
    """A sync pulse is short, and the words on both sides of it rest at the value that they have during it."""
    gaps = sampled.spans(hsync, 1 - level.level)
    if not len(gaps) or hsync.is_named(LINE_VALID) or "enable" in found.stack.channels:
        return
    lines, pulses = sampled.lines(level.spans)[:256], sampled.lines(gaps)[:256]
    if len(lines) < 4 or pulses.shape[1] >= level.length / 4 or distinct_count(pulses[:8]) > 2:
        return
    if not np.isin(lines[:, :_FEWEST_BLANK_WORDS], pulses).all():
        return
    is_blank = np.asarray(np.isin(lines, pulses).all(axis=0))
    before, after = int(np.argmin(is_blank)), int(np.argmin(is_blank[::-1]))
    busy = lines[:, before : len(is_blank) - after]
    if min(before, after) >= _FEWEST_BLANK_WORDS and distinct_count(busy[:8]) > 16:
        message = (
            f"{hsync.text} is only a pulse: of each line's {level.length} words, the first {before} and the last "
            f"{after} are blank, which leaves {busy.shape[1]}"
        )
        found.findings.append((BLANKING_IN_LINE, message))
