"""What a table says of its units: a column in millivolts is scaled, and a spectrum is refused."""

import re

from pixelwire.capture.formats.codes import NOT_AGAINST_TIME
from pixelwire.capture.formats.table.columns import analog_column
from pixelwire.capture.formats.table.plan import Column, Plan
from pixelwire.capture.formats.table.sheet import Sheet, is_units

_SCALES = {"": 1.0, "k": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "\u03bc": 1e-6}
_UNIT_CELL = re.compile(r"[\[(]?(k|m|milli|u|\u03bc|)v(?:olts?)?[\])]?")
# In a name the case counts, since 'data_uv' is chroma.
_UNIT_IN_NAME = re.compile(r"(?:[\[(]|[_/] ?(?=[mu\u03bc]V$))(k|m|u|\u03bc|)V[\])]?$")
_HERTZ = r"(?:freq\w* ?)?[\[(]?(?:[kmg]?hz|hertz)[\])]?"


def require_time_domain(sheet: Sheet) -> None:
    if sheet.search(r"^waveform type,(iq)\b"):
        raise sheet.file.error(f"this is an IQ waveform; {NOT_AGAINST_TIME}")
    is_hertz = sheet.preamble and re.fullmatch(_HERTZ, sheet.preamble[-1].cells[0], re.IGNORECASE)
    if is_hertz or sheet.search(rf"^horizontal units?,({_HERTZ})(?:,|$)"):
        raise sheet.file.error(f"this is a spectrum; {NOT_AGAINST_TIME}")


def in_volts(sheet: Sheet, plan: Plan) -> list[Column]:
    """A unit stands in the column's name, in the row above the data, or among an oscilloscope's settings."""
    above = [row.cells for row in sheet.rows if row.offset < plan.rows[0].offset]
    stated = next((cells for cells in above if cells[0].casefold() == "vertical units"), [])
    # Rigol's row of units also has the time base.
    if above and (is_units(above[-1]) or above[-1][0].casefold() == "sequence") and above[-1] != plan.names:
        stated = above[-1]

    def scaled(column: Column) -> Column:
        cell = "".join(stated[column.number : column.number + 1])
        unit = _UNIT_CELL.fullmatch(cell.casefold()) or _UNIT_IN_NAME.search(
            column.channel.name.replace("\u00b5", "\u03bc")
        )
        if not unit:
            return column
        scale = _SCALES[unit[1]]
        # Whole millivolts look like a bus. But some instruments write 'Volt' over a logic probe's columns too.
        if column.channel.kind == "analog" or (column.guessed and scale != 1):
            return analog_column(column.number, column.channel.name)._replace(scale=scale)
        is_plain_bus = column.guessed and column.channel.kind == "bus" and plan.format == "csv"
        return analog_column(column.number, column.channel.name) if is_plain_bus else column

    return [scaled(column) for column in plan.columns]
