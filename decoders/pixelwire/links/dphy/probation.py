"""Holds back the first bursts of a capture until a CRC shows what a real one looks like.

A capture often starts inside a payload, whose pixels can look like a leader, a sync byte and a header.
"""

import numpy as np
from numpy.typing import NDArray

from pixelwire.links.csi2.packets import FIRST_LONG, HEADER_BYTES, LINE_END, PACKET, Flag, PacketBatch, Status
from pixelwire.model.lines import Records, join_records

_MOST_HELD = 256


class Probation:
    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        self.first_tick = 0
        self._held: list[PacketBatch] = []
        self._decided = False
        self._proof: np.void | None = None
        self._repeated = np.empty(0, np.uint32)

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def admit(self, batches: list[PacketBatch], final: bool) -> list[PacketBatch]:
        if not self._decided:
            self._held += batches
            first = join_records([batch.packets for batch in self._held], PACKET)[:_MOST_HELD]
            proven = first[(first["status"] == Status.GOOD) & (first["data_type"] >= FIRST_LONG)]
            if not (len(proven) or len(first) == _MOST_HELD or final):
                return []
            self._decided, self._proof = True, proven[0] if len(proven) else None
            headers = np.sort(first["header"])
            self._repeated = headers[1:][headers[1:] == headers[:-1]]
            batches, self._held = self._held, []
        return [self._sifted(batch) for batch in batches]

    def _sifted(self, batch: PacketBatch) -> PacketBatch:
        sure = batch.packets["flags"] & Flag.UNSURE == 0
        return (
            batch
            if sure.all()
            else batch._replace(packets=batch.packets[sure | self._credible(batch.packets)])
        )

    def _credible(self, packets: Records) -> NDArray[np.bool_]:
        status, leader = packets["status"], packets["leader"]
        is_unreadable_short = (status == Status.UNCORRECTABLE) & (packets["length"] == HEADER_BYTES)
        closed = (packets["flags"] & (Flag.TRAILER | Flag.IDENTIFIED) != 0) | is_unreadable_short
        on_every_lane = (leader >= 24) & (self._lanes > 1)
        if self._proof is None:
            repeated = np.isin(packets["header"], self._repeated) & (packets["header"] != 0)
            return np.asarray(closed | repeated | on_every_lane | (status > Status.TRUNCATED))
        proof, header = self._proof, packets["header"]
        alike = leader >= min(int(proof["leader"]) * 3 // 4, 12 if self._lanes > 1 else 16)
        distance = np.bitwise_count(header ^ proof["repaired"])
        is_marker = (status == Status.GOOD) & (packets["data_type"] <= LINE_END)
        exact = packets["flags"] & Flag.CORRECTED == 0
        # Where real bursts show no trailer, a marker on the proven channel need show none.
        bare = is_marker & exact & (packets["vc"] == proof["vc"])
        bare &= not proof["flags"] & Flag.TRAILER or bool(proof["flags"] & Flag.CONTINUED)
        # Dark pixels imitate a leader and a trailer of zeros, but not the ones that follow an ECC byte.
        is_short = is_marker | is_unreadable_short
        firmly_closed = closed & is_short & (header >> 31 == 0) | (packets["flags"] & Flag.IDENTIFIED != 0)
        # Only so early can a burst be part of a line that the capture's start cut.
        early = packets["start"] - self.first_tick < proof["end"] - proof["start"]
        evidence = (
            firmly_closed | bare | (distance <= 2) | ~early & (closed | on_every_lane | (distance <= 4))
        )
        return np.asarray(alike & evidence | firmly_closed & is_marker & exact)
