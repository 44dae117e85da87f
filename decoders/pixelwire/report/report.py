"""What a run found. `Report.to_dict` is what `decode --json` prints; keys are added but never changed."""

import warnings
from dataclasses import asdict, dataclass, field
from operator import attrgetter
from typing import Any, Literal

from pixelwire.capture.model import Timebase
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Code, Findings, Severity, Spot, Tally
from pixelwire.model.text import quantity
from pixelwire.report.notebook import headline, report_html

SCHEMA = 1
SLIP_LIKENESS = 0.93  # no two codes are so alike
_ORDER = ("error", "warning", "note")
_CAUSES = ("capture", "transmitter", "wiring", None)
_UNRELATED = ("capture.", "detect.", "sensor.")  # no fault of a link leads to these


@dataclass(frozen=True)
class Place:
    sample: int
    time: float | None
    frame: int | None
    line: int | None

    def __str__(self) -> str:
        when = f"sample {self.sample}" if self.time is None else quantity(self.time, "s", 6)
        if self.frame is None:
            return when
        return f"frame {self.frame}{'' if self.line is None else f' line {self.line}'} ({when})"


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    count: int
    message: str
    hint: str
    where: list[Place]
    """The first few places."""
    pattern: str | None = None
    """Where the occurrences fall, when there are enough to tell."""
    cause: str | None = None
    """The code of the finding that this one follows from."""

    def __str__(self) -> str:
        return f"{self.severity}: {self.code}: {self.message}"


@dataclass
class FrameSummary:
    """A frame without its pixels."""

    index: int
    vc: int
    format: str
    bits: int
    width: int
    height: int
    bayer: str | None
    complete: bool
    bad_lines: list[int]
    checked: bool
    number: int | None
    time: float | None
    black_level: float | None
    exposure: int | None = None
    file: str | None = None
    files: list[str] = field(default_factory=list)
    stack: int = 0
    """Which of the report's stacks gave it."""


@dataclass(frozen=True, repr=False)
class Report:
    verdict: Literal["pass", "fail"]
    stacks: list[str]
    """As they were run, with whatever was found filled in."""
    packets: dict[str, Any]
    frames: list[FrameSummary]
    findings: list[Finding]
    timing: dict[str, float | None]
    sensor: dict[str, Any] | None
    capture: dict[str, Any]
    links: list[dict[str, Any]]
    detection: dict[str, Any]
    picture: dict[str, Any] | None
    receiver: dict[str, Any] | None
    scope: dict[str, list[str]] = field(default_factory=dict)
    """What the verdict rests on, as `checked`, and what it says nothing about, as `not_checked`."""
    stages: list[dict[str, Any]] = field(default_factory=list)
    """With several video stacks: what each carried, in the order of the pipeline."""
    signal: dict[str, Any] | None = None
    """For lanes that were probed in volts: their levels and their eyes."""

    def __repr__(self) -> str:
        codes = "".join(f", {each.code}" for each in self.findings if each.severity != "note")
        return f"<Report {self.verdict}: {headline(self.capture, len(self.frames), self.packets['total'])}{codes}>"

    def _repr_html_(self) -> str:
        title = headline(self.capture, len(self.frames), self.packets["total"])
        return report_html(self.verdict, title, self.stacks, self.findings)

    def finding(self, code: str) -> Finding | None:
        """A code that is one of this report's but for a slip gives a warning, lest a test pass by mistake."""
        found = {finding.code: finding for finding in self.findings}
        if code not in found and found:
            from difflib import get_close_matches

            for meant in get_close_matches(code.lower(), found, 1, SLIP_LIKENESS):
                warnings.warn(f"there is no finding code {code!r}; this report has {meant!r}", stacklevel=2)
        return found.get(code)

    def to_dict(self) -> dict[str, Any]:
        findings, frames = (
            [asdict(entry) for entry in self.findings],
            [dict(vars(frame)) for frame in self.frames],
        )
        return {"schema": SCHEMA, **vars(self), "findings": findings, "frames": frames}


_shared_fields = attrgetter(
    *(name for name in FrameSummary.__annotations__ if not name.startswith(("file", "stack")))
)


def summarise_frame(frame: Frame, stack: int = 0) -> FrameSummary:
    summary = FrameSummary(*_shared_fields(frame))
    summary.stack = stack
    return summary


def describe_findings(findings: Findings, timebase: Timebase, is_simulation: bool = False) -> list[Finding]:
    """The gravest first. A cause comes before other findings, and its consequences come straight after it."""
    tallies = sorted(
        findings, key=lambda t: (_ORDER.index(t.code.severity), _CAUSES.index(t.code.cause), t.code.name)
    )
    causes = [tally.code for tally in tallies if tally.code.explains]
    roots = {
        tally.code: next((code for code in causes if _follows(tally.code, code)), None) for tally in tallies
    }
    places = {tally.code: place for place, tally in enumerate(tallies)}
    tallies.sort(key=lambda tally: (places[roots[tally.code] or tally.code], roots[tally.code] is not None))
    return [_describe(tally, timebase, roots[tally.code], is_simulation) for tally in tallies]


def _follows(code: Code, cause: Code) -> bool:
    is_symptom = code.cause is None and code.severity != "note" and code.about != "control"
    return is_symptom and code.name.startswith(cause.explains) and not code.name.startswith(_UNRELATED)


def _describe(tally: Tally, timebase: Timebase, cause: Code | None, is_simulation: bool) -> Finding:
    code, where = tally.code, [_place(spot, timebase) for spot in tally.spots]
    count = f"{tally.count} of {tally.out_of}" if tally.out_of else tally.count
    message = code.summary.format(count=count, s="" if (tally.out_of or tally.count) == 1 else "s")
    if where and message:
        message += f", {'first ' if tally.count > 1 else ''}at {where[0]}"
    message = ": ".join(filter(None, (message, tally.detail)))
    message += f"; they fall {tally.pattern}" if tally.pattern else ""
    advice = (is_simulation and code.simulation_hint) or code.hint
    hint = " ".join([*tally.remarks, f"This follows from {cause.name}; fix that first." if cause else advice])
    return Finding(
        code.name, code.severity, tally.count, message, hint, where, tally.pattern, cause and cause.name
    )


def _place(spot: Spot, timebase: Timebase) -> Place:
    return Place(timebase.sample(spot.tick), timebase.time(spot.tick), spot.frame, spot.line)
