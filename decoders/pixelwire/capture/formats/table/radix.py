"""The radix of buses in a table that does not state it.

Debug cores pad binary, octal and hexadecimal to the bus's width, and do not pad decimal.
"""

from typing import NamedTuple

from pixelwire._native.table_rows import Cell, Shape
from pixelwire.capture.formats.table.plan import Plan
from pixelwire.capture.formats.table.scan import survey_shapes
from pixelwire.capture.formats.table.sheet import Sheet
from pixelwire.model.errors import UsageError, choices_text

RADIXES = {
    "hex": Cell.HEX,
    "decimal": Cell.DECIMAL,
    "unsigned": Cell.DECIMAL,
    "signed": Cell.DECIMAL,
    "binary": Cell.BINARY,
    "octal": Cell.OCTAL,
}
_SURVEY_BYTES = 8 << 20


class Guess(NamedTuple):
    radix: str
    rival: str | None = None
    """Another radix that fits every cell and gives other values."""


def parse_radixes(text: str) -> dict[str, Cell]:
    """'hex,count=decimal' gives a radix for '', which stands for all the others, and one for 'count'."""
    radixes = {}
    for part in text.split(","):
        name, _, radix = part.rpartition("=")
        if radix.lower() not in RADIXES:
            raise UsageError(f"{radix!r} is not a radix; choose from {choices_text(radix, RADIXES)}")
        radixes[name] = RADIXES[radix.lower()]
    return radixes


def guess_radixes(sheet: Sheet, plan: Plan) -> dict[int, Guess]:
    """By column number, for every column that has no radix."""
    widths = {column.number: column.channel.width for column in plan.columns if column.cell is None}
    shapes = survey_shapes(sheet, plan, widths, _SURVEY_BYTES, Shape.LETTER)
    zeros_lost = any(shape & Shape.LETTER and shape & Shape.SHORTER_THAN_HEX for shape in shapes.values())
    return {number: _guess(shape, zeros_lost) for number, shape in shapes.items()}


def _guess(shape: int, zeros_lost: bool) -> Guess:
    """`zeros_lost` says that a spreadsheet has taken the padding off some other column."""
    if shape & Shape.LETTER:
        return Guess("hex")
    if shape & Shape.MINUS or not shape & Shape.SEVERAL_DIGITS:
        return Guess("decimal")
    if not shape & Shape.ABOVE_ONE:
        if not shape & Shape.NOT_BINARY_LENGTH or shape & Shape.TOO_LARGE_FOR_DECIMAL:
            return Guess("binary")
        if not shape & Shape.LEADING_ZERO and shape & (Shape.TOO_LARGE_FOR_HEX | Shape.SHORTER_THAN_HEX):
            return Guess("decimal", "binary")
    if shape & Shape.TOO_LARGE_FOR_HEX:
        padded = shape & (Shape.LEADING_ZERO | Shape.TOO_LARGE_FOR_DECIMAL)
        return Guess("octal" if padded and not shape & Shape.NOT_OCTAL else "decimal")
    if shape & Shape.LEADING_ZERO:
        return Guess("hex")
    if shape & Shape.SHORTER_THAN_HEX and not zeros_lost:
        return Guess("decimal")
    return Guess("hex", "decimal")
