"""Makes frames of the lines gathered between two markers, and checks their sizes against their neighbours."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.pixels import unpack_lines
from pixelwire.decoder import Context
from pixelwire.findings import Code
from pixelwire.frames import jpeg
from pixelwire.frames.frame import Frame, SidePacket
from pixelwire.frames.rhythm import Rhythm
from pixelwire.frames.rows import Placement, own_lost_lines, place_lines, weave
from pixelwire.frames.unpack import Rows, unpack
from pixelwire.lines import Kind, LineBatch, Records, join_records
from pixelwire.pixel_format import PixelFormat

LINE_LENGTH = Code(
    "frame.line_length",
    "error",
    "{count} line{s} of the wrong length",
    "Clock edges are being lost or added, or the line marker moves. The lines are cut or filled with zeros.",
)
HEIGHT = Code(
    "frame.height",
    "error",
    "{count} frame{s} with a different number of lines",
    "Unless the mode was changed here, lines or a frame marker were lost.",
)
SIZE_CHANGED = Code(
    "frame.size_changed",
    "warning",
    "the picture's width changed {count} time{s}",
    "This is right if the sensor's mode was changed during the capture.",
)
PARTIAL = Code(
    "frame.partial",
    "note",
    "{count} partial frame{s}",
    "A frame's start or end was not seen, so its true height is not known.",
)

_MOST_PIXELS = 1 << 28


@dataclass
class Gathered:
    """The lines of one virtual channel since its last frame marker."""

    vc: int
    start: int | None = None
    number: int = 0
    end: int | None = None
    parts: list[LineBatch] = field(default_factory=list)
    load: int = 0
    line_count: int = 0
    has_lines: bool = False

    @property
    def first_tick(self) -> int:
        return int(self.parts[0].lines["start"][0]) if self.start is None else self.start

    @property
    def last_tick(self) -> int:
        return int(self.parts[-1].lines["end"][-1]) if self.parts else self.first_tick

    def add(self, batch: LineBatch, load: int) -> None:
        self.parts.append(batch)
        self.load, self.line_count = load, self.line_count + len(batch.lines)
        self.has_lines = self.has_lines or bool((batch.lines["kind"] == Kind.PICTURE).any())

    def signatures(self) -> set[int]:
        lines = join_records([part.lines for part in self.parts])
        return set(lines["signature"][lines["kind"] != Kind.LOST].tolist())

    def let_go_of(self, data: NDArray[np.uint8]) -> None:
        """Copy a few lines out of a large buffer, so that a slow frame does not keep all its input alive."""
        for index in range(len(self.parts) - 1, -1, -1):
            part = self.parts[index]
            if part.data is not data:
                break
            lengths = np.where(part.lines["kind"] == Kind.LOST, 0, part.lines["length"]).astype(np.int64)
            if 8 * len(lengths) * int(lengths.max()) < len(data):
                copy, lines, rows = (
                    np.empty((len(lengths), lengths.max()), np.uint8),
                    part.lines.copy(),
                    np.arange(len(lengths)),
                )
                unpack_lines(data, np.where(lengths, lines["offset"], 0), lengths, rows, 8, False, copy)
                lines["offset"] = rows * copy.shape[1]
                self.parts[index] = LineBatch(lines, copy.reshape(-1), part.formats)


class Builder:
    def __init__(self, context: Context, decoder_id: str, checked: bool, indices: Iterator[int]) -> None:
        self.findings = context.findings
        self.rhythm = Rhythm()
        self._context, self._decoder_id, self._checked, self._indices = context, decoder_id, checked, indices
        self._sizes: dict[
            tuple[int, int], list[tuple[int, int]]
        ] = {}  # the last two, for each channel and type

    def build(self, gathered: Gathered, others: Iterable[Gathered]) -> Iterator[Frame]:
        """A frame for each picture type among the lines; there is nearly always one."""
        if not gathered.has_lines:
            return
        lines = join_records([part.lines for part in gathered.parts])
        is_picture = lines["kind"] == Kind.PICTURE
        formats = {key: entry for part in gathered.parts for key, entry in part.formats.items()}
        for key in np.flatnonzero(np.bincount(lines["type"][is_picture])).tolist():
            own = is_picture & (lines["type"] == key)
            if formats[key].colour == "jpeg":
                yield from self._jpeg_frames(gathered, own)
                continue
            lost = lines.compress(lines["kind"] == Kind.LOST)
            rivals = (
                set[int]().union(*(frame.signatures() for frame in (gathered, *others)))
                if len(lost)
                else set()
            )
            if frame := self._frame(gathered, lines, own, formats[key], lost, rivals):
                yield frame

    def _frame(
        self,
        gathered: Gathered,
        every: Records,
        own: NDArray[np.bool_],
        layout: PixelFormat,
        lost: Records,
        rivals: set[int],
    ) -> Frame | None:
        lines = every if own.all() else every.compress(own)
        complete = gathered.start is not None and gathered.end is not None
        sizes = self._sizes.setdefault((gathered.vc, int(lines["type"][0])), [])
        lengths = lines["length"].astype(np.int64)
        line_bytes = _usual_length(lengths, lines["bad"], layout, sizes[-1][0] if sizes else 0)
        width = layout.width_of(line_bytes - line_bytes % layout.group_bytes)
        lost_ticks = (
            own_lost_lines(lines, lost, line_bytes, rivals - set(lines["signature"].tolist()))
            if len(lost)
            else lost["start"]
        )
        usual_height = sizes[-1][1] if complete and sizes and sizes[-1][0] == line_bytes else None
        placement = place_lines(lines, lost_ticks, usual_height, self.findings)
        if lines["field"].any() and not lines["field"].all():
            woven = weave(placement, lines["field"])
            placement, complete = woven or placement, complete and woven is not None
        # In YUV420 every second line has chroma too, and is twice as long.
        has_chroma = (
            lengths > 1.5 * line_bytes if layout.colour == "yuv420" else np.zeros(len(lines), np.bool_)
        )
        bad = lines["bad"] | self._wrong_lengths(lines, lengths >> has_chroma, line_bytes, layout)
        if not 0 < width * placement.height <= _MOST_PIXELS:
            return None
        if complete:
            self._check_size(sizes, line_bytes, placement.height, layout, gathered)
        first_has_chroma = bool(has_chroma[0]) != bool(placement.rows[0] % 2)
        pixels = unpack(
            layout, list(_rows(gathered, own, placement.rows)), placement.height, width, first_has_chroma
        )
        bad_lines = sorted([*placement.rows[bad].tolist(), *placement.lost_rows.tolist()])
        frame = self._new_frame(gathered, layout, pixels, complete, bad_lines)
        self.rhythm.add_frame(gathered.vc, lines, complete)
        self._locate_findings(frame, lines, placement)
        self._list_lines(frame, lines, placement, bad)
        return frame

    def _wrong_lengths(
        self, lines: Records, lengths: NDArray[np.int64], usual: int, layout: PixelFormat
    ) -> NDArray[np.bool_]:
        wrong: NDArray[np.bool_] = ((lengths != usual) | (lengths % layout.group_bytes != 0)) & ~lines["bad"]
        if wrong.any():
            length = int(lengths[wrong][0])
            detail = f"{layout.width_of(length)} pixels, where the others have {layout.width_of(usual)}"
            if layout.width_of(length) == layout.width_of(usual) or length == usual:
                detail = f"{length} bytes is not a whole number of {layout.name} groups"
            self.findings.add(LINE_LENGTH, lines["start"][wrong], detail)
        return wrong

    def _check_size(
        self,
        sizes: list[tuple[int, int]],
        line_bytes: int,
        height: int,
        layout: PixelFormat,
        gathered: Gathered,
    ) -> None:
        if sizes and (line_bytes, height) not in sizes:
            last_bytes, last_height = sizes[-1]
            if line_bytes != last_bytes:
                detail = f"from {layout.width_of(last_bytes)}x{last_height} to {layout.width_of(line_bytes)}x{height}"
                self.findings.add(SIZE_CHANGED, gathered.first_tick, detail)
            elif abs(height - last_height) > 1 or not self._fields_may_differ:
                self.findings.add(
                    HEIGHT, gathered.first_tick, f"{height} lines after a frame of {last_height}"
                )
        sizes[:] = [*sizes[-1:], (line_bytes, height)]

    @property
    def _fields_may_differ(self) -> bool:
        """An odd number of lines does not share out evenly between two fields."""
        return self._context.options[self._decoder_id].get("fields") == "separate"

    def _new_frame(
        self,
        gathered: Gathered,
        layout: PixelFormat,
        pixels: NDArray[Any],
        complete: bool,
        bad_lines: list[int],
        file: bytes | None = None,
    ) -> Frame:
        if not complete:
            self.findings.add(PARTIAL, gathered.first_tick)
        side_packets = tuple(
            SidePacket(int(line["type"]), _bytes_of(part, line), not line["bad"])
            for part in gathered.parts
            for line in part.lines.compress(part.lines["kind"] == Kind.SIDE)
        )
        return Frame(
            index=next(self._indices),
            vc=gathered.vc,
            format=layout.name,
            bits=layout.bits,
            pixels=pixels,
            complete=complete,
            bad_lines=bad_lines,
            has_start=gathered.start is not None,
            checked=self._checked,
            number=gathered.number or None,
            time=self._context.timebase.time(gathered.first_tick),
            side_packets=side_packets,
            jpeg=file,
            span=(gathered.first_tick, gathered.last_tick if gathered.end is None else gathered.end),
        )

    def _jpeg_frames(self, gathered: Gathered, own: NDArray[np.bool_]) -> Iterator[Frame]:
        lines = join_records([part.lines for part in gathered.parts]).compress(own)
        stream = b"".join(_joined(rows) for rows in _rows(gathered, own, np.arange(len(lines))))
        layout = gathered.parts[-1].formats[int(lines["type"][0])]
        if gathered.start is not None and jpeg.START_OF_IMAGE not in stream[:4096] and len(stream) > 2:
            self.findings.add(
                jpeg.JPEG_DAMAGED,
                gathered.first_tick,
                f"no start marker; it opens {stream[:4].hex(' ').upper()}",
            )
        for file in jpeg.split_files(stream):
            pixels, decoded = jpeg.decode(file.data)
            if (file.fault or not decoded) and (file.ended or gathered.end is not None):
                self.findings.add(jpeg.JPEG_DAMAGED, gathered.first_tick, file.fault or "it does not decode")
            if pixels is not None:
                sound = decoded and not file.fault and not lines["bad"].any()
                yield self._new_frame(
                    gathered, layout, pixels, file.ended, [] if sound else list(range(len(pixels))), file.data
                )

    def _locate_findings(self, frame: Frame, lines: Records, placement: Placement) -> None:
        for tally in self.findings:
            for spot in tally.spots if not tally.code.name.startswith(("i2c.", "spi.")) else ():
                if spot.line is not None or not frame.span[0] <= spot.tick <= frame.span[1]:
                    continue
                line = int(np.searchsorted(lines["start"], spot.tick, "right")) - 1
                about_line = tally.code not in (PARTIAL, HEIGHT, SIZE_CHANGED)
                if about_line and len(lost := np.flatnonzero(placement.lost_ticks == spot.tick)):
                    spot.frame, spot.line = frame.index, int(placement.lost_rows[lost[0]])
                elif about_line and line >= 0 and spot.tick <= lines["end"][line]:
                    spot.frame, spot.line = frame.index, int(placement.rows[line])
                elif spot.frame is None:
                    spot.frame = frame.index

    def _list_lines(self, frame: Frame, lines: Records, placement: Placement, bad: NDArray[np.bool_]) -> None:
        if self._context.listing.wants(self._decoder_id, "line"):
            columns = (lines["start"], lines["end"], placement.rows, bad)
            for start, end, row, is_bad in zip(*(column.tolist() for column in columns), strict=True):
                text = f"Frame {frame.index} line {row}{', bad' if is_bad else ''}"
                self._context.listing.add(self._decoder_id, "line", start, end, text)


def _usual_length(
    lengths: NDArray[np.int64], bad: NDArray[np.bool_], layout: PixelFormat, before: int
) -> int:
    """The commonest length among the good lines; in a tie, that of the frame before."""
    lengths = lengths if bad.all() else lengths[~bad]
    if layout.colour == "yuv420":
        halves = lengths[lengths > 1.5 * lengths.min()] // 2
        lengths = halves if len(halves) else lengths
    if (lengths == lengths[0]).all():
        return int(lengths[0])
    votes = 2 * np.bincount(lengths, minlength=before + 1)
    votes[before] += votes[before] > 0
    return int(len(votes) - 1 - np.argmax(votes[::-1]))


def _rows(gathered: Gathered, own: NDArray[np.bool_], rows: NDArray[np.int64]) -> Iterator[Rows]:
    first = done = 0
    for part in gathered.parts:
        chosen = own[first : first + len(part.lines)]
        offsets, lengths = part.lines["offset"][chosen], part.lines["length"][chosen].astype(np.int64)
        yield Rows(part.data, offsets, lengths, rows[done : done + len(offsets)])
        first, done = first + len(part.lines), done + len(offsets)


def _bytes_of(part: LineBatch, line: np.void) -> bytes:
    return part.data[line["offset"] : line["offset"] + line["length"]].tobytes()


def _joined(rows: Rows) -> bytes:
    shifts = np.repeat(rows.offsets - (np.cumsum(rows.lengths) - rows.lengths), rows.lengths)
    return rows.data.take(shifts + np.arange(len(shifts))).tobytes()
