"""What detection concludes, and how sure it is."""

from dataclasses import dataclass, field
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
    "The frames may be wrong in this respect. Settle it in -P, or capture a natural picture.",
    meaning="The capture does not settle some part of the stack",
)


class Conclusion(NamedTuple):
    subject: str
    confidence: Confidence
    evidence: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.evidence}"


@dataclass
class Found:
    """A stack that suits the signals, and why."""

    stack: Stack
    conclusions: list[Conclusion] = field(default_factory=list)
    findings: list[Fault] = field(default_factory=list)
    is_supported: bool = False

    @property
    def is_proven(self) -> bool:
        return bool(self.conclusions) and self.conclusions[0].confidence == "proven"

    def conclude(self, subject: str, confidence: Confidence, evidence: str) -> None:
        self.conclusions.append(Conclusion(subject, confidence, evidence))


@dataclass
class Plan:
    """The stacks to run. `given` has them as the user wrote them, or None for one that was detected."""

    found: list[Found]
    given: list[Stack | None]
    account: list[tuple[str, str]] = field(default_factory=list)
    """When no link was found: each channel's name, and what it does."""

    @property
    def stacks(self) -> list[Stack]:
        return [entry.stack for entry in self.found]

    def to_dict(self) -> dict[str, Any]:
        return {
            "conclusions": [conclusion._asdict() for entry in self.found for conclusion in entry.conclusions],
            "channels": [{"name": name, "activity": activity} for name, activity in self.account],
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
