"""The radix of buses in a table that does not state it.

Debug cores pad binary, octal and hexadecimal to the bus's width, and do not pad decimal.
"""

from contextlib import suppress
from enum import IntFlag
from typing import NamedTuple

import numpy as np

from pixelwire._native.table_rows import Cell
from pixelwire.capture.table.plan import Plan
from pixelwire.capture.table.scan import Scan
from pixelwire.capture.table.sheet import Sheet
from pixelwire.errors import CaptureError, UsageError, choices_text

RADIXES = {
    "hex": Cell.HEX,
    "decimal": Cell.DECIMAL,
    "unsigned": Cell.DECIMAL,
    "signed": Cell.DECIMAL,
    "binary": Cell.BINARY,
    "octal": Cell.OCTAL,
}
_SURVEY_BYTES = 8 << 20


class Shape(IntFlag):
    """What some cell of a column shows; as in cext/table_cells.pxd."""

    ABOVE_ONE = 1
    LETTER = 2
    MINUS = 4
    LEADING_ZERO = 8
    SEVERAL_DIGITS = 16
    SHORTER_THAN_HEX = 32
    TOO_LARGE_FOR_HEX = 64
    NOT_BINARY_LENGTH = 128
    NOT_OCTAL = 256
    TOO_LARGE_FOR_DECIMAL = 512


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
    columns = [column for column in plan.columns if column.cell is None]
    targets = {
        column.number: (Cell.SHAPE, 64 * word, column.channel.width) for word, column in enumerate(columns)
    }
    seen = np.zeros(len(columns), np.uint64)
    with suppress(CaptureError):  # the reading itself reports damage, after the rows before it
        for batch in Scan(sheet, plan, targets, len(columns)):
            seen |= np.bitwise_or.reduce(batch.records)
            if (seen & np.uint64(Shape.LETTER)).all() or batch.block.offset > _SURVEY_BYTES:
                break
    shapes = [Shape(flags) for flags in seen.tolist()]
    zeros_lost = any(Shape.LETTER in shape and Shape.SHORTER_THAN_HEX in shape for shape in shapes)
    return {column.number: _guess(shape, zeros_lost) for column, shape in zip(columns, shapes, strict=True)}


def _guess(shape: Shape, zeros_lost: bool) -> Guess:
    """`zeros_lost` says that a spreadsheet has taken the padding off some other column."""
    if Shape.LETTER in shape:
        return Guess("hex")
    if Shape.MINUS in shape or Shape.SEVERAL_DIGITS not in shape:
        return Guess("decimal")
    if Shape.ABOVE_ONE not in shape:
        if Shape.NOT_BINARY_LENGTH not in shape or Shape.TOO_LARGE_FOR_DECIMAL in shape:
            return Guess("binary")
        if Shape.LEADING_ZERO not in shape and shape & (Shape.TOO_LARGE_FOR_HEX | Shape.SHORTER_THAN_HEX):
            return Guess("decimal", "binary")
    if Shape.TOO_LARGE_FOR_HEX in shape:
        padded = shape & (Shape.LEADING_ZERO | Shape.TOO_LARGE_FOR_DECIMAL)
        return Guess("octal" if padded and Shape.NOT_OCTAL not in shape else "decimal")
    if Shape.LEADING_ZERO in shape:
        return Guess("hex")
    if Shape.SHORTER_THAN_HEX in shape and not zeros_lost:
        return Guess("decimal")
    return Guess("hex", "decimal")
