"""How a link tells the frame builder which lines belong to which exposure of an HDR picture."""

from collections.abc import Callable, Iterable, Sequence

from pixelwire.frames.gathered import Gathered
from pixelwire.model.findings import Code

ExposureSplitter = Callable[[Gathered, Iterable[Gathered]], Sequence[Gathered]]
"""Given a frame that has ended and those still open, it returns that frame's exposures, the longest first.

It runs only when a frame has ended, so it has all of the lines to go by, wherever the chunks were cut.
"""

OTHER_MODE = Code(
    "hdr.mode",
    "error",
    "",
    "Leave hdr out of the stack, or check the sensor's HDR registers.",
    meaning="The option `hdr` does not agree with what the link carries.",
)


def single_exposure(frame: Gathered, others: Iterable[Gathered]) -> Sequence[Gathered]:
    return (frame,)
