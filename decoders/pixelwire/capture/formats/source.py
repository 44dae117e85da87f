"""A file that a reader is asked to open: its first bytes, and its content with any gzip taken off."""

import codecs
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, cast

from pixelwire.model.errors import CaptureError

HEAD_BYTES = 1 << 16


class Source:
    """Holds no file open. Errors from the system or from gzip become `CaptureError`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.name = str(path)
        self.members: frozenset[str] | None = None
        """The names in it, once it has been listed as an archive."""
        with self.errors():
            status = self.path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise self.error("this is a folder; name a file, or use 'pixelwire check' on the folder")
            if not stat.S_ISREG(status.st_mode):
                raise self.error("this is not a regular file; pipe it to standard input and give '-'")
            self.size = status.st_size
            with self.path.open("rb") as file:
                self.gzipped = file.read(3) == b"\x1f\x8b\x08"
        if not self.size:
            raise self.error("the file is empty")

    def error(self, message: str) -> CaptureError:
        return CaptureError(f"{self.name}: {message}")

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self.error(error.strerror or str(error)) from error
        except (zlib.error, EOFError) as error:
            raise self.error(f"the compressed data is damaged ({error})") from error

    @contextmanager
    def open(self) -> Iterator["Content"]:
        with self.errors(), self.path.open("rb") as file:
            yield Content(file, self.size, self.gzipped)

    @cached_property
    def head(self) -> bytes:
        with self.open() as content:
            return content.read(HEAD_BYTES)

    @cached_property
    def text_head(self) -> str:
        """The start as text, without a byte-order mark; empty if it is not text."""
        text = self.head.decode(encoding_of(self.head), "replace").lstrip("\ufeff")
        return "" if "\0" in text[:1024] else text


class Content:
    """A file's bytes from the start. A gzip stream that breaks off gives what it holds and sets `cut`."""

    def __init__(self, file: io.BufferedReader, size: int, gzipped: bool) -> None:
        self._file = file
        self._size = size
        self._stream: BinaryIO = file
        self.cut = False
        if gzipped:
            import gzip

            self._stream = cast(BinaryIO, gzip.GzipFile(fileobj=file))

    @property
    def progress(self) -> float:
        return min(self._file.tell() / self._size, 1.0)

    def read(self, count: int) -> bytes:
        """`count` bytes, or fewer at the end."""
        if self._stream is self._file:
            return self._file.read(count)
        parts: list[bytes] = []
        try:
            while count and (part := cast(io.BufferedIOBase, self._stream).read1(count)):
                parts.append(part)
                count -= len(part)
        except EOFError:
            self.cut = True
        return b"".join(parts)


def encoding_of(head: bytes) -> str:
    """UTF-16 when a mark or the zero bytes show it, else UTF-8."""
    if head.startswith(codecs.BOM_UTF16_LE) or (len(head) > 7 and all(head[0:8:2]) and not any(head[1:8:2])):
        return "utf-16-le"
    if head.startswith(codecs.BOM_UTF16_BE) or (len(head) > 7 and all(head[1:8:2]) and not any(head[0:8:2])):
        return "utf-16-be"
    return "utf-8"
