"""Shell scripts that call i2ctransfer or i2cset, from i2c-tools."""

import re
from collections.abc import Iterator

from pixelwire.control.tables.expression import evaluate, tokenise
from pixelwire.control.tables.shell import RUNNERS, SUBSTITUTION, Command, commands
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
_PRINTERS = ("echo", "printf", "cat", "logger", ":")
_DECLARERS = ("export", "local", "readonly", "declare")


def fits(text: str) -> bool:
    return bool(re.search(r"^[^#*\n]*(?<!// )\bi2c(?:transfer|set)[ \t]+[-\d$]", text, re.M))


def read(text: str, request: Request) -> list[Section]:
    reader = _Reader(request)
    reader.read(text, 1, reader.sections["script"], True)
    require_sensor(reader.devices, request)
    return list(reader.sections.values())


class _Reader:
    def __init__(self, request: Request) -> None:
        self.sections = {"script": Section("script", 1)}
        self.devices: list[int | None] = []
        self._request = request
        self._variables = {name: str(value) for name, value in request.definitions.items()}

    def read(self, text: str, line: int, outer: Section, is_certain: bool) -> None:
        for command in commands(text, line):
            name = command.function
            section = self.sections.setdefault(name, Section(name, command.line)) if name else outer
            self._take(command._replace(is_certain=is_certain and command.is_certain), section)

    def _take(self, command: Command, section: Section) -> None:
        words = [self._expanded(word, command, section) for word in command.words]
        bare = [re.sub(r"[\"']", "", word) for word in words]
        assignments = [re.fullmatch(r"(\w+)=(.*)", word, re.DOTALL) for word in bare]
        if bare[0] in _DECLARERS or all(assignments):
            for assigned in filter(None, assignments):
                if assigned[1] not in self._request.definitions:
                    self._variables[assigned[1]] = assigned[2][:200] if command.is_certain else "$"
            return
        if bare[0] in self.sections:
            section.steps.append(Use(command.line, bare[0], command.is_certain))
        text = " ".join(bare)
        if not (call := _COMMAND.search(text)):
            return
        strings = [word for word in words[1:] if word[0:1] in ('"', "'") and _COMMAND.search(word)]
        leading = bare[: words.index(strings[0])] if strings else text[: call.start()].split()
        programs = {word.rpartition("/")[2] for word in leading}
        is_printed = not programs.isdisjoint(_PRINTERS)
        if is_printed and not command.feeds_a_shell:
            return
        is_certain = command.is_certain and not is_printed
        for string in strings:
            # Any program but a shell may run its text or only show it.
            is_run = is_certain and not programs.isdisjoint(RUNNERS)
            self.read(string[1:].removesuffix(string[0]), command.line, section, is_run)
        if not strings:
            arguments = re.sub(r"[\d&]?>.*", "", call[2]).split()
            transfers = list((_set if call[1] == "i2cset" else _transfer)(command.line, arguments))
            self.devices += [transfer.device for transfer in transfers]
            for write in writes_of(transfers, self._request):
                section.steps.append(write if is_certain else write._replace(value=None, why=CONDITIONAL))

    def _expanded(self, word: str, command: Command, section: Section) -> str:
        """With the values of its variables, and $ for what is not known. The commands in $(...) are read."""
        if word.startswith("'"):
            return word
        for inner in re.findall(rf"(?<!\\)(?:{SUBSTITUTION})", word):
            self.read(inner.removeprefix("$")[1:-1], command.line, section, command.is_certain)
            word = word.replace(inner, "${_}")
        return re.sub(r"\$\{?(\w+)\}?", lambda found: self._variables.get(found[1], "$"), word)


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
