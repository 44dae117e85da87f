"""Any table of named columns, with or without a column of times or sample numbers."""

from contextlib import suppress
from itertools import pairwise

from pixelwire.capture.formats.table.columns import guess_columns
from pixelwire.capture.formats.table.plan import Column, Plan
from pixelwire.capture.formats.table.sheet import NUMBER, Row, Sheet, column_of, is_units, number_in
from pixelwire.capture.formats.table.timing import (
    changes,
    counts_samples,
    measure_spacing,
    sampled,
    time_unit,
)
from pixelwire.capture.model import Timebase
from pixelwire.model.errors import UsageError
from pixelwire.model.text import parse_rate


def plan(sheet: Sheet) -> Plan:
    names, rows = find_header(sheet)
    return plan_table("csv", sheet, names, rows, stated_rate(sheet))


def numbered(count: int) -> list[str]:
    return [str(index) for index in range(count)]


def stated_rate(sheet: Sheet) -> float | None:
    # One comma is a decimal point. Several, before a unit, separate thousands.
    grouped = sheet.search(r"sample ?rate[:=, ]+(\d{1,3}(?:,\d{3}){2,}) *(?:hz|sa?/s)")
    plain = sheet.search(rf"sample ?rate[:=, ]+({NUMBER} *[kmg]?)") or ""
    with suppress(UsageError):  # only a comment
        return parse_rate(grouped.replace(",", "") if grouped else plain.replace(",", "."))
    return None


def find_header(sheet: Sheet) -> tuple[list[str], list[Row]]:
    """The columns' names and the first rows of data."""
    if not sheet.width:
        raise sheet.file.error(
            "the table has no rows of numbers, so it is not a capture. "
            "For raw samples or packet bytes give -I binary; for a frame buffer add -P raw:format=...:width=..."
        )
    above = [
        (index, [row.cells[0].lstrip("#% "), *row.cells[1:]])
        for index, row in enumerate(sheet.preamble)
        if len(row.cells) >= sheet.width
    ]
    if not above:
        rows = sheet.data_from(sheet.first_data)
        names = numbered(sheet.width)
        return ["Time", *names[:-1]] if sheet.width > 1 and are_times(column_of(rows, 0)) else names, rows
    index, names = above[-1]
    if len(above) > 1 and is_units(names):
        units, names = names, above[-2][1]
        for place, unit in enumerate(units[: len(names)]):
            # The first may be named in any language.
            is_time = not place or time_unit(names[place]) is not None
            if is_time and time_unit(timed := f"time {unit}") is not None:
                names[place] = timed
    elif len(above) > 1 and time_unit(above[-2][1][0]) is not None and time_unit(names[0]) is None:
        index, names = above[-2]  # what follows the header is a damaged row, to be reported as one
    return [name or str(place) for place, name in enumerate(names)], sheet.data_from(index + 1)


def are_times(cells: list[str]) -> bool:
    """For a column with no name: fractions that only ever rise."""
    values = [value for value in map(number_in, cells) if value is not None]
    return any(value % 1 for value in values) and all(early < late for early, late in pairwise(values))


def plan_table(
    format: str,
    sheet: Sheet,
    names: list[str],
    rows: list[Row],
    rate: float | None = None,
    lists_changes: bool = False,
) -> Plan:
    times = [index for index, name in enumerate(names) if time_unit(name) is not None]
    counts = [index for index, name in enumerate(names) if counts_samples(name)]
    # Further in, a short name such as 't' or 'index' may well be a signal's.
    places = [index for index in times + counts if index == 0 or (index in times and len(names[index]) > 3)]
    columns = guess_columns(names, (index for index in range(len(names)) if index not in places), rows)
    if not places:
        return Plan(format, names, columns, rows, None, Timebase(rate))
    place, unit = places[0], time_unit(names[places[0]])
    # Even times alone prove nothing: a steady clock makes them in a list of changes too.
    has_volts = any(column.channel.kind == "analog" for column in columns)
    may_be_sampled = has_volts or (not lists_changes and _shows_samples(rows, places, columns))
    spacing = measure_spacing(rows, place) if may_be_sampled else None
    if spacing is None or not spacing.even or (unit is None and spacing.axis.step != 1):
        return Plan(format, names, columns, rows, *changes(sheet, rows, place, unit, rate))
    if unit is None:
        return Plan(format, names, columns, rows, spacing.axis._replace(precision=0.0), Timebase(rate))
    return Plan(format, names, columns, rows, *sampled(sheet, rows, place, unit, rate and 1 / rate))


def _shows_samples(rows: list[Row], places: list[int], columns: list[Column]) -> bool:
    """A list of changes repeats a row only at its end. Words are taken to come a row a clock."""
    values = [[cell for index, cell in enumerate(row.cells) if index not in places] for row in rows[:-1]]
    has_words = any(column.channel.kind == "bus" for column in columns)
    return has_words or any(early == late for early, late in pairwise(values))
