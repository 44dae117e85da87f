"""`sublvds`: Sony's clocked LVDS, as the IMX290's datasheet gives it and the IMX178 and others share it.

A bit on each clock edge, the top bit first. Every lane carries all ones, 0, 0 and BT.656's XY code.
"""

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.lane_lines import read_lines
from pixelwire.engine.stage import Context, numbered_wires
from pixelwire.frames.exposures import ExposureSplitter, single_exposure
from pixelwire.links.coded.framing import BlankingFraming
from pixelwire.links.coded.stage import Codes, Payloads
from pixelwire.links.serial.coded import SerialStage
from pixelwire.links.serial.intake import lane_intake
from pixelwire.links.sublvds.codes import read_codes, shape_of
from pixelwire.links.sublvds.hdr import DolFraming
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LONGEST_LINE, Records
from pixelwire.model.options import Option, whole_number
from pixelwire.model.text import counted
from pixelwire.phy.lanes import BIT_ORDER, open_lanes
from pixelwire.phy.timeline import Ticks

DEPTHS = (12, 10, 14, 16, 8)  # the commonest first
MOST_LANES = 16

DECODER = Decoder(
    id="sublvds",
    title="Sony sub-LVDS",
    description="Clocked LVDS with SAV and EAV codes on 1 to 16 lanes, as bits or a deserialiser's words.",
    roles=(
        Role("clk", "the DDR clock; with words, their clock, if they have one", clock=True),
        *(Role(f"d{lane}", f"lane {lane}", required=lane == 0, bus=True) for lane in range(MOST_LANES)),
    ),
    options=(
        Option("bits", "bits per pixel", choices=tuple(map(str, sorted(DEPTHS))), convert=int),
        BIT_ORDER,
        Option("hdr", "whether the codes are those of DOL-HDR; found if left out", choices=("dol", "off")),
        Option(
            "gap",
            "the pixels between the long and the short row, if one line holds both",
            convert=whole_number(0, LONGEST_LINE),
        ),
    ),
    annotations={"sync": "Sync code", **FRAME_ANNOTATIONS},
    rows={"codes": ("sync",), **FRAME_ROWS},
    binaries=FRAME_BINARIES,
)


class SubLvdsStage(SerialStage):
    decoder_id = DECODER.id

    def __init__(self, context: Context) -> None:
        options, clock = context.options[DECODER.id], context.wires.get("clk")
        wires = numbered_wires(context.wires, "d")
        bits = options["bits"] or DEPTHS[0]
        self.shape, self.group_length = shape_of(bits), bits
        lanes = open_lanes(wires, context.timebase, clock, options["bitorder"])
        self._dol = DolFraming(context.findings, options["gap"]) if options["hdr"] == "dol" else None
        super().__init__(context, [lanes], bits, self._dol or BlankingFraming())
        self.intake = lane_intake(wires, clock)

    def _codes(self, lane: int, ends: Ticks, words: NDArray[np.uint32]) -> Codes:
        return read_codes(ends, words, self.format.bits, self._dol is not None)

    def _read(self, payloads: Payloads, lines: Records) -> NDArray[np.uint8]:
        (source,) = self.sources
        starts = np.ascontiguousarray(payloads.starts - source.base)
        pixels, firsts = read_lines(source.streams, starts, payloads.groups, self.format.bits, True)
        lines["offset"], lines["length"] = 2 * firsts, 2 * self.lane_count * payloads.groups
        return pixels.view(np.uint8)

    def exposure_splitter(self) -> ExposureSplitter:
        return self._dol.split if self._dol else single_exposure

    def conclude(self) -> Facts:
        mode = f" in DOL-HDR with {counted(len(self._dol.exposures), 'exposure')}" if self._dol else ""
        return self._facts(f"Sony sub-LVDS{mode}, {counted(self.lane_count, 'lane')}")
