"""The output of i2cdump: what 256 registers held at one moment."""

import re

from pixelwire.control.tables.steps import Request, Section, Write
from pixelwire.model.errors import UsageError

_HEADING = re.compile(r"^ +0 +1 +2 +3 +4 +5 +6 +7 +8 +9 +a +b|^ +0,8 +1,9", re.M)
_ROW = re.compile(r"([\da-f][08]): (.*)")


def fits(text: str) -> bool:
    return bool(_HEADING.search(text))


def read(text: str, request: Request) -> list[Section]:
    profile = request.profile
    if profile.bus.address_bytes != 1:
        raise UsageError(f"i2cdump sends 8-bit register addresses, and the {profile.title}'s are longer")
    page = profile.fields[profile.bus.page].parts[0].address if profile.bus.page else None
    dumps: list[tuple[int, list[Write]]] = []
    size = 1
    for number, line in enumerate(text.split("\n"), 1):
        if _HEADING.match(line):
            size = 1 + ("," in line)
            if size != profile.bus.value_bytes:
                raise UsageError(f"the {profile.title} needs i2cdump's mode {'bw'[size == 1]}")
            dumps.append((number, []))
        elif dumps and (row := _ROW.match(line)):
            for place in range(16 // size):
                cell = row[2][place * (2 * size + 1) :][: 2 * size]
                if len(cell) == 2 * size and re.fullmatch(r"[\da-f]+", cell):
                    # SMBus takes a word's first byte for its low one.
                    dumps[-1][1].append(Write(number, int(row[1], 16) + place, int(cell, 16), size, "little"))
    # The page register says which page all the others were read from.
    return [
        Section("dump", line, [*sorted(writes, key=lambda write: write.address != page)])
        for line, writes in dumps
    ]
