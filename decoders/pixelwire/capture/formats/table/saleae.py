"""Saleae Logic 1.x and 2 exports, and Kingst's, which look like those of Logic 1.x: a row a change."""

from pixelwire.capture.formats.table import generic
from pixelwire.capture.formats.table.plan import Plan
from pixelwire.capture.formats.table.sheet import Sheet

_DECODED = {"analyzer name", "packet id", "parity error", "start_time"}


def plan(sheet: Sheet) -> Plan | None:
    header = sheet.find(r"time ?\[s\]|name")
    if header is None:
        return None
    names = sheet.rows[header].cells
    if _DECODED & {name.casefold() for name in names}:
        raise sheet.file.error("this is a protocol analyser's table; export the raw data instead")
    if names[0].casefold() == "name":
        return None
    found = generic.plan_table("saleae-csv", sheet, names, sheet.data_from(header + 1), lists_changes=True)
    return found._replace(marks_gaps=True)
