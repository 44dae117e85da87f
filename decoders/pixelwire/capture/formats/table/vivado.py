"""Vivado ILA exports: three columns that place the sample, then the probes, with or without a Radix row."""

import re

from pixelwire._native.table_rows import Cell
from pixelwire.capture.formats.table.columns import digital_column
from pixelwire.capture.formats.table.plan import Axis, Plan
from pixelwire.capture.formats.table.radix import RADIXES
from pixelwire.capture.formats.table.sheet import Sheet, column_of

_IN_WINDOW = "sample in window"
_PLACES = ("sample in buffer", _IN_WINDOW)
_STATE_NAME = re.compile(r"(?![\da-fxzu]*$)[a-z_]\w*", re.IGNORECASE)


def plan(sheet: Sheet) -> Plan | None:
    has_place = (any(cell.casefold() in _PLACES for cell in row.cells) for row in sheet.preamble)
    header = next((index for index, found in enumerate(has_place) if found), None)
    if header is None:
        return None
    names, rows = sheet.rows[header].cells, sheet.data_from(header + 1)
    radixes: dict[int, str] = {}
    said = [cell.casefold().removeprefix("radix - ") for cell in rows[0].cells]
    if RADIXES.keys() & set(said):
        radixes = dict(enumerate(said))
        rows = sheet.data_from(sheet.rows.index(rows[0]) + 1)
    folded = [name.casefold() for name in names]
    columns = []
    for number, name in enumerate(names):
        radix = radixes.get(number)
        # A probe shown as ASCII, as a real number or by the names of its states has lost its bits.
        is_number = (radix is None or radix in RADIXES) and not _has_state_names(column_of(rows, number))
        if folded[number] not in _PLACES and is_number:
            is_wire = not name.endswith("]") and radix != "signed"
            columns.append(digital_column(number, name, None if is_wire else RADIXES.get(radix or "")))
    axis = Axis(folded.index(_IN_WINDOW), Cell.COUNT) if _IN_WINDOW in folded else None
    return Plan("vivado-csv", names, columns, rows, axis)


def _has_state_names(cells: list[str]) -> bool:
    """One damaged cell is not enough."""
    names = set(filter(_STATE_NAME.fullmatch, set(cells)))
    return bool(names) and 4 * sum(cell in names for cell in cells) > len(cells) + 4
