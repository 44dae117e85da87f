"""Says where a finding's occurrences fall, since that points to the cause."""

import numpy as np

from pixelwire.capture.model import Timebase
from pixelwire.model.findings import Tally
from pixelwire.phy.timeline import median

_FEWEST = 4


def describe_spread(
    tally: Tally, video: tuple[int, int], first_frame_end: int | None, lines: int, timebase: Timebase
) -> str | None:
    """`video` spans all the frames; `first_frame_end` is None unless at least two more follow."""
    if tally.last_tick is None or tally.count < 2 or not lines:
        return None
    if tally.count >= 0.9 * lines:
        return "on nearly every line"
    if tally.last_tick <= max(video[0] + (video[1] - video[0]) // 10, first_frame_end or 0):
        return "only at start-up"
    if len(tally.ticks) < _FEWEST:
        return None
    gaps = np.diff(np.sort(tally.ticks))
    usual, line = median(gaps), (video[1] - video[0]) / lines
    if usual < 1.5 * line:
        return "in runs of neighbouring lines"
    if np.mean(np.abs(gaps - usual) <= max(0.1 * usual, line / 2)) >= (0.6 if len(gaps) > 6 else 0.75):
        return f"periodically, every {timebase.length_text(usual)}"
    return "at random" if len(gaps) > _FEWEST else None
