"""Records of an I2C bus: the Linux kernel's trace events, and the exports of Saleae's I2C analyser."""

import csv
import re
from collections.abc import Iterator

from pixelwire.control.tables.steps import Request, Section, Transfer, require_sensor, writes_of
from pixelwire.model.errors import UsageError

_EVENT = re.compile(r"\b(i2c|smbus)_(write|result): (i2c-\d+) (.*)")
_EXPORT = re.compile(r"(?=.*packet id)(?=.*read/write)|(?=.*\btype\b)(?=.*\back\b)(?=.*\baddress\b)", re.I)


def fits(text: str) -> bool:
    return bool(_EVENT.search(text) or _EXPORT.match(text[:500]))


def read(text: str, request: Request) -> list[Section]:
    try:
        buses = _kernel_trace(text) if _EVENT.search(text) else {"export": list(_export(text))}
    except csv.Error as error:
        raise UsageError(f"this is not CSV: {error}") from None
    require_sensor((transfer.device for bus in buses.values() for transfer in bus), request)
    return [Section(name, bus[0].line, [*writes_of(bus, request)]) for name, bus in buses.items() if bus]


def _kernel_trace(text: str) -> dict[str, list[Transfer]]:
    buses: dict[str, list[Transfer]] = {}
    answered: dict[str, int] = {}
    # An adapter with no SMBus of its own shows each such transfer twice.
    doubled = set(re.findall(r"\bi2c_write: (i2c-\d+)", text))
    for number, line in enumerate(text.split("\n"), 1):
        if not (event := _EVENT.search(line)) or (event[1] == "smbus" and event[3] in doubled):
            continue
        bus = buses.setdefault(event[3], [])
        if event[2] == "result":
            if re.search(r"\bre[ts]=-", event[4]):
                del bus[answered.get(event[3], 0) :]
            answered[event[3]] = len(bus)
        elif sent := re.search(r"a=([\da-f]+) .*?(?:c=([\da-f]+) .*)?l=(\d{1,4}) \[([\da-f-]*)\]", event[4]):
            data: list[int | None] = [int(byte, 16) for byte in sent[4].split("-") if byte]
            data += [None] * (int(sent[3]) - len(data))
            bus.append(Transfer(number, int(sent[1], 16), [int(sent[2], 16), *data] if sent[2] else data))
    return buses


def _export(text: str) -> Iterator[Transfer]:
    """Logic 1 numbers its packets. Logic 2 has a row for each start, address, byte and stop."""
    rows = csv.reader(text.split("\n"))
    headings = [heading.strip().lower() for heading in next(rows)]
    data: list[int | None] = []
    transfer, packet = None, None
    for cells in filter(None, rows):
        row = dict(zip(headings, (cell.strip() for cell in cells), strict=False))
        if "packet id" in row:
            if not row["packet id"] and row.get("data"):
                raise UsageError(
                    f"line {rows.line_num}: with no packet ID it is not known where transfers begin"
                )
            key = row["packet id"], row.get("address"), row.get("read/write", "").lower()
            opens, packet, is_write = key != packet, key, key[2] == "write"
        else:
            opens = row.get("type") == "address"
            is_write = row.get("read", "").lower() == "false" and row.get("ack", "").lower() == "true"
        if opens:
            yield from [transfer] if transfer else ()
            data = []
            transfer = (
                Transfer(rows.line_num, _number(row.get("address", ""), rows.line_num), data)
                if is_write
                else None
            )
        if transfer and row.get("data"):
            data.append(_number(row["data"], rows.line_num))
    yield from [transfer] if transfer else ()


def _number(cell: str, line: int) -> int:
    if not (found := re.search(r"0x[\da-f]{1,4}|^0b[01]{1,16}$|^(?:0|[1-9]\d{0,2})$", cell, re.I)):
        raise UsageError(f"line {line}: {cell!r} is not a number; export in hexadecimal")
    return int(found[0], 0)
