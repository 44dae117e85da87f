"""Raw samples as sigrok's `binary` input defines them: no header, one bit a channel, whole bytes a sample.

Packet bytes and frame buffers are read the same way, as eight channels. A file is mapped a window at a
time, so that nothing is copied and memory stays flat.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats.compression import compression_of
from pixelwire.capture.formats.source import Source
from pixelwire.capture.model import CHUNK_BYTES, FILE_CUT, Capture, Channel, Chunk, Timebase
from pixelwire.model.errors import CaptureError
from pixelwire.model.options import Option, whole_number
from pixelwire.model.text import counted

OPTIONS = (Option("numchannels", "digital channels per sample", "8", convert=whole_number(1, 1024)),)

_WINDOW_BYTES = 16 * CHUNK_BYTES  # smaller mappings cost more in page tables than a copy would
_CHUNK_BYTES = 16 * CHUNK_BYTES  # nothing is copied, so larger chunks only save Python's time
_PIPE_HEAD_BYTES = 32 << 20
_FILE_STARTS = (
    b"PK\x03\x04",
    b"$date",
    b"$version",
    b"$timescale",
    b"$comment",
    b"<SALEAE>",
    b"Sample in Buffer",
    b"\x93NUMPY",
)

Block = tuple[NDArray[np.uint8], float | None]


class _Samples(Capture):
    def __init__(self, name: str, channel_count: int) -> None:
        channels = [Channel(str(number)) for number in range(channel_count)]
        super().__init__(name, "binary", channels, Timebase())
        self._unit = (channel_count + 7) // 8
        self._offsets = {number: number for number in range(channel_count)}

    def _whole(self, size: int) -> int:
        return size - size % self._unit

    def _chunks_of(self, blocks: Iterator[Block], tick: int = 0) -> Iterator[Chunk]:
        for block, progress in blocks:
            rows = block[: self._whole(len(block))].reshape(-1, self._unit)
            if spare := len(block) - rows.size:
                self.remark(FILE_CUT, f"{self.name} ends {counted(spare, 'byte')} into a sample")
            if len(rows):
                yield Chunk(rows, self._offsets, tick, tick + len(rows), progress=progress)
                tick += len(rows)

    def _read_blocks(self, read: Callable[[int], bytes]) -> Iterator[NDArray[np.uint8]]:
        while block := read(self._whole(CHUNK_BYTES)):
            yield np.frombuffer(block, np.uint8)


class _File(_Samples):
    def __init__(self, source: Source, channel_count: int) -> None:
        super().__init__(source.name, channel_count)
        self._source = source

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._chunks_of(self._inflated() if self._source.is_packed else self._mapped())

    def _inflated(self) -> Iterator[Block]:
        with self._source.open() as content:
            for block in self._read_blocks(content.read):
                yield block, content.progress
            if content.cut:
                self.remark(FILE_CUT, f"{self.name}: the compressed data is truncated")

    def _mapped(self) -> Iterator[Block]:
        size, step = self._source.size, self._whole(_CHUNK_BYTES)
        window_bytes = step * (_WINDOW_BYTES // _CHUNK_BYTES)
        with self._source.errors(), self._source.plain.open("rb") as file:
            for start in range(0, size, window_bytes):
                window = self._source.mapped(file, start, min(window_bytes, size - start))
                for offset in range(0, len(window), step):
                    block = window[offset : offset + step]
                    yield block, (start + offset + len(block)) / size


class _Pipe(_Samples):
    repeatable = False

    def __init__(self, pipe: BinaryIO, channel_count: int) -> None:
        super().__init__("standard input", channel_count)
        self._unread = self._read_blocks(pipe.read)
        self._kept: list[NDArray[np.uint8]] = []
        self._used = False
        if next(self._head_blocks(), None) is None:
            raise CaptureError("standard input is empty")
        head = self._kept[0][:64].tobytes()
        if head.startswith(_FILE_STARTS) or compression_of(head):
            raise CaptureError(
                "standard input holds a capture file or compressed data, not raw samples; give the file's path"
            )

    def _head_blocks(self) -> Iterator[Block]:
        for number in range(_PIPE_HEAD_BYTES // CHUNK_BYTES):
            if number == len(self._kept):
                if self._used or (block := next(self._unread, None)) is None:
                    return
                self._kept.append(block)
            yield self._kept[number], None

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._chunks_of(self._head_blocks())

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        if self._used:
            raise CaptureError("standard input can be read only once")
        self._used = True
        return self._chunks_of((block, None) for blocks in (self._kept, self._unread) for block in blocks)


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    return _File(source, options["numchannels"])


def open_pipe(pipe: BinaryIO, options: Mapping[str, Any]) -> Capture:
    return _Pipe(pipe, options["numchannels"])
