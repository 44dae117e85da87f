"""Where data changes within a parallel clock's period, and so which edge to sample on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pixelwire.detect.survey import Signal
from pixelwire.phy.timeline import Ticks, typical_interval

_CHANGES_JUDGED = 1024  # for each pin


class Margin(NamedTuple):
    """The least time in ticks from a change to a sampling point, and from one to a change, outliers aside."""

    setup: float
    hold: float
    room: float
    """The mean distance from a change to the nearest sampling point."""


class Sampling(NamedTuple):
    edge: str
    middle: bool = False

    @property
    def options(self) -> dict[str, str]:
        return {"edge": self.edge, "phase": "middle"} if self.middle else {"edge": self.edge}

    def __str__(self) -> str:
        if self.edge != "both":
            return f"the {self.edge} edge"
        return "the middle between edges" if self.middle else "each edge"


class Margins:
    def __init__(self, clock: Signal, data: Sequence[Signal]) -> None:
        self._survey = clock.survey
        self._rising, self._falling = (
            clock.edges[clock.first_level :: 2],
            clock.edges[1 - clock.first_level :: 2],
        )
        self.period = typical_interval(np.diff(self._rising[:8192]), self._survey.resolution) or 1.0
        runs = [self._while_running(pin.first_edges(_CHANGES_JUDGED)) for pin in data]
        self._changes = np.concatenate([np.empty(0, np.int64), *runs])
        pulses = np.concatenate([np.empty(0, np.int64), *(np.diff(ticks) for ticks in runs)])
        # Double data rate shows as pulses half a period long; a few glitches do not make it so.
        halves = np.count_nonzero(pulses < min(0.75 * self.period, self.period - self._survey.resolution))
        self.is_ddr = halves > 8 + len(pulses) / 16
        self.has_short_pulses = bool(np.any(pulses < 1.5 * self.period))
        both = clock.edges
        middles = (both[:-1] + both[1:] + 1) // 2
        points = {Sampling("both"): both, Sampling("both", True): middles}
        points |= {Sampling("rising"): self._rising, Sampling("falling"): self._falling}
        self.of = {sampling: self._margin(ticks) for sampling, ticks in points.items()}

    def _while_running(self, changes: Ticks) -> Ticks:
        after = np.searchsorted(self._rising, changes, "right")
        inside = (after > 0) & (after < len(self._rising))
        changes, after = changes[inside], after[inside]
        running: Ticks = changes[self._rising[after] - self._rising[after - 1] <= 1.6 * self.period + 1]
        return running

    def _margin(self, points: Ticks) -> Margin:
        after = np.searchsorted(points, self._changes, "right")
        inside = (after > 0) & (after < len(points))
        if not inside.any():
            return Margin(0, 0, 0)
        setups, holds = (
            points[after[inside]] - self._changes[inside],
            self._changes[inside] - points[after[inside] - 1],
        )
        outliers = len(setups) // 200
        return Margin(
            float(np.sort(setups)[outliers]),
            float(np.sort(holds)[outliers]),
            float(np.minimum(setups, holds).mean()),
        )

    def locks(self, pin: Signal) -> bool:
        """Whether the pin changes in step with the clock, or too seldom to tell."""
        changes = self._while_running(pin.first_edges(_CHANGES_JUDGED))
        if len(changes) < 32:
            return True
        angles = (
            2j
            * np.pi
            * (changes - self._rising[np.searchsorted(self._rising, changes, "right") - 1])
            / self.period
        )
        return bool(max(abs(np.exp(angles).mean()), abs(np.exp(2 * angles).mean())) > 0.3)

    def ranked(self, edge: str | None = None) -> list[Sampling]:
        """The best first; rising in a tie. Only those that suit the data rate, unless the edge is given."""
        edges = [edge] if edge else ["both"] if self.is_ddr else ["rising", "falling"]
        fitting = [sampling for sampling in self.of if sampling.edge in edges]
        return sorted(fitting, key=lambda sampling: (-min(self.of[sampling][:2]), -self.of[sampling].room))

    @property
    def is_clean(self) -> bool:
        """Whether there is a sampling point at which the data never changes."""
        return min(self.of[self.ranked()[0]][:2]) > 0

    def describe(self, sampling: Sampling) -> str:
        setup, hold, _ = self.of[sampling]
        text = self._survey.timebase.length_text
        return f"{sampling} has {text(setup)} of setup and {text(hold)} of hold"
