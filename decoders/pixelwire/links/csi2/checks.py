"""Turns the depacketisers' verdicts on damaged packets into findings."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.packet_stream import single_error_syndromes
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.packets import (
    HEADER_BYTES,
    Flag,
    Status,
    header_text,
    type_name,
)
from pixelwire.links.csi2.transmitter import (
    CRC_SWAPPED,
    CRC_ZERO,
    ECC_WRONG,
    PACKETS_JUDGED,
    Failed,
    explain_crcs,
)
from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import Records
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import CUT_LINE

_CRC_PERIOD = 32767  # bits; within this many, each single wrong bit has its own syndrome
_MOST_LOCATED = 256


class Damage:
    """Reports damaged packets, and looks for what they have in common."""

    def __init__(self, findings: Findings, lanes: int) -> None:
        self._findings, self._lanes = findings, lanes
        self._counts: Counter[str] = Counter()
        self._failed: list[tuple[int, int]] = []  # syndrome and length of the first bad payloads
        self._examples: list[Failed] = []
        self._lanes_hit: dict[Code, list[int]] = {}

    @property
    def unreadable(self) -> int:
        """How many headers were."""
        return self._findings.count(codes.ECC_UNCORRECTABLE)

    def report(self, packets: Records, data: NDArray[np.uint8]) -> None:
        status, add = packets["status"], self._findings.add
        if len(found := packets.compress(status == Status.BAD_CRC)):
            self._note_crc(found, data)
            detail = f"got 0x{found[0]['crc_received']:04X}, computed 0x{found[0]['crc_computed']:04X}"
            add(codes.CRC, found["start"], detail)
        if len(found := packets.compress(status == Status.TRUNCATED)):
            detail = f"about {found[0]['length']} of {found[0]['word_count']} bytes came"
            add(codes.TRUNCATED, found["start"], detail)
        self.report_headers(packets)
        if len(found := packets.compress((status == Status.SKIPPED) | (status == Status.PADDING))):
            add(codes.SKIPPED, found["start"], counted(int(found[0]["length"]), "byte"))
        add(CUT_LINE, packets["start"][status == Status.CUT])

    def report_headers(self, packets: Records) -> None:
        """Headers and sync bytes, as they are on D-PHY."""
        status, flags, add = packets["status"], packets["flags"], self._findings.add
        if len(found := packets.compress(flags & Flag.CORRECTED != 0)):
            bits = np.log2(found["header"] ^ found["repaired"]).astype(np.int64)
            self._note_lanes(codes.ECC_CORRECTED, bits // 8 % self._lanes)
            add(codes.ECC_CORRECTED, found["start"], f"bit {bits[0]} of {header_text(found[0]['header'])}")
        if len(found := packets.compress(status == Status.UNCORRECTABLE)):
            only_ecc = (found["header"] ^ found["repaired"]) & 0xC0FFFFFF == 0
            self._counts["ecc"] += int(np.count_nonzero(only_ecc & (found["flags"] & Flag.IDENTIFIED != 0)))
            add(codes.ECC_UNCORRECTABLE, found["start"], _unreadable_text(found[0]))
        for code, chosen in (
            (codes.SYNC_REPAIRED, flags & Flag.SYNC_ERROR != 0),
            (codes.NO_SYNC, status == Status.NO_SYNC),
        ):
            if len(found := packets.compress(chosen)):
                self._note_lanes(code, found["lane"])
                add(code, found["start"], f"on lane {found[0]['lane']}")

    def _note_crc(self, found: Records, data: NDArray[np.uint8]) -> None:
        received, computed = found["crc_received"], found["crc_computed"]
        self._counts["swapped"] += int(np.count_nonzero(received == computed.byteswap()))
        # A burst that ends early is followed by zeros too, and those are no CRC.
        zeros = found.compress(received == 0)
        ends_in_data = (zeros["length"] > 0) & (data[zeros["offset"] + zeros["length"] - 1] != 0)
        self._counts["zero"] += int(np.count_nonzero((zeros["flags"] & Flag.TRAILER != 0) | ends_in_data))
        for packet in found[: PACKETS_JUDGED - len(self._examples)]:
            payload = data[packet["offset"] :][: packet["length"]]
            self._examples.append(Failed(payload.tobytes(), int(packet["crc_received"])))
        first = found[: _MOST_LOCATED - len(self._failed)]
        syndromes = first["crc_received"] ^ first["crc_computed"]
        self._failed += zip(syndromes.tolist(), first["word_count"].tolist(), strict=True)

    def _note_lanes(self, code: Code, lanes: NDArray[np.integer]) -> None:
        hit = self._lanes_hit.setdefault(code, [])
        hit += lanes[: _MOST_LOCATED - len(hit)].tolist()

    def conclude(self, long_packets: int) -> None:
        findings, failed = self._findings, self._findings.count(codes.CRC)
        if tally := findings.get(codes.CRC):
            tally.out_of = long_packets
            self._lanes_hit[codes.CRC] = self._lanes_of_single_errors()
        if failed > long_packets / 2 and self._counts["swapped"] > 0.9 * failed:
            findings.add(
                CRC_SWAPPED, None, f"{self._counts['swapped']} lines pass with the CRC's bytes swapped"
            )
        elif failed > long_packets / 2 and self._counts["zero"] > 0.6 * failed:
            findings.add(
                CRC_ZERO, None, f"the transmitter sends 0x0000 for the CRC, in {self._counts['zero']} lines"
            )
        elif failed > long_packets / 2 and (fault := explain_crcs(self._examples, self._lanes)):
            findings.add(fault[0], None, fault[1])
        if self._counts["ecc"] > max(long_packets, 1):
            detail = f"{self._counts['ecc']} packets have a good CRC and length, so only their ECC is wrong"
            findings.add(ECC_WRONG, None, detail)
        for code, lanes in self._lanes_hit.items():
            if (tally := findings.get(code)) and self._lanes > 1 and lanes:
                lane, count = Counter(lanes).most_common(1)[0]
                if count >= max(4, 0.9 * len(lanes), 0.6 * min(tally.count, _MOST_LOCATED)):
                    tally.pattern = f"on lane {lane}"

    def _lanes_of_single_errors(self) -> list[int]:
        """The CRC's syndrome says where one wrong bit is, and so which lane carried it."""
        distances = np.full(1 << 16, -1)
        distances[single_error_syndromes(_CRC_PERIOD)] = np.arange(_CRC_PERIOD)
        return [
            (HEADER_BYTES + length - 1 - int(distances[syndrome]) // 8) % self._lanes
            for syndrome, length in self._failed
            if 0 <= distances[syndrome] < 8 * length <= _CRC_PERIOD
        ]


def _unreadable_text(packet: np.void) -> str:
    text = f"header {header_text(packet['header'])}"
    if packet["flags"] & Flag.IDENTIFIED:
        return f"{text}; by its CRC, a packet of {packet['word_count']} bytes, likely {type_name(packet['data_type'])}"
    return f"{text}; {counted(int(packet['length']), 'byte')} skipped" if packet["length"] else text
