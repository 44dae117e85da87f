"""Checks the lengths of lines and the sizes of frames against their neighbours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import Records
from pixelwire.model.pixel_format import PixelFormat

LINE_LENGTH = Code(
    "frame.line_length",
    "error",
    "{count} line{s} of the wrong length",
    "Clock edges are being lost or added, or the line marker moves. The lines are cut or filled with zeros.",
    meaning="A line is longer or shorter than the other lines of its frame.",
)
HEIGHT = Code(
    "frame.height",
    "error",
    "{count} frame{s} with a different number of lines",
    "Unless the mode was changed here, lines or a frame marker were lost.",
    meaning="A complete frame has more or fewer lines than the frames before it.",
    about="frame",
)
SIZE_CHANGED = Code(
    "frame.size_changed",
    "warning",
    "the image's width changed {count} time{s}",
    "This is right if the sensor's mode was changed during the capture.",
    meaning="The width of the image changes from one frame to the next.",
    about="frame",
)


def without_scraps(lengths: NDArray[Any]) -> NDArray[Any]:
    """A sync pin that chatters makes scraps, which may outnumber the real lines but hold few of the pixels."""
    if not len(lengths):
        return lengths
    ordered = np.sort(lengths)
    pixels = np.cumsum(ordered, dtype=np.int64)
    place = int(np.searchsorted(pixels, pixels[-1] / 2))
    # One endless line is no measure for the others.
    typical = ordered[min(place, max(len(ordered) - 3, 0))]
    return np.asarray(lengths[16 * lengths.astype(np.int64) >= typical])


class Sizes:
    """For one picture type on one channel."""

    def __init__(self, layout: PixelFormat, findings: Findings, height_slack: int) -> None:
        self._layout, self._findings, self._height_slack = layout, findings, height_slack
        self._recent: list[tuple[int, int]] = []  # the last two complete frames' line bytes and heights

    def usual_height(self, line_bytes: int) -> int | None:
        return self._recent[-1][1] if self._recent and self._recent[-1][0] == line_bytes else None

    def check_lines(self, lines: Records) -> tuple[int, NDArray[np.bool_]]:
        """The commonest length among the good lines, and which lines are bad now. A tie goes to the last frame."""
        lengths, bad, layout = lines["length"], lines["bad"], self._layout
        if layout.colour == "yuv420":  # every second line has chroma too, and is twice as long
            lengths = np.where(lengths > 1.5 * lengths[~bad | bad.all()].min(), lengths // 2, lengths)
        before = self._recent[-1][0] if self._recent else 0
        votes = 2 * np.bincount(without_scraps(lengths[~bad | bad.all()]), minlength=before + 1)
        votes[before] += votes[before] > 0
        usual = int(len(votes) - 1 - np.argmax(votes[::-1]))
        wrong = ((lengths != usual) | (usual % layout.group_bytes != 0)) & ~bad
        if wrong.any():
            length = int(lengths[wrong][0])
            detail = f"{layout.width_of(length)} pixels, where the others have {layout.width_of(usual)}"
            if layout.width_of(length) == layout.width_of(usual):
                detail = f"{length} bytes is not a whole number of {layout.name} groups"
            self._findings.add(LINE_LENGTH, lines["start"][wrong], detail)
        return usual, bad | wrong

    def check_frame(self, line_bytes: int, height: int, tick: int) -> None:
        if self._recent and (line_bytes, height) not in self._recent:
            last_bytes, last_height = self._recent[-1]
            if line_bytes != last_bytes:
                old, new = self._layout.width_of(last_bytes), self._layout.width_of(line_bytes)
                self._findings.add(SIZE_CHANGED, tick, f"from {old}x{last_height} to {new}x{height}")
            elif abs(height - last_height) > self._height_slack:
                self._findings.add(HEIGHT, tick, f"{height} lines after a frame of {last_height}")
        self._recent = [*self._recent[-1:], (line_bytes, height)]
