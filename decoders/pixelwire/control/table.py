"""A driver's table of register writes, as people save it: CSV, a C array, calls, or bare hex columns."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from pixelwire.control.profile import Profile
from pixelwire.model.errors import UsageError
from pixelwire.model.text import printable

_LARGEST_FILE = 1 << 24
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*|#[^\n]*|(?:^|(?<=\s));[^\n]*", re.DOTALL)
_NUMBER = re.compile(r"0x([\da-f]{1,16})[ul]*|([\da-f]{1,16})h|([\da-f]{1,16})u?", re.IGNORECASE)
_ENTRY = re.compile(r"\{([^{}]*)\}")
_FLAT_ARRAY = re.compile(r"[^{]*\]\s*=\s*\{[^{]*")
_CALL = re.compile(r"\b(\w+)\s*\(([^()]*)\)")
_WRITING = re.compile(r"wr|set|put|cmos_sensor", re.IGNORECASE)
_SIZED = re.compile(r"CCI_REG(8|16|24|32)(_LE)?\(\s*(\w+)\s*\)")
_DESIGNATOR = re.compile(r"\.\w+\s*=")
_PAUSE = re.compile(r"delay|dly|sleep|wait|null|term|\b(?:\w+_)?(?:end|eof|eot)\b", re.IGNORECASE)
_ADDRESS_COLUMNS = ("reg", "register", "regaddr", "registeraddress", "subaddress", "addr", "address")
_VALUE_COLUMNS = ("value", "val", "data", "regvalue", "regdata")


class Table(NamedTuple):
    writes: list[tuple[int, int]]
    """Each register number and its byte, in order."""
    skipped: list[int]
    """The numbers of the lines with an entry that could not be used."""


class _Entry(NamedTuple):
    line: int
    address: str
    value: str
    in_c: bool
    """A number with no mark is decimal, as a compiler would take it."""
    size: int | None = None
    byte_order: str | None = None


def read_table(path: str | os.PathLike[str], profile: Profile) -> Table:
    name = printable(os.fspath(path))
    entries = list(_entries(_read_text(path, name), profile.bus.address))
    bare = (word for entry in entries if not entry.in_c for word in (entry.address, entry.value))
    bare_is_hex = any(re.fullmatch(r"0\d+|(?=.*[a-f])[\da-f]+", word, re.IGNORECASE) for word in bare)
    table = Table([], [])
    for entry in entries:
        radix = 16 if bare_is_hex and not entry.in_c else 10
        address, value = _number(entry.address, radix), _number(entry.value, radix)
        if _PAUSE.search(entry.address) or (address == 0xFFFF and not entry.size):
            continue
        if address is None or value is None or not profile.has_address(address):
            table.skipped.append(entry.line)
            continue
        size = entry.size or profile.bus.value_bytes
        if value >> 8 * size:
            raise UsageError(
                f"{name}: line {entry.line}: 0x{value:X} does not fit in {8 * size} bits; "
                "give each byte of a wide register an entry of its own"
            )
        little = (entry.byte_order or profile.bus.byte_order) == "little"
        data = value.to_bytes(size, "little" if little else "big")
        table.writes.extend(((address + step) % profile.page_size, byte) for step, byte in enumerate(data))
    if not table.writes:
        example = min(profile.parts_at, default=0) % profile.page_size
        raise UsageError(
            f"{name}: no register writes for the {profile.title}; "
            f"write a line for each, as in 0x{example:02X},0x01 or {{0x{example:02X}, 0x01}},"
        )
    return table


def _read_text(path: str | os.PathLike[str], name: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"{name}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise UsageError(f"{name}: the file is too large for a register table")
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    text = re.sub(r"\r\n?", "\n", text)
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)


def _entries(text: str, device: int | None) -> Iterator[_Entry]:
    columns: tuple[int, int] | None = None
    in_c = False
    for number, line in enumerate(text.split("\n"), 1):
        in_c |= "{" in line
        if found := list(_c_entries(number, line)):
            yield from found
            continue
        separator = r"[,;\t]" if re.search(r"[,;\t]", line.strip()) else r"[\s=:]+"
        cells = [cell.strip(" \t\"'") for cell in re.split(separator, line.strip())]
        if header := _header(cells):
            columns = header
        elif columns and len(cells) > max(columns) and cells[columns[0]]:
            yield _Entry(number, cells[columns[0]], cells[columns[1]], in_c)
        else:
            yield from (_Entry(number, *pair, in_c) for pair in _pairs(line, device))


def _c_entries(number: int, line: str) -> Iterator[_Entry]:
    for entry in _ENTRY.findall(line):
        words = [word.strip() for word in _DESIGNATOR.sub("", entry).split(",")]
        if len(words) < 2:
            continue
        if sized := _SIZED.fullmatch(words[0]):
            order = "little" if sized[2] else "big"
            yield _Entry(number, sized[3], words[1], True, int(sized[1]) // 8, order)
        elif _FLAT_ARRAY.fullmatch(line):
            yield from (_Entry(number, *pair, True) for pair in _pairs(entry, None))
        elif any(map(_NUMBER.fullmatch, words[:2])):
            yield _Entry(number, words[0], words[1], True)
    for function, arguments in _CALL.findall(line):
        words = [word.strip() for word in arguments.split(",")]
        if words[-1] in ("NULL", "&ret", "&err"):
            words.pop()
        if _WRITING.search(function) and len(words) >= 2 and any(map(_NUMBER.fullmatch, words[-2:])):
            yield _Entry(number, words[-2], words[-1], True)


def _header(cells: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"\(.*|[\W_]", "", cell.lower()) for cell in cells]
    # Beside an address column, 'register' is more likely the register's name.
    order = sorted(_ADDRESS_COLUMNS, key=lambda name: "addr" not in name)
    address = next((names.index(name) for name in order if name in names), None)
    value = next((names.index(name) for name in _VALUE_COLUMNS if name in names), None)
    return None if address is None or value is None else (address, value)


def _pairs(line: str, device: int | None) -> Iterator[tuple[str, str]]:
    """A line that opens with numbers: one pair, several pairs, or the device's address and a pair."""
    numbers = []
    for word in re.findall(r"[^\s,;:=\"']+", line):
        if not _NUMBER.fullmatch(word):
            break
        numbers.append(word)
    if len(numbers) == 3 and device is not None and _number(numbers[0], 16) in (device, device << 1):
        del numbers[0]
    return zip(numbers[::2], numbers[1::2], strict=False)


def _number(word: str, bare_radix: int) -> int | None:
    match = _NUMBER.fullmatch(word)
    if not match or (match[3] and bare_radix == 10 and not match[3].isdecimal()):
        return None
    return int(match[3], bare_radix) if match[3] else int(match[1] or match[2], 16)
