"""Intel SignalTap exports, and Gowin's GAO, which copies their layout.

The time column only counts. Rows of X stand before the samples and between segments.
"""

from pixelwire._native.table_rows import Cell
from pixelwire.capture.formats.table.columns import digital_column
from pixelwire.capture.formats.table.plan import Plan
from pixelwire.capture.formats.table.sheet import Sheet
from pixelwire.capture.formats.table.timing import measure_spacing

_RADIXES = {"hex": Cell.HEX, "bin": Cell.BINARY, "oct": Cell.OCTAL, "dec": Cell.DECIMAL}


def plan(sheet: Sheet) -> Plan | None:
    header = sheet.find("time unit:.*")
    if header is None:
        return None
    names, rows = sheet.rows[header].cells, sheet.data_from(header + 1)
    # A group's line has its name, its wires and, from SignalTap, its radix.
    groups = {row.cells[0]: row.cells[1:] for row in sheet.rows[:header] if len(row.cells) > 1}
    wires = set(names)
    columns = []
    for number, name in enumerate(names[1:], 1):
        group = groups.get(name, [])
        said = group[-1].casefold() if group and group[-1] not in wires and "[" not in group[-1] else ""
        radix = next((cell for word, cell in _RADIXES.items() if word in said), None)
        width = max(1, len(group) - bool(said))
        columns.append(digital_column(number, name.partition("=")[0], radix, width))
    spacing = measure_spacing(rows, 0)
    axis = spacing.axis._replace(precision=0.0) if spacing else None
    is_gowin = sheet.find("groups:") is None or any("/" in name for name in names)
    return Plan("gowin-csv" if is_gowin else "signaltap-csv", names, columns, rows, axis, marks_gaps=True)
