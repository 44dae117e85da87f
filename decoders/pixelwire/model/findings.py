"""What was wrong with the traffic. There is one finding a code, with its count and first places.

A module declares each `Code` beside the check that raises it, and reports many occurrences in one call.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Severity = Literal["error", "warning", "note"]
Cause = Literal["capture", "transmitter", "wiring"]
Subject = Literal["line", "late", "frame", "control"]
"""What an occurrence belongs to: a line; a line whose frame may have ended by the time it is judged; a whole
frame; or the control bus, which is no part of any frame."""

EVERYTHING = ("",)
"""For `Code.explains`: with this fault, nothing else on the link can be judged."""

PLACES_KEPT = 5
TICKS_KEPT = 4096  # enough to tell periodic errors from random ones, and to draw a timeline


class Code(NamedTuple):
    """A kind of finding.

    `summary` opens the message and may use {count} and {s} (the plural ending), as in
    '{count} header{s} corrected'. With no summary, the message is the detail alone.
    """

    name: str
    severity: Severity
    summary: str
    hint: str
    meaning: str = ""
    """For the manual: what was observed, in whole sentences."""
    cause: Cause | None = None
    """Set for a finding that names why others were made. Causes are listed before their symptoms."""
    simulation_hint: str = ""
    """In place of a hint about probes, cables or supplies, which a simulation does not have."""
    explains: tuple[str, ...] = ()
    """How the names of the codes start that follow from this one."""
    about: Subject = "line"
    seconds_drawn: float | None = None
    """How much of the waveform shows it, if that is not a few dozen bits."""


Fault = tuple[Code, str]
"""A finding with no place, and its message."""


@dataclass
class Spot:
    """One occurrence. The frame and line are filled in when the frame round it ends."""

    tick: int
    frame: int | None = None
    line: int | None = None


@dataclass
class Tally:
    """All the occurrences of one code so far."""

    code: Code
    detail: str
    count: int = 0
    out_of: int | None = None
    pattern: str | None = None
    last_tick: int | None = None
    ticks: list[int] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class Findings:
    """Collects findings during a run."""

    def __init__(self) -> None:
        self._tallies: dict[str, Tally] = {}
        self.listener: Callable[[Code, NDArray[np.int64]], None] | None = None

    def add(self, code: Code, at: int | Sequence[int] | NDArray[np.int64] | None, detail: str = "") -> None:
        """Count an occurrence at each tick of `at`, or one with no place. `detail` describes the first."""
        ticks = np.empty(0, np.int64) if at is None else np.atleast_1d(np.asarray(at, np.int64))
        if at is not None and not len(ticks):
            return
        tally = self._tallies.setdefault(code.name, Tally(code, detail))
        tally.count += len(ticks) or 1
        if not len(ticks):
            return
        if self.listener:
            self.listener(code, ticks)
        # Checks report in batches, so the earliest occurrence need not be the first one reported.
        if tally.spots and ticks[0] < tally.spots[0].tick:
            tally.detail = detail
        spots = tally.spots + [Spot(tick) for tick in ticks[:PLACES_KEPT].tolist()]
        tally.spots = sorted(spots, key=lambda spot: spot.tick)[:PLACES_KEPT]
        tally.ticks += ticks[: TICKS_KEPT - len(tally.ticks)].tolist()
        tally.last_tick = max(int(ticks[-1]), tally.last_tick or 0)

    def withdraw(self, *codes: Code) -> None:
        """Take back findings that have turned out to be false."""
        for code in codes:
            self._tallies.pop(code.name, None)

    def has_cause(self, cause: Cause) -> bool:
        """Whether an error has been put down to this."""
        return any(tally.code.cause == cause and tally.code.severity == "error" for tally in self)

    def get(self, code: Code) -> Tally | None:
        return self._tallies.get(code.name)

    def count(self, code: Code) -> int:
        tally = self.get(code)
        return tally.count if tally else 0

    @property
    def has_errors(self) -> bool:
        return any(tally.code.severity == "error" for tally in self)

    def __iter__(self) -> Iterator[Tally]:
        return iter(self._tallies.values())
