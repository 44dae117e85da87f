"""Columns of numbers: CSV with or without headings, and OmniVision's setting files."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pixelwire.control.tables.columns import AmbiguousError, Cell, Row, read_rows, roles_by_name
from pixelwire.control.tables.steps import C_COMMENT, Request, Section, require_sensor, without
from pixelwire.model.errors import UsageError

_NUMBER = re.compile(r"0x([\da-f]{1,16})[ul]*|([\da-f]{1,16})h|([\da-f]{1,16})", re.IGNORECASE)
_COMMENT = C_COMMENT + r"|#[^\n]*|(?:^|(?<=\s));[^\n]*"


class _Line(NamedTuple):
    number: int
    words: Sequence[str]
    labels: Sequence[str | None]


def read(text: str, request: Request) -> list[Section]:
    parts: list[tuple[Section, list[_Line]]] = [(Section("table", 1), [])]
    headings: list[str] = []
    for number, line in enumerate(without(_COMMENT, text).split("\n"), 1):
        if title := re.match(r"\s*(?:@@(.*)|\[(.*)\]\s*$)", line):
            parts.append((Section(" ".join((title[1] or title[2] or "table").split()), number), []))
            continue
        separator = r"[,;\t]" if re.search(r"[,;\t]", line.strip()) else r"[\s=:]+"
        cells = [cell.strip(" \t\"'") for cell in re.split(separator, line.strip())]
        if roles_by_name(cells):
            headings = cells
        elif (roles := roles_by_name(headings)) and len(cells) > max(roles["address"], roles["value"]):
            places = sorted({place for place in roles.values() if place < len(cells) and cells[place]})
            if roles["address"] in places:
                places = sorted({*places, roles["value"]})
                parts[-1][1].append(
                    _Line(number, [cells[at] for at in places], [headings[at] for at in places])
                )
        elif len(words := _leading_numbers(line)) > 1:
            parts[-1][1].append(_Line(number, words, [None] * len(words)))
    radix, guesses = _radix([line for _, lines in parts for line in lines], request)
    for section, lines in parts:
        section.guesses += guesses
        try:
            section.steps += filter(
                None, read_rows(list(_rows(lines, radix, request)), request, is_array=False)
            )
        except AmbiguousError as error:
            section.problem = str(error)
    return [section for section, _ in parts]


def _leading_numbers(line: str) -> list[str]:
    words = re.findall(r"[^\s,;:=\"'()]+", line)
    if words and (not words[0][0].isdigit() and len(words[0]) % 2):  # a word such as DEF or ADD
        return []
    return words[: next((place for place, word in enumerate(words) if not _NUMBER.fullmatch(word)), None)]


def _radix(lines: Sequence[_Line], request: Request) -> tuple[int, list[str]]:
    """That of the numbers with no mark, and a remark if it is a guess."""
    bare = [word for line in lines for word in line.words if (found := _NUMBER.fullmatch(word)) and found[3]]
    if request.radix or any(not word.isdecimal() or re.match(r"0\d", word) for word in bare):
        return request.radix or 16, []
    if all(len(word) == 1 for word in bare):
        return 10, []
    hits = {
        radix: sum(request.knows(_number(word, radix)) for line in lines for word in line.words[:-1])
        for radix in (10, 16)
    }
    if hits[10] and hits[16] and any(line.words[0] in bare for line in lines):
        raise UsageError(
            "its numbers have no 0x, and name known registers both as decimal and as hexadecimal; "
            "give the sensor the option radix=10 or radix=16"
        )
    if hits[16] > hits[10]:
        return 16, []
    is_proven = hits[10] > hits[16]
    return 10, [] if is_proven else ["numbers with no 0x were read as decimal (radix=16 changes that)"]


def _rows(lines: Sequence[_Line], radix: int, request: Request) -> Iterator[Row]:
    unnamed = [line for line in lines if not line.labels[0]]
    firsts = [_number(line.words[0], 16) for line in unnamed if len(line.words) in (3, 4)]
    # On a sensor with long register numbers, a first column of single bytes can only be the device.
    is_short = request.profile.bus.address_bytes > 1 and all(
        len(line.words[0]) <= 3 and len(line.words[1]) == 4 for line in unnamed if len(line.words) == 3
    )
    has_devices = 2 * len(firsts) > len(unnamed) and (
        is_short or 2 * sum(map(request.is_device, firsts)) > len(firsts)
    )
    if has_devices:
        require_sensor((first for first in firsts if first is not None and first <= 0xFF), request)
    for number, words, labels in lines:
        cells = [
            Cell(_number(word, radix), frozenset([word]), label)
            for word, label in zip(words, labels, strict=True)
        ]
        first = _number(words[0], 16) or 0
        if labels[0]:
            yield Row(number, cells)
        elif has_devices and len(cells) > 2:
            # OmniVision's lines for the evaluation board have a 'device' above 0xFF.
            if request.is_device(first) or (not request.devices and first <= 0xFF):
                named = zip(cells[1:], ("address", "value", "mask"), strict=False)
                yield Row(number, [cell._replace(label=label) for cell, label in named])
        elif len(cells) % 2:
            yield Row(number, cells)
        else:
            yield from (Row(number, cells[place : place + 2]) for place in range(0, len(cells), 2))


def _number(word: str, bare_radix: int) -> int | None:
    match = _NUMBER.fullmatch(word)
    if not match or (match[3] and bare_radix == 10 and not match[3].isdecimal()):
        return None
    return int(match[3], bare_radix) if match[3] else int(match[1] or match[2], 16)
