"""One logic channel that is stored as the moments at which it flips."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk

TOGGLES_A_CHUNK = 1 << 16  # small, because a chunk of every channel is held while they are merged


class Toggles(NamedTuple):
    """The level is `level` from the first tick on, flips at each later one, and is known until `end`."""

    ticks: NDArray[np.int64]
    level: int
    end: int
    after_gap: bool
    progress: float


def toggle_chunks(stretches: Iterable[Toggles]) -> Iterator[Chunk]:
    """Change rows for channel 0. Short stretches are gathered; where two meet need not be a change."""
    held: list[NDArray[np.int64]] = []
    count = level = 0
    first = last = None
    for stretch in stretches:
        if first and last and (stretch.after_gap or count >= TOGGLES_A_CHUNK):
            yield _chunk(held, first, last)
            held, count, first = [], 0, None
        ticks = stretch.ticks[1:] if first and stretch.level == level else stretch.ticks
        if len(ticks):
            held.append(ticks)
            count += len(ticks)
        level = (stretch.level + len(stretch.ticks) - 1) & 1
        first, last = first or stretch, stretch
    if first and last:
        yield _chunk(held, first, last)


def _chunk(held: list[NDArray[np.int64]], first: Toggles, last: Toggles) -> Chunk:
    ticks = held[0] if len(held) == 1 else np.concatenate(held)
    rows = np.zeros((len(ticks), 1), np.uint8)
    rows[1 - first.level :: 2] = 1
    return Chunk(rows, {0: 0}, int(ticks[0]), last.end, ticks, {}, first.after_gap, last.progress)
