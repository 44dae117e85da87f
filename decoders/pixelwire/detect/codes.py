"""The findings that name a cause on any link. Those of one link alone are in its folder."""

from pixelwire.model.findings import EVERYTHING, Code, Fault


def wiring_fault(
    name: str, hint: str, meaning: str, explains: tuple[str, ...] = EVERYTHING, simulation_hint: str = ""
) -> Code:
    return Code(name, "error", "", hint, meaning, "wiring", simulation_hint, explains)


LANE_ORDER = wiring_fault(
    "wiring.lane_order",
    "Swap the probes. If the board is wired that way, swap the lanes in the receiver.",
    meaning="The lanes decode correctly only in an order other than the one that was given.",
    simulation_hint="Connect the lanes in the order that the message gives.",
)
POLARITY = wiring_fault(
    "wiring.polarity",
    "P and N are swapped, at the probe or on the board.",
    meaning="A lane or a pin decodes correctly only when it is inverted.",
    simulation_hint="P and N are exchanged, or the signal is inverted.",
)
BIT_ORDER = wiring_fault(
    "wiring.bit_order",
    "Serial bytes must be sent LSB first, or a receiver will never find the sync byte.",
    meaning="The bits of each byte or word are sent in reverse order.",
)
LANE_COUNT = wiring_fault(
    "wiring.lane_count",
    "Every lane carries part of every line. Probe them all, or set the sensor to fewer.",
    meaning="The link has more or fewer lanes than the stack names.",
)
DEAD = wiring_fault(
    "wiring.dead",
    "Check the probe and its threshold, then the connector, the sensor's supplies, clock and reset.",
    meaning="A channel that the link needs never changes.",
    simulation_hint="Check that the signal is driven, and that its block has a clock and is out of reset.",
)
WORD_SIZE = wiring_fault(
    "wiring.word_size",
    "Set the receiver to the depth that the sensor's registers choose.",
    meaning="The pixels have a bit depth other than the one that was given.",
)
OTHER_STACK = wiring_fault(
    "wiring.other_stack",
    "Run 'pixelwire detect' for the evidence.",
    meaning="The stack that was given fails, and a different one decodes the capture.",
)
CLOCK_EDGE = wiring_fault(
    "wiring.clock_edge",
    "Sample away from the data's edges: pclk-sample in the device tree, or invert PCLK.",
    meaning="The data is not stable at the clock edge that was given.",
)
BRIDGED_BITS = wiring_fault(
    "wiring.bridged_bits",
    "Look for a solder bridge between the two pins, or two probes on one.",
    meaning="Two neighbouring data bits are equal in every pixel.",
    explains=(),
    simulation_hint="Two bits are driven by the same signal.",
)
BYTE_ORDER = wiring_fault(
    "wiring.byte_order",
    "Change the format in the receiver, or the sensor's output order.",
    meaning="The two bytes of each RGB565 pixel are swapped, or luma and chroma are swapped.",
    explains=(),
)
NOTHING = Code(
    "decode.nothing",
    "error",
    "",
    "If you know the link, name its channels with -P; 'pixelwire -L' lists the decoders.",
    meaning="No video link was found, or the stack that was given decoded nothing.",
)

SUSPECT = Code(
    "wiring.suspect",
    "warning",
    "",
    "The image is the only evidence for this. Look at it both ways, and then check the probes and the board.",
    meaning="The image is smoother with two lanes or bits swapped, or with one bit inverted.",
    cause="wiring",
)
LABELS = Code(
    "wiring.labels",
    "warning",
    "",
    "If the names follow the receiver's pins, the board is wired that way. Set the receiver to match.",
    meaning="The order or the polarity of the lanes is not what the channel names suggest.",
    cause="wiring",
)
IDLE_BUS = Code(
    "decode.idle_bus",
    "warning",
    "",
    "Check its channels, or capture from before the sensor is set up.",
    meaning="A control bus that was named has no traffic in the capture.",
)
DEAD_PARTNER = Code(
    "wiring.dead_partner",
    "warning",
    "",
    "Decoding did without it, but a receiver needs both wires. Check that probe, and then the connector.",
    meaning="One wire of a differential pair never changes, while the other does.",
    cause="wiring",
)
BAYER_ORDER = Code(
    "picture.bayer_order",
    "warning",
    "",
    "A mirror, a flip or a crop by an odd number of pixels moves the colours. Red and blue cannot be told apart.",
    meaning="The green pixels are not where the given Bayer order puts them.",
)
EDGE_ROWS = Code(
    "picture.edge_rows",
    "note",
    "",
    "They may be embedded data, statistics or blanking. Crop them in the receiver, or turn them off in the sensor.",
    meaning="Some rows at the top or the bottom of the frame do not look like the rest of the image.",
)
INTERLEAVED = Code(
    "picture.interleaved",
    "warning",
    "",
    "Two cameras or two exposures may share this stream. Give each its own virtual channel.",
    meaning="Odd and even lines belong to different images.",
)


def wrong_names(how: str) -> Fault:
    return LABELS, f"the channels' names do not match the signals: {how}"
