"""Sub-LVDS as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from pixelwire.capture.names import Names
from pixelwire.detect.evidence import Attempt, Proposal
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.exposures import OTHER_MODE
from pixelwire.frames.frame import Frame
from pixelwire.links.serial.link import SerialLink
from pixelwire.links.sublvds.stage import DECODER, DEPTHS, SubLvdsStage
from pixelwire.model.findings import Fault

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class SubLvds(SerialLink):
    decoder = DECODER
    telling_options: ClassVar = {
        **SerialLink.telling_options,
        "hdr": (OTHER_MODE, "the sync codes are those of hdr={}", "off"),
    }

    def open_stage(self, context: Context) -> Stage:
        return SubLvdsStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.serial.lane_sets import arrangements
        from pixelwire.links.sublvds.find import find_sublvds

        yield from filter(None, (find_sublvds(self, lanes) for lanes in arrangements(survey)))
        yield Attempt(DECODER.id, lambda: "no lane has SAV and EAV codes at any depth, in either polarity")

    def open_options(self, stack: Stack, from_words: bool) -> dict[str, tuple[str | None, ...]]:
        depths = tuple(map(str, DEPTHS))
        return {"hdr": (None, "dol"), "bits": depths, **super().open_options(stack, from_words)}

    def adopt(self, given: Stack, found: Stack) -> Stack:
        kept = {name: value for name, value in given.options.items() if name == "gap"}
        return super().adopt(given, found).with_options(**kept)

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        from pixelwire.links.serial.lane_order import lane_faults

        return lane_faults(frame, stack)


LINK = SubLvds()
