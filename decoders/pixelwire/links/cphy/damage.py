"""What can be wrong with a packet on C-PHY, which repeats its header where D-PHY has an ECC."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from pixelwire.links.cphy.shares import Flag
from pixelwire.links.csi2.checks import Damage
from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import Records

_SIGNAL_HINT = "Check the termination, the probes and the lengths of the three wires; try a lower rate."
_SIMULATION_HINT = "Check the transmitter's mapper and encoder, and that every symbol changes the state."

HEADER_COPY = Code(
    "cphy.header_copy",
    "warning",
    "{count} header{s} with a damaged copy",
    "Nothing was lost, but a link that damages headers will damage pixels too.",
    meaning="One copy of a packet header failed its CRC, and another copy was used.",
)
HEADER_CRC = Code(
    "cphy.header_crc",
    "error",
    "{count} header{s} with no good copy",
    "If all fail, the link may be scrambled, which is not decoded on C-PHY. Otherwise the signal is marginal.",
    meaning="Every copy of a packet header failed its CRC.",
)
SYNC_DAMAGED = Code(
    "cphy.sync_damaged",
    "warning",
    "{count} packet{s} with a damaged sync word",
    "The packet was found by its other sync word, which a receiver may not do. Check the preamble's length.",
    meaning="One of the two sync words of a packet was damaged.",
)
NO_SYNC = Code(
    "cphy.no_sync",
    "error",
    "{count} burst{s} without a sync word",
    "On one trio every time, that trio is dead or two of its wires are swapped; now and then, the signal is marginal.",
    meaning="A trio had no sync word in a burst, so its words could not be read.",
    simulation_hint=_SIMULATION_HINT,
)
BAD_SYMBOLS = Code(
    "cphy.symbols",
    "error",
    "{count} packet{s} with symbols that make no word",
    _SIGNAL_HINT,
    meaning="A symbol was lost, added or misread, so that some group of seven is not a word.",
    simulation_hint=_SIMULATION_HINT,
)

_FLAGS = {
    HEADER_COPY: Flag.FIRST_COPY_BAD | Flag.SECOND_COPY_BAD,
    SYNC_DAMAGED: Flag.FIRST_SYNC_BAD | Flag.SECOND_SYNC_BAD,
    NO_SYNC: Flag.MISSING,
    BAD_SYMBOLS: Flag.BAD_SYMBOLS,
}


class TrioDamage(Damage):
    """A wrong symbol spoils several bits, so the CRC cannot say which trio it was on. The flags can."""

    def __init__(self, findings: Findings, trios: int) -> None:
        super().__init__(findings, 1)
        self._trios = trios
        self._trios_hit: dict[Code, Counter[int]] = {}

    @property
    def unreadable(self) -> int:
        return self._findings.count(HEADER_CRC)

    def report_headers(self, packets: Records) -> None:
        """`report_trios` has done so."""

    def report_trios(self, packets: Records, flags: NDArray[np.uint16]) -> None:
        """`flags` is [packet, trio]."""
        if not (flags & (sum(_FLAGS.values()) | Flag.UNREADABLE)).any():
            return
        is_lost = (flags & (Flag.UNREADABLE | Flag.MISSING) != 0).all(axis=1)
        self._findings.add(HEADER_CRC, packets["start"][is_lost & (flags & Flag.MISSING == 0).any(axis=1)])
        for code, flag in _FLAGS.items():
            hit = (flags & flag != 0) & (~is_lost[:, None] | (code is NO_SYNC))
            if hit.any():
                trios = np.nonzero(hit)[1].tolist()
                self._trios_hit.setdefault(code, Counter()).update(trios)
                self._findings.add(code, packets["start"][hit.any(axis=1)], f"on trio {trios[0]}")

    def conclude(self, long_packets: int) -> None:
        super().conclude(long_packets)
        for code, trios in self._trios_hit.items():
            trio, count = trios.most_common(1)[0]
            if (
                (tally := self._findings.get(code))
                and self._trios > 1
                and count >= max(4, 0.9 * trios.total())
            ):
                tally.pattern = f"on trio {trio}"
