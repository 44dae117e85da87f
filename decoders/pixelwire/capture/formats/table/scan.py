"""Running the row parser over a file, on two threads, and naming the place of a fault."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.table_rows import Cell, RowReader, Shape
from pixelwire.capture.formats import text_file
from pixelwire.capture.formats.records import Records
from pixelwire.capture.formats.table.plan import Axis, Plan
from pixelwire.capture.formats.table.sheet import LONGEST_LINE, Sheet, column_of, number_in, split_cells
from pixelwire.capture.formats.text_file import PADDING, decode_name, quoted
from pixelwire.capture.names import leaf_of
from pixelwire.model.errors import CaptureError
from pixelwire.model.text import counted

_THREADS = 2
_MOST_RECORD_BYTES = 4 << 20  # of one block, however short its cells and wide its buses
_RECENT_BYTES = 1 << 16
_NUMBERS = {
    Cell.BINARY: "binary",
    Cell.OCTAL: "octal",
    Cell.DECIMAL: "decimal",
    Cell.HEX: "hexadecimal",
    Cell.REAL_WORD: "whole",
}


class Block(NamedTuple):
    """Whole lines, up to `stop`."""

    text: bytes
    stop: int
    offset: int
    most_rows: int
    progress: float | None
    unfinished: bool = False
    """This is a last line with no line end."""


class Batch(NamedTuple):
    block: Block
    records: Records
    positions: NDArray[np.int64]
    stopped_at: int
    fault: int


class Scan:
    """One pass over the rows. `targets` has, by column number, the kind of cell, its offset and width."""

    def __init__(
        self, sheet: Sheet, plan: Plan, targets: Mapping[int, tuple[Cell, int, int]], words: int
    ) -> None:
        self._sheet, self._plan, self._words = sheet, plan, words
        self.cut_at: int | None = None
        """Once all is read: the offset at which the file breaks off, if it does."""
        self._columns = [(Cell.SKIP, 0, width) for width in plan.probe_widths or [0] * len(plan.names)]
        for column in plan.columns:
            if column.cell == Cell.BIT:  # stepping over wires is quicker than skipping them
                self._columns[column.number] = (Cell.BIT, -1, 1)
        for column_number, target in targets.items():
            self._columns[column_number] = target
        axis = plan.axis or Axis(0, Cell.SKIP)
        if plan.axis:
            self._columns[axis.number] = (axis.cell, 0, 0)
        self._reader = RowReader(
            self._columns,
            words,
            ord(sheet.delimiter),
            sheet.spaced,
            axis.decimals,
            axis.origin,
            plan.has_gap_marks,
            plan.sparse,
            bool(plan.probe_widths),
        )

    def __iter__(self) -> Iterator[Batch]:
        recent = memoryview(b"")
        for batch in _in_parallel(self._parse, self._blocks()):
            if batch.block.unfinished and (batch.fault >= 0 or self._ends_early(batch.block, bytes(recent))):
                self.cut_at = batch.block.offset
                continue
            text = memoryview(batch.block.text)[: batch.block.stop]
            if len(text) < _RECENT_BYTES:
                text = memoryview(b"".join((recent, text)))
            recent = text[-_RECENT_BYTES:]
            if len(batch.records):
                yield batch
            if batch.fault >= 0:
                raise self._cell_error(batch)

    def _blocks(self) -> Iterator[Block]:
        shortest_row = len(self._columns)
        size = min(text_file.BLOCK_BYTES, _MOST_RECORD_BYTES // (8 * self._words) * shortest_row)
        offset, rest = self._plan.rows[0].offset, b""
        with self._sheet.file.open(offset) as stream:
            while fresh := stream.read(size or shortest_row):
                line_end = fresh.rfind(b"\n")
                line_end = max(line_end, fresh.rfind(b"\r", line_end + 1)) + 1
                if line_end:
                    text, stop = b"".join((rest, fresh, PADDING)), len(rest) + line_end
                    yield Block(text, stop, offset, line_end // shortest_row + 2, stream.content.progress)
                    offset, rest = offset + stop, b""
                rest += fresh[line_end:]
                if len(rest) > LONGEST_LINE:
                    message = f"the line is longer than the limit of {LONGEST_LINE} bytes"
                    raise self._sheet.file.error(message, offset)
            if stream.content.cut:
                self.cut_at = offset
            elif rest:
                yield Block(rest + b"\n" + PADDING, len(rest) + 1, offset, 1, 1.0, unfinished=True)

    def _parse(self, block: Block) -> Batch:
        records = np.empty((block.most_rows, self._words), np.uint64)
        positions = np.empty(block.most_rows, np.int64)
        count, stopped_at, fault = self._reader.read(block.text, block.stop, records, positions)
        return Batch(block, records[:count], positions[:count], stopped_at, fault)

    def _cells_at(self, block: Block, start: int) -> list[str]:
        line = block.text[start : block.stop].splitlines()[0]
        return split_cells(decode_name(line), self._sheet.delimiter)

    def _ends_early(self, block: Block, recent: bytes) -> bool:
        """A cell cut in two may still be a number; but it is shorter than in the first rows or the latest."""
        last = len(self._columns) - 1
        others = column_of([row for row in self._plan.rows if row.offset < block.offset], last)
        latest = (split_cells(decode_name(line), self._sheet.delimiter) for line in recent.splitlines()[1:])
        others += [cells[last] for cells in latest if last < len(cells)]
        cells = self._cells_at(block, 0)
        return len(cells) > last and len(others) > 1 and len(cells[last]) < min(map(len, others))

    def row_error(self, batch: Batch, row: int, message: str) -> CaptureError:
        """For a fault that only shows beside the row before."""
        stopped_at = self._parse(batch.block._replace(most_rows=row + 1)).stopped_at
        return self._sheet.file.error(message, batch.block.offset + stopped_at - 1)

    def _cell_error(self, batch: Batch) -> CaptureError:
        cells, names = self._cells_at(batch.block, batch.stopped_at), self._plan.names
        if batch.fault == len(names) or batch.fault >= len(cells):
            message = f"the row has {counted(len(cells), 'cell')}, and the table has {len(names)}"
            if len(cells) > len(names) and self._sheet.delimiter == ",":
                message += "; decimal commas need semicolons between the cells"
        elif self._columns[batch.fault][0] == Cell.SKIP:  # any text would do there, so the row ended early
            message = f"the row ends before column {quoted(names[batch.fault])}; is a quote left open?"
        else:
            cell = cells[batch.fault]
            message = f"{quoted(cell)} in column {quoted(names[batch.fault])} {self._why(batch.fault, cell)}"
        return self._sheet.file.error(message, batch.block.offset + batch.stopped_at)

    def _why(self, column_number: int, cell: str) -> str:
        kind, _, width = self._columns[column_number]
        column = next((column for column in self._plan.columns if column.number == column_number), None)
        if column is None:
            if kind == Cell.TICKS and number_in(cell) is not None:
                return "is too far from the first row's time; the limit is 46 days"
            return "is not a sample number" if kind == Cell.COUNT else "is not a time"
        if kind in (Cell.REAL, Cell.SHAPE):
            return "is not a number"
        why = "is not 0 or 1" if kind == Cell.BIT else f"is not a {_NUMBERS[kind]} number of {width} bits"
        name = leaf_of(column.channel.name)
        if kind == Cell.REAL_WORD:
            return why
        if number_in(cell) is not None and "e+" in cell.lower() and column.channel.kind == "bus":
            return f"{why}; a spreadsheet turned it into scientific notation, so use the original export"
        if number_in(cell) is not None and column.guessed:
            return f"{why}; end a bus's name with its range, as in [15:0], or give -I csv:analog={name}"
        if column.cell is None:
            return f"{why}; if the radix is another, give it, as in -I csv:radix={name}=hex"
        return why


def survey_shapes(
    sheet: Sheet, plan: Plan, widths: Mapping[int, int], most_bytes: int, decisive: Shape
) -> dict[int, int]:
    """The `Shape` flags of the columns in `widths`, by number. It stops once all have shown `decisive`."""
    targets = {number: (Cell.SHAPE, 64 * word, widths[number]) for word, number in enumerate(widths)}
    seen = np.zeros(len(widths), np.uint64)
    with suppress(CaptureError):  # the reading itself reports damage, after the rows before it
        for batch in Scan(sheet, plan, targets, len(widths)):
            seen |= np.bitwise_or.reduce(batch.records)
            if (seen & np.uint64(decisive)).all() or batch.block.offset > most_bytes:
                break
    return dict(zip(widths, seen.tolist(), strict=True))


def _in_parallel(parse: Callable[[Block], Batch], blocks: Iterator[Block]) -> Iterator[Batch]:
    """Threads start only when more than the first blocks are asked for."""
    yield from map(parse, islice(blocks, 2))
    if (third := next(blocks, None)) is None:
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(_THREADS) as pool:
        running: deque[Future[Batch]] = deque()
        for block in chain([third], blocks):
            running.append(pool.submit(parse, block))
            if len(running) > _THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
