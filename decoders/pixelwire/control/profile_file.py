"""Reading a sensor profile from TOML. Every mistake is reported with the file and the key."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pixelwire.control.formula import Formula
from pixelwire.control.profile import Bus, Field, Layout, Part, Profile, Rule
from pixelwire.control.state import FIRST_MODE_KEYS, MEASURED, MODE_KEYS
from pixelwire.control.text_file import as_text, read_bytes
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.text import printable

VERSION = 2

_FOLDER = Path(__file__).with_name("profiles")
_LARGEST_FILE = 1 << 22
_LONGEST_CHAIN = 12  # of formulas that use one another
_REQUIRED: Any = object()
_KIND_NAMES = {int: "an integer", float: "a number", str: "text", bool: "true or false", list: "a list"}

_TOP_KEYS = ("version", "name", "title", "optical_black_type", "extends", "inferred")
_TOP_TABLES = ("bus", "registers", "terms", "mode", "layouts", "rules")
_FIELD_JOBS = ("id", "page", "commit", "reset", "hold")
_BUS_KEYS = (
    "kind",
    "address_bytes",
    "value_bytes",
    "byte_order",
    "on_every_page",
    "counts_words",
    "identities",
    *_FIELD_JOBS,
)
_KEYS_OF_BUS = {"i2c": ("address", "sccb"), "spi": ("bit_order", "read_flag", "chip_ids")}
_FIELD_PLACE = ("address", "bit", "bits", "byte_order")
_FIELD_MEANING = ("default", "about", "values", "limits", "scale", "unit", "shadow", "volatile", "inferred")


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_profile(model: str) -> Profile:
    """A built-in profile by its name, or a user's by its path."""
    if model.lower() in built_in_names():
        return _built_in(model.lower())
    if not model.lower().endswith(".toml") and Path(model).name == model:
        raise UsageError(
            f"no sensor model {model!r}; give a profile's .toml file, or one of "
            # No name is suggested: one that is spelled nearly alike is another sensor.
            f"{', '.join(built_in_names())}"
        )
    return _read(Path(model))


@cache
def _built_in(name: str) -> Profile:
    return _read(_FOLDER / f"{name}.toml")


def _read(path: Path) -> Profile:
    try:
        return _profile(_Table("", _document(path)))
    except (UsageError, ValueError, RecursionError) as error:
        raise UsageError(printable(f"{path}: {error}")) from None


def _document(path: Path) -> dict[str, Any]:
    """With all that the profile takes over from a built-in one."""
    own = tomllib.loads(as_text(read_bytes(path, "a sensor profile", _LARGEST_FILE)))
    if not (base_name := _Table("", own).choice("extends", built_in_names(), None)):
        return own
    base = _document(_FOLDER / f"{base_name}.toml")
    del base["name"], base["title"], base["version"]
    for key, value in base.items():
        if isinstance(value, dict) and isinstance(own.get(key), dict):
            own[key] = value | own[key]
        elif isinstance(value, list) and isinstance(own.get(key), list):
            own[key] = value + own[key]
    return base | own


class _Table:
    """A TOML table that knows its place, for messages."""

    def __init__(self, place: str, content: object) -> None:
        if not isinstance(content, dict):
            raise UsageError(f"{place.rstrip('.')} must be a table")
        self.place = place
        self.content: dict[str, Any] = content

    def error(self, key: str, problem: str) -> UsageError:
        return UsageError(f"{self.place}{key}: {problem}")

    def only(self, *keys: str) -> "_Table":
        for key in self.content:
            if key not in keys:
                raise self.error(key, f"unknown key; the keys are {choices_text(key, keys)}")
        return self

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        if key not in self.content:
            if default is _REQUIRED:
                raise self.error(key, "missing")
            return default
        value = self.content[key]
        if type(value) is not kind and (type(value), kind) != (int, float):
            raise self.error(key, f"must be {_KIND_NAMES[kind]}")
        return printable(value) if kind is str else value

    def number(self, key: str, low: int, high: int, default: Any = _REQUIRED) -> Any:
        value = self.get(key, int, default)
        if value is not None and not low <= value <= high:
            raise self.error(key, f"must be from {low} to {high}")
        return value

    def choice(self, key: str, choices: Collection[str], default: Any = _REQUIRED) -> Any:
        value = self.get(key, str, default)
        if value is not None and value not in choices:
            raise self.error(key, f"cannot be {value!r}; choose from {choices_text(value, choices)}")
        return value

    def numbers(self, key: str) -> tuple[int, ...]:
        values = self.get(key, list, [])
        if any(type(value) is not int for value in values):
            raise self.error(key, "must be a list of integers")
        return tuple(values)

    def bounds(self, key: str) -> tuple[int, int] | None:
        values = self.numbers(key)
        if values and (len(values) != 2 or values[0] > values[1]):
            raise self.error(key, "must be [lowest, highest]")
        return (values[0], values[1]) if values else None

    def table(self, key: str) -> "_Table":
        return _Table(f"{self.place}{key}.", self.content.get(key, {}))

    def tables(self, key: str) -> list["_Table"]:
        return [_Table(f"{key}[{place}].", entry) for place, entry in enumerate(self.get(key, list, []), 1)]

    def formula(self, key: str, names: Collection[str], source: object = None) -> Formula:
        source = self.content.get(key) if source is None else source
        if not isinstance(source, str | int | float):
            raise self.error(key, "must be a number, or a formula in quotes")
        try:
            formula = Formula(str(source))
        except UsageError as error:
            raise self.error(key, str(error)) from None
        for name in sorted(formula.names.difference(names)):
            problem = f"no name {name!r} (text needs quotes of its own, as in \"'{name}'\")"
            raise self.error(key, f"{problem}; the names are {choices_text(name, sorted(names))}")
        return formula


def _profile(top: _Table) -> Profile:
    if top.get("version", int) not in range(1, VERSION + 1):
        raise top.error("version", f"this pixelwire reads profiles of versions 1 to {VERSION}")
    top.only(*_TOP_KEYS, *_TOP_TABLES)
    registers = top.table("registers")
    bus = _bus(top.table("bus"), registers.content)
    fields = {name: _field(name, registers.table(name), bus) for name in registers.content}
    if bus.id and fields[bus.id].default is None:
        raise registers.error(bus.id, "the chip ID needs a default: the value that the sensor returns")
    if bus.id and not bus.identities:
        bus = bus._replace(identities=(fields[bus.id].default or 0,))
    for job, name in (("hold", bus.hold), ("page", bus.page), ("commit", bus.commit), ("reset", bus.reset)):
        if name and len(fields[name].parts) > 1:
            raise registers.error(name, f"the {job} field must lie in one byte")
    if bus.page and fields[bus.page].parts[0].address not in bus.on_every_page:
        raise top.error("bus.on_every_page", "must include the page register")
    formulas = _formulas(top, fields)
    names = {*fields, *formulas, "clock", *MEASURED}
    inferred = top.get("inferred", list, [])
    if any(not isinstance(key, str) or key not in formulas for key in inferred):
        raise top.error("inferred", "must list keys of [mode] or [terms]")
    name = top.get("name", str)
    return Profile(
        name=name,
        title=top.get("title", str, name),
        bus=bus,
        fields=fields,
        formulas=formulas,
        mode_keys=frozenset(top.table("mode").content),
        inferred=frozenset(inferred),
        layouts=tuple(_layout(table, fields, names | {"width", "height"}) for table in top.tables("layouts")),
        rules=tuple(
            Rule(
                table.only("holds", "message", "note").formula("holds", names),
                table.get("message", str),
                table.get("note", bool, False),
            )
            for table in top.tables("rules")
        ),
        optical_black_type=top.number("optical_black_type", 0x10, 0x3F, None),
    )


def _bus(table: _Table, field_names: Collection[str]) -> Bus:
    kind = table.choice("kind", _KEYS_OF_BUS)
    table.only(*_BUS_KEYS, *_KEYS_OF_BUS[kind])
    first, last = table.bounds("on_every_page") or (0, -1)
    value_bytes = table.number("value_bytes", 1, 4, 1)
    stride = value_bytes if table.get("counts_words", bool, False) else 1
    return Bus(
        kind=kind,
        addresses=_addresses(table) if kind == "i2c" else (),
        address_bytes=table.number("address_bytes", 1, 4),
        value_bytes=value_bytes,
        stride=stride,
        identities=table.numbers("identities"),
        byte_order=table.choice("byte_order", ("big", "little"), "big"),
        lsb_first=table.choice("bit_order", ("msb-first", "lsb-first"), "msb-first") == "lsb-first",
        sccb=table.get("sccb", bool, False),
        read_flag=table.number("read_flag", 0, 0xFF, 0),
        chip_ids=table.numbers("chip_ids"),
        on_every_page=range(first * stride, (last + 1) * stride),
        **{job: table.choice(job, field_names, None) for job in _FIELD_JOBS},
    )


def _addresses(table: _Table) -> tuple[int, ...]:
    if not isinstance(table.content.get("address"), list):
        return (table.number("address", 0, 0x7F),)
    if any(not 0 <= address <= 0x7F for address in table.numbers("address")):
        raise table.error("address", "must be from 0 to 127")
    return table.numbers("address")


def _field(name: str, table: _Table, bus: Bus) -> Field:
    table.only(*_FIELD_PLACE, *_FIELD_MEANING)
    address = bus.stride * table.number("address", 0, (256 if bus.page else 1) * 256**bus.address_bytes - 1)
    bit, bits = table.number("bit", 0, 31, 0), table.number("bits", 1, 32, 8)
    big_endian = table.choice("byte_order", ("big", "little"), bus.byte_order) == "big"
    size = max((bit + bits + 7) // 8, bus.value_bytes)
    mask = (1 << bits) - 1 << bit
    parts = (
        Part(address + (size - 1 - rank if big_endian else rank), mask >> 8 * rank & 0xFF, 8 * rank - bit)
        for rank in range(size)
    )
    shadow = table.get("shadow", bool, False)
    if shadow and not bus.commit:
        raise table.error("shadow", "needs bus.commit, the field that applies shadow registers")
    return Field(
        name=printable(name),
        parts=tuple(part for part in parts if part.mask),
        default=table.number("default", 0, (1 << bits) - 1, None),
        about=table.get("about", str, ""),
        values=_meanings(table.table("values")),
        limits=table.bounds("limits"),
        scale=table.get("scale", float, None),
        unit=table.get("unit", str, ""),
        shadow=shadow,
        volatile=table.get("volatile", bool, False),
        inferred=table.get("inferred", bool, False),
    )


def _meanings(table: _Table) -> dict[int, str]:
    meanings = {}
    for key in table.content:
        try:
            meanings[int(key, 0)] = table.get(key, str)
        except ValueError:
            raise table.error(key, "the key must be a number, as in 3 or 0xE0") from None
    return meanings


def _formulas(top: _Table, fields: Mapping[str, Field]) -> dict[str, Formula]:
    terms, mode = top.table("terms"), top.table("mode").only(*MODE_KEYS)
    # A profile of version 1 may have its own use for the names that came later.
    reserved = {
        "clock",
        *mode.content,
        *(FIRST_MODE_KEYS if top.content["version"] == 1 else [*MODE_KEYS, *MEASURED]),
    }
    for table, taken in ((top.table("registers"), ()), (terms, fields)):
        for name in table.content:
            if name in taken or name in reserved:
                raise table.error(name, "this name is taken")
    names = {*fields, *terms.content, *mode.content, "clock", *MEASURED}
    formulas = {key: table.formula(key, names) for table in (terms, mode) for key in table.content}
    _check_order(
        {"clock": {"usual_clock", *({"input_clock"} & {*mode.content})}}
        | {key: formula.names for key, formula in formulas.items()}
    )
    return formulas


def _check_order(uses: Mapping[str, Iterable[str]]) -> None:
    depths: dict[str, int] = {}
    try:
        for name in TopologicalSorter(uses).static_order():
            depths[name] = max((depths[used] + 1 for used in uses.get(name, ())), default=0)
            if depths[name] > _LONGEST_CHAIN:
                raise UsageError(f"{name} depends on a chain of more than {_LONGEST_CHAIN} formulas")
    except CycleError as error:
        raise UsageError(f"formulas depend on each other in a cycle: {' -> '.join(error.args[1])}") from None


def _layout(table: _Table, fields: Collection[str], names: Collection[str]) -> Layout:
    table.only("name", "when", "implies", "picture", "optical_black")
    implies = table.table("implies").only(*fields)

    def area(key: str, default: Any) -> tuple[Formula, ...]:
        sides = table.get(key, list, default)
        if key in table.content and len(sides) != 4:
            raise table.error(key, "must be [left, top, width, height]")
        return tuple(table.formula(key, names, side) for side in sides)

    return Layout(
        name=table.get("name", str),
        when=table.formula("when", names),
        implies={name: implies.formula(name, names) for name in implies.content},
        picture=area("picture", _REQUIRED),
        optical_black=area("optical_black", []),
    )
