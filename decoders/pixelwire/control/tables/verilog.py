"""Register tables in Verilog: a ROM whose words are a register and its value, perhaps after the device."""

import re
from collections.abc import Mapping

from pixelwire.control.tables.steps import C_COMMENT, CONDITIONAL, Request, Section, Write, without

_LITERAL = re.compile(r"(\d{1,3})\s*'\s*([hdbo])\s*([\da-f_]{1,80})", re.IGNORECASE)
_PARAMETER = re.compile(r"(\w+)\s*=\s*(\d{1,3}\s*'\s*\w+|\d{1,9})\s*[,;)]")
_STATEMENT = re.compile(
    r"\b(?P<case>case[xz]?|endcase)\b|\b(?P<branch>if|else)\b"
    r"|(?:\b(?P<label>default|\d{1,9}|\d{1,3}'\w+)\s*:\s*(?:begin\s+)?)?"
    r"\b(?P<name>\w+)\s*(?:\[(?P<index>[^\]]*)\]\s*)?<?=\s*(?P<word>[^;=]*);"
)
_RADIXES = {"h": 16, "d": 10, "b": 2, "o": 8}


def fits(text: str) -> bool:
    return bool(re.search(r"=\s*\{?\s*\d+\s*'\s*[hH]\s*[\da-fA-F]", without(C_COMMENT, text)))


def read(text: str, request: Request) -> list[Section]:
    text, guesses = _preprocess(without(C_COMMENT, text), request)
    declarations = " ".join(re.findall(r"\b(?:parameter|localparam)\b[^;]*;", text))
    parameters = dict(_PARAMETER.findall(declarations))
    bus = request.profile.bus
    value_bits = 8 * bus.value_bytes
    entry_bits = 8 * bus.address_bytes + value_bits
    roms: dict[tuple[str, int], dict[int, Write]] = {}
    line, position, block, in_branch = 1, 0, 0, False
    for found in _STATEMENT.finditer(text):
        line, position = line + text.count("\n", position, found.start()), found.start()
        if not found["word"]:
            block += bool(found["case"])
            in_branch = bool(found["branch"])
            continue
        index = _number(found["label"] or found["index"] or "", {})[1]
        bits, word = _word(found["word"], parameters)
        if index is None or (word is not None and bits not in (entry_bits, entry_bits + 8)):
            continue
        if word is None and "'" not in found["word"]:
            continue
        rom = roms.setdefault((found["name"], block), {})
        if word is None or (in_branch and index in rom):
            rom[index] = Write(line, None, None) if word is None else Write(line, None, None, why=CONDITIONAL)
            continue
        if index in rom:  # the same ROM filled again is another mode
            block += 1
            rom = roms.setdefault((found["name"], block), {})
        device, entry = divmod(word, 1 << entry_bits)
        # All ones ends a ROM, and nearly all ones is its usual mark for a pause.
        is_marker = entry | 0xF == (1 << entry_bits) - 1
        if not is_marker and (device < 2 or request.is_device(device) or not request.devices):
            rom[index] = Write(line, *divmod(entry, 1 << value_bits))
    return [
        Section(
            name, min(write.line for write in rom.values()), [rom[at] for at in sorted(rom)], None, guesses
        )
        for (name, _), rom in roms.items()
        if rom
    ]


def _preprocess(text: str, request: Request) -> tuple[str, list[str]]:
    """Blanks the arms of `ifdef that are not taken, and names the conditions that the file leaves open."""
    defined, guesses, lines = set(request.definitions), [], []
    arms: list[tuple[bool, bool]] = []  # open, and whether an arm has been
    for number, line in enumerate(text.split("\n"), 1):
        word, name = found.groups() if (found := re.match(r"\s*`(\w+)\s*(\w*)", line)) else ("", "")
        if word in ("ifdef", "ifndef", "elsif", "else"):
            was_taken = arms.pop()[1] if arms and word.startswith("els") else False
            is_open = not was_taken and (word == "else" or (name in defined) != (word == "ifndef"))
            arms.append((is_open, was_taken or is_open))
            if word != "else" and name not in defined:
                guesses.append(f"the `{word} on line {number} was read with {name} undefined")
        elif word == "endif":
            del arms[-1:]
        is_read = all(is_open for is_open, _ in arms)
        defined |= {name} if word == "define" and is_read else set()
        lines.append(line if is_read and not word else "")
    return "\n".join(lines), guesses


def _word(text: str, parameters: Mapping[str, str]) -> tuple[int, int | None]:
    """The width and value of a literal or a concatenation."""
    width, word = 0, 0
    for part in re.sub(r"[{}]", "", text).split(","):
        bits, value = _number(part.strip(), parameters)
        if value is None:
            return 0, None
        width, word = width + bits, word << bits | value & (1 << bits) - 1
    return width, word


def _number(text: str, parameters: Mapping[str, str]) -> tuple[int, int | None]:
    if sliced := re.fullmatch(r"(\w+)\s*\[\s*(\d{1,2})\s*:\s*(\d{1,2})\s*\]", text):
        value = _number(parameters.get(sliced[1], ""), {})[1]
        return max(int(sliced[2]) - int(sliced[3]) + 1, 0), value and value >> int(sliced[3])
    text = parameters.get(text, text).strip()
    literal = _LITERAL.fullmatch(text)
    try:
        if literal:
            return int(literal[1]), int(literal[3].replace("_", ""), _RADIXES[literal[2].lower()])
        return 32, int(text)
    except ValueError:
        return 0, None
