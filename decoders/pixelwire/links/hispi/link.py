"""HiSPi as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import Attempt, Found, Proposal
from pixelwire.detect.receiver import Image, picture_of
from pixelwire.detect.result import Result
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.frame import Frame
from pixelwire.links.hispi.decoder import DECODER, EMBEDDED_DATA, PACKETIZED
from pixelwire.links.serial.link import SerialLink
from pixelwire.links.serial.open_options import first_windows
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.facts import Scope
from pixelwire.model.findings import Fault

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class Hispi(SerialLink):
    decoder = DECODER
    telling_names = r"hi_?spi|slvs|lane"
    telling_options: ClassVar = {
        "bits": SerialLink.telling_options["bits"],
        "mode": (codes.OTHER_STACK, "the mode is {}", None),
        "wordorder": (codes.OTHER_STACK, "the deserialiser's words come {}", "lsb-first"),
    }

    def open_stage(self, context: Context) -> Stage:
        from pixelwire.links.hispi.stage import HispiStage

        return HispiStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.hispi.find import find_hispi
        from pixelwire.links.serial.lane_sets import arrangements

        yield from filter(None, (find_hispi(self, lanes) for lanes in arrangements(survey)))
        yield Attempt(DECODER.id, lambda: "no lane has the sync codes of any mode, at any depth or polarity")

    def complete(self, capture: Capture, stack: Stack) -> Found:
        from pixelwire.links.hispi.settle import complete

        if not (lanes := lanes_of(stack)):
            return Found(stack)
        stack = stack.with_options(**{name: value.lower() for name, value in stack.options.items()})
        return complete(stack, first_windows(capture, stack), len(Names.of(capture).taps(lanes[0])) > 1)

    def has_failed(self, result: Result) -> bool:
        """Sony's SAV is the same bits as SOL, so its lines pass here while its other codes are unknown."""
        from pixelwire.links.coded.stage import UNKNOWN_CODE

        is_inverted = any(code is codes.POLARITY for code, _ in result.picture_faults)
        return super().has_failed(result) or is_inverted or result.affects_most_lines(UNKNOWN_CODE)

    def adopt(self, given: Stack, found: Stack) -> Stack:
        """The user knows the width better than the idle words do, unless it is more than the lines hold."""
        widths = [own.converted_options()[DECODER.id]["width"] for own in (given, found)]
        keeps_width = all(widths) and widths[0] <= widths[1]
        return found.with_options(width=given.options["width"]) if keeps_width else found

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        from pixelwire.links.hispi.picture import picture_faults

        return picture_faults(frame, stack)

    def scope(self, result: Result) -> Scope:
        has_end_codes = result.stack.converted_options()[DECODER.id]["mode"] in (None, PACKETIZED)
        scope = Scope(("sync codes",)).with_check("line lengths", has_end_codes, "this mode has no end codes")
        if result.facts.crc_passed is None:
            scope = scope.with_check("pixel values", False, "no checksum is sent, or it is turned off")
        else:
            scope = scope.with_check("each lane's checksum", True)
        return scope.with_check("signal levels", False)

    def image(self, result: Result) -> Image | None:
        image, frame = picture_of(result), result.sample
        if not image or not frame or not frame.complete:
            return image
        return image._replace(
            embedded_lines=sum(own.data_type == EMBEDDED_DATA for own in frame.side_packets)
        )


LINK = Hispi()
