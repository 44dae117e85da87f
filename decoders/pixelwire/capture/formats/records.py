"""Records, the form in which the text parsers build rows: 64-bit words, logic bits first, then floats."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import CHUNK_BYTES, Capture, Chunk, pack_offsets
from pixelwire.model.errors import CaptureError

Records = NDArray[np.uint64]

_LONGEST_ROW = 1 << 20  # bytes


class RecordLayout:
    """Where each wanted channel lies in a record."""

    def __init__(self, capture: Capture, wanted: Sequence[int]) -> None:
        channels = capture.channels
        self._offsets, self._row_bytes = pack_offsets(channels, wanted)
        if self._row_bytes > _LONGEST_ROW:
            raise CaptureError(
                f"{capture.name}: the channels have {8 * self._row_bytes} bits together; "
                f"the limit is {8 * _LONGEST_ROW}"
            )
        analog = [index for index in dict.fromkeys(wanted) if index >= 0 and channels[index].kind == "analog"]
        first_float = (self._row_bytes + 3) // 4
        self._floats = {index: first_float + number for number, index in enumerate(analog)}
        self.places = self._offsets | {index: 32 * column for index, column in self._floats.items()}
        self.words = max(1, (first_float + len(analog) + 1) // 2)
        self.chunk_rows = max(1, CHUNK_BYTES // (8 * self.words))

    def chunk(
        self,
        records: Records,
        start: int,
        end: int,
        ticks: NDArray[np.int64] | None = None,
        after_gap: bool = False,
        progress: float | None = None,
    ) -> Chunk:
        if self._row_bytes in (1, 2, 4):
            rows = records[:, :1].astype(f"<u{self._row_bytes}").view(np.uint8)
        else:
            rows = np.ascontiguousarray(records.view(np.uint8)[:, : self._row_bytes])
        analog = {index: records.view(np.float32)[:, column].copy() for index, column in self._floats.items()}
        return Chunk(rows, self._offsets, start, end, ticks, analog, after_gap, progress)


def hold_until_next(pieces: Iterable[Chunk | int]) -> Iterator[Chunk]:
    """Chunks of changes. A bare tick among them says that the last row held until then."""
    held: Chunk | None = None
    for piece in pieces:
        if isinstance(piece, Chunk):
            if held is not None:
                yield held
            held = piece
        elif held is not None:
            held = replace(held, end=piece)
    if held is not None:
        yield held


def split_at_gaps(chunk: Chunk, opens: Collection[int]) -> Iterator[Chunk]:
    """The chunk in pieces, with a gap before each row in `opens`."""
    for first, stop in pairwise(sorted({0, *opens, len(chunk)})):
        piece = chunk.cut(first, stop)
        yield replace(piece, after_gap=piece.after_gap or first in opens)
