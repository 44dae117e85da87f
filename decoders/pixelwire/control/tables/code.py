"""What source code has in common, whatever its language: arrays of rows, and calls that write."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from pixelwire.control.tables.columns import AmbiguousError, Cell, Row, read_rows, roles_by_name
from pixelwire.control.tables.steps import CONDITIONAL, Request, Section, Use, Write

_WRITES = re.compile(
    r"write|(?:^|_)wr(?:$|_|reg|sensor|\d)|(?:set|put)_?reg|reg_?(?:set|w\b)|cmos_sensor", re.I
)
_MODIFIES = re.compile(
    r"update_bits|write_bits|mod(?:ify)?_?reg|reg_?modify|(?:set|clear|clr)_(?:reg_)?bits?", re.I
)
_READS = re.compile(r"read|(?:^|_)(?:rd|get)|print|log|dbg|debug", re.I)
_WIDE = re.compile(r"(?:16|word|swapped|2byte|_w)$", re.I)
_NARROW = re.compile(r"(?:(?<!\d)8|byte|byte_data)$", re.I)


class Call(NamedTuple):
    line: int
    name: str
    arguments: Sequence[Cell]
    is_certain: bool


class Parameter(NamedTuple):
    name: str
    type: str = ""


def array_section(name: str, line: int, rows: Sequence[Row], request: Request) -> Section | None:
    """None if the array is something else, such as a table of gains or of modes."""
    labels = [cell.label for cell in rows[0].cells]
    is_named = any(roles_by_name(cell.label for cell in row.cells) for row in rows)
    hits_a_register = any(request.knows(cell.value) for row in rows for cell in row.cells[:2])
    if not is_named and any(labels) and not (len(labels) == 2 <= len(rows) and hits_a_register):
        return None
    if not any(cell.value is not None for row in rows for cell in row.cells):
        return None
    try:
        return Section(name, line, [*filter(None, read_rows(rows, request))])
    except AmbiguousError as error:
        return Section(name, line, problem=str(error)) if hits_a_register and _are_alike(rows) else None


def _are_alike(rows: Sequence[Row]) -> bool:
    return 2 * sum(len(row.cells) == len(rows[0].cells) for row in rows) > len(rows)


def flat_section(name: str, line: int, cells: Sequence[tuple[int, Cell]], request: Request) -> Section | None:
    """Registers and values in turn, with no braces round each pair."""
    are_bytes = all((cell.value or 0) <= 0xFF for _, cell in cells)
    step = 1 + request.profile.bus.address_bytes if are_bytes else 2
    rows = [
        Row(cells[first][0], [cell for _, cell in cells[first : first + step]])
        for first in range(0, len(cells) - step + 1, step)
    ]
    section = array_section(name, line, rows, request) if rows and len(cells) % step < 2 else None
    writes = [step for step in section.steps if isinstance(step, Write)] if section else []
    is_table = all(request.profile.has_address(write.address or 0) for write in writes)
    return section if is_table and any(request.knows(write.address) for write in writes) else None


def function_sections(
    bodies: Sequence[tuple[Section, Sequence[Call]]],
    parameters: Mapping[str, Sequence[Parameter]],
    arrays: Collection[str],
    request: Request,
) -> Iterator[Section]:
    """All the calls to one function have the same columns, so they are judged together."""
    calls: dict[str, list[Call]] = {}
    for _, body in bodies:
        for call in body:
            if not _arrays_in(call, arrays) and _is_write(call.name, parameters.get(call.name)):
                calls.setdefault(call.name, []).append(call)
    writes: dict[int, Write | None] = {}
    problems: dict[str, str] = {}
    for name, own in calls.items():
        try:
            writes.update(zip(map(id, own), _read_calls(own, parameters.get(name, ()), request), strict=True))
        except AmbiguousError:
            problems[name] = (
                f"it is not known which argument of {name} is the value; keep its definition in the file"
            )
    functions = {section.name for section, _ in bodies}
    for section, body in bodies:
        for call in body:
            if used := _arrays_in(call, arrays):
                if not re.search(r"size|^len$", call.name, re.I) and not _READS.search(call.name):
                    section.steps += [
                        Use(call.line, name, call.is_certain and len(used) == 1) for name in used
                    ]
            elif call.name in problems:
                section.problem = problems[call.name]
            elif write := writes.get(id(call)):
                section.steps.append(
                    write if call.is_certain else write._replace(value=None, why=CONDITIONAL)
                )
            elif call.name in functions and call.name not in calls:
                section.steps.append(Use(call.line, call.name, call.is_certain))
        yield section


def _arrays_in(call: Call, arrays: Collection[str]) -> list[str]:
    return sorted({name for cell in call.arguments for name in cell.names if name in arrays})


def names_a_write(name: str) -> bool:
    return bool(_WRITES.search(name) or _MODIFIES.search(name))


def _is_write(name: str, parameters: Sequence[Parameter] | None) -> bool:
    if _READS.search(name) and not _WRITES.search(name):
        return False
    if parameters and roles_by_name(parameter.name for parameter in parameters):
        return True
    return names_a_write(name) and (parameters is None or len(parameters) > 1)


def _read_calls(
    calls: Sequence[Call], parameters: Sequence[Parameter], request: Request
) -> list[Write | None]:
    name = calls[0].name
    labels = [parameter.name for parameter in parameters]
    if not roles_by_name(labels) and re.search(r"(?:cci|regmap)_(?:update|write)_bits", name):
        labels = ["map", "address", "mask", "value", "error"]
    roles = roles_by_name(labels)
    rows = [Row(call.line, _labelled(call, labels)) for call in calls] if roles else _unlabelled(calls)
    writes = read_rows(rows, request, is_array=False)
    # 'write16' may speak of the address, so a value or its type must bear the width out.
    value_type = parameters[roles["value"]].type if roles and parameters else ""
    is_wide = "16" in value_type or any(write and (write.value or 0) > 0xFF for write in writes)
    size = 2 if _WIDE.search(name) and is_wide else 1 if _NARROW.search(name) else None
    is_opaque = _MODIFIES.search(name) and not (roles and "mask" in roles)
    for place, write in enumerate(writes):
        if len(rows[place].cells) < 2:
            writes[place] = Write(rows[place].line, None, None)
        elif write and is_opaque:
            writes[place] = write._replace(value=None, why="changes bits in a way that is not known")
        elif write:
            writes[place] = write._replace(size=write.size or size)
    return writes


def _labelled(call: Call, labels: Sequence[str]) -> list[Cell]:
    cells = [cell._replace(label=label) for cell, label in zip(call.arguments, labels, strict=False)]
    roles = roles_by_name(cell.label for cell in cells)
    if not roles or ("size" in roles and _is_variable(cells[roles["size"]])):
        return []
    return [cells[place] for place in sorted(set(roles.values()))]


def _unlabelled(calls: Sequence[Call]) -> list[Row]:
    """Without the handle of the device before, and the place for an error after."""
    rows = []
    for call in calls:
        cells = list(call.arguments)
        while cells and cells[-1].names & {"NULL", "ret", "err"} and cells[-1].value is None:
            cells.pop()
        while len(cells) > 2 and _is_variable(cells[0]):
            del cells[0]
        rows.append(Row(call.line, [] if cells and _is_variable(cells[0]) else cells))
    firsts = {row.cells[0].value if len(row.cells) == 3 else None for row in rows}
    if firsts == {0} and len(rows) > 1:  # the number of the bus or the pipe
        return [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _is_variable(cell: Cell) -> bool:
    return cell.value is None and not all(name.isupper() for name in cell.names)
