"""Pieces of several captures that cover the same ticks, made into one chunk."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.merge import merge_rows
from pixelwire.capture.model import Channel, Chunk, channel_of, pack_offsets


class Piece(NamedTuple):
    chunk: Chunk
    indices: Mapping[int, int]
    """For each wanted channel's index in its own capture, its index in the joined one."""


class _Changes(NamedTuple):
    ticks: NDArray[np.int64]
    rows: NDArray[np.uint8]


class Merger:
    """Packs the wanted channels of all the pieces into rows as narrow as they can be."""

    def __init__(self, channels: Sequence[Channel], wanted: Sequence[int]) -> None:
        self._channels = channels
        self._offsets, self._row_bytes = pack_offsets(channels, wanted)

    def merge(self, pieces: Sequence[Piece], after_gap: bool) -> Chunk:
        first = pieces[0].chunk
        if all(piece.chunk.ticks is None for piece in pieces):
            ticks, rows = None, self._packed(pieces)
        else:
            ticks, rows = _merged([_Changes(_ticks(piece.chunk), self._packed([piece])) for piece in pieces])
        analog: dict[int, NDArray[np.float32]] = {}
        for chunk, indices in pieces:
            wanted = [own for own, index in indices.items() if index not in self._offsets]
            in_force = _rows_in_force(chunk, ticks) if wanted else slice(None)
            analog |= {indices[own]: chunk.analog[own][in_force] for own in wanted}
        shares = [piece.chunk.progress for piece in pieces if piece.chunk.progress is not None]
        progress = min(shares, default=None)
        return Chunk(rows, self._offsets, first.start, first.end, ticks, analog, after_gap, progress)

    def _packed(self, pieces: Sequence[Piece]) -> NDArray[np.uint8]:
        rows = np.zeros((len(pieces[0].chunk), self._row_bytes), np.uint8)
        # Short rows are filled as whole words, since numpy is slow on a column of bytes.
        size = self._row_bytes if self._row_bytes in (2, 4) else 1
        words = rows.view(f"<u{size}") if size > 1 else rows
        for piece in pieces:
            for (source, target, shift), mask in self._moves(piece).items():
                bits = piece.chunk.rows[:, source] & np.uint8(mask)
                shift += 8 * (target % size)
                # numpy multiplies bytes much faster than it shifts them.
                words[:, target // size] |= (
                    bits * words.dtype.type(1 << shift) if shift >= 0 else bits >> -shift
                )
        return rows

    def _moves(self, piece: Piece) -> dict[tuple[int, int, int], int]:
        """Bits that go from one byte to another by the same shift move together, under one mask."""
        moves: dict[tuple[int, int, int], int] = {}
        for own, index in piece.indices.items():
            for bit in range(self._channels[channel_of(index)].width if index in self._offsets else 0):
                source, target = piece.chunk.offsets[own] + bit, self._offsets[index] + bit
                move = (source // 8, target // 8, target % 8 - source % 8)
                moves[move] = moves.get(move, 0) | 1 << source % 8
        return moves


def _ticks(chunk: Chunk) -> NDArray[np.int64]:
    return np.arange(chunk.start, chunk.end, dtype=np.int64) if chunk.ticks is None else chunk.ticks


def _rows_in_force(chunk: Chunk, ticks: NDArray[np.int64] | None) -> slice | NDArray[np.intp]:
    if ticks is None or len(ticks) == len(chunk):
        return slice(None)
    return np.searchsorted(_ticks(chunk), ticks, "right") - 1


def _merged(lists: list[_Changes]) -> _Changes:
    """The shortest two go first, so that a busy clock is passed over only once."""
    while len(lists) > 1:
        lists.sort(key=lambda changes: len(changes.ticks), reverse=True)
        lists.append(_merged_pair(lists.pop(), lists.pop()))
    return lists[0]


def _merged_pair(left: _Changes, right: _Changes) -> _Changes:
    room, row_bytes = len(left.ticks) + len(right.ticks) - 1, left.rows.shape[1]
    ticks, rows = np.empty(room, np.int64), np.empty((room, row_bytes), np.uint8)
    word = np.dtype(f"u{row_bytes if row_bytes in (2, 4, 8) else 1}")
    count = merge_rows(
        left.ticks, left.rows.view(word), right.ticks, right.rows.view(word), ticks, rows.view(word)
    )
    return _Changes(ticks[:count], rows[:count])
