"""A file that a reader is asked to open: its first bytes, and its content with any compression taken off."""

import codecs
import mmap
import os
import stat
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats.compression import Compression, DamagedError, Unpacker, compression_of
from pixelwire.model.errors import CaptureError

HEAD_BYTES = 1 << 16
_COPY_BYTES = 1 << 20


class Readable(Protocol):
    @property
    def cut(self) -> bool: ...
    @property
    def progress(self) -> float | None: ...
    def read(self, count: int, /) -> bytes: ...


class Source:
    """Holds no file open. Errors from the system or from unpacking become `CaptureError`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stored = Path(path)
        self.name = str(path)
        self.copy_is_cut = False
        """It was unpacked to a copy, and broke off."""
        with self.errors():
            status = self._stored.stat()
            if stat.S_ISDIR(status.st_mode):
                raise self.error("this is a folder; name a file, or use 'pixelwire check' on the folder")
            if not stat.S_ISREG(status.st_mode):
                raise self.error("this is not a regular file; pipe it to standard input and give '-'")
            self._stored_size = status.st_size
            with self._stored.open("rb") as file:
                self._compression = compression_of(file.read(16))
        if not self._stored_size:
            raise self.error("the file is empty")
        self.is_packed = self._compression is not None
        has_ending = self._compression and self._stored.suffix.lower() == self._compression.ending
        self.path = self._stored.with_suffix("") if has_ending else self._stored
        """What it would be called if it were unpacked: for naming channels, and finding the files beside it."""

    def error(self, message: str) -> CaptureError:
        return CaptureError(f"{self.name}: {message}")

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self.error(error.strerror or str(error)) from error
        except DamagedError as error:
            raise self.error(str(error)) from error

    @contextmanager
    def open(self) -> Iterator[Readable]:
        """For readers that go once from the start to the end."""
        with self.errors(), self._stored.open("rb") as file:
            yield _Content(file, self._stored_size, self._compression)

    @cached_property
    def plain(self) -> Path:
        """For readers that seek: the file itself, or an unpacked copy that lasts as long as this object."""
        if not self.is_packed:
            return self._stored
        import shutil
        import tempfile

        with self.errors():
            handle, name = tempfile.mkstemp(prefix="pixelwire-")
            weakref.finalize(self, _remove, name)
            with open(handle, "wb") as copy, self.open() as content:
                room = shutil.disk_usage(name).free // 2
                while block := content.read(_COPY_BYTES):
                    if copy.tell() + len(block) > room:
                        raise self.error(
                            f"it unpacks to more than half of the free space in {Path(name).parent}; "
                            "unpack it elsewhere"
                        )
                    copy.write(block)
                self.copy_is_cut = content.cut
        return Path(name)

    def mapped(self, file: BinaryIO, start: int, length: int) -> NDArray[np.uint8]:
        """Bytes of `plain`, which is open as `file`, with no copy made. They are unmapped when they are dropped."""
        lead = start % mmap.ALLOCATIONGRANULARITY
        try:
            mapping = mmap.mmap(file.fileno(), lead + length, access=mmap.ACCESS_READ, offset=start - lead)
        except ValueError as error:
            raise self.error("the file shrank while it was being read") from error
        except OSError:  # some network and virtual file systems cannot be mapped
            file.seek(start)
            return np.frombuffer(file.read(length), np.uint8)
        return np.frombuffer(mapping, np.uint8)[lead:]

    @cached_property
    def size(self) -> int:
        """Of `plain`."""
        with self.errors():
            return self.plain.stat().st_size if self.is_packed else self._stored_size

    @cached_property
    def head(self) -> bytes:
        with self.open() as content:
            head = content.read(HEAD_BYTES)
            if not head:
                raise self.error(
                    "the file is truncated before its content" if content.cut else "the file is empty"
                )
        return head

    @cached_property
    def text_head(self) -> str:
        """The start as text, without a byte-order mark; empty if it is not text."""
        text = self.head.decode(encoding_of(self.head), "replace").lstrip("\ufeff")
        return "" if "\0" in text[:1024] else text


class _Content:
    def __init__(self, file: BinaryIO, size: int, compression: Compression | None) -> None:
        self._file, self._size = file, size
        self._unpacker = Unpacker(compression, file.read) if compression else None

    @property
    def cut(self) -> bool:
        return bool(self._unpacker and self._unpacker.cut)

    @property
    def progress(self) -> float:
        return min(self._file.tell() / self._size, 1.0)

    def read(self, count: int) -> bytes:
        """`count` bytes, or fewer at the end."""
        return (self._unpacker or self._file).read(count)


def _remove(name: str) -> None:
    with suppress(OSError):
        os.unlink(name)


def encoding_of(head: bytes) -> str:
    """UTF-16 when a mark or the zero bytes show it, else UTF-8."""
    if head.startswith(codecs.BOM_UTF16_LE) or (len(head) > 7 and all(head[0:8:2]) and not any(head[1:8:2])):
        return "utf-16-le"
    if head.startswith(codecs.BOM_UTF16_BE) or (len(head) > 7 and all(head[1:8:2]) and not any(head[0:8:2])):
        return "utf-16-be"
    return "utf-8"
