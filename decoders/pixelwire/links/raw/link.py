"""A frame buffer as a link."""

from pixelwire.detect.link import Link
from pixelwire.detect.result import Result
from pixelwire.engine.stage import Context, Stage
from pixelwire.links.raw.stage import DECODER, RawStage
from pixelwire.model.facts import NO_CRC, Scope


class FrameBuffer(Link):
    decoder = DECODER
    has_wires = False
    feeds_a_receiver = False

    def open_stage(self, context: Context) -> Stage:
        return RawStage(context)

    def scope(self, result: Result) -> Scope:
        return Scope(("the size of the buffer",), (NO_CRC, "the wires (this is a file of bytes)"))

    def has_failed(self, result: Result) -> bool:
        return False  # any bytes make a frame, and there are no wires to blame


LINK = FrameBuffer()
