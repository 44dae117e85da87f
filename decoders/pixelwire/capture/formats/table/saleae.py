"""Saleae Logic 1.x and 2 exports, and Kingst's, which look like those of Logic 1.x: a row a change."""

from pixelwire.capture.formats.table import generic
from pixelwire.capture.formats.table.columns import analog_column
from pixelwire.capture.formats.table.plan import Plan
from pixelwire.capture.formats.table.sheet import Sheet
from pixelwire.capture.formats.table.timing import sampled

_DECODED = {"analyzer name", "packet id", "parity error", "start_time"}


def plan(sheet: Sheet) -> Plan | None:
    if (header := sheet.find(r"trigger ?\[s\]")) is not None:
        return _waveforms(sheet, header)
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


def _waveforms(sheet: Sheet, header: int) -> Plan:
    """Triggered analog records: the time since each trigger, the time since the start, then volts."""
    names, rows = sheet.rows[header].cells, sheet.data_from(header + 1)
    if len(names) < 3 or not names[1].casefold().startswith("time"):
        raise sheet.file.error(
            "'Time [s]' and the channels should follow 'Trigger [s]'", sheet.rows[header].offset
        )
    columns = [analog_column(number, name) for number, name in enumerate(names[2:], 2)]
    axis, timebase = sampled(sheet, rows, 1)
    return Plan("saleae-csv", names, columns, rows, axis, timebase, marks_gaps=True, sparse=axis is not None)
