"""The findings of the links with a parallel bus."""

from pixelwire.detect.codes import wiring_fault
from pixelwire.model.findings import Code

BUS_ORDER = wiring_fault(
    "wiring.bus_order",
    "Check the order of the data pins, at the probes and on the board.",
    meaning="The data pins of a parallel bus are reversed or out of order.",
    simulation_hint="The bits of the bus are connected in another order.",
)
STUCK_BIT = wiring_fault(
    "wiring.stuck_bit",
    "Look for an open joint or a short to a supply on that pin, or a probe that has come off.",
    meaning="A data bit of a parallel bus never changes, while the bits around it do.",
    explains=("sync.", "decode."),
    simulation_hint="Look for a bit that is not connected, or is cut off by a narrower port.",
)
RUNT_CLOCK = Code(
    "wiring.runt_clock",
    "error",
    "{count} extra pulse{s} of the clock",
    "Ringing or crosstalk on PCLK: shorten the ground lead, add series termination.",
    meaning="The pixel clock has extra short pulses, which add pixels to a line.",
    cause="wiring",
    explains=("frame.", "sync.", "decode."),
    simulation_hint="Look for a glitch in the logic that gates or selects the clock.",
)
THIN_MARGIN = Code(
    "wiring.thin_margin",
    "warning",
    "",
    "These frames are right, but a receiver on this edge may see other values.",
    meaning="The data changes very close to the clock edge that samples it.",
    cause="wiring",
)
UNUSED_BITS = Code(
    "picture.unused_bits",
    "note",
    "",
    "A narrower mode, a dark scene or a test pattern does this; so does an unconnected pin.",
    meaning="The highest or the lowest bits of a parallel bus never change.",
)
BUS_SHIFTED = Code(
    "wiring.bus_shifted",
    "warning",
    "",
    "An 8-bit receiver must take the top pins of a wider sensor: D9..D2 of ten, or D11..D4 of twelve.",
    meaning="Bright areas of the image wrap around to dark, as they do when the top bits are missing.",
    cause="wiring",
)
