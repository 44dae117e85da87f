"""`sublvds`: Sony's clocked LVDS, as the IMX290's datasheet gives it and the IMX178 and others share it.

A bit on each clock edge, the top bit first. Every lane carries all ones, 0, 0 and BT.656's XY code.
"""

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_pairs import Meaning
from pixelwire.engine.stage import Context, numbered_wires
from pixelwire.links.coded.framing import BlankingFraming
from pixelwire.links.coded.stage import Codes
from pixelwire.links.serial.coded import SerialStage
from pixelwire.links.serial.intake import lane_intake
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.facts import Facts
from pixelwire.model.options import Option
from pixelwire.model.text import counted
from pixelwire.phy.lanes import BIT_ORDER, open_lanes
from pixelwire.phy.timeline import Ticks

DEPTHS = (8, 10, 12, 14, 16)

DECODER = Decoder(
    id="sublvds",
    title="Sony sub-LVDS",
    description="Clocked LVDS with SAV and EAV codes on 1 to 16 lanes, as bits or a deserialiser's words.",
    roles=(
        Role("clk", "the DDR clock; with words, their clock, if they have one", clock=True),
        *(Role(f"d{lane}", f"lane {lane}", required=lane == 0, bus=True) for lane in range(16)),
    ),
    options=(Option("bits", "bits a pixel", choices=tuple(map(str, DEPTHS)), convert=int), BIT_ORDER),
    annotations={"sync": "Sync code", **FRAME_ANNOTATIONS},
    rows={"codes": ("sync",), **FRAME_ROWS},
    binaries=FRAME_BINARIES,
)

_MEANINGS = {
    0x80: Meaning.START,
    0x9D: Meaning.END,
    0xAB: Meaning.START | Meaning.BLANK,
    0xB6: Meaning.END | Meaning.BLANK,
}


def shape_of(bits: int) -> tuple[int, int, int]:
    return bits, 2 * bits, bits


def read_codes(ends: Ticks, words: NDArray[np.uint32], bits: int) -> Codes:
    """No repair is tried: the HDR codes of these sensors differ from the plain ones by a single bit."""
    places = np.arange(bits, dtype=np.uint32)
    values = ((words[:, None] >> places & 1) << places[::-1]).sum(axis=1, dtype=np.uint32)
    meanings = np.zeros(len(values), np.uint8)
    for code, meaning in _MEANINGS.items():
        meanings[values == code << bits - 8] = meaning
    real = values != 0  # blanking may be all zeros, after a word that ends in ones
    return Codes(ends[real], meanings[real], values[real])


class SubLvdsStage(SerialStage):
    decoder_id = DECODER.id
    packed = False

    def __init__(self, context: Context) -> None:
        options, wires = context.options[DECODER.id], context.wires
        bits = options["bits"] or 12
        self.shape, self.group_length = shape_of(bits), bits
        lanes = open_lanes(
            numbered_wires(wires, "d"), context.timebase, wires.get("clk"), options["bitorder"]
        )
        super().__init__(context, [lanes], bits, BlankingFraming())
        self.intake = lane_intake(numbered_wires(wires, "d"), wires.get("clk"))

    def _codes(self, lane: int, ends: Ticks, words: NDArray[np.uint32]) -> Codes:
        return read_codes(ends, words, self.format.bits)

    def conclude(self) -> Facts:
        return self._facts(f"Sony sub-LVDS, {counted(self.lane_count, 'lane')}")
