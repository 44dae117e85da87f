"""Lattice Reveal traces (.trc): some settings, then a row a sample of its number, a time stamp and the wires.

It is a table with spaces between its cells, so they are turned into commas for the table parser.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pixelwire._native.table_rows import Cell
from pixelwire.capture.formats.records import split_at_gaps
from pixelwire.capture.formats.reveal_names import wire_names
from pixelwire.capture.formats.source import Readable, Source
from pixelwire.capture.formats.table.plan import Axis, Column, Plan
from pixelwire.capture.formats.table.reader import Table
from pixelwire.capture.formats.table.sheet import Sheet
from pixelwire.capture.formats.text_file import TextFile, TextStream
from pixelwire.capture.model import FILE_ASSUMED, FILE_CUT, Capture, Channel, Chunk
from pixelwire.model.options import Option

OPTIONS = (Option("names", "the project's .rvl, if it is not beside the trace"),)

_PLACE_COLUMNS = ["sample", "time stamp"]


class _Commas:
    cut = False
    progress: float | None = None

    def __init__(self, content: Readable) -> None:
        self._text, self._ready, self._in_space = TextStream(content), b"", False

    def read(self, count: int) -> bytes:
        while len(self._ready) < count and (block := self._text.read(count)):
            # Only a few cells of a row have more than one space after them.
            block = re.sub(rb"  +", b" ", block.replace(b"\t", b" "))
            self._ready += block.removeprefix(b" " * self._in_space).replace(b" ", b",")
            self._in_space = block.endswith(b" ")
        self.cut, self.progress = self._text.content.cut, self._text.content.progress
        block, self._ready = self._ready[:count], self._ready[count:]
        return block


class _Trace(Table):
    def __init__(self, sheet: Sheet, plan: Plan, depth: int, frame_starts: Sequence[int]) -> None:
        super().__init__(sheet, plan)
        self._depth, self._frame_starts = depth, set(frame_starts) - {0}

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        end = 0
        for chunk in super().chunks(wanted):
            opens = {start - chunk.start for start in self._frame_starts if chunk.start <= start < chunk.end}
            yield from split_at_gaps(chunk, opens)
            end = chunk.end
        if end < self._depth and all(code != FILE_CUT for code, _ in self.remarks):
            self.remark(FILE_CUT, f"{self.name} has {end} of {self._depth} samples")


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    @contextmanager
    def with_commas() -> Iterator[Readable]:
        with source.open() as content:
            yield _Commas(content)

    sheet = Sheet(TextFile(source.name, with_commas))
    lines = [" ".join(row.cells) for row in sheet.rows]
    last = next((index for index, line in enumerate(lines) if line.startswith("TraceWidth=")), None)
    if last is None:
        raise source.error("there is no line with TraceWidth, as a Lattice Reveal trace has")
    header = "\n".join(lines[: last + 1])
    settings = {key: int(value) for key, value in re.findall(r"\b(\w{1,30})=(-?[0-9]{1,18})\b", header)}
    rows, width = sheet.data_from(last + 1), settings.get("TraceWidth", 0)
    if width < 1 or len(rows[0].cells) != len(_PLACE_COLUMNS) + width:
        message = f"the row should have a number, a time stamp and {width} wires, and has {len(rows[0].cells)} cells"
        raise sheet.file.error(message, rows[0].offset)
    names, doubt = wire_names(
        source, options["names"], settings.get("Signature"), settings.get("LA", 0), width
    )
    columns = [
        Column(number, Channel(name), Cell.BIT) for number, name in enumerate(names, len(_PLACE_COLUMNS))
    ]
    plan = Plan("reveal", _PLACE_COLUMNS + names, columns, rows, Axis(0, Cell.COUNT))
    starts = _frame_starts(source, header, settings.get("TriggerFrameCount", 1))
    trace = _Trace(sheet, plan, settings.get("TraceDepth", 0), starts)
    if doubt:
        trace.remark(
            FILE_ASSUMED, f"{source.name}: {doubt}, so the wires are numbered; give -I reveal:names=FILE.rvl"
        )
    return trace


def _frame_starts(source: Source, header: str, count: int) -> list[int]:
    """Each trigger fills a frame of its own, and nothing may be joined across two."""
    if count <= 1:
        return []
    listed = re.search(r"TriggerFrameCount=\d+\n((?:[0-9]{1,18}\s)+)", header)
    starts = list(map(int, listed[1].split())) if listed else []
    if len(starts) != count or starts != sorted(set(starts)):
        raise source.error(
            f"it has {count} trigger frames, and does not say where each starts; export it as VCD"
        )
    return starts
