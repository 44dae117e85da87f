"""ZIP archives (PKWARE APPNOTE), as sigrok, Saleae, DSView and Vivado write them.

`zipfile` reads the directory. Members are inflated here, so that an archive that was cut short, and so
has no directory, goes the same way as a whole one. Every fault becomes a `CaptureError`.
"""

import struct
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple
from weakref import WeakKeyDictionary

from zlib_ng import zlib_ng as zlib  # inflating is most of the time that a .sr file takes

from pixelwire.capture.formats.compression import MOST_UNPACKED_BYTES
from pixelwire.capture.formats.source import Source
from pixelwire.capture.model import CHUNK_BYTES, FILE_CUT, Capture
from pixelwire.model.errors import CaptureError

_MOST_SETTINGS_BYTES = 16 << 20  # for a member that is read whole
_LOCAL_SIGNATURE = b"PK\x03\x04"
_DESCRIPTOR_SIGNATURE = b"PK\x07\x08"
_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_ENCRYPTED, _SIZES_FOLLOW = 0x01, 0x08
_SIZE_IN_ZIP64_FIELD = 0xFFFF_FFFF
_BEST_DEFLATE_RATIO = 1032
_SMALLEST_BLOCK_BYTES, _LARGEST_BLOCK_BYTES = 1 << 12, 1 << 17


class Member(NamedTuple):
    name: str
    header_offset: int
    packed_size: int
    size: int
    crc: int | None
    """None when the archive was cut before the checksum, or inside the member."""


# The format is recognised by the members' names just before the reader opens it.
_DIRECTORIES: WeakKeyDictionary[Source, tuple[dict[str, Member], bool]] = WeakKeyDictionary()


class Archive:
    """The members of a ZIP file, by name. Holds no file open."""

    def __init__(self, source: Source) -> None:
        self.source = source
        if source not in _DIRECTORIES:
            _DIRECTORIES[source] = _directory(source)
        self.members, self.cut = _DIRECTORIES[source]

    def size_of(self, names: Iterable[str]) -> int:
        return sum(self._member(name).size for name in names)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The archive's file, which any number of streams may share."""
        with self.source.errors(), self.source.plain.open("rb") as file:
            yield file

    def stream(self, file: BinaryIO, names: Iterable[str]) -> "MemberStream":
        return MemberStream(self.source, file, [self._member(name) for name in names])

    def read(self, name: str) -> bytes:
        """All of a small member."""
        size = self._member(name).size
        if size > _MOST_SETTINGS_BYTES:
            raise self.source.error(
                f"member {name!r} unpacks to {size} bytes; the limit is {_MOST_SETTINGS_BYTES}"
            )
        with self.open() as file:
            return self.stream(file, [name]).read(size)

    def is_whole(self, name: str) -> bool:
        return name in self.members and self.members[name].crc is not None

    def remark_if_cut(self, capture: Capture) -> None:
        if self.cut:
            last = next(reversed(self.members))
            place = "after" if self.is_whole(last) else "inside"
            capture.remark(FILE_CUT, f"{self.source.name}: the archive is truncated {place} member {last!r}")

    def missing(self, name: str) -> CaptureError:
        if self.cut:
            return self.source.error(
                f"the archive is cut short at byte {self.source.size}, and its member {name!r} is lost; "
                "save or copy it again"
            )
        return self.source.error(f"the archive has no member {name!r}")

    def _member(self, name: str) -> Member:
        if name not in self.members:
            raise self.missing(name)
        return self.members[name]


class MemberStream:
    """The content of one member, or of several end to end."""

    def __init__(self, source: Source, file: BinaryIO, members: list[Member]) -> None:
        self.size = sum(member.size for member in members)
        self.position = 0
        self.cut = any(member.crc is None for member in members)
        self._inflaters = (_Inflater(source, file, member) for member in members if member.size)
        self._current: _Inflater | None = None

    @property
    def progress(self) -> float:
        return self.position / self.size if self.size else 1.0

    def read(self, count: int) -> bytes:
        """`count` bytes, or fewer at the end."""
        parts = []
        stop = min(self.position + count, self.size)
        while self.position < stop:
            if self._current is None or not self._current.left:
                self._current = next(self._inflaters)
            parts.append(self._current.read_checked(stop - self.position))
            self.position += len(parts[-1])
        return b"".join(parts)


class _Inflater:
    """One member's bytes. It seeks before each read, because the file is shared."""

    def __init__(self, source: Source, file: BinaryIO, member: Member) -> None:
        self._source, self._file, self._member = source, file, member
        self.left = member.size
        header = _local_header(file, member.header_offset)
        if header is None:
            raise self._damaged("its header is missing")
        if header.flags & _ENCRYPTED:
            raise source.error(f"member {member.name!r} is encrypted; save the capture with no password")
        if header.method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise source.error(
                f"member {member.name!r} is packed by ZIP method {header.method}; pack it with deflate"
            )
        self._zlib = zlib.decompressobj(-zlib.MAX_WBITS) if header.method == zipfile.ZIP_DEFLATED else None
        self._offset = header.data_offset
        self._stop = header.data_offset + member.packed_size
        self._crc = 0

    @property
    def end_offset(self) -> int | None:
        """Where the deflate stream ended, once it has."""
        return self._offset - len(self._zlib.unused_data) if self._zlib and self._zlib.eof else None

    def read_checked(self, most: int) -> bytes:
        data = self.read(min(most, self.left))
        if not data:
            raise self._damaged(f"it ends {self.left} bytes before the {self._member.size} that it claims")
        self.left -= len(data)
        self._crc = zlib.crc32(data, self._crc)
        if not self.left and self._member.crc not in (None, self._crc):
            raise self._damaged("its checksum is wrong")
        return data

    def read(self, most: int) -> bytes:
        """At least one byte, unless the member has ended."""
        if self._zlib is None:
            return self._packed(most)
        # zlib copies its unused input at every call, so small reads are fed small blocks.
        block_bytes = min(max(most, _SMALLEST_BLOCK_BYTES), _LARGEST_BLOCK_BYTES)
        while not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._packed(block_bytes)
            try:
                data = self._zlib.decompress(packed, most)
            except zlib.error as error:  # type: ignore[misc]  # its stub calls the class an instance
                raise self._damaged(str(error).rpartition(": ")[2]) from error
            if data or not packed:
                return data
        return b""

    def _packed(self, most: int) -> bytes:
        self._file.seek(self._offset)
        data = self._file.read(min(most, self._stop - self._offset))
        self._offset += len(data)
        return data

    def _damaged(self, reason: str) -> CaptureError:
        member = self._member
        return self._source.error(
            f"member {member.name!r} at byte {member.header_offset} is damaged: {reason}"
        )


class _LocalHeader(NamedTuple):
    member: Member
    flags: int
    method: int
    data_offset: int


def _local_header(file: BinaryIO, offset: int) -> _LocalHeader | None:
    file.seek(offset)
    fixed = file.read(_LOCAL_HEADER.size)
    if len(fixed) < _LOCAL_HEADER.size or not fixed.startswith(_LOCAL_SIGNATURE):
        return None
    _, flags, method, crc, packed_size, size, name_length, extra_length = _LOCAL_HEADER.unpack(fixed)
    name, extra = file.read(name_length), file.read(extra_length)
    if len(name) + len(extra) < name_length + extra_length:
        return None
    zip64 = extra.partition(b"\x01\x00\x10\x00")[2]
    if size == _SIZE_IN_ZIP64_FIELD and len(zip64) >= 16:
        size, packed_size = struct.unpack_from("<QQ", zip64)
    member = Member(name.decode("utf-8", "replace"), offset, packed_size, size, crc)
    return _LocalHeader(member, flags, method, file.tell())


def _surviving_members(source: Source, file: BinaryIO) -> Iterator[Member]:
    """Walk from header to header, for want of a directory."""
    offset = 0
    while header := _local_header(file, offset):
        member, room = header.member, source.size - header.data_offset
        if not header.flags & _SIZES_FOLLOW and member.packed_size <= room:
            yield member
            offset = header.data_offset + member.packed_size
            continue
        if header.flags & _SIZES_FOLLOW and header.method == zipfile.ZIP_STORED:
            return  # nothing marks where it ends
        inflater = _Inflater(source, file, member._replace(packed_size=room))
        size = 0
        while data := inflater.read(CHUNK_BYTES):
            size += len(data)
        if (end := inflater.end_offset) is None:
            yield member._replace(packed_size=room, size=size, crc=None)
            return
        file.seek(end)
        descriptor = file.read(32)
        fields = descriptor.removeprefix(_DESCRIPTOR_SIGNATURE)
        crc = int.from_bytes(fields[:4], "little") if len(fields) >= 4 else None
        yield member._replace(packed_size=end - header.data_offset, size=size, crc=crc)
        if (following := descriptor.find(_LOCAL_SIGNATURE, 12)) < 0:
            return
        offset = end + following


def _listed_members(file: BinaryIO) -> list[Member] | None:
    try:
        with zipfile.ZipFile(file) as listing:
            return [
                Member(entry.filename, entry.header_offset, entry.compress_size, entry.file_size, entry.CRC)
                for entry in listing.infolist()
            ]
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError, struct.error):
        return None


def _directory(source: Source) -> tuple[dict[str, Member], bool]:
    """The members, and whether the archive is cut short."""
    if not source.head.startswith(_LOCAL_SIGNATURE):
        raise source.error("this is not a ZIP archive, as files of this format are")
    with source.errors(), source.plain.open("rb") as file:
        listed = _listed_members(file)
        members = listed or list(_surviving_members(source, file))
    if not members:
        raise source.error(f"the archive is cut short at byte {source.size}, before any of its content")
    for member in members:
        inside = 0 <= member.header_offset <= source.size - member.packed_size
        if not inside or member.size > _BEST_DEFLATE_RATIO * (member.packed_size + 1):
            raise source.error(f"member {member.name!r} claims more bytes than the archive holds")
    if sum(member.packed_size for member in members) > source.size:
        raise source.error("the archive is damaged: its members overlap")
    if (total := sum(member.size for member in members)) > MOST_UNPACKED_BYTES:
        raise source.error(f"the archive unpacks to {total} bytes; the limit is {MOST_UNPACKED_BYTES}")
    return {member.name: member for member in members}, not listed


@contextmanager
def open_member(source: Source, name: str) -> Iterator[MemberStream]:
    """One member, to be read as `Source.open` reads a file."""
    archive = Archive(source)
    with archive.open() as file:
        yield archive.stream(file, [name])
