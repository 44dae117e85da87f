"""A frame buffer as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Found, Proposal
from pixelwire.detect.link import Link
from pixelwire.detect.result import Result
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.links.raw.decoder import DECODER
from pixelwire.links.raw.stage import RawStage
from pixelwire.model.facts import NO_CRC, Scope

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class FrameBuffer(Link):
    decoder = DECODER
    has_wires = False
    distance = 3
    feeds_a_receiver = False

    def open_stage(self, context: Context) -> Stage:
        return RawStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.raw.find import find_buffer

        return find_buffer(self, survey)

    def is_settled(self, found: Found) -> bool:
        return True  # there is no proof to wait for

    def complete(self, capture: Capture, stack: Stack) -> Found:
        from pixelwire.links.raw.find import complete_buffer

        return complete_buffer(capture, stack)

    def scope(self, result: Result) -> Scope:
        return Scope(("the size of the buffer",), (NO_CRC, "the wires (this is a file of bytes)"))

    def has_failed(self, result: Result) -> bool:
        return False  # any bytes make a frame, and there are no wires to blame


LINK = FrameBuffer()
