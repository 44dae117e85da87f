"""A sensor's side of the bus: which of the bytes going by are reads and writes of its registers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.register_pointer import Place, RegisterPointer, Role
from pixelwire.control.profile import Profile
from pixelwire.control.traffic import Bytes, Transport
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import TICKS_KEPT, Code, Findings

NO_ACKNOWLEDGE = Code(
    "sensor.no_acknowledge",
    "error",
    "the sensor never acknowledged its address in {count} attempt{s}",
    "Check its supplies, input clock, reset and power-down pins, and the bus pull-ups.",
    meaning="Every transfer to the sensor's I2C address got a NACK. The sensor received no settings.",
    about="control",
)
REFUSED = Code(
    "sensor.refused",
    "warning",
    "the sensor did not acknowledge its address in {count} transfer{s}",
    "Those transfers were lost. This is normal just after power-up or a reset, if the driver retries them.",
    meaning="Some transfers to the sensor's I2C address got a NACK, and others were acknowledged. The "
    "sensor did not receive the transfers that got a NACK.",
    about="control",
)
NOT_ADDRESSED = Code(
    "sensor.not_addressed",
    "warning",
    "",
    "Check the model. On I2C, give address= if the sensor is strapped to another address. On SPI, check "
    "cpol and cpha.",
    meaning="The control bus has traffic, but no transfer is addressed to the sensor. The model, the "
    "address or the bus settings are probably wrong.",
)

NUMBER_REFUSED = Code(
    "sensor.register_refused",
    "warning",
    "the sensor did not acknowledge the register address in {count} transfer{s}",
    "Those transfers are treated as lost. Look for a reset, a stopped input clock or noise on the bus.",
    meaning="The sensor acknowledged its I2C address, but not the register address that followed. The "
    "transfer probably had no effect.",
    about="control",
)

_MOST_OTHERS_SHOWN = 8
_REVERSED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")


class Accesses(NamedTuple):
    """A column for each property of the reads and writes of a byte."""

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    register: NDArray[np.int64]
    """Counted in bytes, without any page."""
    byte: NDArray[np.int16]
    """-1 for a read whose answer was not captured."""
    reading: NDArray[np.bool_]
    transfer: NDArray[np.int64]
    """Counts up through the capture."""


class _Refusals:
    def __init__(self) -> None:
        self.count = 0
        self._ticks: list[int] = []

    def add(self, ticks: NDArray[np.int64]) -> None:
        self.count += len(ticks)
        self._ticks += ticks[: TICKS_KEPT - len(self._ticks)].tolist()

    def report(self, code: Code, detail: str, findings: Findings) -> None:
        findings.add(code, self._ticks, detail)
        if tally := findings.get(code):
            tally.count += self.count - len(self._ticks)


class Port(ABC):
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._answered = False
        self._others: set[int] = set()
        self._refused_numbers = _Refusals()
        self._reading, self._transfers = False, 0
        self.lose_track()

    @abstractmethod
    def take(self, sent: Bytes) -> Accesses: ...

    @abstractmethod
    def conclude(self, findings: Findings) -> None:
        """Report a sensor that was never reached."""

    def lose_track(self) -> None:
        bus = self._profile.bus
        # A chip ID is no part of the count.
        span = self._profile.page_size >> 8 if bus.chip_ids else self._profile.page_size
        self._pointer = RegisterPointer(bus.address_bytes, bus.stride, span)

    def _follow(self, sent: Bytes, roles: NDArray[np.uint8], reads: NDArray[np.bool_]) -> Accesses:
        """`reads` has an entry for each transfer that opens here."""
        registers = self._pointer.feed(np.ascontiguousarray(sent["value"]), roles)
        self._refused_numbers.add(sent["start"][registers == Place.NUMBER_REFUSED])
        rows = np.flatnonzero(registers >= 0)
        opened = np.cumsum(sent["first"])[rows]
        directions = np.concatenate([[self._reading], reads])
        reading = directions[opened]
        byte = np.where(reading, sent["reply"][rows], sent["value"][rows])
        transfers = opened + self._transfers
        self._reading, self._transfers = bool(directions[-1]), self._transfers + len(reads)
        return Accesses(sent["start"][rows], sent["end"][rows], registers[rows], byte, reading, transfers)

    def _others_text(self) -> str:
        shown = ", ".join(f"0x{other:02X}" for other in sorted(self._others)[:_MOST_OTHERS_SHOWN])
        return shown + (" and others" if len(self._others) > _MOST_OTHERS_SHOWN else "")


class I2cPort(Port):
    """Of the addresses that the part can have, the first that answers is this one's."""

    def __init__(self, profile: Profile, addresses: tuple[int, ...]) -> None:
        super().__init__(profile)
        self._addresses = addresses
        self._refusals = _Refusals()

    def take(self, sent: Bytes) -> Accesses:
        first = sent["first"]
        devices, reads = sent["value"][first] >> 1, sent["value"][first] & 1 == 1
        answers = sent["acknowledged"][first]
        if not self._answered:
            self._others.update(devices.tolist())
            candidates = devices[answers & np.isin(devices, self._addresses)]
            self._addresses = (int(candidates[0]),) if len(candidates) else self._addresses
        is_own = np.isin(devices, self._addresses)
        selected = is_own & (answers | self._profile.bus.sccb)
        self._answered |= bool(selected.any())
        self._refusals.add(sent["start"][first][is_own & ~selected])
        # A NACK after data does not undo it: some sensors answer a write's last byte so.
        refused = ~sent["acknowledged"] & (not self._profile.bus.sccb)
        roles = np.where(refused, Role.FOLLOWS_REFUSED, Role.FOLLOWS).astype(np.uint8)
        roles[first] = np.where(
            selected, np.where(reads, Role.OPENS_READ, Role.OPENS_WRITE), Role.OPENS_FOR_ANOTHER
        )
        return self._follow(sent, roles, reads)

    def conclude(self, findings: Findings) -> None:
        own = " or ".join(f"0x{address:02X}" for address in self._addresses)
        self._refused_numbers.report(NUMBER_REFUSED, "", findings)
        if self._refusals.count:
            code = REFUSED if self._answered else NO_ACKNOWLEDGE
            self._refusals.report(code, f"{own} was answered with NACK", findings)
        elif self._others and not self._answered:
            detail = f"nothing was sent to the sensor at {own}, only to {self._others_text()}"
            findings.add(NOT_ADDRESSED, None, detail)


class SpiPort(Port):
    def __init__(self, profile: Profile, lsb_first: bool) -> None:
        super().__init__(profile)
        self._reversed = lsb_first != profile.bus.lsb_first

    def take(self, sent: Bytes) -> Accesses:
        bus, sent = self._profile.bus, sent.copy()
        if self._reversed:
            sent["value"] = _REVERSED[sent["value"]]
            sent["reply"] = np.where(sent["reply"] < 0, sent["reply"], _REVERSED[sent["reply"]])
        first = sent["first"]
        openers = sent["value"][first]
        sent["value"][first] = chips = openers & (0xFF ^ bus.read_flag)
        selected = np.isin(chips, bus.chip_ids) | (not bus.chip_ids)
        self._answered |= bool(selected.any())
        self._others.update(openers.tolist())
        roles = np.full(len(sent), Role.FOLLOWS, np.uint8)
        roles[first] = np.where(selected, Role.OPENS_WITH_NUMBER, Role.OPENS_FOR_ANOTHER)
        return self._follow(sent, roles, openers != chips)

    def conclude(self, findings: Findings) -> None:
        if self._others and not self._answered:
            wanted = " or ".join(f"0x{chip:02X}" for chip in self._profile.bus.chip_ids)
            detail = f"no transfer starts with the chip ID {wanted}; they start with {self._others_text()}"
            findings.add(NOT_ADDRESSED, None, detail)


def open_port(profile: Profile, transport: Transport, address: int | None) -> Port:
    if transport.kind != profile.bus.kind:
        raise UsageError(f"{profile.name} is controlled over {profile.bus.kind}, not {transport.kind}")
    if transport.kind == "spi":
        return SpiPort(profile, transport.lsb_first)
    if address is None and not profile.bus.addresses:
        raise UsageError(
            f"{profile.name} may have any I2C address; give it, as in {profile.name}:address=0x10"
        )
    return I2cPort(profile, profile.bus.addresses if address is None else (address,))
