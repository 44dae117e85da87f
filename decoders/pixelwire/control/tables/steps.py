"""What every reader of register tables gives: named sections, each a list of steps."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pixelwire.control.profile import Profile
from pixelwire.model.errors import UsageError


class Write(NamedTuple):
    line: int
    address: int | None
    value: int | None
    """None, like the address, if the file does not show it."""
    size: int | None = None
    """In bytes, if not the sensor's usual."""
    byte_order: str | None = None
    mask: int | None = None
    """The bits that change, if not all."""
    why: str = "is not a constant"
    """Why it cannot be used, if it cannot."""


class Use(NamedTuple):
    """Another section is applied here."""

    line: int
    name: str
    is_certain: bool = True


Step = Write | Use
CONDITIONAL = "depends on a condition that is known only at run time"
C_COMMENT = r"/\*.*?(?:\*/|\Z)|//[^\n]*"
C_SUFFIXES = (".c", ".h", ".cpp", ".hpp", ".ino")


@dataclass
class Section:
    name: str
    line: int
    steps: list[Step] = field(default_factory=list)
    problem: str | None = None
    """Why it cannot be read. That matters only if it is chosen."""
    guesses: list[str] = field(default_factory=list)
    """What was taken for granted in reading it."""


class Request(NamedTuple):
    """What a reader is told beside the text."""

    profile: Profile
    devices: Sequence[int]
    """The sensor's 7-bit addresses; none if it may have any."""
    path: Path
    radix: int | None
    definitions: Mapping[str, int]

    def is_device(self, number: int | None) -> bool:
        """With 7 bits, or with the direction bit as well."""
        return any(number in (device, device << 1) for device in self.devices)

    def knows(self, address: int | None) -> bool:
        return address is not None and address * self.profile.bus.stride in self.profile.known_registers


class Transfer(NamedTuple):
    """An I2C write as it goes on the bus: the register number, then data."""

    line: int
    device: int | None
    data: Sequence[int | None]
    mask: int | None = None


def without(comment: str, text: str) -> str:
    """The text less its comments, with every line where it was."""
    return re.sub(comment, lambda found: "\n" * found[0].count("\n") or " ", text, flags=re.DOTALL)


def writes_of(transfers: Iterable[Transfer], request: Request) -> Iterator[Write]:
    """Those for other devices are passed over, and so are those that only set the pointer for a read."""
    head = request.profile.bus.address_bytes
    for line, device, data, mask in transfers:
        if device is None:
            yield Write(line, None, None, why="goes to a device that is not a constant")
        elif (request.is_device(device) or not request.devices) and len(data) > head:
            address, value = _joined(data[:head]), _joined(data[head:])
            yield Write(line, address, value, len(data) - head, "big", mask)


def require_sensor(devices: Iterable[int | None], request: Request) -> None:
    """A record of a bus must show the sensor, and leave no doubt which device that is."""
    seen = sorted({device for device in devices if device is not None})
    shown = ", ".join(f"0x{device:02X}" for device in seen[:8])
    if request.devices and seen and not any(map(request.is_device, seen)):
        raise UsageError(
            f"nothing is written to the {request.profile.title} at 0x{request.devices[0]:02X}, only to "
            f"{shown}; check the model, or give its address=, with 7 bits"
        )
    if len([device for device in seen if request.is_device(device) or not request.devices]) > 1:
        raise UsageError(f"several devices are written to ({shown}); give the sensor's address=")


def _joined(data: Sequence[int | None]) -> int | None:
    known = [byte for byte in data if byte is not None and 0 <= byte <= 0xFF]
    return int.from_bytes(known) if len(known) == len(data) else None
