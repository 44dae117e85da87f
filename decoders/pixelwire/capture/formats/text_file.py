"""Text as the parsers want it, however it was saved: no byte-order mark, and UTF-16 turned into UTF-8.

Offsets count bytes of that form. Line numbers are counted only when a message needs one.
"""

import codecs
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from pixelwire.capture.formats.source import Readable, encoding_of
from pixelwire.model.errors import CaptureError
from pixelwire.model.text import printable

BLOCK_BYTES = 1 << 20  # smaller blocks cost more Python, and larger ones only more memory
PADDING = bytes(16)  # the kernels load whole words, so they look a little past the text
_LONGEST_QUOTE = 40


class TextStream:
    """One pass through the text."""

    def __init__(self, content: Readable) -> None:
        self.content = content
        start = content.read(8)
        encoding = encoding_of(start)
        self._decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
        self._ahead = self._convert(start).removeprefix(codecs.BOM_UTF8)

    def _convert(self, raw: bytes) -> bytes:
        return self._decoder.decode(raw).encode() if self._decoder else raw

    def read(self, count: int) -> bytes:
        """`count` bytes, or fewer at the end."""
        while len(self._ahead) < count and (raw := self.content.read(count - len(self._ahead))):
            self._ahead += self._convert(raw)
        block, self._ahead = self._ahead[:count], self._ahead[count:]
        return block

    def blocks(self, count: int) -> Iterator[bytes]:
        """The next `count` bytes, a block at a time."""
        while count and (block := self.read(min(count, BLOCK_BYTES))):
            count -= len(block)
            yield block


class TextFile:
    """A file or an archive's member that can be read any number of times."""

    def __init__(self, name: str, opener: Callable[[], AbstractContextManager[Readable]]) -> None:
        self.name = name
        self._opener = opener

    @contextmanager
    def open(self, offset: int = 0) -> Iterator[TextStream]:
        with self._opener() as content:
            stream = TextStream(content)
            for _ in stream.blocks(offset):
                pass
            yield stream

    def error(self, message: str, offset: int | None = None) -> CaptureError:
        place = "" if offset is None else f"line {self.line_at(offset)}: "
        return CaptureError(f"{self.name}: {place}{message}")

    def line_at(self, offset: int) -> int:
        feeds = returns = 0
        with self.open() as stream:
            for block in stream.blocks(offset):
                feeds += block.count(b"\n")
                returns += block.count(b"\r")
        return 1 + (feeds or returns)


def after_last_space(text: bytes, size: int) -> int:
    """Where the last whole word ends, with the space after it; 0 if there is none."""
    stop = 0
    for space in b"\n \r\t":
        stop = max(stop, text.rfind(space, stop, size) + 1)
    return stop


def decode_name(raw: bytes) -> str:
    """UTF-8 where it is valid, else the Western code page of Windows."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def quoted(raw: bytes | str) -> str:
    """A piece of a file, short and safe enough for a message."""
    text = raw if isinstance(raw, str) else decode_name(raw)
    return f"'{printable(text[:_LONGEST_QUOTE])}{'...' if len(text) > _LONGEST_QUOTE else ''}'"
