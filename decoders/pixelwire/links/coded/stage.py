"""What the links framed by sync codes share: pairing codes into lines, and saying which are missing."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_pairs import LinePairer, Meaning
from pixelwire.engine.stage import Context, VideoStage
from pixelwire.links.coded.framing import Framing, last_chosen
from pixelwire.model.findings import Code
from pixelwire.model.lines import LONGEST_LINE, Kind, LineBatch, Records, new_lines
from pixelwire.model.pixel_format import PixelFormat
from pixelwire.phy.capture_limits import CUT_LINE
from pixelwire.phy.timeline import Ticks

MISSING_CODE = Code(
    "sync.missing",
    "error",
    "{count} line{s} without a start or end code",
    "One wrong bit in the preamble hides a code. Check the sampling point and the signal's quality.",
    meaning="A line has no start code or no end code on one of its lanes.",
    simulation_hint="Check that the source sends the whole preamble before every code.",
)
UNKNOWN_CODE = Code(
    "sync.unknown",
    "error",
    "{count} unknown sync code{s}",
    "If all are unknown, check the word size, the bit order and, on sub-LVDS, the option hdr.",
    meaning="A sync preamble is followed by a code word that this link does not define.",
)
PARTIAL_WORD = Code(
    "sync.line_bits",
    "error",
    "{count} line{s} not a whole number of pixels long",
    "On every line, the word size is wrong; now and then, clock edges are being lost or added.",
    meaning="The distance between a line's start and end codes is not a whole number of pixels.",
)
OUT_OF_STEP = Code(
    "sync.out_of_step",
    "error",
    "{count} line{s} with the lanes out of step",
    "Each lane sends the same code at the same time. Check that the lanes come from one capture.",
    meaning="The lanes do not send the same sync code at the same time.",
)

ONLY_BLANKING = Code(
    "sync.only_blanking",
    "error",
    "",
    "The link works, but the source sends no image. Check its input and its mode.",
    meaning="The sync codes mark every line as blanking.",
    cause="transmitter",
    explains=("decode.",),
)

_FEWEST_BLANK_LINES = 4
_LONGEST_BLANKING = 50  # lines, in the usual video standards
MOST_SKEW = 128  # bits


class Codes(NamedTuple):
    """One lane's newly found codes."""

    ends: NDArray[np.int64]
    """The bit or word after each."""
    meanings: NDArray[np.uint8]
    values: NDArray[np.uint32]


class Payloads(NamedTuple):
    """Lines to be read: where each lane's part starts, and how many groups all the lanes have."""

    starts: NDArray[np.int64]
    groups: NDArray[np.int64]


class CodedStage(VideoStage):
    """Positions count bits on a serial link and words on a parallel one."""

    decoder_id: str
    format: PixelFormat
    code_length: int
    group_length: int

    def __init__(self, context: Context, lanes: int, framing: Framing) -> None:
        super().__init__(context)
        self.lane_count, self._framing = lanes, framing
        self.codes_seen = 0
        self._blank_lines = self._active_lines = 0
        self._restart_lines()

    @abstractmethod
    def _ticks(self, lane: int, positions: NDArray[np.int64]) -> Ticks: ...

    @abstractmethod
    def _available(self, lane: int) -> int:
        """The position after the lane's last bit or word."""

    @abstractmethod
    def _read(self, payloads: Payloads, lines: Records) -> NDArray[np.uint8]:
        """Fill in the lines' `offset` and `length`, and return their data."""

    def _restart_lines(self) -> None:
        self._pairer = LinePairer(self.lane_count)
        self._is_first = True
        self._usual_length = 0
        self._open_codes = 0  # given to the pairer, and not yet in a line

    def _needed_from(self, lane: int) -> int:
        start = self._pairer.open_start(lane)
        return max((self._available(lane) if start < 0 else start) - 2 * self.code_length, 0)

    def _lines(self, found: Sequence[Codes], final: bool) -> list[LineBatch]:
        lanes = np.repeat(np.arange(self.lane_count, dtype=np.uint8), [len(codes.ends) for codes in found])
        ends, meanings, values = (np.concatenate(column) for column in zip(*found, strict=True))
        ticks = np.concatenate([self._ticks(lane, codes.ends - 1) for lane, codes in enumerate(found)])
        order = np.argsort(ticks, kind="stable")
        lanes, ends, ticks = lanes[order], ends[order], ticks[order]
        meanings, values = meanings[order], values[order]
        self._report_codes(lanes, ends, meanings, values, ticks)
        longest = LONGEST_LINE * self.group_length
        # A line that is given up as overdue must also be given up when its end code is in the same chunk.
        pairs = self._pairer.feed(lanes, ends, meanings, ticks, False, longest - 2 * self.code_length)
        overdue = any(
            self._available(lane) - self._needed_from(lane) > longest for lane in range(self.lane_count)
        )
        closed = len(pairs)
        if final or overdue:
            pairs = np.concatenate(
                [pairs, self._pairer.feed(lanes[:0], ends[:0], meanings[:0], ticks[:0], True)]
            )
        room = self._room(pairs, lanes, ends)
        batches = [self._build(pairs, room, closed if final else len(pairs))] if len(pairs) else []
        if final:
            batches.append(LineBatch(self._framing.finish(), np.empty(0, np.uint8), {}))
            self._restart_lines()
        return batches

    def _room(self, pairs: NDArray[np.int64], lanes: NDArray[np.uint8], ends: Ticks) -> Ticks:
        """How far each line can reach. What lies past the code that closed it may not have been read yet."""
        positions = np.asfortranarray(pairs[..., 0])
        starts, seen = positions[:, 0], positions >= 0
        available = np.array([self._available(lane) for lane in range(self.lane_count)])
        room: Ticks = (available - starts).min(axis=1)
        if not seen.all():
            following = np.cumsum(seen.sum(axis=(1, 2))) - self._open_codes
            unended = np.flatnonzero(~seen[:, 1].all(axis=1) & (following < len(ends)))
            codes = following[unended]
            reach = ends[codes] - self.code_length - starts[unended, lanes[codes]]
            room[unended] = np.minimum(room[unended], reach)
        self._open_codes += len(ends) - int(np.count_nonzero(seen))
        return room

    def _report_codes(
        self,
        lanes: NDArray[np.uint8],
        ends: Ticks,
        meanings: NDArray[np.uint8],
        values: NDArray[np.uint32],
        ticks: Ticks,
    ) -> None:
        unknown = meanings & (Meaning.START | Meaning.END) == 0
        self.codes_seen += len(unknown) - int(np.count_nonzero(unknown))
        if unknown.any():
            detail = f"0x{values[unknown][0]:X}{self._on_lane(lanes[unknown][0])}"
            self.context.findings.add(UNKNOWN_CODE, ticks[unknown], detail)
        if self.context.listing.wants(self.decoder_id, "sync"):
            for lane, end, meaning, value, tick in zip(
                *(c.tolist() for c in (lanes, ends, meanings, values, ticks)), strict=True
            ):
                start = int(self._ticks(lane, np.array([end - self.code_length]))[0])
                text = f"{self._framing.name_of(meaning)} {value:02X}{self._on_lane(lane)}"
                self.context.listing.add(self.decoder_id, "sync", start, tick, text)

    def _report_blanking(self) -> None:
        """At the end of the capture. Two unknown codes on each lane may be those of a line of the image."""
        may_have_image = (
            self._active_lines or self.context.findings.count(UNKNOWN_CODE) >= 2 * self.lane_count
        )
        if self._blank_lines >= _FEWEST_BLANK_LINES and not may_have_image:
            doubt = "; a capture this short may lie within one vertical blanking" * (
                self._blank_lines < _LONGEST_BLANKING
            )
            self.context.findings.add(
                ONLY_BLANKING, None, f"all {self._blank_lines} lines have the codes of blanking{doubt}"
            )

    def _on_lane(self, lane: int) -> str:
        return f" on lane {lane}" if self.lane_count > 1 else ""

    def _build(self, pairs: NDArray[np.int64], room: Ticks, closed: int) -> LineBatch:
        """`pairs` is [line, start or end, lane, field]. The lines from `closed` on were cut by the end."""
        # In this order in memory, numpy reduces over the few lanes a whole column at a time.
        positions, meanings, ticks = np.asfortranarray(pairs).transpose(3, 0, 1, 2)
        seen = positions >= 0
        has_start, has_end = np.logical_and.reduce(seen, axis=2).T
        opening, closing = np.bitwise_or.reduce(meanings, axis=2).T
        first_meanings = np.where(opening != 0, opening, closing)
        blank = first_meanings & Meaning.BLANK != 0
        cut = np.arange(len(pairs)) >= closed
        cut[0] |= self._is_first and not has_start[0]
        self._is_first = False

        latest = np.where(seen, ticks, 0).max(axis=(1, 2))
        lines = new_lines(
            len(pairs), start=np.where(seen, ticks, latest[:, None, None]).min(axis=(1, 2)), end=latest
        )
        lines["field"] = first_meanings & Meaning.SECOND_FIELD != 0
        self.context.findings.add(
            CUT_LINE, lines["start"][cut & ~blank & self._framing.shows_a_line(opening, closing)]
        )
        missing = ~(has_start & has_end) & ~cut & (~blank | self._framing.checks_blanking)
        if missing.any():
            side, lane = np.argwhere(~seen[missing][0])[0]
            detail = f"no {('start', 'end')[side]} code{self._on_lane(lane)}"
            self.context.findings.add(MISSING_CODE, lines["start"][missing], detail)

        wanted = ~blank & ~cut
        self._blank_lines += int(np.count_nonzero(blank & has_start & has_end))
        self._active_lines += int(np.count_nonzero(~blank & (opening != 0)))
        lengths = positions[:, 1] - self.code_length - positions[:, 0]
        intact = wanted & has_start & has_end & (lengths.max(axis=1) <= LONGEST_LINE * self.group_length)
        groups = self._groups(room, lengths, intact, wanted & has_start)
        unknown = (seen & (meanings & (Meaning.START | Meaning.END) == 0)).any(axis=(1, 2))
        lines["bad"] = ~intact | unknown | self._misfits(lines, lengths, intact)
        if self.lane_count > 1:
            lines["bad"] |= self._out_of_step(lines, ticks, meanings, lengths, has_start & has_end & ~unknown)
        lines["kind"] = np.where(groups > 0, Kind.PICTURE, Kind.LOST)
        data = self._read(Payloads(positions[:, 0], groups), lines)
        return LineBatch(self._framing.mark(lines, wanted, blank, opening, closing), data, {0: self.format})

    def _groups(
        self, room: Ticks, lengths: Ticks, intact: NDArray[np.bool_], started: NDArray[np.bool_]
    ) -> Ticks:
        """A line that has lost only its end code is read to the length of the last whole one."""
        usual = last_chosen(lengths.min(axis=1), intact, self._usual_length)
        self._usual_length = int(usual[-1])
        groups: Ticks = np.where(started, np.maximum(np.minimum(usual, room), 0), 0) // self.group_length
        return groups

    def _misfits(self, lines: Records, lengths: Ticks, intact: NDArray[np.bool_]) -> NDArray[np.bool_]:
        odd = (lengths % self.group_length != 0) | (lengths != lengths[:, :1])
        misfit: NDArray[np.bool_] = intact & odd.any(axis=1)
        if misfit.any():
            counts = ", ".join(map(str, lengths[misfit][0]))
            detail = f"{counts} between the codes, where {self.format.name} needs a multiple of {self.group_length}"
            self.context.findings.add(PARTIAL_WORD, lines["start"][misfit], detail)
        return misfit

    def _out_of_step(
        self, lines: Records, ticks: Ticks, meanings: Ticks, lengths: Ticks, whole: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        bit_ticks = (ticks[:, 1, 0] - ticks[:, 0, 0]) / np.maximum(lengths[:, 0] + self.code_length, 1)
        skew = np.ptp(ticks[:, 0], axis=1)
        differ = (meanings != meanings[:, :, :1]).any(axis=(1, 2))
        apart: NDArray[np.bool_] = whole & (differ | (skew > MOST_SKEW * bit_ticks))
        if apart.any():
            first = np.flatnonzero(apart)[0]
            detail = (
                "their codes differ"
                if differ[first]
                else f"{skew[first] / max(bit_ticks[first], 1e-9):.0f} bits apart"
            )
            self.context.findings.add(OUT_OF_STEP, lines["start"][apart], detail)
        return apart
