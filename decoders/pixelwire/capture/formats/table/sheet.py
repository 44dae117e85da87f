"""The start of a table as rows of cells, for the dialects to look at: title rows, a header, some data."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from pixelwire.capture.formats.source import HEAD_BYTES
from pixelwire.capture.formats.text_file import TextFile, decode_name
from pixelwire.capture.model import MOST_CHANNELS
from pixelwire.capture.names import BIT_RANGE

LONGEST_LINE = 4 << 20
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
DATE = r"\d{4}-\d\d-\d\d[T ]\d\d:.*"

_FEWEST_LINES = 64
_MOST_LINES = 1024
_USUAL_HEAD_BYTES = 1 << 19  # at most; only very long lines need more
_DELIMITERS = "\t;|,"  # a comma comes last, as it may be the decimal point
_NEEDS_TRIMMING = re.compile(r"[\s\"'=]")
_NUMBER = re.compile(NUMBER, re.IGNORECASE | re.ASCII)
_OPENS_DATA = re.compile(f"{NUMBER}|{DATE}", re.IGNORECASE | re.ASCII)
_UNIT = re.compile(
    r"[\[(]?(?:[mu\u03bcnp]?s|seconds?|[kmu\u03bc]?v|(?:milli)?volts?|-|)[\])]?|\([^()\d]{1,8}\)",
    re.IGNORECASE,
)
_WORD = re.compile(r"(?:0x|h)?[\da-fxz]+", re.IGNORECASE | re.ASCII)
_UNKNOWN = re.compile(r"[xz]+", re.IGNORECASE)
_TITLE = re.compile(r"title|[ :]", re.IGNORECASE)
_MANY_VALUES = 16  # so many hexadecimal words would have a letter among them


class Row(NamedTuple):
    offset: int
    cells: list[str]
    """Without quotes, spaces and the empty cells at the end. There is at least one."""


class Sheet:
    """Blank rows are left out. Names are compared without regard to case."""

    def __init__(self, file: TextFile, encoding: str | None = None, header: int | None = None) -> None:
        """`header` is the row of names, counted from 1, if the user gave it."""
        self.file = file
        raw_lines = _first_lines(file)
        self._lines = {
            offset: raw.decode(encoding, "replace") if encoding else decode_name(raw)
            for offset, raw in raw_lines.items()
        }
        lines = list(self._lines.values())
        self.encoding_guessed = not encoding and list(map(str.encode, lines)) != list(raw_lines.values())
        self.delimiter = _find_delimiter(lines)
        if any(line.count(self.delimiter) > MOST_CHANNELS for line in lines):
            raise file.error(f"the table has more than the limit of {MOST_CHANNELS} columns")
        self.spaced = bool(lines) and self.delimiter + " " in lines[-1]
        rows = (Row(offset, split_cells(line, self.delimiter)) for offset, line in self._lines.items())
        self.rows = [row for row in rows if row.cells]
        self.width, self.first_data = _find_data(self.rows)
        self.doubtful_row: int | None = None
        """The index of a row that may be the names or the first sample."""
        first = self.first_data
        if header:
            if header >= len(self.rows) or len(self.rows[header - 1].cells) < self.width:
                raise file.error(
                    f"row {header} cannot be the header, which names every column above the data"
                )
            self.first_data = header
        elif 0 < first < len(self.rows) and _may_be_names(self.rows[first - 1].cells, self.rows[first].cells):
            is_names, is_sure = _weigh_names(self.rows[first - 1 :])
            self.first_data += is_names
            self.doubtful_row = None if is_sure else first
        self.preamble = self.rows[: self.first_data]

    def line_of(self, row: Row) -> str:
        """As it was written, with its quotes."""
        return self._lines[row.offset]

    def find(self, pattern: str) -> int | None:
        """The first row above the data whose first cell is this."""
        matches = re.compile(pattern, re.IGNORECASE).fullmatch
        return next((index for index, row in enumerate(self.preamble) if matches(row.cells[0])), None)

    def search(self, pattern: str) -> str | None:
        """The first match's first group, in the rows above the data with their cells joined by commas."""
        matches = (re.search(pattern, ",".join(row.cells), re.IGNORECASE) for row in self.preamble)
        return next((match[1] for match in matches if match), None)

    def data_from(self, index: int) -> list[Row]:
        rows = [row for row in self.rows[index:] if not row.cells[0].startswith(("# ", "; "))]
        if rows and is_units(rows[0].cells):
            del rows[0]
        if not rows or not self.width:
            raise self.file.error("the table has no rows of samples")
        return rows


def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if len(cell) < 400 and _NUMBER.fullmatch(cell) else None


def is_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)


def column_of(rows: Sequence[Row], index: int) -> list[str]:
    return [row.cells[index] for row in rows if index < len(row.cells)]


def split_cells(line: str, delimiter: str) -> list[str]:
    cells = line.split(delimiter)
    if '"' in line:
        with suppress(csv.Error):  # a cell too long for the csv module is not a name anyway
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if _NEEDS_TRIMMING.search(line):
        cells = [cell.strip().strip("\"'=").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _first_lines(file: TextFile) -> dict[int, bytes]:
    """By their offsets."""
    with file.open() as stream:
        text = block = stream.read(HEAD_BYTES)
        while block and len(text) <= LONGEST_LINE:
            enough = _FEWEST_LINES if len(text) < _USUAL_HEAD_BYTES else 4
            if max(text.count(b"\n"), text.count(b"\r")) >= enough:
                break
            text += (block := stream.read(len(text)))
        whole = not stream.read(1)
    matches = islice(re.finditer(rb"[^\r\n]+", text), _MOST_LINES)
    lines = {match.start(): match[0] for match in matches if whole or match.end() < len(text)}
    if not whole and len(lines) < 2:
        raise file.error(f"a line at the start is longer than the limit of {LONGEST_LINE} bytes")
    return lines


def _find_delimiter(lines: list[str]) -> str:
    last = [re.sub(r'"[^"]*"', "", line) for line in lines[-_FEWEST_LINES:] if line.strip()]
    last = [line for line in last if not line.startswith(("#", "; "))]
    last = [line for line in last if line.lstrip()[:1] in "+-0123456789"] or last
    return next((mark for mark in _DELIMITERS if 2 * sum(mark in line for line in last) > len(last)), ",")


def _is_words(cells: list[str]) -> bool:
    return all(_WORD.fullmatch(cell) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    # Names such as D0 and A read as hexadecimal too, so words need a plain number among them.
    if _OPENS_DATA.fullmatch(cells[0]):
        return True
    return _is_words(cells) and any(cell.isdigit() or cell.startswith("0x") for cell in cells)


def _find_data(rows: list[Row]) -> tuple[int, int]:
    """The usual number of cells in a row of data, and the first such row."""
    widths = Counter(len(row.cells) for row in rows[-_FEWEST_LINES:] if _is_data(row.cells))
    width = max(widths, key=lambda cells: (widths[cells], cells), default=0)
    is_first = (len(row.cells) >= width and _is_data(row.cells) for row in rows)
    first = next((index for index, found in enumerate(is_first) if found), len(rows))
    while first > 1 and _is_words(rows[first - 1].cells) and len(rows[first - 2].cells) >= width:
        first -= 1
    return width, first


def _may_be_names(above: list[str], cells: list[str]) -> bool:
    """Whether what passed for the first sample could be a header, such as A,B, under a title."""
    are_names = len(set(cells)) == len(cells) and all(cell[:1].isalpha() for cell in cells)
    return are_names and not any(map(BIT_RANGE.search, above))


def _weigh_names(rows: list[Row]) -> tuple[bool, bool]:
    """Whether the second row is names rather than a sample, and whether the other rows settle that."""
    above, cells = rows[0].cells, rows[1].cells
    columns = [
        (cell, {value for value in column_of(rows[2:], index) if _WORD.fullmatch(value) or number_in(value)})
        for index, cell in enumerate(cells)
        if not _UNKNOWN.fullmatch(cell)
    ]
    is_series = len(cells) > 1 and (
        len({cell[:-1] for cell in cells}) == 1 or all(cell[1:].isdigit() for cell in cells)
    )
    looks_titled = is_series or len(above) > len(cells) or _TITLE.search(above[0]) is not None
    if any(_is_not_hexadecimal(values) for _, values in columns):
        return True, looks_titled
    fits = all(
        any(len(value) == len(cell) or not value.isdigit() for value in values) for cell, values in columns
    )
    return False, fits and not looks_titled


def _is_not_hexadecimal(values: set[str]) -> bool:
    """A column of bits, of signed numbers or fractions, or of many decimal numbers."""
    is_decimal = len(values) >= _MANY_VALUES and all(map(str.isdigit, values))
    return values == {"0", "1"} or is_decimal or not all(map(_WORD.fullmatch, values))
