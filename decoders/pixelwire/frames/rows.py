"""Decides which row of a frame each line fills, leaving room for the lines that are known to be lost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import ANY_CHANNEL, Records
from pixelwire.phy.timeline import Ticks, median

LINE_LOST = Code(
    "frame.line_lost",
    "error",
    "{count} line{s} never came",
    "Each keeps its place as zeros. The transmitter skipped it, or its start could not be found.",
    meaning="The line numbers or the line timing show that a line is missing.",
)
LINE_ORDER = Code(
    "frame.line_order",
    "warning",
    "{count} line number{s} out of order",
    "Line numbers should rise by a constant step within a frame, or all be 0.",
    meaning="The line numbers in the Line Start packets do not rise by a constant step.",
)

LINE_GAP = Code(
    "frame.line_gap",
    "warning",
    "{count} gap{s} of one line in the line timing",
    "A line may be missing here. No earlier frame gives the height, so none is filled in: check the height.",
    meaning="The time between two lines is twice the usual line time.",
)
NO_MARKERS = Code(
    "frame.no_markers",
    "warning",
    "lines pause as if between frames, but no frame starts or ends",
    "VSYNC is stuck or not probed, or frame markers are not sent. Several images are joined in one frame.",
    meaning="The lines pause as they do in vertical blanking, but no frame start or end is seen.",
)

MOST_ROWS = 32768
_NEAR = 4  # bits by which a damaged header may differ from the one that it was


class Placement(NamedTuple):
    rows: NDArray[np.int64]
    """For each line."""
    lost_rows: NDArray[np.int64]
    lost_ticks: Ticks

    @property
    def height(self) -> int:
        return len(self.rows) + len(self.lost_rows)


def own_lost_lines(lines: Records, lost: Records, line_bytes: int, headers: set[int]) -> Ticks:
    """When the unreadable packets that were lines of this picture came.

    `headers` are those of everything on the link. A packet is ours if it had room for a line,
    and its header is nearest to ours or it fills a hole in our lines' rhythm.
    """
    rivals = headers - set(lines["signature"].tolist())
    distance = np.bitwise_count(lost["signature"] ^ lines["signature"][0])
    rival = np.full(len(lost), 32)
    for header in rivals:
        rival = np.minimum(rival, np.bitwise_count(lost["signature"] ^ np.uint32(header)))
    has_room = (lost["length"] == 0) | (lost["length"] >= line_bytes)
    in_hole = _in_hole(lines["start"], lost["start"])
    alone = (not rivals) & (lost["length"] >= line_bytes)
    ours = np.where(
        np.minimum(distance, rival) <= _NEAR,
        (distance < rival) | (distance == rival) & in_hole,
        in_hole | alone,
    )
    ticks: Ticks = lost["start"][(lost["vc"] != ANY_CHANNEL) | has_room & ours]
    return ticks


def _in_hole(starts: Ticks, ticks: Ticks) -> NDArray[np.bool_]:
    if len(starts) < 3:
        return np.zeros(len(ticks), np.bool_)
    period, after = median(np.diff(starts)), np.searchsorted(starts, ticks)
    padded = np.concatenate([[starts[0] - 2 * period], starts, [starts[-1] + 2 * period]])
    behind, ahead = ticks - padded[after], padded[after + 1] - ticks
    on_beat = np.abs((behind / max(period, 1) + 0.5) % 1 - 0.5) < 0.2
    return np.asarray(on_beat & (np.minimum(behind, ahead) > 0.7 * period))


def place_lines(
    lines: Records, lost_ticks: Ticks, usual_height: int | None, numbered: bool, findings: Findings
) -> Placement:
    if not (len(lost_ticks) or numbered or (usual_height or 0) > len(lines)):
        return Placement(np.arange(len(lines)), lost_ticks, lost_ticks)
    starts = lines["start"]
    # How many lines are missing before each line, and after the last.
    seen_lost = np.bincount(np.searchsorted(starts, lost_ticks), minlength=len(lines) + 1)
    missing = np.maximum(seen_lost, _skipped_numbers(lines, findings))
    reason = "its line number was skipped"
    if usual_height and (short := usual_height - len(lines) - int(missing.sum())) > 0:
        by_rhythm = np.maximum(missing, _skipped_beats(starts))
        if by_rhythm.sum() == missing.sum() + short:
            missing, reason = (
                by_rhythm,
                "inferred from a gap in the line timing and the height of the frame before",
            )
    if not missing.any() or len(lines) + missing.sum() > MOST_ROWS:
        return Placement(np.arange(len(lines)), lost_ticks[:0], lost_ticks[:0])
    rows = np.arange(len(lines)) + np.cumsum(missing)[:-1]
    silent = np.repeat(np.append(starts[0], lines["end"] + 1), missing - seen_lost)
    findings.add(LINE_LOST, silent, reason)
    is_lost = np.ones(len(lines) + int(missing.sum()), np.bool_)
    is_lost[rows] = False
    return Placement(rows, np.flatnonzero(is_lost), np.sort(np.concatenate([lost_ticks, silent])))


def _skipped_numbers(lines: Records, findings: Findings) -> NDArray[np.int64]:
    skipped = np.zeros(len(lines) + 1, np.int64)
    numbers = lines["number"].astype(np.int64)
    steps, known = np.diff(numbers), (numbers[1:] > 0) & (numbers[:-1] > 0)
    if known.any():
        step = max(median(steps[known]), 1)
        regular = (steps > 0) & (steps % step == 0)
        if (wrong := np.flatnonzero(known & ~regular)).size:
            detail = f"{numbers[wrong[0] + 1]} follows {numbers[wrong[0]]}"
            findings.add(LINE_ORDER, lines["start"][wrong + 1], detail)
        else:
            skipped[1:-1] = np.where(known, steps // step - 1, 0)
    return skipped


def _skipped_beats(starts: Ticks) -> NDArray[np.int64]:
    skipped = np.zeros(len(starts) + 1, np.int64)
    if len(starts) > 2:
        beats = np.diff(starts) / max(median(np.diff(starts)), 1)
        if (np.abs(beats - np.rint(beats)) < 0.2).all():
            skipped[1:-1] = np.maximum(np.rint(beats) - 1, 0)
    return skipped


def check_pauses(starts: Ticks, is_unmarked: bool, findings: Findings) -> None:
    """For a frame with none before it to compare with: pauses in lines that are otherwise regular."""
    if len(starts) < 8:
        return
    beats = np.diff(starts) / max(median(np.diff(starts)), 1)
    pauses = np.flatnonzero(np.abs(beats - 1) > 0.1)
    if not 0 < len(pauses) <= len(starts) // 6 or beats[pauses].min() < 1:
        return
    if len(pauses) == 1 and abs(beats[pauses[0]] - 2) < 0.1 and not is_unmarked:
        findings.add(LINE_GAP, starts[pauses + 1])
    elif is_unmarked and len(spacings := set(np.diff(pauses).tolist())) == 1:
        findings.add(NO_MARKERS, int(starts[pauses[0] + 1]), f"every {spacings.pop()} lines")


def weave(placement: Placement, fields: NDArray[np.uint8]) -> Placement | None:
    """Two fields as one frame, the first on the even rows. None if their heights are too different."""
    first_height = int(placement.rows[np.argmax(fields == 1)])
    if (
        first_height - (placement.height - first_height) not in (0, 1)
        or (np.diff(fields.astype(np.int8)) < 0).any()
    ):
        return None

    def woven(rows: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.where(rows < first_height, 2 * rows, 2 * (rows - first_height) + 1)

    return Placement(woven(placement.rows), woven(placement.lost_rows), placement.lost_ticks)
