"""Channels from columns: by the bit range in the name, or else by what the first rows hold."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from pixelwire._native.table_rows import Cell
from pixelwire.capture.formats.table.plan import Column
from pixelwire.capture.formats.table.sheet import Row, column_of, number_in
from pixelwire.capture.model import Channel
from pixelwire.capture.names import BIT_RANGE, leaf_of, without_range

_UNKNOWN = re.compile(r"[xzu]*", re.IGNORECASE)
_WORD = re.compile(r"(?:0x|h)?([\da-f]+)", re.IGNORECASE | re.ASCII)
_OVER_RANGE = re.compile(r"[-+]?(?:\u221e|[Ii]nf|Infinity)")


def digital_column(number: int, name: str, radix: Cell | None = None, width: int = 1) -> Column:
    """As wide as the range that ends its name, which is respelled [7:0] if it is [7..0]."""
    if bits := BIT_RANGE.search(name):
        width = abs(int(bits[1]) - int(bits[2])) + 1
        name = f"{name[: bits.start()]}[{bits[1]}:{bits[2]}]"
    if width == 1:  # a wire shown as signed reads -1
        return Column(number, Channel(name), radix if radix == Cell.DECIMAL else Cell.BIT)
    return Column(number, Channel(name, "bus", width), radix)


def analog_column(number: int, name: str) -> Column:
    return Column(number, Channel(name, "analog"), Cell.REAL)


def is_over_range(cell: str) -> bool:
    return _OVER_RANGE.fullmatch(cell) is not None


def guess_columns(names: Sequence[str], numbers: Iterable[int], rows: Sequence[Row]) -> list[Column]:
    """Columns of text, or with nothing in them, are left out."""
    guesses = (guess_column(number, names[number], column_of(rows, number)) for number in numbers)
    return [column for column in guesses if column]


def guess_column(number: int, name: str, cells: list[str]) -> Column | None:
    if BIT_RANGE.search(name):
        return digital_column(number, name)
    counts = Counter(cell for cell in cells if cell)
    if any(map(is_over_range, counts)):
        return analog_column(number, name)
    known = [cell for cell in counts if not _UNKNOWN.fullmatch(cell)]
    values = [cell for cell in known if _WORD.fullmatch(cell) or number_in(cell) is not None]
    # One damaged cell must not turn a channel into text, or it would vanish without a word.
    if not counts or 2 * sum(counts[cell] for cell in values) < sum(counts[cell] for cell in known):
        return None
    return _kind_of(number, name, values)._replace(guessed=True)


def _kind_of(number: int, name: str, values: list[str]) -> Column:
    # Data tools write a level as 1.0. A longer zero, with no 1 beside it, is a voltage.
    levels = {number_in(cell) for cell in values}
    is_short = all(cell in ("0", "1", "0.0", "0,0") for cell in values)
    if is_short or (1 in levels and levels <= {0, 1} and not any(cell[1:].isdigit() for cell in values)):
        return digital_column(number, name)
    words = [word[1] for cell in values if (word := _WORD.fullmatch(cell))]
    all_digits = all(cell.isdigit() for cell in values)
    if len(words) < len(values) or (not all_digits and None not in levels):
        return analog_column(number, name)
    longest = max(map(len, words))
    if all_digits and not any(len(word) > 1 and word[0] == "0" for word in words):
        needed = max(int(word[:30]) for word in words).bit_length()
        width = next((width for width in (8, 16, 32) if needed <= width), 64)
        return digital_column(number, name, Cell.DECIMAL, width)
    if all_digits and longest > 2 and all(len(word) == longest and not word.strip("01") for word in words):
        return digital_column(number, name, Cell.BINARY, longest)
    return digital_column(number, name, Cell.HEX, 4 * longest)


def is_named(channel: Channel, given: str) -> bool:
    """Whether an option means this channel: by its name or the last part of it, without the range."""
    return given.casefold() in (without_range(channel.name).casefold(), leaf_of(channel.name).casefold())
