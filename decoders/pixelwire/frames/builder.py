"""Makes frames of the lines gathered between two markers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_digest import Digest
from pixelwire.capture.model import Timebase
from pixelwire.frames import jpeg
from pixelwire.frames.exposures import ExposureSplitter, single_exposure
from pixelwire.frames.frame import Frame
from pixelwire.frames.gathered import Gathered
from pixelwire.frames.rhythm import Rhythm
from pixelwire.frames.rows import Placement, check_pauses, own_lost_lines, place_lines, weave
from pixelwire.frames.sizes import Sizes
from pixelwire.frames.unpack import Rows, unpack
from pixelwire.model.findings import Code, Findings, Tally
from pixelwire.model.lines import FIRST_EXPOSURE, Kind, Records
from pixelwire.model.listing import Listing
from pixelwire.model.pixel_format import PixelFormat
from pixelwire.model.threads import Task, threads_allowed

PARTIAL = Code(
    "frame.partial",
    "note",
    "{count} partial frame{s}",
    "A frame's start or end was not seen, so its true height is not known.",
    meaning="The capture does not hold both the start and the end of a frame.",
    about="frame",
)

_MOST_PIXELS = 1 << 28
_WORTH_A_THREAD = 1 << 20  # pixels
_FRAMES_RECALLED = 8


class _Picture(NamedTuple):
    """The lines of one type. `chosen` picks them from those gathered, or is None if they are all."""

    lines: Records
    digest: Digest
    chosen: NDArray[np.bool_] | None
    layout: PixelFormat


class _Extent(NamedTuple):
    """Where a frame and its lines lie in time."""

    frame: int
    first: int
    last: int
    lines: Records
    placement: Placement


class Origin(NamedTuple):
    """The link that the lines come from."""

    decoder_id: str
    checked: bool
    height_slack: int
    timebase: Timebase
    listing: Listing
    split_exposures: ExposureSplitter = single_exposure


class Builder:
    def __init__(self, origin: Origin, findings: Findings, indices: Iterator[int]) -> None:
        self.findings = findings
        self.rhythm = Rhythm()
        self._origin, self._indices = origin, indices
        self._may_use_threads = threads_allowed()
        self._sizes: dict[tuple[int, int, int], Sizes] = {}
        self._recent: deque[_Extent] = deque()

    def build(self, gathered: Gathered, others: Iterable[Gathered]) -> Iterator[Task[Frame]]:
        """A frame for each exposure and each picture type among the lines; there is nearly always one."""
        for exposure in self._origin.split_exposures(gathered, others) if gathered.has_lines else ():
            yield from self._build_exposure(exposure, others)

    def _build_exposure(self, gathered: Gathered, others: Iterable[Gathered]) -> Iterator[Task[Frame]]:
        every = gathered.lines()
        digest = Digest(every)
        lost = every.compress(every["kind"] == Kind.LOST) if digest.lost else every[:0]
        headers = {header for frame in (gathered, *others) if digest.lost for header in frame.signatures()}
        for picture in _pictures(gathered, every, digest):
            if picture.layout.colour == "jpeg":
                yield from self._jpeg_frames(gathered, picture)
            elif frame := self._frame(gathered, picture, lost, headers):
                yield frame

    def _frame(
        self, gathered: Gathered, picture: _Picture, lost: Records, headers: set[int]
    ) -> Task[Frame] | None:
        lines, digest, chosen, layout = picture
        complete = gathered.start is not None and gathered.end is not None
        if (key := (gathered.vc, gathered.exposure or 0, digest.type)) not in self._sizes:
            self._sizes[key] = Sizes(layout, self.findings, self._origin.height_slack)
        sizes, line_bytes, bad = self._sizes[key], digest.length, lines["bad"]
        is_even = line_bytes >= 0 and line_bytes % layout.group_bytes == 0
        if not is_even:
            line_bytes, bad = sizes.check_lines(lines)
        lost_ticks = own_lost_lines(lines, lost, line_bytes, headers) if len(lost) else lost["start"]
        usual_height = sizes.usual_height(line_bytes) if complete else None
        placement = place_lines(lines, lost_ticks, usual_height, digest.any_number, self.findings)
        is_unmarked = gathered.start is None and gathered.end is None
        if (
            (is_unmarked or (complete and not usual_height))
            and chosen is None
            and gathered.exposure is None  # its rhythm changes where the other exposures start and stop
            and not len(placement.lost_rows)
            and not digest.any_field
        ):
            check_pauses(lines["start"], is_unmarked, self.findings)
        if digest.any_field and not lines["field"].all():
            woven = weave(placement, lines["field"])
            placement, complete = woven or placement, complete and woven is not None
        width, height = layout.width_of(line_bytes - line_bytes % layout.group_bytes), placement.height
        if not 0 < width * height <= _MOST_PIXELS:
            return None
        if complete:
            sizes.check_frame(line_bytes, height, gathered.first_tick)
        bad_rows = placement.rows[bad].tolist() if digest.any_bad or not is_even else []
        index = next(self._indices)
        make = self._maker(gathered, index, layout, complete, sorted(bad_rows + placement.lost_rows.tolist()))
        self.rhythm.add_frame(gathered.vc, lines, complete)
        self._recent.append(_Extent(index, gathered.first_tick, gathered.last_tick, lines, placement))
        self.locate_late_findings(keep=_FRAMES_RECALLED)
        _locate(self.findings, self._recent[-1])
        self._list_lines(index, lines, placement, bad)
        # In YUV420 the long lines are those with chroma.
        first_has_chroma = (int(lines["length"][0]) > 1.5 * line_bytes) != (int(placement.rows[0]) % 2 == 1)
        parts = list(gathered.rows(chosen, placement.rows))
        aside = width * height >= _WORTH_A_THREAD and self._may_use_threads
        return Task(lambda: make(pixels=unpack(layout, parts, height, width, first_has_chroma)), aside)

    def _maker(
        self, gathered: Gathered, index: int, layout: PixelFormat, complete: bool, bad_lines: list[int]
    ) -> Callable[..., Frame]:
        """The frame but for its pixels."""
        if not complete:
            self.findings.add(PARTIAL, gathered.first_tick)
        return partial(
            Frame,
            index=index,
            vc=gathered.vc if gathered.vc < FIRST_EXPOSURE else 0,
            exposure=gathered.exposure,
            format=layout.name,
            bits=layout.bits,
            complete=complete,
            bad_lines=bad_lines,
            has_start=gathered.start is not None,
            checked=self._origin.checked,
            number=gathered.number or None,
            time=self._origin.timebase.time(gathered.first_tick),
            side_packets=gathered.side_packets(),
            span=(gathered.first_tick, gathered.last_tick),
        )

    def _jpeg_frames(self, gathered: Gathered, picture: _Picture) -> Iterator[Task[Frame]]:
        stream = b"".join(map(_joined, gathered.rows(picture.chosen, np.arange(len(picture.lines)))))
        report = partial(self.findings.add, jpeg.JPEG_DAMAGED, gathered.first_tick)
        if gathered.start is not None and jpeg.START_OF_IMAGE not in stream[:4096] and len(stream) > 2:
            report(f"no start marker; it opens {stream[:4].hex(' ').upper()}")
        for file in jpeg.split_files(stream):
            pixels, decoded = jpeg.decode(file.data)
            if (file.fault or not decoded) and (file.ended or gathered.end is not None):
                report(file.fault or "it does not decode")
            if pixels is not None:
                sound = decoded and not file.fault and not picture.digest.any_bad
                bad_lines = [] if sound else list(range(len(pixels)))
                make = self._maker(gathered, next(self._indices), picture.layout, file.ended, bad_lines)
                yield Task(partial(make, pixels=pixels, jpeg=file.data), aside=False)

    def locate_late_findings(self, keep: int = 0) -> None:
        """Timing is judged once the bit rate is known, which can be after the frame round it has ended."""
        while len(self._recent) > keep:
            _locate((tally for tally in self.findings if tally.code.about == "late"), self._recent.popleft())

    def _list_lines(self, index: int, lines: Records, placement: Placement, bad: NDArray[np.bool_]) -> None:
        if self._origin.listing.wants(self._origin.decoder_id, "line"):
            columns = (lines["start"], lines["end"], placement.rows, bad)
            for start, end, row, is_bad in zip(*(column.tolist() for column in columns), strict=True):
                text = f"Frame {index} line {row}{', bad' if is_bad else ''}"
                self._origin.listing.add(self._origin.decoder_id, "line", start, end, text)


def _locate(tallies: Iterable[Tally], extent: _Extent) -> None:
    index, first, last, lines, placement = extent
    for tally in tallies:
        about_lines = tally.code.about != "frame"
        for spot in tally.spots if tally.code.about != "control" else ():
            if spot.line is not None or not first <= spot.tick <= last:
                continue
            line = int(np.searchsorted(lines["start"], spot.tick, "right")) - 1
            if about_lines and len(lost := np.flatnonzero(placement.lost_ticks == spot.tick)):
                spot.frame, spot.line = index, int(placement.lost_rows[lost[0]])
            elif about_lines and line >= 0 and spot.tick <= lines["end"][line]:
                spot.frame, spot.line = index, int(placement.rows[line])
            elif spot.frame is None:
                spot.frame = index


def _pictures(gathered: Gathered, every: Records, digest: Digest) -> Iterator[_Picture]:
    formats = gathered.parts[0].formats
    if digest.pictures == len(every) and digest.type >= 0:
        yield _Picture(every, digest, None, formats[digest.type])
        return
    is_picture = every["kind"] == Kind.PICTURE
    for key in np.flatnonzero(np.bincount(every["type"][is_picture])).tolist():
        chosen = is_picture & (every["type"] == key)
        lines = every.compress(chosen)
        yield _Picture(lines, Digest(lines), chosen, formats[key])


def _joined(rows: Rows) -> bytes:
    shifts = np.repeat(rows.offsets - (np.cumsum(rows.lengths) - rows.lengths), rows.lengths)
    return bytes(rows.data[shifts + np.arange(len(shifts))].data)
