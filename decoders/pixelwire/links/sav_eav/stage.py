"""`sav_eav`: a parallel bus with sync codes in the data: ITU-R BT.656, BT.1120 and the Sony IMX122.

A code is four words: all ones, 0, 0, and XY in the top eight bits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.sync_codes import find_parallel_codes
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import Carriage, Context
from pixelwire.links.coded.framing import XY_MEANINGS, XY_REPAIRED, BlankingFraming
from pixelwire.links.coded.stage import CodedStage, Codes, Payloads
from pixelwire.links.parallel.bus import BUS_ROLES, CLOCK_OPTIONS, CLOCK_ROLE, BusFacts, BusWords, bus_of
from pixelwire.links.parallel.layout import BUS_FORMATS, lay_out
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code
from pixelwire.model.lines import LineBatch, Records
from pixelwire.model.options import Option
from pixelwire.phy.timeline import Ticks

DECODER = Decoder(
    id="sav_eav",
    title="Parallel with SAV/EAV",
    description="BT.656, BT.1120 and Sony's parallel output, framed by sync codes in the data.",
    roles=(CLOCK_ROLE, *BUS_ROLES),
    options=(
        *CLOCK_OPTIONS,
        Option("format", "the pixels; else raw at the bus's width", choices=BUS_FORMATS),
        Option("fields", "what becomes of interlaced fields", "woven", choices=("woven", "separate")),
    ),
    annotations={"sync": "Sync code", **FRAME_ANNOTATIONS},
    rows={"codes": ("sync",), **FRAME_ROWS},
    binaries=FRAME_BINARIES,
)

REPAIRED = Code(
    "sync.repaired",
    "warning",
    "{count} sync code{s} corrected",
    "Pixels have no such protection, so some of them are probably wrong too.",
    meaning="The XY word of a sync code had one wrong bit, which its protection bits corrected.",
)


@dataclass(frozen=True, kw_only=True)
class SavEavFacts(BusFacts):
    sync_codes: int
    interlaced: bool


class SavEavStage(CodedStage):
    decoder_id = DECODER.id
    interface = "parallel"
    code_length = 4
    group_length = 1

    def __init__(self, context: Context) -> None:
        options = context.options[DECODER.id]
        self._fields = BlankingFraming(options["fields"] == "woven")
        super().__init__(context, 1, self._fields)
        bus = bus_of(context.wires)
        self._bus = BusWords(context, options, bus, lay_out(bus, options["format"]))
        if self._bus.layout.all_ones.bit_count() < 8:
            raise UsageError("sav_eav: sync codes need a bus of at least 8 pins")
        self.intake = self._bus.intake
        self.carriage = Carriage(self._bus.word_bytes, lead=1, trail=self.code_length)
        self.format = self._bus.layout.format
        # An odd number of lines does not share out evenly between two fields.
        self.height_slack = int(options["fields"] == "separate")
        self._searched = 0
        self.chunk_rows = self._bus.chunk_rows

    def prefetch(self, chunk: Chunk) -> None:
        self._bus.prefetch(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        return [batch for _ in self._bus.feed(chunk) for batch in self._search(False)]

    def finish(self) -> Sequence[LineBatch]:
        batches = self._search(True)
        self._bus.restart()
        self._searched = 0
        return batches

    def _search(self, final: bool) -> list[LineBatch]:
        bus, layout = self._bus, self._bus.layout
        ends = find_parallel_codes(bus.words, self._searched - bus.base, layout.all_ones)
        self._searched = self._available(0)
        values = (bus.words[ends - 1] >> layout.code_shift & 0xFF).astype(np.uint32)
        ends, values = ends[values != 0] + bus.base, values[values != 0]
        if (repaired := XY_REPAIRED[values]).any():
            self.context.findings.add(
                REPAIRED, self._ticks(0, ends[repaired] - 1), f"XY was 0x{values[repaired][0]:02X}"
            )
        batches = self._lines([Codes(ends, XY_MEANINGS[values], values)], final)
        bus.release(self._needed_from(0))
        return batches

    def _ticks(self, lane: int, positions: NDArray[np.int64]) -> Ticks:
        return self._bus.timeline.ticks(positions)

    def _available(self, lane: int) -> int:
        return self._bus.base + len(self._bus.words)

    def _read(self, payloads: Payloads, lines: Records) -> NDArray[np.uint8]:
        size = self._bus.words.itemsize
        lines["offset"] = size * np.maximum(payloads.starts[:, 0] - self._bus.base, 0)
        lines["length"] = size * payloads.groups
        return self._bus.words.view(np.uint8)

    def conclude(self) -> Facts:
        self._report_blanking()
        title = "SAV/EAV codes" + ", interlaced" * self._fields.interlaced
        bus = self._bus.facts(DECODER.id, title)
        return bus.extended(SavEavFacts, sync_codes=self.codes_seen, interlaced=self._fields.interlaced)
