"""Fields of a binary header, read by their offset. One that is not there is an error with its place."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats.source import Source

FASTEST_RATE = 1e15
SLOWEST_RATE = 1e-6
_WORTH_MAPPING = 1 << 20


class Fields:
    """An open file, little-endian until `order` is changed."""

    def __init__(self, source: Source, file: BinaryIO) -> None:
        self.source = source
        self.order = "<"
        self._file = file

    def holds(self, offset: int, count: int) -> bool:
        return offset >= 0 and offset + count <= self.source.size

    def up_to(self, offset: int, count: int) -> bytes:
        """`count` bytes, or fewer at the end."""
        self._file.seek(min(max(offset, 0), self.source.size))
        return self._file.read(count)

    def exactly(self, offset: int, count: int, what: str) -> bytes:
        data = self.up_to(offset, count) if self.holds(offset, count) else b""
        if len(data) < count:
            raise self.source.error(
                f"the file ends at byte {self.source.size}, but {what} should be at byte {offset}; "
                "it is cut short or damaged"
            )
        return data

    def samples(self, offset: int, count: int) -> bytes | NDArray[np.uint8]:
        """Like `exactly`, but a long run is mapped."""
        if count >= _WORTH_MAPPING and self.holds(offset, count):
            return self.source.mapped(self._file, offset, count)
        return self.exactly(offset, count, "samples")

    def unpack(self, offset: int, layout: str, what: str = "a header field") -> tuple[Any, ...]:
        layout = self.order + layout
        return struct.unpack(layout, self.exactly(offset, struct.calcsize(layout), what))

    def integer(self, offset: int, layout: str, what: str, low: int = 0, high: int = 1 << 62) -> int:
        value: int = self.unpack(offset, layout, what)[0]
        if not low <= value <= high:
            raise self.source.error(f"{what} at byte {offset} cannot be {value}")
        return value

    def real(self, offset: int, layout: str, what: str, low: float = -1e30, high: float = 1e30) -> float:
        value: float = self.unpack(offset, layout, what)[0]
        if not low <= value <= high:
            raise self.source.error(f"{what} at byte {offset} cannot be {value:g}")
        return value

    def rate_of_interval(self, offset: int, layout: str) -> float:
        return rate_of(self.real(offset, layout, "the sample interval", 1 / FASTEST_RATE, 1 / SLOWEST_RATE))


@contextmanager
def open_fields(source: Source) -> Iterator[Fields]:
    with source.errors(), source.plain.open("rb") as file:
        yield Fields(source, file)


def rate_of(interval: float) -> float:
    """The rate that was meant: float32 holds 1 ns as 0.99999997 ns, which is still 1 GHz."""
    if float(narrow := np.float32(interval)) == interval:
        interval = float(str(narrow))
    return float(f"{1 / interval:.12g}")


def number_in(source: Source, key: str, text: str | None, low: float = -1e30, high: float = 1e30) -> float:
    """The value of a setting in a text header."""
    if text is None:
        raise source.error(f"the header has no {key}")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise source.error(f"{key} in the header cannot be {text[:40]!r}")
    return value


def interval_in(source: Source, key: str, text: str | None) -> float:
    return number_in(source, key, text, 1 / FASTEST_RATE, 1 / SLOWEST_RATE)


def label(field: bytes) -> str:
    """The text of a field that is padded with zeros or spaces."""
    return field.partition(b"\0")[0].decode("utf-8", "replace").strip()
