"""The sync channel's words and the CRCs, as the sensor's registers have them by default."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.lane_lines import LaneCrc
from pixelwire._native.python_sync import Aligner, SyncFollower, Word
from pixelwire.model.lines import LONGEST_LINE, Records

TRAINING_WORD = 0x3A6
# At 8 bits, each is its top eight. The datasheet lacks 22A and 3AA, which working receivers expect.
_WORDS = {
    TRAINING_WORD: Word.TRAINING,
    0x035: Word.IMAGE,
    0x015: Word.BLACK,
    0x0AA: Word.LINE_START,
    0x2AA: Word.FRAME_START,
    0x22A: Word.BLACK_START,
    0x12A: Word.LINE_END,
    0x32A: Word.FRAME_END,
    0x3AA: Word.FRAME_END,
    0x059: Word.CRC,
}
NAMES: dict[int, str] = {
    Word.LINE_START: "LS",
    Word.FRAME_START: "FS",
    Word.BLACK_START: "Black start",
    Word.LINE_END: "LE",
    Word.FRAME_END: "FE",
}
_POLYNOMIALS = {10: 0x24F, 8: 0x4D}  # without their highest term

_FIELDS = ("start", "end", "flags", "opening", "closing", "window", "images", "blacks")
RUN = np.dtype([(name, np.int64) for name in (*_FIELDS, "unknown", "unknown_at", "unknown_word")])
"""What the sync channel sends between two training words or CRCs: nearly always a line."""


def as_sent(word: int, bits: int) -> int:
    """A word that is sent top bit first, as a stream holds it."""
    return int(f"{word:0{bits}b}"[::-1], 2)


@cache
def _meanings(bits: int) -> NDArray[np.uint8]:
    table = np.zeros(1 << bits, np.uint8)
    table[[as_sent(word >> 10 - bits, bits) for word in _WORDS]] = list(_WORDS.values())
    return table


def follower(bits: int) -> SyncFollower:
    return SyncFollower(bits, _meanings(bits), LONGEST_LINE)


def aligner(bits: int) -> Aligner:
    return Aligner(bits, as_sent(TRAINING_WORD >> 10 - bits, bits))


@cache
def crc_rule(bits: int, from_ones: bool) -> LaneCrc:
    return LaneCrc(bits, as_sent(_POLYNOMIALS[bits], bits), ((1 << bits) - 1) * from_ones)


def as_runs(rows: NDArray[np.int64]) -> Records:
    return rows.view(RUN)[:, 0]


def are_whole(runs: Records) -> NDArray[np.bool_]:
    """Lines with a start code, an end code and nothing unknown."""
    whole: NDArray[np.bool_] = (runs["opening"] > 0) & (runs["closing"] > 0) & (runs["unknown"] == 0)
    return whole
