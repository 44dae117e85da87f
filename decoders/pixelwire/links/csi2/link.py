"""CSI-2 packet bytes as a link, and the answers that any link which carries CSI-2 gives."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect.evidence import Proposal
from pixelwire.detect.link import Link
from pixelwire.detect.receiver import Image, Receiver, picture_of
from pixelwire.detect.result import Result, Suspects
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.frame import Frame
from pixelwire.frames.sizes import HEIGHT
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.packets import EMBEDDED
from pixelwire.links.csi2.payload import type_faults
from pixelwire.links.csi2.protocol import DECODER
from pixelwire.links.csi2.transmitter import report_true_length
from pixelwire.model.facts import Scope
from pixelwire.model.findings import Fault

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


PACKET_CHECKS = ("header ECC", "payload CRC")


def headers_pass(result: Result) -> bool:
    """Frames need exact headers, which no other link and no wrong wiring of the first four lanes would give."""
    return result.lines > 2 * result.findings.count(codes.ECC_UNCORRECTABLE) + 2


def image_of(result: Result) -> Image | None:
    image, frame = picture_of(result), result.sample
    if not image or not frame or not frame.complete:
        return image
    return image._replace(embedded_lines=sum(packet.data_type == EMBEDDED for packet in frame.side_packets))


def excuse_fields(result: Result) -> None:
    """A bridge from analogue video sends fields as frames numbered 1, 2, 1, 2, which may differ by a line."""
    heights = dict(result.shapes.keys())
    alternates = heights.keys() == {1, 2} and len(result.shapes) == 2 and result.shapes.total() > 2
    if alternates and abs(heights[1] - heights[2]) == 1:
        result.findings.withdraw(HEIGHT)


class PacketBytes(Link):
    decoder = DECODER
    has_wires = False
    distance = 2

    def open_stage(self, context: Context) -> Stage:
        from pixelwire.links.csi2.stream import StreamStage

        return StreamStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.csi2.find import find_packet_bytes

        if len(survey.free) == len(survey.capture.channels) and (
            found := find_packet_bytes(self, survey.window)
        ):
            yield found

    def scope(self, result: Result) -> Scope:
        return Scope(PACKET_CHECKS, ("the wires (this is a file of bytes)",))

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        return type_faults(frame)

    def judge_transmitter(self, result: Result, capture: Capture) -> None:
        excuse_fields(result)
        if result.is_mostly_bad and not result.findings.has_cause("transmitter"):
            from pixelwire.links.csi2.find import first_lines

            report_true_length(result.findings, first_lines(capture))

    def suspects(self, result: Result, capture: Capture) -> Suspects:
        return Suspects.NONE if headers_pass(result) else Suspects.ANY_LINK

    def receiver(self, result: Result, working: Stack | None, names: Names) -> Receiver | None:
        return Receiver({}, image_of(result))


LINK = PacketBytes()
