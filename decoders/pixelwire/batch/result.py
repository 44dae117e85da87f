"""One capture's result, and a batch of them. Keys of the JSON forms are added but never changed."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pixelwire.batch.versions import require_version
from pixelwire.model.findings import Code
from pixelwire.model.text import printable
from pixelwire.report.report import Report

SCHEMA = 1
Verdict = Literal["pass", "fail", "error"]
VERDICTS: tuple[Verdict, ...] = ("pass", "fail", "error")


@dataclass(frozen=True)
class Reason:
    code: str
    message: str
    hint: str

    @classmethod
    def of(cls, code: Code, message: str) -> "Reason":
        return cls(code.name, message, code.hint)

    def __str__(self) -> str:
        return printable(f"{self.code}: {self.message}")


@dataclass(frozen=True, repr=False)
class Result:
    """True only if the capture passed."""

    file: str
    verdict: Verdict
    """An error means that the capture could not be judged."""
    reasons: list[Reason]
    """Why it did not pass, causes before their symptoms."""
    warnings: list[Reason] = field(default_factory=list)
    """Findings that were tolerated, and what detection could not decide."""
    measured: dict[str, Any] = field(default_factory=dict)
    report: Report | None = field(default=None, compare=False)
    """All that decoding found. None if it could not be read; a batch does not keep it."""
    files: tuple[str, ...] = ()
    """The board's files, if `file` is only its name."""

    @classmethod
    def error(cls, file: str, code: Code, message: str) -> "Result":
        return cls(file, "error", [Reason.of(code, message)])

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    def __repr__(self) -> str:
        """One line, since pytest shows no more of what was asserted."""
        return f"<{self.verdict} {printable(self.file)}{''.join(f' | {reason}' for reason in self.reasons)}>"

    def __str__(self) -> str:
        lines = [f"{self.verdict}: {printable(self.file)}"]
        for reason in self.reasons:
            lines += [f"  {reason}", f"    {printable(reason.hint)}"]
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "verdict": self.verdict,
            "reasons": [dict(vars(reason)) for reason in self.reasons],
            "warnings": [dict(vars(warning)) for warning in self.warnings],
            "measured": self.measured,
            **({"files": list(self.files)} if self.files else {}),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Result":
        reasons, warnings = (
            [Reason(entry["code"], entry["message"], entry["hint"]) for entry in stored[key]]
            for key in ("reasons", "warnings")
        )
        verdict = VERDICTS[VERDICTS.index(stored["verdict"])]
        return cls(
            stored["file"],
            verdict,
            reasons,
            warnings,
            dict(stored["measured"]),
            files=tuple(stored.get("files", ())),
        )


class Outcome(NamedTuple):
    """What a worker sends back."""

    result: Result
    thumbnail: str | None = None
    """A data URI; empty if there is no frame, and None if it was not asked for."""
    page: bytes | None = None

    @classmethod
    def error(cls, file: str, code: Code, message: str) -> "Outcome":
        return cls(Result.error(file, code, message))


class Skipped(NamedTuple):
    file: str
    reason: str


@dataclass(frozen=True)
class Batch:
    results: list[Result]
    skipped: list[Skipped] = field(default_factory=list)
    expect: str | None = None
    """The expectation file's name."""

    @property
    def counts(self) -> dict[Verdict, int]:
        counts = Counter(result.verdict for result in self.results)
        return {verdict: counts[verdict] for verdict in VERDICTS}

    @property
    def passed(self) -> bool:
        return bool(self.results) and all(self.results)

    @property
    def verdict(self) -> Verdict:
        return "pass" if self.passed else "fail"

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "verdict": self.verdict,
            "counts": self.counts,
            "expect": self.expect,
            "captures": [result.to_dict() for result in self.results],
            "skipped": [entry._asdict() for entry in self.skipped],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Batch":
        require_version(stored, "schema", SCHEMA)
        skipped = [Skipped(entry["file"], entry["reason"]) for entry in stored["skipped"]]
        return cls([Result.from_dict(entry) for entry in stored["captures"]], skipped, stored["expect"])
