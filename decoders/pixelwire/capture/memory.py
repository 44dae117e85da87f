"""A capture that is already in memory: a caller's arrays, or chunks kept from a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pixelwire.capture.model import CHUNK_BYTES, Capture, Channel, Chunk, Timebase

UNNAMED = "the given data"


class MemoryCapture(Capture):
    """Hands out its chunks in pieces of at most `chunk_rows` rows."""

    def __init__(
        self,
        channels: Sequence[Channel],
        timebase: Timebase,
        chunks: Sequence[Chunk],
        name: str = UNNAMED,
        chunk_rows: int = CHUNK_BYTES,
    ) -> None:
        super().__init__(name, "memory", channels, timebase)
        self.held = chunks
        self.chunk_rows = chunk_rows

    @classmethod
    def part_of(
        cls, whole: Capture, chunks: Sequence[Chunk], chunk_rows: int = CHUNK_BYTES
    ) -> "MemoryCapture":
        part = cls(whole.channels, whole.timebase, chunks, whole.name, chunk_rows)
        part.traits = whole.traits
        return part

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        total, done = sum(map(len, self.held)), 0
        for whole in self.held:
            for first in range(0, len(whole), self.chunk_rows):
                piece = whole.cut(first, first + self.chunk_rows)
                done += len(piece)
                yield replace(piece, progress=done / total)
