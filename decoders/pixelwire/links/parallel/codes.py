"""The findings of the links with a parallel bus."""

from pixelwire.detect.codes import wiring_fault
from pixelwire.model.findings import Code

BUS_ORDER = wiring_fault(
    "wiring.bus_order",
    "The bus is connected back to front or out of order, at the probes or on the board.",
    meaning="A parallel bus is reversed or out of order",
)
STUCK_BIT = wiring_fault(
    "wiring.stuck_bit",
    "Look for an open joint or a short to a supply on that pin, or a probe that has come off.",
    meaning="A bit inside a parallel bus never changes",
)
RUNT_CLOCK = Code(
    "wiring.runt_clock",
    "error",
    "{count} extra pulse{s} of the clock",
    "Ringing or crosstalk on PCLK: shorten the ground lead, add series termination.",
    cause="wiring",
)
THIN_MARGIN = Code(
    "wiring.thin_margin",
    "warning",
    "",
    "These frames are right, but a receiver on this edge may see other values.",
    meaning="Data changes right beside the sampling point",
    cause="wiring",
)
UNUSED_BITS = Code(
    "picture.unused_bits",
    "note",
    "",
    "A narrower mode, a dark scene or a test pattern does this; so does an unconnected pin.",
    meaning="Bits at one end of a parallel bus never change",
)
