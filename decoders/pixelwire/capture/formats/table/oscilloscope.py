"""Oscilloscopes' exports: some rows of settings, then a row a sample. Each maker has its own settings."""

import re

from pixelwire._native.table_rows import Cell
from pixelwire.capture.formats.table.columns import analog_column, guess_column, is_over_range
from pixelwire.capture.formats.table.generic import are_times
from pixelwire.capture.formats.table.plan import Axis, Column, Plan
from pixelwire.capture.formats.table.sheet import NUMBER, Row, Sheet, column_of, number_in
from pixelwire.capture.formats.table.timing import rate_of, sampled, time_unit
from pixelwire.capture.model import FILE_ASSUMED, Channel, Timebase

_DIGITAL_NAME = re.compile(r"(.*_)?D\d+(-D?\d+)?", re.IGNORECASE)
_POD_NAME = re.compile(r"D(\d{1,2})-D(\d{1,2})", re.IGNORECASE)


def plan(sheet: Sheet) -> Plan | None:
    makers = (_tektronix_sidebar, _keysight, _rigol, _rigol_untimed, _siglent, _lecroy, _tektronix)
    return next((found for maker in makers if (found := maker(sheet))), None)


def _tektronix_sidebar(sheet: Sheet) -> Plan | None:
    """TDS and TBS models put the settings in the first columns, beside the time and the volts."""
    starts = (row.cells[0].casefold() == "record length" and len(row.cells) > 4 for row in sheet.rows)
    first = next((index for index, found in enumerate(starts) if found), None)
    if first is None or number_in(sheet.rows[first].cells[3]) is None:
        return None
    rows = sheet.rows[first:]
    names, columns = [""] * len(rows[0].cells), []
    for volts in range(4, len(names), 6):  # further channels repeat the layout to the right
        settings = {
            row.cells[volts - 4].casefold(): row.cells[volts - 3] for row in rows if len(row.cells) > volts
        }
        names[volts - 1 : volts + 1] = "time", settings.get("source") or f"CH{volts // 6 + 1}"
        columns.append(analog_column(volts, names[volts]))
    return Plan("tektronix-csv", names, columns, rows, *sampled(sheet, rows, 3, 0, _interval(rows)))


def _tektronix(sheet: Sheet) -> Plan | None:
    header = sheet.find("time")
    if header is None or sheet.find("sample interval|model") is None:
        return None
    return _timed("tektronix-csv", sheet, sheet.rows[header].cells, header + 1)


def _keysight(sheet: Sheet) -> Plan | None:
    header = sheet.find("x-axis")
    if header is None:
        return None
    return _timed("keysight-csv", sheet, sheet.rows[header].cells, min(header + 2, sheet.first_data))


def _rigol(sheet: Sheet) -> Plan | None:
    header = sheet.find("x")
    if header is None:
        return None
    if sheet.find("sequence|second") != header + 1:  # the oldest models write no row of units
        names, times = sheet.rows[header].cells, column_of(sheet.rows[header + 1 :], 0)
        is_rigol = names[1:] and names[1].casefold().startswith("ch") and are_times(times)
        return _timed("rigol-csv", sheet, names, header + 1) if is_rigol else None
    names, units = sheet.rows[header].cells, sheet.rows[header + 1].cells
    if units[0].casefold() == "second":
        return _timed("rigol-csv", sheet, names, header + 2)
    settings = {name.casefold(): number_in(cell) for name, cell in zip(names, units, strict=False)}
    names = [name for name in names if name.casefold() not in ("start", "increment")]
    rows = sheet.data_from(header + 2)
    rate = rate_of(settings.get("increment"))
    # Start is the time of sample 0, which need not be in the file.
    skipped = min(abs(number_in(rows[0].cells[0]) or 0), 1e18) / rate if rate else 0.0
    timebase = Timebase(rate, 1, (settings.get("start") or 0.0) + skipped)
    return Plan("rigol-csv", names, _columns(names, rows, 1), rows, Axis(0, Cell.COUNT), timebase)


def _rigol_untimed(sheet: Sheet) -> Plan | None:
    """Newer models end the header with 't0 = ..., tInc = ...' and may write no times."""
    cells = sheet.preamble[-1].cells if sheet.preamble else []
    matches = (re.fullmatch(rf"(t0|tinc) *= *({NUMBER}) *s?", cell.casefold()) for cell in cells)
    settings = {match[1]: number_in(match[2]) for match in matches if match}
    if "tinc" not in settings:
        return None
    names, rows = cells[: -len(settings)], sheet.data_from(sheet.first_data)
    timebase = Timebase(rate_of(settings["tinc"]), 1, settings.get("t0") or 0.0)
    # The times have too few digits to tell the samples of a long record apart, so tInc is used.
    columns = _columns(names, rows, int(bool(names) and time_unit(names[0]) is not None))
    columns = [_as_pod(column) for column in columns]
    doubts = tuple(
        (
            FILE_ASSUMED,
            f"{sheet.file.name}: {column.pins[-1]} was taken as the MSB of the column {column.channel.name}; "
            f"to be sure, export it with the pod in the order {column.pins[0]}-{column.pins[-1]}",
        )
        for column in columns
        if column.pins and int(column.pins[0][1:]) > int(column.pins[-1][1:])
    )
    return Plan("rigol-csv", names, columns, rows, None, timebase, remarks=doubts)


def _as_pod(column: Column) -> Column:
    """A pod's word is printed as a real, under its wires' names from the top bit down: 'D15-D8'."""
    match = _POD_NAME.fullmatch(column.channel.name)
    if not match or not 0 < abs(int(match[1]) - int(match[2])) < 32:
        return column
    top, bottom = int(match[1]), int(match[2])
    step = 1 if top > bottom else -1
    pins = tuple(f"D{number}" for number in range(bottom, top + step, step))
    return Column(column.number, Channel(column.channel.name, "bus", len(pins)), Cell.REAL_WORD, pins=pins)


def _siglent(sheet: Sheet) -> Plan | None:
    source, units = sheet.find("source"), sheet.find("second")
    if source is None or units is None:
        return None
    return _timed("siglent-csv", sheet, ["Second", *sheet.rows[source].cells[1:]], units + 1)


def _lecroy(sheet: Sheet) -> Plan | None:
    header = sheet.find("time")
    if header is None or sheet.find("lecroy.*") is None:
        return None
    return _timed("lecroy-csv", sheet, sheet.rows[header].cells, header + 1)


def _timed(format: str, sheet: Sheet, names: list[str], first: int) -> Plan:
    rows = sheet.data_from(first)
    axis, timebase = sampled(sheet, rows, 0, time_unit(names[0]) or 0, _interval(sheet.preamble))
    # Keysight can open or close a record with a time that has no volts.
    return Plan(format, names, _columns(names, rows, 1), rows, axis, timebase, marks_gaps=True)


def _interval(rows: list[Row]) -> float | None:
    """Siglent puts the channel before the value: 'CH1:0.000002'."""
    stated = (row.cells[1] for row in rows if row.cells[0].casefold() == "sample interval" and row.cells[1:])
    interval = number_in(next(stated, "").rpartition(":")[2])
    return interval if rate_of(interval) else None


def _columns(names: list[str], rows: list[Row], first: int) -> list[Column]:
    """Volts, even where they happen to be whole numbers; but D0, D1... are a logic probe's."""
    columns = []
    for index, name in enumerate(names[first:], first):
        cells = column_of(rows, index)
        if _DIGITAL_NAME.fullmatch(name) and (guess := guess_column(index, name, cells)):
            columns.append(guess)
        elif any(number_in(cell) is not None or is_over_range(cell) for cell in cells):
            columns.append(analog_column(index, name or str(index)))
    return columns
