"""AXI4-Stream video as a link."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect.evidence import Found, Proposal
from pixelwire.detect.link import Link
from pixelwire.detect.receiver import Receiver, picture_of
from pixelwire.detect.result import Result
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.links.axis_video.decoder import (
    DECODER,
    STALLED,
)
from pixelwire.model.facts import NO_CRC, Scope
from pixelwire.phy.capture_limits import TOO_SHORT

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class AxisVideo(Link):
    decoder = DECODER
    distance = 2
    telling_names = "t(valid|last)"

    def open_stage(self, context: Context) -> Stage:
        from pixelwire.links.axis_video.stage import AxisStage

        return AxisStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        if not any(signal.width >= 8 for signal in survey.free):
            return ()
        from pixelwire.links.axis_video.find import find_axis

        return find_axis(self, survey)

    def is_settled(self, found: Found) -> bool:
        return True  # there is no proof to wait for

    def complete(self, capture: Capture, stack: Stack) -> Found:
        if stack.options.keys() >= {"format", "pixels"}:
            return Found(stack)
        from pixelwire.links.axis_video.find import complete_axis
        from pixelwire.links.parallel.complete import complete_in_windows

        return complete_in_windows(capture, stack, complete_axis)

    def may_share_clock(self, role: str, is_inverse: bool) -> bool:
        """Just before it rises it is low, so it can hold tuser low, and its inverse the handshake high."""
        return role in (("tvalid", "tready") if is_inverse else ("tuser",))

    def may_rest(self, role: str, result: Result) -> bool:
        """A source and a sink may both be always willing, and a picture may be black. A stall has its own finding."""
        return role not in ("clk", "tlast") or any(map(result.findings.get, (STALLED, TOO_SHORT)))

    def scope(self, result: Result) -> Scope:
        scope = Scope(("tlast against the line length",), (NO_CRC,))
        scope = scope.with_check("the handshake", "tready" in result.stack.channels, "no tready")
        return scope.with_check(
            "the start of frames", bool(result.sample and result.sample.has_start), "no tuser pulse"
        )

    def receiver(self, result: Result, working: Stack | None, names: Names) -> Receiver | None:
        return None if working else Receiver({}, picture_of(result))


LINK = AxisVideo()
