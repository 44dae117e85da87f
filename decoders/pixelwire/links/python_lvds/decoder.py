"""`python_lvds`: its channels, options and findings."""

from pixelwire.links.python_lvds.columns import CHANNEL_COUNTS, ORDERS
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.findings import Code
from pixelwire.model.options import Option
from pixelwire.phy.lanes import BIT_ORDER

DEPTHS = (10, 8)
BLACK_LINE = 0x13  # the type of such a side packet

DECODER = Decoder(
    id="python_lvds",
    title="onsemi PYTHON and VITA LVDS",
    description="A sync channel and 1 to 32 data channels, as bits or a deserialiser's words.",
    roles=(
        Role("clk", "the DDR clock; with words, their clock, if they have one", clock=True),
        Role("sync", "the sync channel", required=True, bus=True),
        *(
            Role(f"d{own}", f"data channel {own}", required=own == 0, bus=True)
            for own in range(CHANNEL_COUNTS[-1])
        ),
    ),
    options=(
        Option("bits", "bits per pixel", choices=tuple(map(str, sorted(DEPTHS))), convert=int),
        Option("columns", "the order in which the kernels' columns are sent", choices=ORDERS),
        Option("crcseed", "what the CRC starts from", choices=("zeros", "ones")),
        BIT_ORDER,
    ),
    annotations={
        "sync": "Sync code",
        "crc": "The channels' CRCs",
        "black": "Black line",
        **FRAME_ANNOTATIONS,
    },
    rows={"codes": ("sync", "crc"), **FRAME_ROWS, "lines": ("line", "black")},
    binaries=FRAME_BINARIES,
)

CRC = Code(
    "python_lvds.crc",
    "error",
    "{count} line{s} failed the CRC",
    "If some channels fail, check their pairs and their delays in the receiver. If all fail, check the clock.",
    meaning="A data channel's CRC does not match its pixels.",
    simulation_hint="The CRC covers the channel's pixels of one line, MSB first.",
)
NO_TRAINING = Code(
    "python_lvds.training",
    "error",
    "{count} line{s} with a channel that cannot be aligned",
    "Check that the channel is turned on in the sensor, and that P and N are not swapped.",
    meaning="A data channel has no training word around a line, and its CRC does not pass.",
)
ONLY_TRAINING = Code(
    "python_lvds.only_training",
    "error",
    "",
    "The link is up, but no picture is read out. Check that the sequencer is enabled and that the sensor is "
    "triggered. A short capture may also lie between two frames.",
    meaning="The sync channel sends only its training word.",
    cause="transmitter",
    explains=("decode.",),
)
WINDOWS = Code(
    "python_lvds.windows",
    "warning",
    "",
    "Their lines are kept in one frame, in the order in which they came. Read one window to check an image.",
    meaning="The sensor reads out more than one window.",
)
COLUMN_ORDER = Code(
    "python_lvds.column_order",
    "warning",
    "",
    "Nothing on the wires gives this order. It depends on the window's first kernel and on subsampling.",
    meaning="The image is smoother with its columns in another order.",
)
