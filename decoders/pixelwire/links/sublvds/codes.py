"""The fourth word of a sync code, in the plain modes and in DOL-HDR."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_pairs import Meaning
from pixelwire.links.coded.stage import Codes
from pixelwire.links.serial.words import reversed_words
from pixelwire.phy.timeline import Ticks

EXPOSURE_FLAGS = (8, 16, 64, 128)
"""Bits of a meaning that only the framing reads."""
SECOND_SET = int(Meaning.SECOND_FIELD)

_PLAIN = {
    0x80: Meaning.START,
    0x9D: Meaning.END,
    0xAB: Meaning.START | Meaning.BLANK,
    0xB6: Meaning.END | Meaning.BLANK,
}
# By depth: SAV and EAV but for the exposures' bits, SAV and EAV of blanking, the second set's bit, the exposures.
_DOL = {
    10: (0x000, 0x074, 0x0AC, 0x0D8, 0x100, (1, 2, 3)),
    12: (0x800, 0x9D0, 0x2B0, 0x360, 0x400, (1, 2, 3, 4, 8)),
}
DOL_DEPTHS = tuple(_DOL)
_EXPOSURE_NAMES = ("long", "short", "second short", "third short")


def shape_of(bits: int) -> tuple[int, int, int]:
    return bits, 2 * bits, bits


@cache
def meanings_of(bits: int, is_dol: bool) -> NDArray[np.uint8]:
    """For each value of the fourth word, its meaning, or 0."""
    meanings = np.zeros(1 << bits, np.uint8)
    for code, meaning in _PLAIN.items():
        meanings[code << bits - 8] = 0 if is_dol else meaning
    if is_dol and bits in _DOL:
        start, end, blank_start, blank_end, second_set, exposures = _DOL[bits]
        for set_bit, set_flag in ((0, 0), (second_set, SECOND_SET)):
            meanings[blank_start | set_bit] = Meaning.START | Meaning.BLANK | set_flag
            meanings[blank_end | set_bit] = Meaning.END | Meaning.BLANK | set_flag
            for named in exposures:
                flags = set_flag + sum(flag for bit, flag in enumerate(EXPOSURE_FLAGS) if named >> bit & 1)
                meanings[start | set_bit | named] = Meaning.START + flags
                meanings[end | set_bit | named] = Meaning.END + flags
    return meanings


def read_codes(ends: Ticks, words: NDArray[np.uint32], bits: int, is_dol: bool = False) -> Codes:
    """No repair is tried: the HDR codes of these sensors differ from the plain ones by a single bit."""
    values = reversed_words(words.astype(np.uint16), bits).astype(np.uint32)
    real = values != 0  # blanking may be all zeros, after a word that ends in ones
    return Codes(ends[real], meanings_of(bits, is_dol)[values[real]], values[real])


def code_name(meaning: int) -> str:
    """Of a code in DOL-HDR."""
    if not meaning & (Meaning.START | Meaning.END):
        return "Unknown code"
    names = [name for name, flag in zip(_EXPOSURE_NAMES, EXPOSURE_FLAGS, strict=True) if meaning & flag]
    edge = "SAV" if meaning & Meaning.START else "EAV"
    return f"{edge} {' and '.join(names) or 'blanking'}, set {int(meaning & SECOND_SET > 0)},"
