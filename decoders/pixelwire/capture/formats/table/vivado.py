"""Vivado ILA exports: three columns that place the sample, then the probes, with or without a Radix row."""

import re

from pixelwire._native.table_rows import Cell, Shape
from pixelwire.capture.formats.codes import LEFT_OUT
from pixelwire.capture.formats.table.columns import digital_column
from pixelwire.capture.formats.table.plan import Axis, Plan
from pixelwire.capture.formats.table.radix import RADIXES
from pixelwire.capture.formats.table.scan import survey_shapes
from pixelwire.capture.formats.table.sheet import Sheet, column_of
from pixelwire.capture.formats.text_file import quoted
from pixelwire.capture.model import WIDEST_CHANNEL
from pixelwire.model.text import counted

_IN_WINDOW = "sample in window"
_PLACES = ("sample in buffer", _IN_WINDOW)
_SURVEY_BYTES = 32 << 20
_MOST_NAMED = 8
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
    axis = Axis(folded.index(_IN_WINDOW), Cell.COUNT) if _IN_WINDOW in folded else None
    found = Plan("vivado-csv", names, [], rows, axis)
    probes = [number for number, name in enumerate(folded) if name not in _PLACES]
    # A probe shown as ASCII, as a real number or by the names of its states has lost its bits.
    lost = {
        number
        for number in probes
        if radixes.get(number, "hex") not in RADIXES or _has_state_names(column_of(rows, number))
    }
    # Vivado quotes only text. A spreadsheet that adds quotes of its own puts them round the names too.
    if '"' not in sheet.line_of(sheet.rows[header]):
        widths = tuple(min(digital_column(0, name).channel.width, WIDEST_CHANNEL) for name in names)
        found = found._replace(probe_widths=widths)
        lost |= _quoted_probes(sheet, found, probes)
    columns = []
    for number in probes:
        if number not in lost:
            name, radix = names[number], radixes.get(number)
            is_wire = not name.endswith("]") and radix != "signed"
            columns.append(digital_column(number, name, None if is_wire else RADIXES.get(radix or "")))
    listed = ", ".join(quoted(names[number]) for number in sorted(lost)[:_MOST_NAMED])
    remark = f"{sheet.file.name} shows {counted(len(lost), 'probe')} as text, not bits: {listed}"
    return found._replace(columns=columns, remarks=((LEFT_OUT, remark),) * bool(lost))


def _has_state_names(cells: list[str]) -> bool:
    """They have no quotes once a spreadsheet has saved them. A damaged cell or two are not enough."""
    names = set(filter(_STATE_NAME.fullmatch, set(cells)))
    return sum(cell in names for cell in cells) > min(2, len(cells) // 4 + 1)


def _quoted_probes(sheet: Sheet, plan: Plan, probes: list[int]) -> set[int]:
    """A probe may have a name for only some values, so the first rows are not enough to go by."""
    with sheet.file.open(plan.rows[0].offset) as stream:
        if not probes or not any(b'"' in block for block in stream.blocks(_SURVEY_BYTES)):
            return set()
    widths = {number: plan.probe_widths[number] for number in probes}
    shapes = survey_shapes(sheet, plan, widths, _SURVEY_BYTES, Shape.QUOTED)
    return {number for number, shape in shapes.items() if shape & Shape.QUOTED}
