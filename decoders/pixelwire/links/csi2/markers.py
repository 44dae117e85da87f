"""Frame and line markers: their numbers (CSI-2 v3.0, section 9.8), their channels and their timing."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.assembler import NO_START
from pixelwire.frames.rows import NO_MARKERS
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.packets import (
    FIRST_LONG,
    FRAME_END,
    FRAME_START,
    LINE_END,
    LINE_START,
    Status,
    type_name,
)
from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import Records
from pixelwire.model.text import counted

SHARED_CHANNEL = Code(
    "csi2.shared_channel",
    "error",
    "",
    "Two sources send on one virtual channel. Give each camera its own, in the camera or in the deserialiser.",
    meaning="Every Frame Start and Frame End comes twice on one virtual channel.",
    cause="transmitter",
    explains=("frame.", "csi2.frame_", "picture."),
)
FRAME_GAP = Code(
    "csi2.frame_gap",
    "warning",
    "{count} Frame End{s} held back until just before the next Frame Start",
    "Some receivers then miss every second frame. Send Frame End soon after the last line.",
    meaning="Frame End is sent long after the last line, and just before the next Frame Start.",
    about="frame",
)


class Numbering:
    """Frame and line numbers, followed for each virtual channel."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._frames: dict[int, tuple[int, bool]] = {}  # the last Frame Start's number, and if it is open
        self._line_marks: dict[int, tuple[int, int]] = {}  # the last Line Start or End: type and number

    @property
    def has_line_marks(self) -> bool:
        return bool(self._line_marks)

    def check_frames(self, markers: Records) -> None:
        fields = (markers[name].tolist() for name in ("start", "vc", "data_type", "word_count"))
        for tick, vc, data_type, number in zip(*fields, strict=True):
            last, is_open = self._frames.get(vc, (None, False))
            self._frames[vc] = number, data_type == FRAME_START
            if last is None:
                continue
            if data_type != FRAME_START:
                if is_open and number != last:
                    self._findings.add(codes.FRAME_NUMBER, tick, f"it starts as {last} and ends as {number}")
            # Passing through 0 is not in the standard, but is what a plain 16-bit counter does.
            elif number not in (1, (last + 1) & 0xFFFF) and (number or last):
                self._findings.add(codes.FRAME_SEQUENCE, tick, f"{number} follows {last} on channel {vc}")

    def line_numbers(self, packets: Records, readable: NDArray[np.bool_]) -> NDArray[np.int32]:
        """For each long packet, the number in the Line Start just before it, or 0."""
        numbers = np.zeros(len(packets), np.int32)
        types = packets["data_type"]
        is_mark = readable & ((types == LINE_START) | (types == LINE_END))
        for vc in {*self._line_marks, *np.flatnonzero(np.bincount(packets["vc"][is_mark])).tolist()}:
            own = np.flatnonzero(readable & (packets["vc"] == vc) & (is_mark | (types >= FIRST_LONG)))
            marks = packets[own[is_mark[own]]]
            last_type, last_number = self._line_marks.get(vc, (-1, 0))
            kinds = np.concatenate([[last_type], marks["data_type"]])
            values = np.concatenate([[last_number], marks["word_count"]])
            self._line_marks[vc] = int(kinds[-1]), int(values[-1])
            numbers[own] = np.where(kinds == LINE_START, values, 0)[np.cumsum(is_mark[own])]
            differs = (kinds[:-1] == LINE_START) & (values[1:] != values[:-1])
            wrong = marks[(kinds[1:] == kinds[:-1]) | differs]
            if len(wrong):
                detail = f"{type_name(wrong[0]['data_type'])} {wrong[0]['word_count']} on channel {vc}"
                self._findings.add(codes.LINE_SYNC, wrong["start"], detail)
        return numbers


class MarkerHabits:
    """What a transmitter's frame markers do again and again, followed for each virtual channel."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._starts: Counter[int] = Counter()
        self._repeats: Counter[tuple[int, int]] = Counter()
        self.restart()

    def restart(self) -> None:
        self._last_marker: dict[int, int] = {}
        self._last_lines: dict[int, list[int]] = {}  # the starts of the last two long packets
        self._late_ends: dict[int, tuple[int, int]] = {}  # a Frame End's tick, and the line time before it

    def follow(self, packets: Records, markers: Records) -> None:
        """`markers` are those of the packets that start or end a frame."""
        lines = packets[["start", "vc"]][
            (packets["data_type"] >= FIRST_LONG) & (packets["status"] <= Status.TRUNCATED)
        ]
        starts = {
            vc: lines["start"][lines["vc"] == vc] for vc in np.flatnonzero(np.bincount(lines["vc"])).tolist()
        }
        for tick, vc, data_type in markers[["start", "vc", "data_type"]].tolist():
            self._repeats[vc, data_type] += self._last_marker.get(vc) == data_type
            self._last_marker[vc] = data_type
            if data_type == FRAME_START:
                self._starts[vc] += 1
                end, line_time = self._late_ends.pop(vc, (0, 0))
                self._findings.add(FRAME_GAP, [end] * (tick - end < line_time))
                continue
            own = starts.get(vc, lines["start"][:0])
            before = (self._last_lines.get(vc, []) + own[: np.searchsorted(own, tick)][-2:].tolist())[-2:]
            if len(before) == 2 and tick - before[1] > 3 * (before[1] - before[0]):
                self._late_ends[vc] = tick, before[1] - before[0]
        for vc, own in starts.items():
            self._last_lines[vc] = (self._last_lines.get(vc, []) + own[-2:].tolist())[-2:]

    def conclude(self, counts: NDArray[np.int64], pictures: NDArray[np.int64]) -> None:
        """`counts` has the packets of each type on each channel, and `pictures` each channel's lines."""
        for vc, starts in self._starts.items():
            twice = min(self._repeats[vc, FRAME_START], self._repeats[vc, FRAME_END])
            if twice >= max(1, 0.4 * starts) and starts >= 4:
                self._findings.add(
                    SHARED_CHANNEL,
                    None,
                    f"on channel {vc}, Frame Start and Frame End each come twice in a row, {counted(twice, 'time')}",
                )
        markers = counts[:, FRAME_START] + counts[:, FRAME_END]
        unmarked = np.flatnonzero((pictures > 0) & (markers == 0)).tolist()
        bare = np.flatnonzero((markers >= 2) & ~counts[:, FIRST_LONG:].any(axis=1)).tolist()
        if unmarked and bare:
            detail = f"the lines are on channel {unmarked[0]}, but Frame Start and Frame End are on channel {bare[0]}"
            self._findings.add(
                _never_marked("Map the markers to the same virtual channel as the lines."), None, detail
            )
        elif unmarked and self._findings.get(NO_MARKERS):
            detail = f"no Frame Start or Frame End is ever sent on channel {unmarked[0]}"
            self._findings.add(_never_marked("Turn the frame markers on in the transmitter."), None, detail)


def _never_marked(advice: str) -> Code:
    hint = f"No receiver gives a frame without them. {advice}"
    return NO_START._replace(summary="", hint=hint, cause="transmitter", explains=("frame.no_markers",))
