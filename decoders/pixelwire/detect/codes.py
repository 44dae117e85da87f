"""The findings that name a cause on any link. Those of one link alone are in its folder."""

from pixelwire.model.findings import EVERYTHING, Code


def wiring_fault(
    name: str, hint: str, meaning: str, explains: tuple[str, ...] = EVERYTHING, simulation_hint: str = ""
) -> Code:
    return Code(name, "error", "", hint, meaning, "wiring", simulation_hint, explains)


LANE_ORDER = wiring_fault(
    "wiring.lane_order",
    "Swap the probes, or the lanes in the receiver if the board is wired so.",
    meaning="Lanes are out of order",
    simulation_hint="Connect the lanes in the order that the message gives.",
)
POLARITY = wiring_fault(
    "wiring.polarity",
    "P and N are swapped, at the probe or on the board.",
    meaning="A lane or pin is inverted",
    simulation_hint="P and N are exchanged, or the signal is inverted.",
)
BIT_ORDER = wiring_fault(
    "wiring.bit_order",
    "Serial bytes must go lowest bit first; a receiver will never find the sync byte.",
    meaning="The bits of each byte or word are reversed",
)
LANE_COUNT = wiring_fault(
    "wiring.lane_count",
    "Every lane carries part of every line. Probe them all, or set the sensor to fewer.",
    meaning="The link has more or fewer lanes than the stack",
)
DEAD = wiring_fault(
    "wiring.dead",
    "Check the probe and its threshold, then the connector, the sensor's supplies, clock and reset.",
    meaning="A channel never changes",
    simulation_hint="Check that the signal is driven, and that its block has a clock and is out of reset.",
)
WORD_SIZE = wiring_fault(
    "wiring.word_size",
    "Set the receiver to the depth that the sensor's registers choose.",
    meaning="Pixels have another depth",
)
OTHER_STACK = wiring_fault(
    "wiring.other_stack",
    "Run 'pixelwire detect' for the evidence.",
    meaning="Another stack works where the one given does not",
)
CLOCK_EDGE = wiring_fault(
    "wiring.clock_edge",
    "Sample away from the data's edges: pclk-sample in the device tree, or invert PCLK.",
    meaning="Data is not stable at the sampling point given",
)
BRIDGED_BITS = wiring_fault(
    "wiring.bridged_bits",
    "Look for a solder bridge between the two pins, or two probes on one.",
    meaning="Two neighbouring bits are equal in every pixel",
    explains=(),
    simulation_hint="Two bits are driven by the same signal.",
)
BYTE_ORDER = wiring_fault(
    "wiring.byte_order",
    "Change the format in the receiver, or the sensor's output order.",
    meaning="RGB565's bytes, or luma and chroma, are exchanged",
    explains=(),
)
NOTHING = Code(
    "decode.nothing",
    "error",
    "",
    "If you know the link, name its channels with -P; 'pixelwire -L' lists the decoders.",
    meaning="No link was found, or a stack gave no result",
)

SUSPECT = Code(
    "wiring.suspect",
    "warning",
    "",
    "Only the picture speaks for this. Look at it both ways, and then at the probes and the board.",
    meaning="The picture is smoother with two lanes or bits exchanged, or a bit inverted",
    cause="wiring",
)
LABELS = Code(
    "wiring.labels",
    "warning",
    "",
    "If the names follow the receiver's pins, the board is wired so, and the receiver must be told.",
    meaning="The lanes found are not as their channels are named",
    cause="wiring",
)
IDLE_BUS = Code(
    "decode.idle_bus",
    "warning",
    "",
    "Check its channels, or capture from before the sensor is set up.",
    meaning="A control bus carried nothing",
)
DEAD_PARTNER = Code(
    "wiring.dead_partner",
    "warning",
    "",
    "Decoding did without it, but a receiver needs both wires. Check that probe, and then the connector.",
    meaning="One wire of a pair never changes, while the other does",
    cause="wiring",
)
BAYER_ORDER = Code(
    "picture.bayer_order",
    "warning",
    "",
    "A mirror, a flip or a crop by an odd number of pixels moves the colours. Red and blue cannot be told apart.",
    meaning="The greens are not where the Bayer order that was given puts them",
)
EDGE_ROWS = Code(
    "picture.edge_rows",
    "note",
    "",
    "They may be embedded data, statistics or blanking. Crop them in the receiver, or turn them off in the sensor.",
    meaning="Rows at the top or the bottom are unlike the picture",
)
INTERLEAVED = Code(
    "picture.interleaved",
    "warning",
    "",
    "Two cameras or two exposures may share this stream. Give each its own virtual channel.",
    meaning="Alternate lines belong to different pictures",
)
