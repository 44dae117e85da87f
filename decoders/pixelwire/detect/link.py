"""What the rest of pixelwire may ask of a link. Each folder of `links/` answers with one `Link`.

Only `decoder` and `open_stage` are required. Answers that need heavy modules import them when asked.
"""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import Names
from pixelwire.detect.evidence import Found, Proposal, Strength
from pixelwire.detect.receiver import Receiver
from pixelwire.detect.result import Result, Suspects
from pixelwire.engine.stack import Stack, StackKind
from pixelwire.frames.frame import Frame
from pixelwire.model.facts import Scope
from pixelwire.model.findings import Fault
from pixelwire.model.signal import SignalQuality

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


class Link(StackKind):
    has_wires = True
    """False for a dump of bytes, which has no channels to connect."""
    distance = 0
    """How far from the sensor it lies: 0 for serial lanes, 1 for a parallel port, 2 behind a receiver."""
    telling_names = ""
    """A pattern for names that suggest it. Of very many signals, their neighbours are searched first."""
    feeds_a_receiver = True
    """False for what has already been through one."""
    may_be_yuv = False
    """Nothing on it names the format, so bytes that are read as raw may be YUV."""
    data_roles = r"d\d*"
    """A pattern for the roles whose eyes are measured when they are probed in volts."""
    seconds_drawn: float | None = None
    """How much of the waveform shows one of its findings, if that is not a few dozen clocks."""

    # Before decoding

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        """The ways in which the signals could be this link, the best first, or why not. It must never raise."""
        return ()

    def is_settled(self, found: Found) -> bool:
        """Whether a proposal that can be run leaves no need to look further into the capture."""
        return found.strength is Strength.PROVEN

    def wire_by_names(self, capture: Capture, stack: Stack) -> Stack:
        """Channels for a stack that names none. If none are given here, they are found from the signals."""
        return stack

    def may_share_clock(self, role: str, is_inverse: bool) -> bool:
        """Whether this role can be given the clock's pin, which has the same level at every edge of one kind."""
        return False

    def complete(self, capture: Capture, stack: Stack) -> Found:
        """Find the options that a stack leaves out, and check those that a wrong value would hide."""
        return Found(stack)

    def for_sensor(self, stack: Stack, name: str | None, bits: int | None) -> Stack:
        """The stack for the pixel format and the depth that a sensor's registers choose, where it has a say."""
        return stack

    def against_names(self, stack: Stack, names: Names) -> list[Fault]:
        """Where a stack that was found departs from what the channels are called."""
        return []

    def quirks(self, stack: Stack, names: Names, given: Collection[str]) -> list[Fault]:
        """What decoding copes with once it is found, but a receiver that was not told will not."""
        return []

    # After decoding

    def may_rest(self, role: str, result: Result) -> bool:
        """Whether the channel in this role can stand still for the whole capture on a sound link."""
        return False

    def scope(self, result: Result) -> Scope:
        """What decoding this link checked, and what it could not."""
        return Scope()

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        """What a frame's pixels show that no check on the link would."""
        return ()

    def clock_edge(self, stack: Stack) -> str:
        """Which edges of its clock sample its data: rising, falling or both."""
        return "both"

    def judge_signal(self, quality: SignalQuality, result: Result) -> Iterable[Fault]:
        """Set the volts that were measured against its limits, and add to `quality` what they cannot settle."""
        return ()

    def judge_transmitter(self, result: Result, capture: Capture) -> None:
        """Add or withdraw the findings about the source that need the whole run, or a second look at the capture."""

    def has_failed(self, result: Result) -> bool:
        """Whether so little was decoded that a cause must be sought. Anything else is damage on a sound link."""
        return not result.facts.decoded and (not result.frames or result.is_mostly_bad)

    def suspects(self, result: Result, capture: Capture) -> Suspects:
        """Which other stacks could explain a failure."""
        return Suspects.ANY_LINK

    def explain(self, stack: Stack, surveys: list["Survey"]) -> list[Fault]:
        """Why a stack fails when no other works. The surveys hold its own channels."""
        return []

    def adopt(self, given: Stack, found: Stack) -> Stack:
        """A stack that was found, with what the user said of things that a search does not look at."""
        return found._replace(settings={**given.settings, found.link: found.options})

    def differences(self, given: Stack, working: Stack, names: Names, fix: str) -> list[Fault]:
        """The faults that lie between a stack that fails and one that works. `fix` says how to use that one."""
        return []

    def explain_damage(self, result: Result, capture: Capture, timebase: Timebase) -> None:
        """Add the causes of findings that were made on a link that mostly works."""

    def receiver(self, result: Result, working: Stack | None, names: Names) -> Receiver | None:
        """What a receiver should be set to. `working` is the stack that works, if the one that was run fails."""
        return None


def link_of(stack: Stack) -> Link:
    assert isinstance(stack.kind, Link)
    return stack.kind
