"""`sony_lvds`: the data-strobe serial output of the Sony IMX122, as its datasheet gives it.

Bytes go lowest bit first. A sync code is 0F 00 00 and a fourth byte. Pixels can hold 1111 and 22 zeros, so
the three low zeros of the fourth byte are part of what is searched for.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import Trigger
from pixelwire._native.line_pairs import Meaning
from pixelwire._native.sync_codes import read_lane
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import Context, numbered_wires
from pixelwire.links.coded.framing import CodeFraming
from pixelwire.links.coded.stage import Codes, Payloads
from pixelwire.links.serial.coded import SerialStage
from pixelwire.links.serial.intake import lane_intake
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code
from pixelwire.model.lines import LineBatch, Records
from pixelwire.model.options import Option
from pixelwire.model.text import counted, quantity
from pixelwire.phy.lanes import BIT_ORDER, EdgeLanes, Lanes, open_lanes
from pixelwire.phy.timeline import Ticks

DECODER = Decoder(
    id="sony_lvds",
    title="Sony data-strobe LVDS",
    description="The IMX122's serial output on 1 or 2 channels. With no strobes, recovered bits or words.",
    roles=(
        Role("data0", "DATA0, which has the even pixels", required=True, bus=True),
        Role("strobe0", "STRB0", clock=True),
        Role("data1", "DATA1, which has the odd pixels", bus=True),
        Role("strobe1", "STRB1"),
        Role("clk", "in place of the strobes: the clock of recovered bits or words", clock=True),
    ),
    options=(Option("bits", "bits per pixel", choices=("10", "12"), convert=int), BIT_ORDER),
    annotations={"sync": "Sync code", **FRAME_ANNOTATIONS},
    rows={"codes": ("sync",), **FRAME_ROWS},
    binaries=FRAME_BINARIES,
)

BOTH_CHANGED = Code(
    "sony_lvds.both_changed",
    "error",
    "data and strobe changed in one sample {count} time{s}",
    "Two bits are lost each time. Sample faster, and make the two probes' leads equally long.",
    meaning="Data and strobe changed in the same sample, which the line code never does.",
)
WRONG_CHANNEL = Code(
    "sony_lvds.channel",
    "error",
    "{count} line{s} marked for the other channel",
    "DATA0's codes have bit 6 clear and DATA1's have it set. Swap data0 with data1, and the strobes too.",
    meaning="The sync codes of a line say that it belongs to the other channel.",
)
UNDER_FLOOR = Code(
    "sony_lvds.floor",
    "error",
    "{count} line{s} with a pixel under the legal floor",
    "Some bits are wrong, or the bit depth is wrong.",
    meaning="A pixel is below the lowest value that the sensor can send.",
)

SHAPE = (4, 23, 5)
CHANNEL_BIT = 0x40
_MEANINGS = np.zeros(256, np.uint8)
for _code, _meaning in {
    0x00: Meaning.START,
    0x08: Meaning.END,
    0x10: Meaning.START | Meaning.FIRST,
    0x18: Meaning.END | Meaning.LAST,
    0x80: Meaning.START | Meaning.BLANK,
    0x88: Meaning.END | Meaning.BLANK,
}.items():
    _MEANINGS[[_code, _code | CHANNEL_BIT]] = _meaning


def meanings_of(words: NDArray[np.uint32]) -> NDArray[np.uint8]:
    return _MEANINGS.take(words << 3)


class SonyLvdsStage(SerialStage):
    decoder_id = DECODER.id
    shape = SHAPE

    def __init__(self, context: Context) -> None:
        bits = context.options[DECODER.id]["bits"] or 12
        self.group_length = 40 if bits == 10 else 24
        self._floor = 1 << bits - 8
        self._has_strobes = "strobe0" in context.wires or "strobe1" in context.wires
        super().__init__(context, self._open_sources(context), bits, CodeFraming())
        self.intake = lane_intake(numbered_wires(context.wires, "data"), context.wires.get("clk"))

    def _open_sources(self, context: Context) -> list[Lanes]:
        wires, data = context.wires, numbered_wires(context.wires, "data")
        if not self._has_strobes:
            return [
                open_lanes(data, context.timebase, wires.get("clk"), context.options[DECODER.id]["bitorder"])
            ]
        strobes = numbered_wires(wires, "strobe")
        if len(strobes) != len(data) or any(len(wire) > 1 for wire in data):
            raise UsageError(
                "sony_lvds: each channel needs one data pin and one strobe pin, or none has a strobe"
            )
        return [
            EdgeLanes(Trigger.DATA_STROBE, wire + strobe, wire, context.timebase)
            for wire, strobe in zip(data, strobes, strict=True)
        ]

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        for channel, source in enumerate(self.sources if self._has_strobes else ()):
            assert isinstance(source, EdgeLanes)
            before = source.timeline.count
            next(source.feed(chunk))
            ticks = chunk.ticks_of(source.collisions)
            if not before:  # both wires may leave reset together, before the first bit
                ticks = ticks[source.timeline.count_until(ticks) > 0]
            self.context.findings.add(BOTH_CHANGED, ticks, f"on channel {channel}")
        return self._search(False) if self._has_strobes else super().feed(chunk)

    def _codes(self, lane: int, ends: Ticks, words: NDArray[np.uint32]) -> Codes:
        meanings, values = meanings_of(words), words * np.uint32(8)
        foreign = (meanings & Meaning.START != 0) & (values & CHANNEL_BIT != lane * CHANNEL_BIT)
        if foreign.any():
            detail = f"data{lane} carries DATA{1 - lane}'s codes"
            self.context.findings.add(WRONG_CHANNEL, self._ticks(lane, ends[foreign] - 1), detail)
        return Codes(ends, meanings, values)

    def _read(self, payloads: Payloads, lines: Records) -> NDArray[np.uint8]:
        counts = payloads.groups * (self.group_length // self.format.bits)
        widths = counts * self.lane_count
        targets, pixels, least = np.cumsum(widths) - widths, np.empty(int(widths.sum()), np.uint16), []
        for lane, (source, row) in enumerate(self._lanes):
            places = payloads.starts[:, lane] - source.base, counts, targets + lane
            least.append(read_lane(source.streams[row], *places, self.format.bits, self.lane_count, pixels))
        lines["offset"], lines["length"] = 2 * targets, 2 * widths
        self._check_floor(lines, np.minimum.reduce(least))
        return pixels.view(np.uint8)

    def _check_floor(self, lines: Records, least: NDArray[np.uint16]) -> None:
        under = (least < self._floor) & ~lines["bad"]
        if under.any():
            detail = f"0x{least[under][0]:03X} is under 0x{self._floor:03X}"
            self.context.findings.add(UNDER_FLOOR, lines["start"][under], detail)
            lines["bad"] |= under

    def conclude(self) -> Facts:
        if tally := self.context.findings.get(BOTH_CHANGED):
            tally.remarks.append(self._sample_rate_advice(tally.count))
        return self._facts(f"Sony data-strobe LVDS, {counted(self.lane_count, 'channel')}")

    def _sample_rate_advice(self, collisions: int) -> str:
        timeline, timebase = self.sources[0].timeline, self.context.timebase
        if not timeline.period or not timebase.ticks_per_sample:
            return "The capture has no sample rate to compare with the bit rate."
        # Each collision hides two bits, so the edges that were seen understate the rate.
        hidden = 1 + 2 * collisions / self.lane_count / timeline.total
        samples = min(timeline.period, timeline.mean_interval / hidden) / timebase.ticks_per_sample
        if samples >= 4:
            return (
                f"With {samples:.1f} samples per bit the rate is enough: the wires are skewed by about a bit."
            )
        rate = timebase.sample_rate
        needed = f", which is {quantity(4 * rate / samples, 'S/s', 2)}" if rate else ""
        return f"There are about {samples:.1f} samples per bit; 4 would do{needed}."
