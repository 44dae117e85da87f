"""Which cell of a row is the register, and which the value: by the columns' names, or by what they hold."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pixelwire.control.tables.steps import Request, Write


class Cell(NamedTuple):
    value: int | None
    names: frozenset[str] = frozenset()
    """The macros and other names that it was written with."""
    label: str | None = None
    """The member, parameter or heading that it belongs to."""
    unknown: frozenset[str] = frozenset()
    """Those of its names that have no value."""


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]


class AmbiguousError(Exception):
    """The rows can be read in more than one way. The text says why."""


Roles = dict[str, int]

# In the order tried, on a name in lower case with no underscores.
_ROLES = {
    "device": r"(i2c|sccb)?(slave|slv|dev|device|chip|i2c|sccb|sensor)(addr|address|id)|slave|saddr|device",
    "other": r".*(delay|dly|wait|sleep).*|(reg)?(addr|address)(len|size|type|width|bytes?|bytenum)",
    "mask": r"(reg|bit|data)?(mask|msk)",
    "size": r"(reg|data|val|value)?(len|length|size|width|bytes|bytenum|type|nbytes)",
    "address": r"(reg|register|sub)?(addr|address|adr|offset)|reg(num|no|id)",
    "register": r"reg|register|sreg",
    "value": r"(reg|register|write|w|default)?(val|value|data|dat)|def",
    "bits": r"bits",
}
_END = re.compile(
    r"(.*_)?((TABLE|TBL|REGS?|LIST|REGLIST|SEQ|ARRAY|TOK)_?(END|TERM|NULL|EOF|TAIL)|END_?(MARKER|OF_\w+))|END|EOT",
    re.IGNORECASE,
)
_PAUSE = re.compile(r"delay|dly|sleep|wait", re.IGNORECASE)
_SIZED = re.compile(r"REG_?(8|16|24|32|64)(?:BIT)?(_LE)?$")
_SIZE_TAG = re.compile(r"(?<!\d)(0?8|16|24|32)_?BITS?(?![a-z])|_(BYTE|WORD)(?:_DATA)?$", re.IGNORECASE)
_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 8: 1, 16: 2, 24: 3, 32: 4}


def roles_by_name(labels: Iterable[str | None]) -> Roles | None:
    roles: Roles = {}
    for place, label in enumerate(labels):
        name = re.sub(r"^[us](8|16|32)_?|\(.*|[\W_]", "", (label or "").lower())
        if role := next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), None):
            roles.setdefault(role, place)
    if "register" in roles:
        roles.setdefault("address", roles["register"])
    if "bits" in roles and "mask" in roles:
        roles.setdefault("value", roles["bits"])
    return roles if {"address", "value"} <= roles.keys() else None


def read_rows(rows: Sequence[Row], request: Request, is_array: bool = True) -> list[Write | None]:
    """A write for each row up to an array's end marker; None for a delay or another device's row."""
    shapes: dict[tuple[str | None, ...], list[Row]] = {}
    for row in rows:
        if not _marker(row, request):
            shapes.setdefault(_shape(row), []).append(row)
    roles = {shape: _roles(shape, own, request) for shape, own in shapes.items()}
    writes: list[Write | None] = []
    for row in rows:
        marker = _marker(row, request)
        if marker == "end" and is_array:
            break
        writes.append(None if marker else _write(row, roles[_shape(row)], request))
    last = writes[-1] if is_array and len(writes) == len(rows) > 1 else None
    if last and (last.address, last.value) in ((0xFF, 0xFF), (0, 0)):
        writes[-1] = None
    return writes


def _shape(row: Row) -> tuple[str | None, ...]:
    return tuple(cell.label for cell in row.cells)


def _marker(row: Row, request: Request) -> str | None:
    """Real registers have names like X_END and SH_DELAY too, so the number must fit as well."""
    if len(row.cells) < 2:
        return "pause"
    first = row.cells[0]
    if any(map(_END.fullmatch, first.names)):
        return "end"
    is_reserved = (first.value or 0) in (0, 1, 2, 3, 0xFE, 0xFF) or not request.knows(first.value)
    is_pause = is_reserved and any(map(_PAUSE.search, first.names))
    return "pause" if is_pause or first.value == 0xFFFF else None


def _roles(labels: Sequence[str | None], rows: Sequence[Row], request: Request) -> Roles:
    columns = list(zip(*(row.cells for row in rows), strict=True))
    if roles := roles_by_name(labels):
        is_device = all(request.is_device(cell.value) for cell in columns[roles["address"]])
        if "register" in roles and roles["register"] != roles["address"] and is_device:
            roles["address"] = roles["register"]
        if "size" in roles and not all(map(_size, columns[roles["size"]])):
            raise AmbiguousError(f"it is not known what the column {labels[roles['size']]} means")
        return roles
    roles, free = {}, list(range(len(columns)))
    if len(free) > 2 and _holds_devices(columns[0], request):
        roles["device"] = free.pop(0)
    for place in free[:3] if len(free) > 2 else ():
        if all(map(_size_tag, columns[place])):
            roles["size"] = free.pop(free.index(place))
            break
    if len(free) > 2 and "size" not in roles:
        _find_size_or_halves(columns, free, roles, request)
    roles["address"], roles["value"], *spare = free
    for place in spare:
        # A delay is mostly nothing. A mask is not, but nothing tells it from the value.
        zeros = sum(cell.value == 0 for cell in columns[place])
        if 2 * zeros < len(rows) and not (place == spare[-1] and len(spare) == 2):
            raise AmbiguousError(
                f"its rows have {len(columns)} columns, and column {place + 1} could be the value, a mask or a "
                "delay; keep the struct's definition in the file, or give the columns names"
            )
    return roles


def _find_size_or_halves(
    columns: Sequence[Sequence[Cell]], free: list[int], roles: Roles, request: Request
) -> None:
    first, second, third = ([cell.value for cell in columns[place]] for place in free[:3])
    are_bytes = all(0 <= (value or 0) <= 0xFF for value in first + second)
    joined = ((high or 0) << 8 | (low or 0) for high, low in zip(first, second, strict=True))
    if are_bytes and request.profile.bus.address_bytes == 2 and any(map(request.knows, joined)):
        roles["page"] = free.pop(0)
        return
    widths = [set(column) <= {1, 2, 3, 4} or set(column) <= {8, 16} for column in (first, second, third)]
    if widths[0] and any(map(request.knows, second)):
        roles["size"] = free.pop(0)
    elif widths[1] and (widths[2] or set(third) == {0}):
        raise AmbiguousError("either of its last columns could be the value; give the columns names")
    elif widths[1] or (widths[2] and set(third) <= {1, 2}):
        roles["size"] = free.pop(1 if widths[1] else 2)


def _holds_devices(column: Sequence[Cell], request: Request) -> bool:
    if all(cell.value is None and re.search(r"I2C|SLAVE|SCCB|DEV", " ".join(cell.names)) for cell in column):
        return True
    values = {cell.value for cell in column}
    if not request.devices:
        return len(values) == 1 < len(column) and 4 < (column[0].value or 0) <= 0xFF
    return 2 * sum(request.is_device(cell.value) for cell in column) > len(column)


def _size_tag(cell: Cell) -> int | None:
    tag = next(filter(None, map(_SIZE_TAG.search, sorted(cell.names))), None)
    is_sized_register = any(map(_SIZED.search, cell.names)) and (cell.value or 0) > 4
    if not tag or is_sized_register:
        return None
    return int(tag[1]) // 8 if tag[1] else 1 + (tag[2].upper() == "WORD")


def _size(cell: Cell) -> int | None:
    return _size_tag(cell) or _SIZES.get(cell.value or 0)


def _write(row: Row, roles: Roles, request: Request) -> Write | None:
    cells = {role: row.cells[place] for role, place in roles.items()}
    device = cells["device"].value if "device" in cells else None
    if device is not None and request.devices and not request.is_device(device):
        return None
    address, value = cells["address"].value, cells["value"].value
    size, order = _size(cells["size"]) if "size" in cells else None, None
    if "page" in cells and address is not None:
        address = None if cells["page"].value is None else cells["page"].value << 8 | address
    if sized := next(filter(None, map(_SIZED.search, sorted(cells["address"].names))), None):
        size = int(sized[1]) // 8
        order = "little" if sized[2] else "big" if sized.string.startswith("CCI") else None
        address = address and address & 0xFFFF
    mask = cells["mask"].value if "mask" in cells else 0
    # Tables with a mask column write the whole register where the mask is 0.
    write = Write(row.line, address, None if mask is None else value, size, order, mask or None)
    unknown = sorted(name for cell in cells.values() if cell.value is None for name in cell.unknown)
    return (
        write._replace(why=f"needs {', '.join(unknown[:3])}, which the file does not define as a constant")
        if unknown
        else write
    )
