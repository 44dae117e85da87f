"""SAV/EAV as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.detect.evidence import Found, Proposal
from pixelwire.detect.result import Result
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.links.coded.stage import UNKNOWN_CODE
from pixelwire.links.parallel.link import ParallelLink
from pixelwire.links.sav_eav.stage import DECODER, REPAIRED, SavEavStage
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.facts import NO_CRC, Scope
from pixelwire.model.findings import Fault

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class SavEav(ParallelLink):
    decoder = DECODER

    def open_stage(self, context: Context) -> Stage:
        return SavEavStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.sav_eav.find import find_sav_eav

        return find_sav_eav(self, survey)

    def complete_from(self, found: Found, survey: "Survey") -> bool:
        from pixelwire.links.parallel.complete import sample_given
        from pixelwire.links.sav_eav.find import trim_bus

        sampled = sample_given(found, survey)
        if sampled and "format" not in found.stack.options:
            trim_bus(found, survey, sampled)
        return sampled is not None

    def has_failed(self, result: Result) -> bool:
        """Exchanged pins may spoil only the codes of blanking, and then the active lines look sound."""
        is_unknown = result.findings.count(UNKNOWN_CODE) >= max(4, result.frames)
        return super().has_failed(result) or result.affects_most_lines(REPAIRED) or is_unknown

    def scope(self, result: Result) -> Scope:
        return Scope(("sync codes", "line lengths"), (NO_CRC, "signal levels"))

    def explain(self, stack: Stack, surveys: list["Survey"]) -> list[Fault]:
        from pixelwire.links.sav_eav.find import stuck_pins

        return stuck_pins(stack, surveys) + super().explain(stack, surveys)

    def adopt(self, given: Stack, found: Stack) -> Stack:
        """A user who gives no format wants raw words, unless the bus may be too wide for them."""
        if "d" in found.channels:  # a name does not show its width, but 20 pins always get a 10-bit format
            is_other_bus = found.channels["d"] != given.channels.get("d")
            needs_format = is_other_bus and found.options.get("format", "").endswith("10")
        else:
            needs_format = len(lanes_of(found)) > 16
        return super().adopt(given, found if needs_format else found.without_options("format"))


LINK = SavEav()
