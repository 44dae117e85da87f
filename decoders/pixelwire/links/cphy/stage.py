"""`cphy,csi2`: MIPI C-PHY trios to CSI-2 packets.

    comparators -> wire states -> symbols -> words -> each trio's share -> packets

The specification is not public. docs/cphy.md says which open sources each of these steps rests on.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pixelwire._native.cphy_packets import MOST_TRIOS
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import LARGE_CHUNK_ROWS, Carriage, Context, Intake, VideoStage
from pixelwire.frames.exposures import ExposureSplitter
from pixelwire.links.cphy.damage import TrioDamage
from pixelwire.links.cphy.listing import list_shares
from pixelwire.links.cphy.shares import (
    HEADER_WORDS,
    WORD_BITS,
    WORD_SYMBOLS,
    Flag,
    Merger,
    Shares,
    word_counts,
)
from pixelwire.links.cphy.trios import open_trios
from pixelwire.links.csi2.codes import CRC
from pixelwire.links.csi2.protocol import PacketLayer
from pixelwire.model.facts import Facts, Stream
from pixelwire.model.lines import LineBatch, Records
from pixelwire.model.text import counted, quantity
from pixelwire.model.threads import Prefetch
from pixelwire.phy.capture_limits import check_sample_rate

_SHARES_MEASURED = 256
_SAFE_SAMPLES = 3.9


@dataclass(frozen=True, kw_only=True)
class CphyFacts(Facts):
    crc_passed: int
    streams: Sequence[Stream]
    lanes: int
    bit_rate: float | None
    symbol_rate: float | None
    trios_sending: int | None
    """How many trios the lengths of the bursts show, probed or not."""


class CphyStage(VideoStage):
    interface = "csi2"
    checked = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        wires = context.wires
        self._from_words = "d0" in wires
        self._restart()
        self._damage = TrioDamage(context.findings, self._count)
        self._layer = PacketLayer(context, self._count, self._damage, has_ecc=False)
        # Counted in words. Each of the header's two copies follows a sync word, which a PHY leaves out.
        lead = 2 * (HEADER_WORDS + (not self._from_words))
        self.carriage = Carriage(2 * self._count, lead=lead, ends_after=not self._from_words)
        self._measured = self._symbols = self._ticks = self._long_packets = 0
        self._fitting: Counter[int] = Counter()  # for each number of trios, the long packets that suit it
        data = [pin for role, wire in wires.items() if not role.startswith(("clk", "valid")) for pin in wire]
        gates = [wire[0] for role, wire in wires.items() if role.startswith("valid")]
        self.intake = Intake(data, wires["clk"][0] if "clk" in wires else None, "rising", gates)
        if not self._from_words:
            self.chunk_rows = LARGE_CHUNK_ROWS // 4

    def _restart(self) -> None:
        self._trios = open_trios(self.context.wires, self.context.timebase)
        self._count = len(self._trios)
        self._readers = [Prefetch(trio.read) for trio in self._trios]
        self._merger = Merger(self._count)

    def exposure_splitter(self) -> ExposureSplitter:
        return self._layer.exposures

    def prefetch(self, chunk: Chunk) -> None:
        for reader in self._readers:
            reader.start(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        return self._take([reader.take(chunk) for reader in self._readers], False)

    def finish(self) -> Sequence[LineBatch]:
        batches = self._take([trio.read(None) for trio in self._trios], True)
        self._restart()
        self._layer.restart()
        return batches

    def _take(self, found: list[Shares], final: bool) -> list[LineBatch]:
        if self._measured < _SHARES_MEASURED:
            self._measure(found[0].records[: _SHARES_MEASURED - self._measured])
        if self.context.listing.wants("cphy"):
            list_shares(found, self.context.listing, not self._from_words)
        batch, flags = self._merger.feed(found, final)
        if not len(flags):
            return []
        self._damage.report_trios(batch.packets, flags)
        return [self._layer.take(batch)]

    def _measure(self, shares: Records) -> None:
        """The symbol rate, and how many trios would leave this one the words that it has."""
        self._measured += len(shares)
        shares = shares[shares["flags"] & (Flag.POSTED | Flag.UNREADABLE) == Flag.POSTED]
        self._symbols += WORD_SYMBOLS * int(shares["words"].sum())
        self._ticks += int((shares["end"] - shares["body"]).sum())
        sizes = word_counts(shares)
        words = (sizes[sizes >= 0] + 3) // 2
        self._long_packets += len(words)
        for trios in range(1, MOST_TRIOS + 2):
            self._fitting[trios] += int(np.count_nonzero(-(-words // trios) == shares["words"][sizes >= 0]))

    def conclude(self) -> Facts:
        context, fitting = self.context, self._fitting
        period = self._ticks / self._symbols if self._ticks else None
        rate = context.timebase.rate / period if period and context.timebase.rate else None
        summary = f"CSI-2 over C-PHY, {counted(self._count, 'trio')}"
        summary += f" at {quantity(rate, 'sym/s')}" if rate else ""
        summary += f", from {len(context.wires['d0'])}-bit words" if self._from_words else ""
        packets = self._layer.conclude(summary)
        check_sample_rate(context.findings, context.timebase, period, "symbol")
        self._doubt_sample_rate(period)
        counts = (self._count, *range(1, MOST_TRIOS + 2))
        packets = replace(packets, lanes=self._count, bit_rate=rate and rate * WORD_BITS / WORD_SYMBOLS)
        return packets.extended(
            CphyFacts,
            symbol_rate=rate,
            trios_sending=next((count for count in counts if 2 * fitting[count] > self._long_packets), None),
        )

    def _doubt_sample_rate(self, period: float | None) -> None:
        """With few samples, a state that is only passed through can last as long as a true one."""
        sample, tally = self.context.timebase.ticks_per_sample, self.context.findings.get(CRC)
        if tally and period and sample and period < _SAFE_SAMPLES * sample:
            tally.remarks.append(
                f"The capture has only {period / sample:.1f} samples per symbol, which can cause this."
            )
