"""Chunks of a set size, for work whose result must not depend on where a reader cut them."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from pixelwire.capture.model import Chunk
from pixelwire.model.errors import CaptureError


def in_blocks(chunks: Iterable[Chunk], rows: int) -> Iterator[Chunk]:
    """Only a block before a gap or the end is shorter."""

    def cut_at_blocks() -> Iterator[Chunk]:
        room = rows
        for chunk in chunks:
            first, room = 0, rows if chunk.after_gap else room
            while first < len(chunk):
                piece = chunk.cut(first, first + room)
                first, room = first + room, room - len(piece) or rows
                yield piece

    return _gathered(cut_at_blocks(), rows, len)


def at_least(chunks: Iterable[Chunk], size: int) -> Iterator[Chunk]:
    """Joins small chunks until they hold so many bytes. A block of text makes few rows, and each turn costs."""
    return _gathered(chunks, size, _bytes_in)


def _bytes_in(chunk: Chunk) -> int:
    return chunk.rows.size + len(chunk) * (4 * len(chunk.analog) + 8 * (chunk.ticks is not None))


def _gathered(chunks: Iterable[Chunk], size: int, size_of: Callable[[Chunk], int]) -> Iterator[Chunk]:
    """Chunks joined until they reach a size, and never across a gap."""
    held: list[Chunk] = []
    room = size
    try:
        for chunk in chunks:
            if chunk.after_gap and held:
                yield join_chunks(held)
                held, room = [], size
            held.append(chunk)
            room -= size_of(chunk)
            if room <= 0:
                yield join_chunks(held)
                held, room = [], size
    except CaptureError:  # what came before the damage is still given
        if held:
            yield join_chunks(held)
        raise
    if held:
        yield join_chunks(held)


def join_chunks(blocks: Sequence[Chunk]) -> Chunk:
    first = blocks[0]
    if len(blocks) == 1:
        return first
    ticks = None
    if any(block.ticks is not None for block in blocks):
        ticks = np.concatenate([block.row_ticks for block in blocks])
    analog = {index: np.concatenate([block.analog[index] for block in blocks]) for index in first.analog}
    rows = np.concatenate([block.rows for block in blocks])
    return Chunk(
        rows, first.offsets, first.start, blocks[-1].end, ticks, analog, first.after_gap, blocks[-1].progress
    )
