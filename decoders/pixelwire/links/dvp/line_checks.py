"""Whether the lines that HSYNC marks hold pixels alone."""

import numpy as np

from pixelwire.detect.evidence import Found
from pixelwire.detect.signal import Signal
from pixelwire.links.dvp.names import LINE_VALID
from pixelwire.links.dvp.sync_pins import LineLevel
from pixelwire.links.parallel.sampled import Sampled, usual_length
from pixelwire.model.findings import Code
from pixelwire.phy.bus import Words

BLANKING_IN_LINE = Code(
    "dvp.blanking_in_line",
    "warning",
    "",
    "Use HREF or a data enable in its place, or crop in the receiver.",
    meaning="HSYNC is a pulse, so the lines hold blanking too",
)

_FEWEST_BLANK_WORDS = 4


def check_lines(found: Found, sampled: Sampled, hsync: Signal, level: LineLevel) -> None:
    """A sync pulse is short, and the words on both sides of it rest at the value that they have during it."""
    lines: Words = sampled.lines(level.spans)[:256]
    gaps = sampled.spans(hsync, 1 - level.level)
    if len(lines) < 4 or not len(gaps) or hsync.is_named(LINE_VALID) or "enable" in found.stack.channels:
        return
    gap = usual_length(gaps)[0]
    rest = np.isin(lines, sampled.lines(gaps)[:256])
    is_blank = np.asarray(rest.all(axis=0))
    before, after = int(np.argmin(is_blank)), int(np.argmin(is_blank[::-1]))
    busy = lines[:, before : len(is_blank) - after]
    is_picture = (
        len(set(busy[:8].ravel().tolist())) > 16 and len(set(sampled.lines(gaps)[:8].ravel().tolist())) <= 2
    )
    if min(before, after) >= _FEWEST_BLANK_WORDS and gap < level.length / 4 and is_picture:
        message = (
            f"{hsync.text} is only a pulse: of each line's {level.length} words, the first {before} and the last "
            f"{after} are blank, which leaves {busy.shape[1]}"
        )
        found.findings.append((BLANKING_IN_LINE, message))
