"""What pywellen does not tell of an FST file: its buses' bit ranges, and when dumping was off.

The file is a series of blocks, each a type and a big-endian length. The layouts follow GTKWave's fstapi.c.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO

from pixelwire.capture.formats.compression import GZIP, DamagedError, Unpacker
from pixelwire.capture.formats.source import Source
from pixelwire.model.errors import CaptureError

_HEADER, _BLACKOUT, _GZIP_NAMES, _LZ4_NAMES, _TWICE_LZ4_NAMES, _WRAPPER = 0, 2, 4, 6, 7, 254
_ATTRIBUTE, _END_OF_ATTRIBUTE, _SCOPE, _END_OF_SCOPE = 252, 253, 254, 255
_WRAPPER_HEADER_BYTES = 17
_LARGEST_BLOCK = 64 << 20  # of those that are read here, packed or not
_LARGEST_WRAPPED = 2 << 30  # pywellen holds a wrapped file in memory
_LONGEST_NAME = 4096
_SKIPPED_BYTES = 1 << 20
_INDEX = re.compile(r" ?\[ *(-?[0-9]{1,9})(?: *: *(-?[0-9]{1,9}))? *\]$")


@dataclass
class Outline:
    end_time: int = 0
    switches: list[tuple[int, bool]] = field(default_factory=list)
    """Each time at which dumping was turned on (True) or off."""
    ranges: list[tuple[int, str, int, int]] = field(default_factory=list)
    """For each variable declared with bits: its signal's number, its name with its scopes, its left and right bit."""


class _Cursor:
    """Raises IndexError or ValueError at the end of the data."""

    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 0

    def byte(self) -> int:
        self.place += 1
        return self.data[self.place - 1]

    def number(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self.byte()) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("a number is too long")

    def text(self) -> str:
        start, self.place = self.place, self.data.index(0, self.place) + 1
        return self.data[start : self.place - 1].decode(errors="replace")


def read_outline(source: Source) -> Outline:
    if source.head[0] not in (_HEADER, _WRAPPER):
        raise source.error("this is not an FST file")
    outline = Outline()
    for kind, offset, payload in _blocks(source):
        try:
            if kind == _HEADER:
                outline.end_time = int.from_bytes(payload[8:16], "big")
            elif kind == _BLACKOUT:
                outline.switches = list(_switches(_Cursor(payload)))
            else:
                outline.ranges = list(_ranges(_Cursor(_unpacked_names(kind, payload))))
        except (IndexError, ValueError, DamagedError) as error:
            raise source.error(f"the FST data is damaged in the block at byte {offset}: {error}") from None
    return outline


def _blocks(source: Source) -> Iterator[tuple[int, int, bytes]]:
    """The type, place and payload of those that are wanted. The names come last, so a cut file has nothing to give."""
    with source.errors(), source.plain.open("rb") as file:
        is_wrapped = source.head[0] == _WRAPPER
        file.seek(_WRAPPER_HEADER_BYTES * is_wrapped)
        read, offset = Unpacker(GZIP, file.read).read if is_wrapped else file.read, 0
        while start := read(9):
            kind, left = start[0], int.from_bytes(start[1:], "big") - 8
            end = offset + 9 + left
            if len(start) < 9 or left < 0 or (not is_wrapped and end > source.size):
                raise _cut(source, offset)
            is_wanted = kind in (_HEADER, _BLACKOUT, _GZIP_NAMES, _LZ4_NAMES, _TWICE_LZ4_NAMES)
            if (is_wanted and left > _LARGEST_BLOCK) or (is_wrapped and end > _LARGEST_WRAPPED):
                raise source.error(f"the block at byte {offset} is larger than the limit; export VCD instead")
            if is_wanted:
                payload = read(left)
                left -= len(payload)
                if not left:
                    yield kind, offset, payload
            elif not is_wrapped:
                left = end - file.seek(end)
            while left:
                if not (skipped := read(min(left, _SKIPPED_BYTES))):
                    raise _cut(source, offset)
                left -= len(skipped)
            offset = end


def _cut(source: Source, offset: int) -> CaptureError:
    return source.error(
        f"the file is cut short or damaged in the block at byte {offset}; "
        "FST is readable only if the simulation ended normally"
    )


def _switches(cursor: _Cursor) -> Iterator[tuple[int, bool]]:
    time = 0
    for _ in range(cursor.number()):
        is_on = bool(cursor.byte())
        time += cursor.number()
        yield time, is_on


def _unpacked_names(kind: int, payload: bytes) -> bytes:
    size, packed = int.from_bytes(payload[:8], "big"), payload[8:]
    if kind == _TWICE_LZ4_NAMES:
        cursor = _Cursor(packed)
        halfway = cursor.number()
        packed = _unpacked_lz4(packed[cursor.place :], halfway)
    if kind != _GZIP_NAMES:
        return _unpacked_lz4(packed, size)
    return Unpacker(GZIP, BytesIO(packed).read).read(_bounded(size))


def _unpacked_lz4(packed: bytes, size: int) -> bytes:
    from lz4 import block

    try:
        return bytes(block.decompress(packed, uncompressed_size=_bounded(size))) if size else b""
    except block.LZ4BlockError:
        raise ValueError("its names cannot be unpacked") from None


def _bounded(size: int) -> int:
    if size > _LARGEST_BLOCK:
        raise ValueError(f"its names unpack to {size} bytes, and the limit is {_LARGEST_BLOCK}")
    return size


def _ranges(cursor: _Cursor) -> Iterator[tuple[int, str, int, int]]:
    scopes, signals = [""], 0
    while cursor.place < len(cursor.data):
        tag = cursor.byte()
        if tag == _SCOPE:
            cursor.byte()
            name, _ = cursor.text(), cursor.text()
            scopes.append(f"{scopes[-1]}{name}."[-_LONGEST_NAME:])
        elif tag == _END_OF_SCOPE:
            del scopes[max(len(scopes) - 1, 1) :]
        elif tag == _ATTRIBUTE:
            # A source file's place is a number where the others have a name.
            if (cursor.byte(), cursor.byte()) in ((0, 4), (0, 5)):
                cursor.number()
            cursor.text()
            cursor.number()
        elif tag != _END_OF_ATTRIBUTE:
            _, name, width, alias = cursor.byte(), cursor.text(), cursor.number(), cursor.number()
            signals += not alias
            if index := _INDEX.search(name[-64:]):
                left, right = int(index[1]), int(index[2] or index[1])
                if abs(left - right) + 1 == width:  # or it is a place in an array
                    yield (alias or signals) - 1, scopes[-1] + name[: -len(index[0])], left, right
