"""A driver's register writes, from whatever people keep them in. A table is read, never run.

Each family of files has a reader, which gives named sections. Here those that the user names are joined.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pixelwire.control.profile import Profile
from pixelwire.control.tables import c_source, dump, plain, scripts, settings, traces, tuples, verilog
from pixelwire.control.tables.steps import C_SUFFIXES, CONDITIONAL, Request, Section, Write
from pixelwire.control.text_file import as_text, naming_the_file, read_bytes
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.text import counted

_LARGEST_FILE = 1 << 24
_MOST_STEPS = 1 << 20


class ByteWrite(NamedTuple):
    register: int
    """Counted in bytes, without any page."""
    byte: int | None
    """None if the file shows that it is written, but not with what."""
    mask: int = 0xFF


class Table(NamedTuple):
    writes: list[ByteWrite]
    skipped: list[Write]
    """The entries that could not be used."""
    guesses: list[str]


def read_table(
    path: str | os.PathLike[str],
    profile: Profile,
    choice: str | None = None,
    address: int | None = None,
    radix: int | None = None,
) -> Table:
    """`choice` is what --table takes: sections in the order in which they apply, and NAME=NUMBER."""
    with naming_the_file(path):
        text = as_text(read_bytes(path, "a register table", _LARGEST_FILE))
        defined = dict(
            re.findall(r"(?:^|,)\s*(\w+)=(0x[\da-fA-F]{1,16}|0|[1-9]\d{0,18})\s*(?=,|$)", choice or "")
        )
        devices = profile.bus.addresses if address is None else (address,)
        request = Request(
            profile, devices, Path(path), radix, {name: int(defined[name], 0) for name in defined}
        )
        sections = _by_name(_read_sections(text, request))
        table = Table([], [], [])
        for name in _chosen(sections, choice or "", request):
            for write in _Walk(sections, table.guesses).writes(name):
                _add(table, write, profile)
        _require_known_registers(table, profile)
    return table


def _read_sections(text: str, request: Request) -> list[Section]:
    suffix = request.path.suffix.lower()
    if suffix in C_SUFFIXES and c_source.fits(text):
        return c_source.read(text, request)
    for reader in (traces, dump, scripts, settings, verilog):
        if reader.fits(text):
            sections: list[Section] = reader.read(text, request)
            return sections
    if tuples.fits(text, suffix):
        return tuples.read(text, request)
    is_c = suffix not in (".csv", ".tsv") and c_source.fits(text)
    return (c_source.read(text, request) if is_c else []) or plain.read(text, request)


def _by_name(sections: Sequence[Section]) -> dict[str, Section]:
    """Those that share a name are told apart by their lines, and the name alone is then no one's."""
    counts = Counter(section.name for section in sections if section.steps or section.problem)
    named = {section.name: section for section in sections if not counts[section.name]}
    for section in sections:
        if section.steps or section.problem:
            named[section.name if counts[section.name] == 1 else f"{section.name}@{section.line}"] = section
    return named


def _chosen(sections: Mapping[str, Section], choice: str, request: Request) -> list[str]:
    counts = {name: sum(map(_is_usable, section.steps)) for name, section in sections.items()}
    offered = [name for name, section in sections.items() if counts[name] or section.problem]
    items = [choice] if choice in sections else [item.strip() for item in choice.split(",")]
    names = [item for item in items if item and item.partition("=")[0] not in request.definitions]
    for name in names:
        if name not in sections:
            raise UsageError(f"no table {name!r}; it has {choices_text(name, offered)}")
    if len(offered) > 1 and not names:
        listed = ", ".join(
            f"{name} (line {sections[name].line}, "
            f"{'unclear' if sections[name].problem else counted(counts[name], 'write')})"
            for name in offered
        )
        raise UsageError(
            f"it has {len(offered)} tables; choose with --table NAME[,NAME...], in the order in which the "
            f"driver writes them: {listed}"
        )
    return names or offered or [name for name, section in sections.items() if section.steps][:1]


def _is_usable(step: object) -> bool:
    return isinstance(step, Write) and step.address is not None and step.value is not None


class _Walk:
    """The writes of a section, with those of the sections that it uses."""

    def __init__(self, sections: Mapping[str, Section], guesses: list[str]) -> None:
        self._sections, self._guesses = sections, guesses
        self._steps_left = _MOST_STEPS

    def writes(self, name: str, callers: tuple[str, ...] = ()) -> Iterator[Write]:
        section = self._sections[name]
        if section.problem:
            raise UsageError(f"line {section.line}: {name} cannot be read: {section.problem}")
        self._guesses += [guess for guess in section.guesses if guess not in self._guesses]
        for step in section.steps:
            self._steps_left -= 1
            if self._steps_left < 0:
                raise UsageError(f"{name} leads to more than {_MOST_STEPS} writes")
            if isinstance(step, Write):
                yield step
            elif step.name not in self._sections or step.name in (*callers, name):
                yield Write(step.line, None, None, why=f"uses {step.name}, which cannot be followed")
            else:
                for write in self.writes(step.name, (*callers, name)):
                    yield (
                        write
                        if step.is_certain
                        else write._replace(line=step.line, value=None, why=CONDITIONAL)
                    )


def _add(table: Table, write: Write, profile: Profile) -> None:
    if write.address is None or not profile.has_address(write.address):
        why = (
            write.why
            if write.address is None
            else f"is for 0x{write.address:X}, which this sensor cannot have"
        )
        table.skipped.append(write._replace(why=why))
        return
    size = write.size or profile.bus.value_bytes
    if (write.value or 0) >> 8 * size > 0:
        raise UsageError(
            f"line {write.line}: 0x{write.value:X} does not fit in {8 * size} bits; check the model, or "
            "give each byte of a wide register an entry of its own"
        )
    if write.value is None:
        table.skipped.append(write)
    is_little = (write.byte_order or profile.bus.byte_order) == "little"
    for step in range(size):
        shift = 8 * (step if is_little else size - 1 - step)
        if mask := 0xFF if write.mask is None else write.mask >> shift & 0xFF:
            register = (write.address * profile.bus.stride + step) % profile.page_size
            table.writes.append(
                ByteWrite(register, None if write.value is None else write.value >> shift & 0xFF, mask)
            )


def _require_known_registers(table: Table, profile: Profile) -> None:
    registers = [write.register for write in table.writes if write.byte is not None]
    causes = [f"line {write.line} {write.why}" for write in table.skipped[:1]] + table.guesses
    if not registers:
        example = min(profile.known_registers, default=0) // profile.bus.stride
        causes = causes or [
            f"write a line for each, as in 0x{example:02X},0x01 or {{0x{example:02X}, 0x01}},"
        ]
        hint = "; if a parameter or a constant decides that, add NAME=NUMBER to --table" * bool(table.skipped)
        raise UsageError(f"no register writes for the {profile.title}; {'; '.join(causes)}{hint}")
    if profile.known_registers and profile.known_registers.isdisjoint(registers):
        low, high = (register // profile.bus.stride for register in (min(registers), max(registers)))
        raise UsageError(
            f"0 of {counted(len(registers), 'write')} hit a known register of the {profile.title}: they go to "
            f"0x{low:02X} to 0x{high:02X}; {'; '.join([*causes, 'is this the right sensor and table?'])}"
        )
