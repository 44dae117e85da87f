"""Digilent WaveForms exports: '#' lines, then a row a sample. Columns hold what the screen showed."""

import re

from pixelwire.capture.formats.table import generic
from pixelwire.capture.formats.table.columns import guess_columns
from pixelwire.capture.formats.table.plan import Plan
from pixelwire.capture.formats.table.sheet import Sheet, column_of
from pixelwire.capture.formats.table.timing import sampled, time_unit


def plan(sheet: Sheet) -> Plan | None:
    if sheet.find("#Digilent WaveForms.*") is None:
        return None
    names, rows = generic.find_header(sheet)
    rate, unit = generic.stated_rate(sheet), time_unit(names[0])
    if unit is None:
        return generic.plan_table("digilent-csv", sheet, names, rows, rate)
    numbers = [number for number in range(1, len(names)) if not _is_protocol(set(column_of(rows, number)))]
    axis, timebase = sampled(sheet, rows, 0, unit, rate and 1 / rate)
    return Plan("digilent-csv", names, guess_columns(names, numbers, rows), rows, axis, timebase)


def _is_protocol(cells: set[str]) -> bool:
    """A protocol's column shows X while the bus is idle, and unfinished words as '? h0'."""
    return any(re.match(r"X|\?", cell) for cell in cells)
