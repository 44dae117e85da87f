"""PYTHON LVDS as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import Attempt, Found, Proposal
from pixelwire.detect.result import Result
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.frame import Frame
from pixelwire.links.python_lvds.decoder import DECODER
from pixelwire.links.serial.link import SerialLink
from pixelwire.links.serial.open_options import first_windows
from pixelwire.links.serial.wiring import key_of
from pixelwire.model.facts import Scope
from pixelwire.model.findings import Fault

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class PythonLvds(SerialLink):
    decoder = DECODER
    telling_names = r"python|vita|lvds"
    telling_options: ClassVar = {
        **SerialLink.telling_options,
        "bitorder": (codes.OTHER_STACK, "the deserialiser's words come {}", "lsb-first"),
        "crcseed": (codes.OTHER_STACK, "the CRCs start from all {}", "zeros"),
    }

    def open_stage(self, context: Context) -> Stage:
        from pixelwire.links.python_lvds.stage import PythonStage

        return PythonStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.python_lvds.find import find_python
        from pixelwire.links.serial.lane_sets import arrangements

        yield from filter(None, (find_python(self, lanes) for lanes in arrangements(survey)))
        yield Attempt(
            DECODER.id, lambda: "no signal has a sync channel's lines with data channels beside them"
        )

    def complete(self, capture: Capture, stack: Stack) -> Found:
        from pixelwire.links.python_lvds.settle import complete

        from_words = len(Names.of(capture).taps(stack.channels["sync"])) > 1
        return complete(stack, first_windows(capture, stack), from_words)

    def lane_differences(self, given: Stack, working: Stack, names: Names) -> list[Fault]:
        faults = super().lane_differences(given, working, names)
        have, need = given.channels["sync"], working.channels["sync"]
        if key_of(names, have.lstrip("~")) != key_of(names, need.lstrip("~")):
            faults.append((codes.LANE_ORDER, f"the sync channel is on {need.lstrip('~')}"))
        elif key_of(names, have) != key_of(names, need):
            faults.insert(0, (codes.POLARITY, f"the sync channel ({need.lstrip('~')}) is inverted"))
        # There is one finding for each code, so two faults of one kind share a message.
        return [(code, " and ".join(text for own, text in faults if own is code)) for code in dict(faults)]

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        from pixelwire.links.python_lvds.picture import picture_faults

        return picture_faults(frame, stack)

    def scope(self, result: Result) -> Scope:
        unseen = "the order of channels and columns (only the image can show it)"
        return Scope(("sync codes", "line lengths", "each channel's CRC"), (unseen, "signal levels"))


LINK = PythonLvds()
