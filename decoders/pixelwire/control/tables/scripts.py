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
_OPENING = re.compile(
    r"^(?:(?:then|else|do|[\w*|-]+\))\s+)+"
)  # of a branch, a loop's body or an arm of a case


def fits(text: str) -> bool:
    return bool(re.search(r"^[^#*\n]*(?<!// )\bi2c(?:transfer|set)[ \t]+[-\d$]", text, re.M))


def read(text: str, request: Request) -> list[Section]:
    script = current = Section("script", 1)
    sections = {script.name: script}
    variables = {name: str(value) for name, value in request.definitions.items()}
    devices: list[int | None] = []
    for line, command, is_certain in _commands(text):
        command = re.sub(r"\$\{?(\w+)\}?", lambda found: variables.get(found[1], "$"), command)
        first = command.split()[0]
        assigned = re.fullmatch(r"(?:\w+\s+)?(\w+)=(.*)", command)
        if function := re.match(r"function\s+(\w+)|(\w+)\s*\(\)", command):
            name = function[1] or function[2]
            current = sections.setdefault(name, Section(name, line))
        elif first == "}":
            current = script
        elif assigned and assigned[1] not in request.definitions:
            variables[assigned[1]] = assigned[2][:200] if is_certain else "$"
        elif first in sections:
            current.steps.append(Use(line, first, is_certain))
        if call := _COMMAND.search(command):
            words = re.sub(r"\$\(\(.*?\)\)", "$", re.sub(r"\d?[>|].*", "", call[2])).split()
            transfers = list((_set if call[1] == "i2cset" else _transfer)(line, words))
            devices += [transfer.device for transfer in transfers]
            for write in writes_of(transfers, request):
                current.steps.append(write if is_certain else write._replace(value=None, why=CONDITIONAL))
    require_sensor(devices, request)
    return list(sections.values())


def _commands(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each with its line, and whether it is sure to run. Any command but a test is taken to succeed."""
    lines, depth = enumerate(text.split("\n"), 1), 0
    for number, line in lines:
        while line.endswith("\\"):
            line = line[:-1] + " " + next(lines, (0, ""))[1]
        for chain in re.sub(r"(^|\s)#.*|[\"']", "", line).split(";"):
            is_guarded = False
            for part in re.split(r"(&&|\|\|)", chain):
                command = _OPENING.sub("", part.strip())
                first = command.split()[0] if command else ""
                depth += (first in ("if", "for", "while", "until", "case")) - (
                    first in ("fi", "done", "esac")
                )
                if first not in ("", "&&", "||"):
                    yield number, command, not depth and not is_guarded
                is_guarded |= first in ("||", "[", "[[", "test")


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
