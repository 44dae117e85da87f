"""A sensor's side of the bus: which of the bytes going by are reads and writes of its registers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from pixelwire.control.profile import Profile
from pixelwire.control.traffic import Byte, Transport
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import TICKS_KEPT, Code, Findings

NO_ACKNOWLEDGE = Code(
    "sensor.no_acknowledge",
    "error",
    "the sensor never acknowledged its address in {count} attempt{s}",
    "Check its supplies, input clock, reset and power-down pins, and the bus pull-ups.",
    meaning="The sensor never acknowledged its I2C address",
    about="control",
)
REFUSED = Code(
    "sensor.refused",
    "warning",
    "the sensor did not acknowledge its address in {count} transfer{s}",
    "Those transfers were lost. That is usual just after power-up or a reset, if the driver tries again.",
    meaning="The sensor acknowledged its I2C address in some transfers only",
    about="control",
)
NOT_ADDRESSED = Code(
    "sensor.not_addressed",
    "warning",
    "",
    "Check the model. On I2C give address= if the sensor is strapped to another; on SPI check cpol and cpha.",
    meaning="No transfer was for the sensor",
)

_MOST_OTHERS_SHOWN = 8


class Access(NamedTuple):
    start: int
    end: int
    register: int
    """As sent: without any page."""
    byte: int | None
    """None for a read whose answer was not captured."""
    reading: bool


class Port(ABC):
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._header: list[int] = []
        self._pointer: int | None = None
        self._selected = False
        self._reading = False
        self._answered = False
        self._others: set[int] = set()

    @abstractmethod
    def take(self, byte: Byte) -> Access | None:
        """The access that this byte makes, if it makes one."""

    @abstractmethod
    def conclude(self, findings: Findings) -> None:
        """Report a sensor that was never reached."""

    def lose_track(self) -> None:
        self._selected, self._pointer = False, None

    def _step(self, byte: Byte, sent: int, received: int | None) -> Access | None:
        """Collect the register number, which then counts up through the data."""
        bus = self._profile.bus
        if len(self._header) < bus.address_bytes:
            self._header.append(sent)
            self._pointer = int.from_bytes(self._header) if len(self._header) == bus.address_bytes else None
            return None
        if self._pointer is None:
            return None
        register = self._pointer
        # A chip ID is no part of the count.
        span = self._profile.page_size >> 8 if bus.chip_ids else self._profile.page_size
        self._pointer = register - register % span + (register + 1) % span
        return Access(byte.start, byte.end, register, received if self._reading else sent, self._reading)

    def _others_text(self) -> str:
        shown = ", ".join(f"0x{other:02X}" for other in sorted(self._others)[:_MOST_OTHERS_SHOWN])
        return shown + (" and others" if len(self._others) > _MOST_OTHERS_SHOWN else "")


class I2cPort(Port):
    def __init__(self, profile: Profile, address: int) -> None:
        super().__init__(profile)
        self._address = address
        self._refusals: list[int] = []
        self._refusal_count = 0

    def take(self, byte: Byte) -> Access | None:
        if byte.first:
            self._open(byte)
        elif self._selected:
            # A NACK after data does not undo it: some sensors answer a write's last byte so.
            return self._step(byte, byte.value, byte.value)
        return None

    def _open(self, byte: Byte) -> None:
        self._selected = False
        if byte.value >> 1 != self._address:
            self._others.add(byte.value >> 1)
        elif byte.acknowledged or self._profile.bus.sccb:
            self._selected = self._answered = True
            self._reading = bool(byte.value & 1)
            # A read has no register number: it goes on from where the last transfer stopped.
            self._header = [0] * self._profile.bus.address_bytes if self._reading else []
        else:
            self._refusal_count += 1
            if len(self._refusals) < TICKS_KEPT:
                self._refusals.append(byte.start)

    def conclude(self, findings: Findings) -> None:
        if self._refusals:
            code = REFUSED if self._answered else NO_ACKNOWLEDGE
            findings.add(code, self._refusals, f"0x{self._address:02X} was answered with NACK")
            if tally := findings.get(code):
                tally.count += self._refusal_count - len(self._refusals)
        elif self._others and not self._answered:
            detail = f"nothing was sent to the sensor at 0x{self._address:02X}, only to {self._others_text()}"
            findings.add(NOT_ADDRESSED, None, detail)


class SpiPort(Port):
    def __init__(self, profile: Profile, lsb_first: bool) -> None:
        super().__init__(profile)
        self._reversed = lsb_first != profile.bus.lsb_first

    def take(self, byte: Byte) -> Access | None:
        bus = self._profile.bus
        sent = self._in_order(byte.value)
        if byte.first:
            self._reading = bool(sent & bus.read_flag)
            self._header = []
            self._selected = not bus.chip_ids or sent & ~bus.read_flag in bus.chip_ids
            self._answered |= self._selected
            self._others.add(sent)
            sent &= ~bus.read_flag
        if not self._selected:
            return None
        return self._step(byte, sent, None if byte.reply is None else self._in_order(byte.reply))

    def _in_order(self, value: int) -> int:
        return int(f"{value:08b}"[::-1], 2) if self._reversed else value

    def conclude(self, findings: Findings) -> None:
        if self._others and not self._answered:
            wanted = " or ".join(f"0x{chip:02X}" for chip in self._profile.bus.chip_ids)
            detail = f"no transfer opens with the chip ID {wanted}; they open with {self._others_text()}"
            findings.add(NOT_ADDRESSED, None, detail)


def open_port(profile: Profile, transport: Transport, address: int | None) -> Port:
    if transport.kind != profile.bus.kind:
        raise UsageError(f"{profile.name} is controlled over {profile.bus.kind}, not {transport.kind}")
    if profile.bus.address is None:
        return SpiPort(profile, transport.lsb_first)
    return I2cPort(profile, profile.bus.address if address is None else address)
