"""DVP as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.detect.evidence import Found
from pixelwire.detect.receiver import Property
from pixelwire.engine.stage import Context, Stage
from pixelwire.links.dvp.stage import DECODER, DvpFacts, DvpStage
from pixelwire.links.parallel.link import ParallelLink
from pixelwire.model.facts import Facts

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class Dvp(ParallelLink):
    decoder = DECODER

    def open_stage(self, context: Context) -> Stage:
        return DvpStage(context)

    def propose(self, survey: "Survey") -> Iterable[Found]:
        from pixelwire.links.dvp.find import find_dvp
        from pixelwire.links.parallel.candidates import candidate_buses

        return filter(None, [find_dvp(self, survey.shared(candidate_buses))])

    def complete_from(self, found: Found, survey: "Survey") -> bool:
        from pixelwire.links.dvp.complete import complete_dvp

        return complete_dvp(found, survey)

    def sync_properties(self, facts: Facts) -> dict[str, Property]:
        assert isinstance(facts, DvpFacts)
        return {"hsync-active": int(facts.hsync_valid == "high"), "vsync-active": facts.vsync_active}


LINK = Dvp()
