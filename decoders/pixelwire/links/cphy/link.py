"""CSI-2 over C-PHY as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import Proposal
from pixelwire.detect.link import Link
from pixelwire.detect.receiver import Property, Receiver
from pixelwire.detect.result import Result, Suspects
from pixelwire.engine.stack import Feed, Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.frame import Frame
from pixelwire.links.cphy import wiring
from pixelwire.links.cphy.roles import DECODER, arrange_roles, trios_of
from pixelwire.links.cphy.stage import CphyFacts, CphyStage
from pixelwire.links.csi2 import protocol
from pixelwire.links.csi2.link import excuse_fields, image_of
from pixelwire.links.csi2.payload import type_faults
from pixelwire.links.serial.link import link_frequency
from pixelwire.model.facts import Scope
from pixelwire.model.findings import Fault
from pixelwire.model.text import counted

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey

_BUS_TYPE = 1  # MEDIA_BUS_TYPE_CSI2_CPHY in Linux's video-interfaces binding
_RATE_DOUBT = 6e-4


class Cphy(Link):
    decoder = DECODER
    implied = (protocol.DECODER,)
    telling_names = r"c_?phy|trio"
    data_roles = r"$^"  # a trio has three levels, and its eye is not that of a bit

    def open_stage(self, context: Context) -> Stage:
        return CphyStage(context)

    def arrange(self, capture: Capture, given: dict[str, Feed]) -> dict[str, Feed]:
        return arrange_roles(capture, given)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.cphy.find import find_cphy

        return find_cphy(self, survey)

    def against_names(self, stack: Stack, names: Names) -> list[Fault]:
        return wiring.against_names(stack)

    def may_share_clock(self, role: str, is_inverse: bool) -> bool:
        """A word clock can hold a gate open."""
        return role.startswith("valid")

    def may_rest(self, role: str, result: Result) -> bool:
        return role.startswith("valid") and result.frames > 0

    def scope(self, result: Result) -> Scope:
        return Scope(
            ("both copies of each header", "payload CRC"), ("LP states", "C-PHY timing", "signal levels")
        )

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        return type_faults(frame)

    def judge_transmitter(self, result: Result, capture: Capture) -> None:
        """Trios out of order put filler where the CRC belongs, which looks like a transmitter that sends none."""
        excuse_fields(result)
        blamed = [tally.code for tally in result.findings if tally.code.cause == "transmitter"]
        if blamed and result.is_mostly_bad:
            from pixelwire.detect.explain import explain_failure

            if (
                self._other_count(result)
                or explain_failure(capture, result.stack, Suspects.SAME_LINK, ()).working
            ):
                result.findings.withdraw(*blamed)

    def suspects(self, result: Result, capture: Capture) -> Suspects:
        """Good headers prove the link, but every trio sends them, so they say nothing of the trios' order."""
        return Suspects.SAME_LINK if result.facts.streams else Suspects.ANY_LINK

    def differences(self, given: Stack, working: Stack, names: Names, fix: str) -> list[Fault]:
        return [(code, f"{text}; {fix}") for code, text in wiring.differences(given, working, names)]

    def explain_damage(self, result: Result, capture: Capture, timebase: Timebase) -> None:
        count = self._other_count(result)
        if count and result.is_mostly_bad and not result.findings.get(codes.LANE_COUNT):
            detail = (
                f"by the length of its bursts the link has {counted(count, 'trio')}, not {result.facts.lanes}"
            )
            result.findings.add(codes.LANE_COUNT, None, detail)

    def _other_count(self, result: Result) -> int | None:
        assert isinstance(result.facts, CphyFacts)
        return None if result.facts.trios_sending == result.facts.lanes else result.facts.trios_sending

    def receiver(self, result: Result, working: Stack | None, names: Names) -> Receiver | None:
        """The receiver is taken to be wired as the user said, or else as the channels are named."""
        assert isinstance(result.facts, CphyFacts)
        stack, rate = result.stack, result.facts.symbol_rate
        places = (
            wiring.places_in(stack, working, names) if working else wiring.places_by_names(trios_of(stack))
        )
        if not places:
            return None
        properties: dict[str, Property] = {
            "bus-type": _BUS_TYPE,
            "data-lanes": [place + 1 for place in places],
            "link-frequencies": link_frequency(rate, _RATE_DOUBT),
        }
        return Receiver(properties, None if working else image_of(result))


LINK = Cphy()
