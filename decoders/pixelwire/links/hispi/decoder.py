"""`hispi`: its channels, options and findings."""

from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.findings import Code
from pixelwire.model.lines import LONGEST_LINE
from pixelwire.model.options import Option, whole_number
from pixelwire.phy.lanes import BIT_ORDER

PACKETIZED, STREAMING_SP, STREAMING_S, SP8 = "packetized-sp", "streaming-sp", "streaming-s", "activestart-sp8"
MODE_TITLES = {
    PACKETIZED: "Packetized-SP",
    STREAMING_SP: "Streaming-SP",
    STREAMING_S: "Streaming-S",
    SP8: "ActiveStart-SP8",
}
DEPTHS = (12, 10, 14)  # the commonest first
MOST_LANES = 24
EMBEDDED_DATA = 0x12  # the type of such a side packet, as in CSI-2

DECODER = Decoder(
    id="hispi",
    title="onsemi HiSPi",
    description=f"HiSPi in any of its four modes on 1 to {MOST_LANES} lanes, as bits or a deserialiser's words.",
    roles=(
        Role("clk", "the DDR clock; with words, their clock, if they have one", clock=True),
        *(Role(f"d{lane}", f"lane {lane}", required=lane == 0, bus=True) for lane in range(MOST_LANES)),
    ),
    options=(
        Option("bits", "bits per pixel", choices=tuple(map(str, sorted(DEPTHS))), convert=int),
        Option("mode", "how lines and frames are marked", choices=tuple(MODE_TITLES)),
        Option(
            "width",
            "pixels in a line, for the modes with no end codes",
            convert=whole_number(1, LONGEST_LINE),
        ),
        Option("bitorder", "which end of a pixel is sent first", choices=BIT_ORDER.choices),
        Option("checksum", "whether a checksum follows each end code", choices=("yes", "no")),
        Option("filler", "whether a filler word follows each start code", choices=("yes", "no")),
        BIT_ORDER._replace(name="wordorder"),
    ),
    annotations={
        "sync": "Sync code",
        "checksum": "The lanes' checksums",
        "embedded": "Line of embedded data",
        **FRAME_ANNOTATIONS,
    },
    rows={"codes": ("sync", "checksum"), **FRAME_ROWS, "lines": ("line", "embedded")},
    binaries=FRAME_BINARIES,
)

CHECKSUM = Code(
    "hispi.checksum",
    "error",
    "{count} line{s} failed the checksum",
    "If one lane fails, check its pair, its termination and its sampling point. If all fail, check the clock.",
    meaning="A lane's checksum does not match the bits of its line.",
    simulation_hint="The checksum covers the lane's bits from after the start code to the end of the end code.",
)
WIDTH = Code(
    "hispi.width",
    "warning",
    "",
    "Check the sensor's output size. Leave the option out to see what the lines suggest.",
    meaning="The lines do not seem to have the width that was given.",
)
SECOND_EXPOSURE = Code(
    "hispi.second_exposure",
    "warning",
    "{count} line{s} of a second HDR exposure left out",
    "The frames hold only the first exposure. Set the sensor to a linear mode to check every line.",
    meaning="Some lines have the codes of a second HDR exposure, which is not decoded.",
)
