"""Shell scripts that call i2ctransfer or i2cset, from i2c-tools."""

import re
from collections.abc import Iterator

from pixelwire.control.tables.expression import evaluate, tokenise
from pixelwire.control.tables.steps import (
    CONDITIONAL,
    Request,
    Section,
    Transfer,
    Use,
    require_sensor,
    writes_of,
)

_COMMAND = re.compile(r"\b(i2ctransfer|i2cset)\s+(.*)")


def fits(text: str) -> bool:
    return bool(re.search(r"^[^#*\n]*(?<!// )\bi2c(?:transfer|set)[ \t]+[-\d$]", text, re.M))


def read(text: str, request: Request) -> list[Section]:
    script = current = Section("script", 1)
    sections = {script.name: script}
    variables = {name: str(value) for name, value in request.definitions.items()}
    devices: list[int | None] = []
    depth = 0
    for line, command in _commands(text):
        command = re.sub(r"\$\{?(\w+)\}?", lambda name: variables.get(name[1], "$"), command)
        first = command.split()[0]
        depth += (first in ("if", "for", "while", "until", "case")) - (first in ("fi", "done", "esac"))
        if function := re.match(r"function\s+(\w+)|(\w+)\s*\(\)", command):
            current = sections.setdefault(
                function[1] or function[2], Section(function[1] or function[2], line)
            )
        elif first == "}":
            current = script
        elif (assigned := re.fullmatch(r"(?:\w+\s+)?(\w+)=(.*)", command)) and assigned[
            1
        ] not in request.definitions:
            variables[assigned[1]] = "$" if depth else assigned[2][:200]
        elif first in sections:
            current.steps.append(Use(line, first, not depth))
        if call := _COMMAND.search(command):
            words = re.sub(r"\$\(\(.*?\)\)", "$", re.sub(r"\d?[>|].*", "", call[2])).split()
            transfers = list((_set if call[1] == "i2cset" else _transfer)(line, words))
            devices += [transfer.device for transfer in transfers]
            for write in writes_of(transfers, request):
                current.steps.append(write._replace(value=None, why=CONDITIONAL) if depth else write)
    require_sensor(devices, request)
    return list(sections.values())


def _commands(text: str) -> Iterator[tuple[int, str]]:
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        while line.endswith("\\"):
            line = line[:-1] + " " + next(lines, (0, ""))[1]
        line = re.sub(r"(^|\s)#.*|[\"']", "", line)
        yield from ((number, part.strip()) for part in re.split(r";|&&|\|\|", line) if part.strip())


def _number(word: str) -> int | None:
    return evaluate(tokenise(word, 0), {})


def _set(line: int, words: list[str]) -> Iterator[Transfer]:
    mask = None
    if "-m" in words[:-1]:
        mask = _number(words.pop(words.index("-m") + 1))
        if mask is None:
            yield Transfer(line, None, [])
            return
    words = [word for word in words if not word.startswith("-")]
    mode = words.pop()[0] if words and re.fullmatch(r"[bwsic]p?", words[-1]) else "b"
    device, *data = [_number(word) for word in words[1:]] or [None]
    if mode == "w" and len(data) == 2 and data[1] is not None:  # SMBus sends a word's low byte first
        data[1:] = data[1] & 0xFF, data[1] >> 8
        mask = mask and (mask & 0xFF) << 8 | mask >> 8
    elif mode == "s":
        data.insert(1, len(data) - 1)
    yield Transfer(line, device, data, mask)


def _transfer(line: int, words: list[str]) -> Iterator[Transfer]:
    device = None
    for place, word in enumerate(words):
        if not (message := re.fullmatch(r"([rw])(\d{1,4})(?:@(.+))?", word)):
            continue
        device = _number(message[3]) if message[3] else device
        length = int(message[2]) * (message[1] == "w")
        data: list[int | None] = []
        for item in words[place + 1 : place + 1 + length]:
            # A last byte marked so fills the rest of the message.
            step = {"=": 0, "+": 1, "-": -1}.get(item[-1])
            value = _number(item if step is None else item[:-1])
            if step is not None and value is not None:
                data += [value + step * count & 0xFF for count in range(length - len(data))]
                break
            data.append(value)
        if length:
            yield Transfer(line, device, data + [None] * (length - len(data)))
