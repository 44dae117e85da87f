"""The findings that name a cause on any link. Those of one link alone are in its folder."""

from pixelwire.model.findings import Code


def wiring_fault(name: str, hint: str, meaning: str) -> Code:
    return Code(name, "error", "", hint, meaning, cause="wiring")


LANE_ORDER = wiring_fault(
    "wiring.lane_order",
    "Swap the probes, or the lanes in the receiver if the board is wired so.",
    meaning="Lanes are out of order",
)
POLARITY = wiring_fault(
    "wiring.polarity",
    "P and N are swapped, at the probe or on the board.",
    meaning="A lane or pin is inverted",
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
)
BYTE_ORDER = wiring_fault(
    "wiring.byte_order",
    "Change the format in the receiver, or the sensor's output order.",
    meaning="RGB565's bytes, or luma and chroma, are exchanged",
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
