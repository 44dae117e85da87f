"""HiSPi's sync codes. A code's last word is read with its first bit lowest, whichever way the pixels go."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.hispi_codes import MOST_SKEW, CodeGatherer, find_dealt_codes, find_sp8_codes
from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.links.coded.framing import Flags
from pixelwire.links.hispi.decoder import SP8, STREAMING_S
from pixelwire.model.lines import Integers
from pixelwire.phy.lanes import Lanes

# The bits of that word. The lowest is always set.
FRAME, END, BLANK, EMBEDDED, SECOND = 0x02, 0x04, 0x08, 0x10, 0x40
SOL, SOF, EOL, EOF, SOV = 0x01, 0x03, 0x05, 0x07, 0x09

_LINEAR = {
    SOL: "SOL",
    SOF: "SOF",
    EOL: "EOL",
    EOF: "EOF",
    SOV: "SOV",
    SOL | EMBEDDED: "SOL embedded",
    SOF | EMBEDDED: "SOF embedded",
}
NAMES = _LINEAR | {word | SECOND: f"{_LINEAR[word]} exposure 2" for word in (SOL, SOF, EOL, EOF)}

_IS_KNOWN = np.zeros(1 << 14, np.bool_)
_IS_KNOWN[list(NAMES)] = True

Found = tuple[Integers, NDArray[np.uint32]]
"""The bit after each code, and its last word."""


def is_known(words: NDArray[np.integer]) -> Flags:
    return _IS_KNOWN.take(words)


def is_dealt(mode: str, lanes: int) -> bool:
    """Whether the lanes share one copy of each code between them."""
    return mode == STREAMING_S and lanes > 1


def code_words(mode: str, lanes: int) -> int:
    """How many word times a code takes."""
    return 8 if mode == SP8 else 4 // lanes if mode == STREAMING_S else 4


def find_lane_codes(stream: NDArray[np.uint8], first: int, length: int, bits: int, mode: str) -> Found:
    if mode == SP8:
        return find_sp8_codes(stream, first, length, bits)
    ends, words = find_serial_codes(stream, first, length, bits, 2 * bits, bits)
    real = words & 1 == 1  # idle words may be zeros, after a pixel of all ones
    return ends[real], words[real]


class Codes(NamedTuple):
    """Codes in order of time, each as all the lanes sent it."""

    ends: Integers
    """[code, lane]: the bit after it."""
    lane_words: Integers
    """[code, lane]: 0 on a lane that lacks it."""
    words: Integers
    """What most lanes have; 0 if no lane has a known code."""

    def only(self, chosen: Flags | slice) -> "Codes":
        return Codes(*(column[chosen] for column in self))

    def followed_by(self, others: "Codes") -> "Codes":
        return Codes(*map(np.concatenate, zip(self, others, strict=True)))


def no_codes(lanes: int) -> Codes:
    return Codes(np.empty((0, lanes), np.int64), np.empty((0, lanes), np.int64), np.empty(0, np.int64))


class CodeSearch:
    """Searches each bit once. A code is given out when every lane's copy, and its checksum, must have come."""

    def __init__(self, lanes: Lanes, bits: int, mode: str) -> None:
        self._lanes, self._bits, self._mode = lanes, bits, mode
        self._gatherer = CodeGatherer(lanes.count, bits)
        self._waiting = np.empty((0, 4), np.int64)
        self._searched = 0
        self.settled = 0
        """Every code that ends before this bit, on any lane, has been given out."""

    def advance(self, final: bool) -> Codes:
        lanes, parts = self._lanes, [self._waiting]
        for lane, (ends, words) in enumerate(self._find(self._searched - lanes.base)):
            parts.append(
                np.column_stack([ends + lanes.base, np.full(len(ends), lane), words, is_known(words)])
            )
        found = np.concatenate(parts)
        found = found[np.argsort(found[:, 0], kind="stable")]
        self._searched = lanes.base + lanes.length
        self.settled = self._searched + 1 if final else self._searched - MOST_SKEW - 3 * self._bits
        used, *columns = self._gatherer.gather(found, self.settled)
        self._waiting = found[used:]
        return Codes(*columns)

    def _find(self, first: int) -> list[Found]:
        lanes = self._lanes
        if is_dealt(self._mode, lanes.count):
            return [find_dealt_codes(lanes.streams, first, lanes.length, self._bits)] * lanes.count
        return [find_lane_codes(own, first, lanes.length, self._bits, self._mode) for own in lanes.streams]
