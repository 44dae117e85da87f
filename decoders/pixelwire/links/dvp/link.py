"""DVP as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.detect.evidence import Found, Proposal
from pixelwire.detect.receiver import Property
from pixelwire.detect.result import Result
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.rows import NO_MARKERS
from pixelwire.links.dvp import names
from pixelwire.links.dvp.decoder import DECODER, DvpFacts
from pixelwire.links.dvp.stage import DvpStage
from pixelwire.links.parallel.link import ParallelLink
from pixelwire.model.facts import NO_CRC, Facts, Scope

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class Dvp(ParallelLink):
    decoder = DECODER
    telling_names = f"{names.LINE_VALID}|{names.LINE_SYNC}|{names.FRAME_SYNC}"

    def open_stage(self, context: Context) -> Stage:
        return DvpStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.dvp.find import find_dvp

        return find_dvp(self, survey)

    def is_settled(self, found: Found) -> bool:
        """There is no proof to wait for. But the data of a port that shows only its syncs may start later."""
        return len(found.stack.channels.keys() - {"pclk", "hsync", "vsync"}) > 0

    def complete_from(self, found: Found, survey: "Survey") -> bool:
        from pixelwire.links.dvp.complete import complete_dvp

        return complete_dvp(found, survey)

    def may_rest(self, role: str, result: Result) -> bool:
        """Most captures are shorter than a frame, so VSYNC is dead only if the lines pause as between frames."""
        if role == "vsync":
            return not result.findings.get(NO_MARKERS)
        return (role == "enable" and result.frames > 0) or super().may_rest(role, result)

    def scope(self, result: Result) -> Scope:
        pixels = NO_CRC if result.has_pixels else "pixel values (no data pins)"
        scope = Scope(("line lengths",), (pixels, "signal levels"))
        return scope.with_check("setup and hold", "pclk" in result.stack.channels, "no clock pin")

    def sync_properties(self, facts: Facts) -> dict[str, Property]:
        assert isinstance(facts, DvpFacts)
        return {"hsync-active": int(facts.hsync_valid == "high"), "vsync-active": facts.vsync_active}


LINK = Dvp()
