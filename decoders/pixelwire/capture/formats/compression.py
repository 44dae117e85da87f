"""gzip, xz, bzip2 and zstd, each as a stream that is unpacked a bounded piece at a time.

The libraries' file classes take a damaged second stream for trailing rubbish and stop without a word, so
their decompressors are driven here.
"""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

MOST_UNPACKED_BYTES = 1 << 40
_MOST_XZ_MEMORY = 256 << 20  # xz -9 needs 65 MiB; zstd has a limit of 128 MiB of its own
_BLOCK_BYTES = 1 << 16


class Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


class Compression(NamedTuple):
    name: str
    ending: str
    signature: bytes
    start: Callable[[], Decompressor]


class DamagedError(Exception):
    """The text is the library's own."""


class _Gzip:
    """zlib's decompressor, with the interface of the others."""

    def __init__(self) -> None:
        from zlib_ng import zlib_ng

        self._zlib: Any = zlib_ng.decompressobj(zlib_ng.MAX_WBITS | 16)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int, /) -> bytes:
        unpacked: bytes = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = not self._zlib.unconsumed_tail and len(unpacked) < max_length
        return unpacked


def _xz() -> Decompressor:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, _MOST_XZ_MEMORY)


def _bzip2() -> Decompressor:
    import bz2

    return bz2.BZ2Decompressor()


def _zstd() -> Decompressor:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    return zstd.ZstdDecompressor()


GZIP = Compression("gzip", ".gz", rb"\x1f\x8b\x08", _Gzip)
COMPRESSIONS = (
    GZIP,
    Compression("xz", ".xz", rb"\xfd7zXZ\x00", _xz),
    Compression("bzip2", ".bz2", rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", _bzip2),
    Compression("zstd", ".zst", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _zstd),
)


def compression_of(head: bytes) -> Compression | None:
    return next((entry for entry in COMPRESSIONS if re.match(entry.signature, head)), None)


class Unpacker:
    """Streams that follow one another are one. A stream that breaks off gives what it holds and sets `cut`."""

    def __init__(self, compression: Compression, read: Callable[[int], bytes]) -> None:
        self._start, self._read = compression.start, read
        self._decompressor = compression.start()
        self._total = 0
        self.cut = False

    def read(self, count: int) -> bytes:
        """`count` bytes, or fewer at the end."""
        parts = []
        while count and (packed := self._next_input()) is not None:
            try:
                parts.append(self._decompressor.decompress(packed, count))
            except MemoryError:
                raise
            except Exception as error:  # each library has its own
                raise DamagedError(f"the compressed data is damaged ({error})") from error
            count -= len(parts[-1])
            self._total += len(parts[-1])
        if self._total > MOST_UNPACKED_BYTES:
            raise DamagedError(f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES} bytes")
        return b"".join(parts)

    def _next_input(self) -> bytes | None:
        if not self._decompressor.eof:
            if not self._decompressor.needs_input:
                return b""
            packed = self._read(_BLOCK_BYTES)
            self.cut = not packed
            return packed or None
        packed = self._decompressor.unused_data
        while not (packed := packed.lstrip(b"\0")):  # zeros may pad a stream
            if not (packed := self._read(_BLOCK_BYTES)):
                return None
        self._decompressor = self._start()
        return packed
