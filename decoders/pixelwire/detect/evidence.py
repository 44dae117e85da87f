"""What detection concludes, and how sure it is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.engine.pipeline import Pipeline
from pixelwire.engine.stack import Stack
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Code, Fault, Findings

Confidence = Literal["proven", "likely", "undecidable"]
"""Proven by an exact ECC with a good CRC, or by sync codes; likely from timing or the picture's smoothness;
or undecidable from this capture."""

UNDECIDABLE = Code(
    "detect.undecidable",
    "warning",
    "",
    "The frames may be wrong in this respect. Give the setting in -P, or capture a natural scene.",
    meaning="The capture does not show some setting of the stack, so one value was assumed.",
)


class Conclusion(NamedTuple):
    subject: str
    confidence: Confidence
    evidence: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.evidence}"


class Strength(IntEnum):
    """How a proposal stands against "no video"."""

    WEAK = 0
    """It fits, but so might other traffic. It is offered as a -P to try, and is not run."""
    PLAUSIBLE = 1
    """It has the marks of a link that is badly broken. It is run unless something stronger explains its wires."""
    SUPPORTED = 2
    """Regular framing, with names or data that speak for video."""
    PROVEN = 3
    """By checksums or sync codes."""


@dataclass
class Found:
    """A stack that suits the signals, and why. The first conclusion is about the link itself."""

    stack: Stack
    strength: Strength = Strength.SUPPORTED
    conclusions: list[Conclusion] = field(default_factory=list)
    findings: list[Fault] = field(default_factory=list)
    stage: int = 0
    """Of two proposals for one link, the lower is nearer the sensor, as pins are beside a receiver's words."""
    is_blocked: bool = False
    """The link is there, but this capture cannot show it. `findings` say why, and the stack is not run."""

    @property
    def is_runnable(self) -> bool:
        return self.stack.is_video and self.strength > Strength.WEAK and not self.is_blocked

    def conclude(self, subject: str, confidence: Confidence, evidence: str) -> None:
        self.conclusions.append(Conclusion(subject, confidence, evidence))

    def blocked_by(self, code: Code, message: str) -> "Found":
        self.findings.append((code, message))
        self.is_blocked = True
        return self


class Attempt(NamedTuple):
    """Why a link was not found. `outcome` is called only if no link is, since it may take time."""

    link: str
    outcome: Callable[[], str]


Proposal = Found | Attempt


@dataclass
class Search:
    """What came of looking for a link."""

    proposals: list[Found] = field(default_factory=list)
    """The best first."""
    attempts: list[Attempt] = field(default_factory=list)
    account: Callable[[], list[tuple[str, str, str]]] = list
    """Gives each channel's name, its kind, and what it does."""

    @property
    def best(self) -> Found | None:
        return self.proposals[0] if self.proposals and self.proposals[0].is_runnable else None


@dataclass
class Plan:
    """The stacks to run. `given` has them as the user wrote them, or None for one that was detected."""

    found: list[Found]
    given: list[Stack | None]
    search: Search = field(default_factory=Search)
    has_failed: bool = False
    """A link was looked for and not found."""

    @property
    def stacks(self) -> list[Stack]:
        return [entry.stack for entry in self.found]

    @property
    def others(self) -> list[Found]:
        """What else was found, and is not run."""
        return [entry for entry in self.search.proposals if not any(entry is own for own in self.found)]

    def to_dict(self, with_channels: bool = False) -> dict[str, Any]:
        account = self.search.account() if with_channels or self.has_failed else []
        attempts = self.search.attempts if self.has_failed else []
        return {
            "conclusions": [conclusion._asdict() for entry in self.found for conclusion in entry.conclusions],
            "channels": [
                {"name": name, "kind": kind, "activity": activity} for name, kind, activity in account
            ],
            "others": [
                {
                    "stack": str(entry.stack),
                    "video": entry.stack.is_video,
                    "strength": entry.strength.name.lower(),
                    "evidence": entry.conclusions[0].evidence,
                }
                for entry in self.others
            ],
            "tried": [{"link": attempt.link, "outcome": attempt.outcome()} for attempt in attempts],
        }


class Trial:
    """A stack run on a window."""

    def __init__(self, window: Capture, stack: Stack) -> None:
        self.stack, self.findings = stack, Findings()
        pipeline = Pipeline(window, [stack], self.findings)
        self.frames = [frame for _, frame in pipeline.frames()]
        self.facts = pipeline.conclude()[0].facts
        self.errors = sum(tally.count for tally in self.findings if tally.code.severity == "error")
        whole_lines = sum(frame.height - len(frame.bad_lines) for frame in self.frames)
        self.good = whole_lines if self.facts.crc_passed is None else self.facts.crc_passed

    @property
    def works(self) -> bool:
        """Most lines pass: what is left is damage on the link, not a wrong setting."""
        return self.good > 0 and self.good >= self.errors

    @property
    def tallest(self) -> Frame | None:
        return max(self.frames, key=lambda frame: frame.height - len(frame.bad_lines), default=None)
