"""Judges where tlast and tuser came, once the usual line and the usual frame are known."""

from collections import Counter, defaultdict

import numpy as np

from pixelwire.frames.sizes import LINE_LENGTH
from pixelwire.links.axis_video.decoder import EARLY_TLAST, LATE_TLAST, NO_START_OF_FRAME, NO_TREADY
from pixelwire.model.findings import TICKS_KEPT, Findings
from pixelwire.model.text import counted
from pixelwire.phy.timeline import Ticks


class Shape:
    def __init__(self) -> None:
        self._lengths: Counter[int] = Counter()
        self._ticks: dict[int, list[int]] = defaultdict(list)
        self._room = 64 * TICKS_KEPT
        self._frames: list[tuple[int, int]] = []  # the lines from a tuser on, and its tick
        self._heights: Counter[int] = Counter()
        self._ended_heights: set[int] = set()

    @property
    def line_beats(self) -> int:
        """The commonest length, and of equals the longest."""
        return max(self._lengths, key=lambda length: (self._lengths[length], length), default=0)

    def add_lines(self, beats: Ticks, ticks: Ticks) -> None:
        lengths, counts = np.unique_counts(beats)
        self._lengths.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        for length in lengths.tolist() if self._room > 0 else ():
            new = ticks[beats == length][: TICKS_KEPT - len(self._ticks[length])].tolist()
            self._ticks[length] += new
            self._room -= len(new)

    def add_frame(self, lines: int, tick: int, has_ended: bool) -> None:
        self._heights[lines] += 1
        if has_ended and lines > 1:
            self._ended_heights.add(lines)
        if len(self._frames) < TICKS_KEPT:
            self._frames.append((lines, tick))

    def report_lines(self, findings: Findings, has_ready: bool) -> None:
        """Only if the frames' own check failed too, since lengths also differ after a change of mode."""
        usual = self.line_beats
        if not findings.get(LINE_LENGTH) or len(self._lengths) < 2:
            return
        if not has_ready and 4 * self._lengths[usual] < 3 * self._lengths.total():
            findings.add(
                NO_TREADY, None, f"lines have from {min(self._lengths)} to {max(self._lengths)} beats"
            )
            return
        for code, side in ((EARLY_TLAST, -1), (LATE_TLAST, 1)):
            wrong = sorted(
                (tick, length)
                for length, ticks in self._ticks.items()
                if (length - usual) * side > 0
                for tick in ticks
            )
            if wrong:
                detail = f"after {counted(wrong[0][1], 'beat')}, where the other lines have {usual}"
                findings.add(code, [tick for tick, _ in wrong], detail)

    def report_frames(self, findings: Findings) -> None:
        """A run of lines that is a whole number of frames long, with one tuser.

        A frame has the commonest height, and of equals the least. One that ends early must not set it.
        """
        usual = max(self._ended_heights, key=lambda height: (self._heights[height], -height), default=0)
        for lines, tick in self._frames if usual else ():
            if lines > usual and lines % usual == 0:
                detail = f"{lines} lines follow one tuser, where a frame has {usual}"
                findings.add(NO_START_OF_FRAME, [tick] * (lines // usual - 1), detail)
