"""One trio's share of a packet: its two copies of the header, and its words of the payload (see cext/cphy.pxd)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.cphy_packets import TrioMerger
from pixelwire.links.csi2.packets import PACKET, PacketBatch
from pixelwire.model.lines import Integers, Records, join_records

SHARE = np.dtype(
    [
        ("start", np.int64),  # ticks: of the first sync word, the payload, and the last word
        ("body", np.int64),
        ("end", np.int64),
        ("offset", np.int64),
        ("header", np.uint64),
        ("words", np.uint32),
        ("symbols", np.uint32),
        ("flags", np.uint16),
        ("slots", np.uint8),
    ]
)
WORD_SYMBOLS, WORD_BITS, HEADER_WORDS = 7, 16, 3


class Flag:
    FIRST_COPY_BAD = 1
    SECOND_COPY_BAD = 2
    FIRST_SYNC_BAD = 4
    SECOND_SYNC_BAD = 8
    BAD_SYMBOLS = 16
    MISSING = 32
    UNREADABLE = 64
    AT_EDGE = 128
    POSTED = 256


class Shares(NamedTuple):
    records: Records
    words: NDArray[np.uint16]
    horizon: int
    """No share that is still to come has its payload before this tick."""

    def followed_by(self, later: "Shares") -> "Shares":
        if not len(self.records) or not len(later.records):
            return (self if len(self.records) else later)._replace(horizon=later.horizon)
        records = join_records([self.records, later.records], SHARE)
        records["offset"][len(self.records) :] += len(self.words)
        return Shares(records, np.concatenate([self.words, later.words]), later.horizon)

    def without_first(self, count: int) -> "Shares":
        records = self.records[count:].copy()
        first = int(records["offset"][0]) if len(records) else len(self.words)
        records["offset"] -= first
        return Shares(records, self.words[first:].copy(), self.horizon)


NO_SHARES = Shares(np.empty(0, SHARE), np.empty(0, np.uint16), 0)
_MOST_WAITING = 1 << 23  # words; a trio that has stopped must not hold up the others for ever


def word_counts(shares: Records) -> Integers:
    """The payload bytes that each header announces, or -1 for one that is short or cannot be read."""
    headers = shares["header"].astype(np.int64)
    is_long = (shares["flags"] & Flag.UNREADABLE == 0) & (headers >> 8 & 0x3F >= 0x10)
    return np.where(is_long, headers >> 16 & 0xFFFF, -1)


class Merger:
    """Holds each trio's shares until it is known what the other trios sent at that time."""

    def __init__(self, trios: int) -> None:
        self._kernel = TrioMerger(trios)
        self._waiting = [NO_SHARES] * trios

    def feed(self, found: Sequence[Shares], final: bool) -> tuple[PacketBatch, NDArray[np.uint16]]:
        """The packets, and for each one its flags on each trio."""
        waiting = [old.followed_by(new) for old, new in zip(self._waiting, found, strict=True)]
        records, words, horizons = zip(*waiting, strict=True)
        packets = np.empty(sum(map(len, records)), PACKET)
        final |= max(map(len, words)) > _MOST_WAITING and min(map(len, records)) == 0
        count, data, flags, used = self._kernel.feed(records, words, horizons, final, packets)
        self._waiting = [own.without_first(done) for own, done in zip(waiting, used, strict=True)]
        return PacketBatch(packets[:count], data), flags
