"""A table as a capture, whatever its dialect."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.table_rows import GAP, Cell
from pixelwire.capture.formats.codes import CLIPPED
from pixelwire.capture.formats.records import RecordLayout, Records, hold_until_next
from pixelwire.capture.formats.table.plan import Axis, Column, Plan
from pixelwire.capture.formats.table.radix import RADIXES, Guess, guess_radixes
from pixelwire.capture.formats.table.scan import Batch, Scan
from pixelwire.capture.formats.table.sheet import Sheet
from pixelwire.capture.formats.text_file import quoted
from pixelwire.capture.joined import UNEQUAL_LENGTHS
from pixelwire.capture.model import FILE_ASSUMED, FILE_CUT, Capture, Chunk
from pixelwire.capture.names import leaf_of
from pixelwire.model.errors import CaptureError

_LONGEST_JUMP = 1 << 40  # samples; a longer pause between segments is shortened to this
_OVER_RANGE = 9e37  # infinity, or the 9.9E+37 that stands for it in SCPI


class Table(Capture):
    def __init__(self, sheet: Sheet, plan: Plan) -> None:
        super().__init__(
            sheet.file.name, plan.format, [column.channel for column in plan.columns], plan.timebase
        )
        self._sheet, self._plan = sheet, plan
        self._extremes: dict[int, tuple[float, float]] = {}
        for code, message in plan.remarks:
            self.remark(code, message)
        if row := sheet.doubtful_row:
            self.remark(
                FILE_ASSUMED,
                f"{self.name}: the row {quoted(sheet.line_of(sheet.rows[row]))} may be names or a sample, "
                f"and was read as {'names' if row < sheet.first_data else 'a sample'}; "
                f"choose the row of names with -I csv:header={row} or header={row + 1}",
            )
        foreign = next((channel.name for channel in self.channels if not channel.name.isascii()), None)
        if foreign and sheet.encoding_guessed:
            self.remark(
                FILE_ASSUMED,
                f"{self.name} is not UTF-8, so the name {quoted(foreign)} was read as Windows-1252; "
                "give another code page as in -I csv:encoding=gbk",
            )

    @cached_property
    def _guesses(self) -> dict[int, Guess]:
        return guess_radixes(self._sheet, self._plan)

    def _cell_of(self, column: Column) -> Cell:
        if column.cell is not None:
            return column.cell
        radix, rival = self._guesses[column.number]
        if rival:
            self.remark(
                FILE_ASSUMED,
                f"{self.name} gives no radix for {quoted(column.channel.name)}, which was read as {radix} "
                f"but may be {rival}; choose with -I radix={leaf_of(column.channel.name)}={rival} "
                f"or ={radix}",
            )
        return RADIXES[radix]

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        layout = RecordLayout(self, wanted)
        columns = {place: self._plan.columns[index] for index, place in layout.places.items()}
        targets = {
            column.number: (self._cell_of(column), place, column.channel.width)
            for place, column in columns.items()
        }
        scan, axis = Scan(self._sheet, self._plan, targets, layout.words), self._plan.axis
        volts = {place // 32: column for place, column in columns.items() if column.cell == Cell.REAL}
        if axis and axis.cell == Cell.TICKS:
            chunks = hold_until_next(_changes(scan, layout, self._stretches(scan, volts)))
        else:
            chunks = _samples(axis, layout, self._stretches(scan, volts))
        if (first := next(chunks, None)) is None:
            if self._plan.sparse:
                raise self._sheet.file.error("no row has a sample of every channel; choose some with -C")
            raise self._sheet.file.error("the table has no complete row of samples")
        yield replace(first, after_gap=False)
        yield from chunks
        if scan.cut_at is not None:
            self.remark(FILE_CUT, f"{self.name} is truncated in line {self._sheet.file.line_at(scan.cut_at)}")

    def _mend_volts(self, batch: Batch, volts: dict[int, Column]) -> None:
        """`volts` has the analog columns by their place among a record's floats."""
        floats = batch.records.view(np.float32)
        with np.errstate(invalid="ignore"):
            # One pass over whole records is quicker than one a column. Logic bits may raise a false alarm.
            is_plain = not volts or (floats.min() > -_OVER_RANGE and floats.max() < _OVER_RANGE)
        for place, column in volts.items():
            values, name = floats[:, place], quoted(column.channel.name)
            if not is_plain and (np.abs(values) >= _OVER_RANGE).any():
                np.clip(values, *self._extremes_of(column), out=values)
                self.remark(
                    CLIPPED,
                    f"{self.name}: {name} has samples over range, read as its highest or lowest value",
                )
            if not is_plain and (missing := np.isnan(values) & (batch.positions != GAP)).any():
                batch.positions[missing] = GAP
                self.remark(UNEQUAL_LENGTHS, f"{self.name}: {name} has no samples for part of the time")
            if column.scale != 1:
                values[:] = np.clip(values * np.float64(column.scale), -_OVER_RANGE, _OVER_RANGE)

    def _extremes_of(self, column: Column) -> tuple[float, float]:
        """Of the whole file, so that a value does not depend on the block in which it lies."""
        if column.number not in self._extremes:
            low, high = np.inf, -np.inf
            with suppress(CaptureError):  # the reading itself reports damage, after the rows before it
                for batch in Scan(self._sheet, self._plan, {column.number: (Cell.REAL, 0, 1)}, 1):
                    values = batch.records.view(np.float32)[:, 0]
                    known = np.abs(values) < _OVER_RANGE
                    if self._plan.has_gap_marks:
                        known &= batch.positions != GAP
                    low = float(values.min(initial=low, where=known))
                    high = float(values.max(initial=high, where=known))
            self._extremes[column.number] = (low, high) if low <= high else (0.0, 0.0)
        return self._extremes[column.number]

    def _stretches(self, scan: Scan, volts: dict[int, Column]) -> Iterator["_Stretch"]:
        """The rows between those that mark gaps."""
        axis, gap = self._plan.axis, False
        for batch in scan:
            self._mend_volts(batch, volts)
            if axis and axis.cell == Cell.TICKS and axis.step != 1:  # each time was rounded down
                batch.positions[:] = np.ceil(batch.positions / axis.step - 1e-4)
            count = len(batch.records)
            if not self._plan.has_gap_marks or batch.positions.min() != GAP:
                yield _Stretch(batch, 0, count, gap)
                gap = False
                continue
            marks = batch.positions == GAP
            for first, stop in pairwise([0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1).tolist(), count]):
                if not marks[first]:
                    yield _Stretch(batch, first, stop, gap)
                gap = bool(marks[first])


class _Stretch(NamedTuple):
    batch: Batch
    first: int
    stop: int
    after_gap: bool

    @property
    def records(self) -> Records:
        return self.batch.records[self.first : self.stop]

    @property
    def positions(self) -> NDArray[np.int64]:
        return self.batch.positions[self.first : self.stop]


def _samples(axis: Axis | None, layout: RecordLayout, stretches: Iterator[_Stretch]) -> Iterator[Chunk]:
    tick, before = 0, None
    for stretch in stretches:
        records, jumps = stretch.records, {}
        if axis:
            positions = stretch.positions.view(np.float64) if axis.cell == Cell.SECONDS else stretch.positions
            jumps = _jumps(axis, positions, before)
            before = positions[-1].item()
        if stretch.after_gap:
            jumps.setdefault(0, 0)
        for first, stop in pairwise(sorted({0, *jumps, len(records)})):
            start = min(tick + jumps.get(first, 0), max(tick, 1 << 62))
            tick = start + stop - first
            yield layout.chunk(
                records[first:stop], start, tick, None, first in jumps, stretch.batch.block.progress
            )


def _jumps(axis: Axis, positions: NDArray[Any], before: float | None) -> dict[int, int]:
    """The rows that open a window, each with the number of samples known to be missing before it."""
    steps = np.empty_like(positions)
    steps[0] = axis.step if before is None else positions[0] - before
    np.subtract(positions[1:], positions[:-1], out=steps[1:])
    if axis.step - axis.slack <= steps.min() and steps.max() <= axis.step + axis.slack:
        return {}
    allowed = axis.slack + axis.precision * np.abs(positions)
    rows = np.flatnonzero(np.abs(steps - axis.step) > allowed)
    missing = np.clip(np.rint(steps[rows] / axis.step) - 1, 0, _LONGEST_JUMP).astype(np.int64)
    return dict(zip(rows.tolist(), missing.tolist(), strict=True))


def _changes(scan: Scan, layout: RecordLayout, stretches: Iterator[_Stretch]) -> Iterator[Chunk | int]:
    last_tick, last_record = -1, None
    for stretch in stretches:
        records, ticks = stretch.records, stretch.positions
        changed, rising = np.empty(len(ticks), bool), np.empty(len(ticks), bool)
        changed[0] = stretch.after_gap or last_record is None or (records[0] != last_record).any()
        differs = records[1:] != records[:-1]
        changed[1:] = differs[:, 0] if layout.words == 1 else differs.any(axis=1)
        rising[0], rising[1:] = ticks[0] > last_tick, ticks[1:] > ticks[:-1]
        if not rising.all():
            _check_order(scan, stretch, changed, last_tick)
        last_tick, last_record = int(ticks[-1]), records[-1]
        if not changed.all():
            kept = np.flatnonzero(changed)
            records, ticks = records.take(kept, axis=0), ticks.take(kept)
        if len(ticks):
            progress = stretch.batch.block.progress
            yield layout.chunk(records, int(ticks[0]), last_tick + 1, ticks, stretch.after_gap, progress)
        else:
            yield last_tick + 1


def _check_order(scan: Scan, stretch: _Stretch, changed: NDArray[np.bool_], last_tick: int) -> None:
    """A row that only repeats the one before does no harm."""
    steps = np.diff(stretch.positions, prepend=last_tick)
    for row in np.flatnonzero((steps < 0) | (steps == 0) & changed)[:1].tolist():
        if steps[row]:
            message = "the time is earlier than in the row before; the rows must be in order of time"
        else:
            message = (
                "the time repeats with other values; if a spreadsheet rounded it, use the original export"
            )
        raise scan.row_error(stretch.batch, stretch.first + row, message)
