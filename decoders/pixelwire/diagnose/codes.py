"""The findings that name a cause."""

from pixelwire.findings import Code


def _cause(name: str, hint: str) -> Code:
    return Code(name, "error", "", hint)


LANE_ORDER = _cause(
    "wiring.lane_order", "Swap the probes, or the lanes in the receiver if the board is wired so."
)
POLARITY = _cause("wiring.polarity", "P and N are swapped, at the probe or on the board.")
BIT_ORDER = _cause(
    "wiring.bit_order", "Serial bytes must go lowest bit first; a receiver will never find the sync byte."
)
LANE_COUNT = _cause(
    "wiring.lane_count", "Every lane carries part of every line. Probe them all, or set the sensor to fewer."
)
DEAD = _cause(
    "wiring.dead",
    "Check the probe and its threshold, then the connector, the sensor's supplies, clock and reset.",
)
DATA_STROBE = _cause(
    "wiring.data_strobe", "The two pairs of a channel are exchanged, at the probes or on the board."
)
WORD_SIZE = _cause("wiring.word_size", "Set the receiver to the depth that the sensor's registers choose.")
OTHER_STACK = _cause("wiring.other_stack", "Run 'pixelwire detect' for the evidence.")
CLOCK_EDGE = _cause(
    "wiring.clock_edge", "Sample away from the data's edges: pclk-sample in the device tree, or invert PCLK."
)
SYNC_POLARITY = _cause(
    "wiring.sync_polarity", "Change hsync-active or vsync-active, or the sensor's polarity register."
)
BUS_ORDER = _cause(
    "wiring.bus_order", "The bus is connected back to front or out of order, at the probes or on the board."
)
STUCK_BIT = _cause(
    "wiring.stuck_bit",
    "Look for an open joint or a short to a supply on that pin, or a probe that has come off.",
)
BRIDGED_BITS = _cause(
    "wiring.bridged_bits", "Look for a solder bridge between the two pins, or two probes on one."
)
RUNT_CLOCK = Code(
    "wiring.runt_clock",
    "error",
    "{count} extra pulse{s} of the clock",
    "Ringing or crosstalk on PCLK: shorten the ground lead, add series termination.",
)
BYTE_ORDER = _cause("wiring.byte_order", "Change the format in the receiver, or the sensor's output order.")
NOTHING = _cause(
    "decode.nothing", "Run 'pixelwire info' to see the channels, and 'pixelwire detect' for what they carry."
)

THIN_MARGIN = Code(
    "wiring.thin_margin",
    "warning",
    "",
    "These frames are right, but a receiver on this edge may see other values.",
)
SUSPECT = Code(
    "wiring.suspect",
    "warning",
    "",
    "Only the picture speaks for this. Look at it both ways, and then at the probes and the board.",
)
LABELS = Code(
    "wiring.labels",
    "warning",
    "",
    "If the names follow the receiver's pins, the board is wired so, and the receiver must be told.",
)
SCRAMBLED = Code(
    "csi2.scrambled",
    "warning",
    "",
    "Nothing in the stream announces it: the receiver must be set to descramble too.",
)
IDLE_BUS = Code(
    "decode.idle_bus", "warning", "", "Check its channels, or capture from before the sensor is set up."
)
UNUSED_BITS = Code(
    "picture.unused_bits",
    "note",
    "",
    "A narrower mode, a dark scene or a test pattern does this; so does an unconnected pin.",
)
