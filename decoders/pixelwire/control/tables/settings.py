"""Vendors' setting files: onsemi's DevWare .ini, and Arducam's .cfg."""

import re

from pixelwire.control.tables.expression import evaluate, tokenise
from pixelwire.control.tables.steps import C_COMMENT, CONDITIONAL, Request, Section, Step, Use, Write, without

_UNREAD = re.compile(r"FIELD_WR|VAR\d*|SFR\d*|MEM\d*|SERIAL_REG|PYTHON")


def fits(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(REG|BITFIELD|REG_BURST|FIELD_WR)[ \t]*=[^\n]*,", text, re.M | re.I))


def read(text: str, request: Request) -> list[Section]:
    sections = [Section("settings", 1)]
    for number, line in enumerate(without(C_COMMENT + r"|[;#][^\n]*", text).split("\n"), 1):
        if heading := re.match(r"\s*\[(.*)\]", line):
            sections.append(Section(heading[1].strip(), number))
        elif "=" in line:
            key, _, rest = line.partition("=")
            sections[-1].steps += _steps(number, key.strip().upper(), rest.strip(), request)
    return sections


def _steps(line: int, key: str, rest: str, request: Request) -> list[Step]:
    if key == "LOAD":
        return [Use(line, rest)]
    if key.startswith("IF_"):
        return [Write(line, None, None, why=CONDITIONAL)]
    if _UNREAD.fullmatch(key):
        return [Write(line, None, None, why="names its register in a way that only the vendor's tool knows")]
    if key not in ("REG", "REG_BURST", "BITFIELD"):
        return []
    numbers = [evaluate(tokenise(re.sub(r"^\s*0+(?=\d)", "", word), line), {}) for word in rest.split(",")]
    # The older form has a page before the register.
    if key != "REG_BURST" and len(numbers) == 3 + (key == "BITFIELD") and numbers[0] == 0:
        del numbers[0]
    match key, numbers:
        case "REG", [address, value]:
            return [Write(line, address, value)]
        case "BITFIELD", [address, int(mask), int(value)] if mask > 0:
            return [Write(line, address, value * (mask & -mask) & mask, mask=mask)]
        case "REG_BURST", [int(address), *values]:
            step = request.profile.bus.value_bytes // request.profile.bus.stride
            return [Write(line, address + step * place, value) for place, value in enumerate(values)]
    return [Write(line, None, None)]
