"""CSV files of analysers, debug cores and oscilloscopes.

A `Sheet` holds the first rows. Each dialect looks at it, and the one that knows the layout makes a `Plan`.
A `Table` then reads the whole file by that plan, with the one parser in cext/table_rows.pyx.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.split_words import SplitWords
from pixelwire.capture.formats.table import digilent, generic, oscilloscope, saleae, signaltap, sigrok, vivado
from pixelwire.capture.formats.table.columns import analog_column, is_named
from pixelwire.capture.formats.table.plan import Column, Plan
from pixelwire.capture.formats.table.radix import parse_radixes
from pixelwire.capture.formats.table.reader import Table
from pixelwire.capture.formats.table.sheet import Sheet
from pixelwire.capture.formats.table.units import in_volts, require_time_domain
from pixelwire.capture.formats.text_file import TextFile
from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import leaf_of
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.options import Option, whole_number


def _code_page(name: str) -> str:
    try:
        if b"0,\xff".decode(name, "replace").startswith("0,"):
            return name
    except (LookupError, ValueError):
        pass
    raise UsageError(f"{name!r} is not a code page such as cp1252, gbk or shift_jis")


RADIX = Option(
    "radix", "hex, decimal, binary or octal; for one bus NAME=hex; commas join several", convert=parse_radixes
)
OPTIONS = (
    RADIX,
    Option("analog", "columns that are analog although they start with integers; commas join several"),
    Option("encoding", "the code page of names that are not UTF-8 or UTF-16", convert=_code_page),
    Option(
        "header", "the row of column names, from 1; blank rows do not count", convert=whole_number(1, 1000)
    ),
)

_DIALECTS = (vivado, signaltap, sigrok, digilent, saleae, oscilloscope)


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    return open_table(TextFile(source.name, source.open), options)


def open_table(file: TextFile, options: Mapping[str, Any]) -> Capture:
    sheet = Sheet(file, options.get("encoding"), options.get("header"))
    require_time_domain(sheet)
    plans = (dialect.plan(sheet) for dialect in _DIALECTS)
    plan = next(filter(None, plans), None) or generic.plan(sheet)
    plan = plan._replace(columns=_as_told(plan.columns, options))
    columns = in_volts(sheet, plan)
    table = Table(sheet, plan._replace(columns=columns))
    pins = [column.pins for column in columns]
    return SplitWords(table, pins) if any(pins) else table


def open_volts(source: Source, format: str, names: Sequence[str], timebase: Timebase) -> Capture:
    """A table with no header, whose channels and time base another file gives. Times may come first."""
    sheet = Sheet(TextFile(source.name, source.open))
    rows, first = sheet.data_from(sheet.first_data), sheet.width - len(names)
    if first not in (0, 1):
        raise source.error(
            f"the table has {sheet.width} columns, and its settings name {len(names)} channels"
        )
    columns = [analog_column(number, name) for number, name in enumerate(names, first)]
    return Table(sheet, Plan(format, ["time"] * first + list(names), columns, rows, None, timebase))


def _as_told(columns: list[Column], options: Mapping[str, Any]) -> list[Column]:
    radixes = options.get("radix") or {}
    analog = options["analog"].split(",") if options.get("analog") else []
    for name in filter(None, [*radixes, *analog]):
        if not any(is_named(column.channel, name) for column in columns):
            choices = choices_text(name, (leaf_of(column.channel.name) for column in columns))
            raise UsageError(f"the table has no column {name!r}; it has {choices}")

    def settle(column: Column) -> Column:
        if any(is_named(column.channel, name) for name in analog):
            return analog_column(column.number, column.channel.name)
        if column.channel.kind != "bus" or column.pins:
            return column
        named = next((cell for name, cell in radixes.items() if is_named(column.channel, name)), None)
        unstated = radixes.get("") if column.cell is None or column.guessed else None
        return column._replace(cell=named or unstated or column.cell)

    return [settle(column) for column in columns] if radixes or analog else columns
