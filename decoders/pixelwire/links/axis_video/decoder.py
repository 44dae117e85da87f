"""The channels, options, findings and facts of `axis_video`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pixelwire.capture.pins import Wire
from pixelwire.links.parallel.layout import BEAT_FORMATS, BusLayout, Convention, lay_out_beats, raw_filling
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code, Fault
from pixelwire.model.options import Option, whole_number
from pixelwire.model.text import counted, quantity
from pixelwire.phy.capture_limits import TOO_SHORT

CONVENTIONS = {"amd": Convention(rgb="gbr"), "intel": Convention(rgb="bgr", yuv="uyv", whole_bytes=True)}

DECODER = Decoder(
    id="axis_video",
    title="AXI4-Stream video",
    description="Video inside an FPGA: tuser marks a frame's first beat, and tlast a line's last.",
    roles=(
        Role("clk", "aclk; leave it out if the capture has one sample per clock", clock=True),
        Role("tdata", "the pixels", required=True, bus=True),
        Role("tvalid", "the source offers a beat", required=True),
        Role("tready", "the sink takes it; without this, every offered beat is taken"),
        Role("tuser", "bit 0 marks the start of a frame", bus=True),
        Role("tlast", "marks the end of a line", required=True),
    ),
    options=(
        Option(
            "format",
            "the pixels; YUV422 is named from bit 0 up; else judged by the image",
            choices=BEAT_FORMATS,
        ),
        Option("pixels", "pixels in a beat", convert=whole_number(1, 16)),
        Option("packing", "whose order of components and padding", "amd", choices=tuple(CONVENTIONS)),
    ),
    annotations={"stall": "The sink makes the source wait", **FRAME_ANNOTATIONS},
    rows={"stalls": ("stall",), **FRAME_ROWS},
    binaries=FRAME_BINARIES,
)

FEWEST_STALLED_CYCLES = 64  # a sound stream often waits for fewer, so a shorter capture cannot show a stall

_LINES = ("frame.line_length", "frame.height")

EARLY_TLAST = Code(
    "axis.early_tlast",
    "error",
    "{count} line{s} with an early tlast",
    "The source dropped beats, often because its FIFO overflowed during a stall, or it counts too few.",
    meaning="tlast comes before the line has its usual number of beats.",
    cause="transmitter",
    explains=_LINES,
)
LATE_TLAST = Code(
    "axis.late_tlast",
    "error",
    "{count} line{s} with a late or missing tlast",
    "Look for a pixel counter that runs on during stalls, or one that counts pixels where it should count beats.",
    meaning="tlast comes after the usual number of beats, or does not come.",
    cause="transmitter",
    explains=_LINES,
)
NO_START_OF_FRAME = Code(
    "axis.no_start_of_frame",
    "error",
    "{count} frame{s} without tuser on the first beat",
    "A sink waits for tuser, and drops what comes before it. Hold tuser until the beat has been taken.",
    meaning="The first beat of a frame does not have tuser set.",
    cause="transmitter",
    explains=("frame.height", "frame.no_markers"),
)
UNSTABLE = Code(
    "axis.unstable",
    "error",
    "{count} beat{s} changed or withdrawn during a stall",
    "While tvalid is high and tready is low, the source must hold tvalid, tdata, tuser and tlast.",
    meaning="The source changed a beat, or withdrew it, before the sink had accepted it.",
    cause="transmitter",
    explains=_LINES,
)
STALLED = Code(
    "axis.stalled",
    "error",
    "the stream stops and never goes on",
    "Check that side's clock, reset and start bit. A DMA that has no buffer holds tready low.",
    meaning="The stream stops and does not start again. The message says whether the source or the sink holds it up.",
    cause="transmitter",
    explains=("decode.nothing",),
)
NO_TREADY = Code(
    "axis.no_tready",
    "error",
    "",
    "Without tready, each clock of a stall looks like another pixel. Probe tready too.",
    meaning="The lines differ in length, and tready was not probed.",
    cause="capture",
    explains=_LINES,
)


@dataclass(frozen=True, kw_only=True)
class AxisFacts(Facts):
    bus_width: int
    pixels_per_beat: int
    clock: float | None
    cycles: int
    beats: int
    stalls: int | None
    """Cycles in which the source offered a beat and the sink did not take it. None without tready."""
    stall_share: float | None
    """Of the cycles in which a beat was offered."""
    pixels_per_cycle: float
    pixel_rate: float | None

    def timing_lines(self) -> Iterator[str]:
        line = f"throughput {self.pixels_per_cycle:.3g} pixels per clock"
        line += f" ({quantity(self.pixel_rate, 'pixel/s', 3)})" if self.pixel_rate else ""
        yield line + (
            "" if self.stall_share is None else f", {self.stall_share:.1%} of offered beats stalled"
        )


def too_few_cycles(cycles: int) -> Fault:
    return TOO_SHORT, f"the capture has only {counted(cycles, 'clock')}, and no beat"


def layout_of(bus: Wire, options: Mapping[str, Any]) -> BusLayout:
    pixels = options["pixels"] or 1
    name = options["format"] or raw_filling(bus, pixels)
    return lay_out_beats(bus, name, pixels, CONVENTIONS[options["packing"]])
