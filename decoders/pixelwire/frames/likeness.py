"""Whether lines of words behave as a picture does, whatever their format and the order of their bits.

In a picture, some bits are far more often equal in neighbouring pixels than in two pixels taken at random.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MOST_LINES, _MOST_WORDS = 16, 1024
_LIKE = 0.65
_RAREST = 0.02  # a bit that is nearly always the same says nothing


class Likeness(NamedTuple):
    along: bool
    """Words resemble those just before them in their line."""
    down: bool
    """Words resemble those above them."""
    is_busy: bool
    """Words often differ from the one before, as slow signals under a fast clock do not."""


def likeness_of(lines: NDArray[np.uint32]) -> Likeness:
    lines = np.ascontiguousarray(
        lines[max(len(lines) - _MOST_LINES, 0) // 2 :][:_MOST_LINES, :_MOST_WORDS], "<u4"
    )
    if lines.shape[1] < 8:
        return Likeness(False, False, False)
    ones = _shares(lines)
    telling = (ones > _RAREST) & (ones < 1 - _RAREST)
    chance = (2 * ones * (1 - ones))[telling]

    def is_like(differences: list[NDArray[np.uint32]]) -> bool:
        ratios = [
            np.sort(_shares(own)[telling] / chance)[: max(len(chance) // 4, 2)]
            for own in differences
            if own.size
        ]
        return len(chance) >= 2 and any(own.mean() < _LIKE for own in ratios)

    return Likeness(
        is_like([lines[:, lag:] ^ lines[:, :-lag] for lag in (1, 2, 3, 4)]),
        is_like([lines[lag:] ^ lines[:-lag] for lag in (1, 2)]),
        bool(np.mean(lines[:, 1:] != lines[:, :-1]) > 0.4),
    )


def _shares(words: NDArray[np.uint32]) -> NDArray[np.float64]:
    """For each bit, the share of the words that have it set."""
    bits = np.unpackbits(np.ascontiguousarray(words).reshape(-1, 1).view(np.uint8), axis=1, bitorder="little")
    return np.asarray(bits.sum(axis=0, dtype=np.int64) / words.size)
