"""What a sensor profile says. The file's format is described in docs/sensor-profiles.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pixelwire.control.formula import Formula


class Part(NamedTuple):
    """The bits of a field that lie in one register byte."""

    address: int
    mask: int
    offset: int
    """Where bit 0 of the byte would lie in the field; negative if the field starts higher in the byte."""

    def of(self, byte: int) -> int:
        """These bits of a register's byte, in their place in the field."""
        bits = byte & self.mask
        return bits << self.offset if self.offset >= 0 else bits >> -self.offset


class Field(NamedTuple):
    """A named run of bits, in one register or several."""

    name: str
    parts: tuple[Part, ...]
    default: int | None
    about: str
    values: Mapping[int, str]
    """If not empty, every allowed value and its meaning."""
    limits: tuple[int, int] | None
    scale: float | None
    unit: str
    shadow: bool
    volatile: bool
    inferred: bool
    """No source states its place or its default."""

    def allows(self, value: int) -> bool:
        if self.values:
            return value in self.values
        return not self.limits or self.limits[0] <= value <= self.limits[1]

    def describe(self, value: int) -> str:
        text = f"{self.name} ({self.about}) = {value}" if self.about else f"{self.name} = {value}"
        if value > 9:
            text += f" (0x{value:X})"
        if self.scale is not None:
            text += f": {value * self.scale:.6g} {self.unit}".rstrip()
        if value in self.values:
            text += f": {self.values[value]}"
        return text if self.allows(value) else f"{text} (not allowed)"


class Bus(NamedTuple):
    """How registers are reached. The last five name the fields with those jobs."""

    kind: str
    addresses: tuple[int, ...]
    """On I2C; none if the part may have any."""
    address_bytes: int
    value_bytes: int
    stride: int
    """The bytes from one register number to the next. Every address in a `Profile` counts bytes."""
    byte_order: str
    lsb_first: bool
    sccb: bool
    read_flag: int
    chip_ids: tuple[int, ...]
    on_every_page: range
    identities: tuple[int, ...]
    id: str | None
    page: str | None
    commit: str | None
    reset: str | None
    hold: str | None


class Layout(NamedTuple):
    """Where the picture and the optical black lie in a frame, each as left, top, width and height."""

    name: str
    when: Formula
    implies: Mapping[str, Formula]
    picture: tuple[Formula, ...]
    optical_black: tuple[Formula, ...]


class Rule(NamedTuple):
    holds: Formula
    message: str
    is_note: bool


@dataclass(frozen=True)
class Profile:
    name: str
    title: str
    bus: Bus
    fields: Mapping[str, Field]
    formulas: Mapping[str, Formula]
    """The mode's keys, and the terms that they are built from."""
    mode_keys: frozenset[str]
    inferred: frozenset[str]
    """The formulas that no source states."""
    layouts: tuple[Layout, ...]
    rules: tuple[Rule, ...]
    optical_black_type: int | None

    @cached_property
    def parts_at(self) -> Mapping[int, list[tuple[Field, Part]]]:
        """For each documented register, the fields that have bits in it."""
        table: dict[int, list[tuple[Field, Part]]] = {}
        for field in self.fields.values():
            for part in field.parts:
                table.setdefault(part.address, []).append((field, part))
        return table

    @cached_property
    def known_registers(self) -> frozenset[int]:
        """On any page."""
        return frozenset(address % self.page_size for address in self.parts_at)

    @cached_property
    def page_size(self) -> int:
        return self.bus.stride << 8 * self.bus.address_bytes

    def addresses_behind(self, name: str) -> set[int]:
        """Those of every field that a formula may use."""
        addresses: set[int] = set()
        names, visited = [name], {name}
        for own in names:
            if own in self.fields:
                addresses.update(part.address for part in self.fields[own].parts)
            elif own in self.formulas:
                names += self.formulas[own].names - visited
                visited |= self.formulas[own].names
        return addresses

    def has_address(self, address: int) -> bool:
        """Whether a transfer could name this register."""
        chip = address >> 8 * (self.bus.address_bytes - 1)
        return 0 <= address * self.bus.stride < self.page_size and (
            not self.bus.chip_ids or chip in self.bus.chip_ids
        )

    def address_text(self, address: int) -> str:
        page, register = divmod(address, self.page_size)
        text = f"0x{register // self.bus.stride:0{2 * self.bus.address_bytes}X}"
        return f"P{page}:{text}" if self.bus.page and register not in self.bus.on_every_page else text
