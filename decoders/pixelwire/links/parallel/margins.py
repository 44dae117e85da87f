"""Where data changes within a parallel clock's period, and so which edge to sample on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pixelwire.detect.signal import Signal
from pixelwire.phy.timeline import Ticks

_CHANGES_JUDGED = 1024  # for each pin


class Margin(NamedTuple):
    """The least time in ticks from a change to a sampling point, and from one to a change, outliers aside."""

    setup: float
    hold: float
    room: float
    """The mean distance from a change to the nearest sampling point."""

    @property
    def least(self) -> float:
        return min(self.setup, self.hold)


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


_SAMPLINGS = (Sampling("both"), Sampling("both", True), Sampling("rising"), Sampling("falling"))


class Margins:
    def __init__(self, clock: Signal, data: Sequence[Signal]) -> None:
        self.clock, self._rising, self._timebase = clock, clock.rising_edges, clock.rows.timebase
        self.period, resolution = clock.period or 1.0, clock.rows.resolution
        every = [pin.first_edges(_CHANGES_JUDGED) for pin in data]
        runs = [self._while_running(ticks) for ticks in every]
        self._changes = np.concatenate([np.empty(0, np.int64), *runs])
        self.runs_with_data = 2 * len(self._changes) >= sum(map(len, every))
        pulses = np.concatenate([np.empty(0, np.int64), *(np.diff(ticks) for ticks in runs)])
        # Double data rate shows as pulses half a period long; a few glitches do not make it so.
        halves = np.count_nonzero(pulses < min(0.75 * self.period, self.period - resolution))
        self.is_ddr = bool(halves > 8 + len(pulses) / 16) or (
            self.period < 2.1 * resolution
            and bool(np.count_nonzero(pulses < 1.5 * resolution) > 8 + len(pulses) / 16)
        )
        self.is_too_slow = bool(
            np.count_nonzero(pulses < 0.35 * self.period - resolution / 4) > 8 + len(pulses) / 5
        )
        self.has_short_pulses = bool(np.any(pulses < 1.5 * self.period))
        self._margins: dict[Sampling, Margin] = {}

    def of(self, sampling: Sampling) -> Margin:
        if sampling not in self._margins:
            self._margins[sampling] = self._margin(self._points(sampling))
        return self._margins[sampling]

    def _points(self, sampling: Sampling) -> Ticks:
        edges, first_level = self.clock.edges, self.clock.first_level
        edges = edges[: np.searchsorted(edges, self._changes.max(initial=0)) + 4]
        if sampling.edge == "both":
            return (edges[:-1] + edges[1:] + 1) // 2 if sampling.middle else edges
        return edges[first_level if sampling.edge == "rising" else 1 - first_level :: 2]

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
        after, changes = after[inside], self._changes[inside]
        setups, holds = points[after] - changes, changes - points[after - 1]
        outliers = len(setups) // 200
        return Margin(
            float(np.sort(setups)[outliers]),
            float(np.sort(holds)[outliers]),
            float(np.minimum(setups, holds).mean()),
        )

    @property
    def is_locked(self) -> bool:
        """Whether the data as a whole changes in step with the clock, or too seldom to tell."""
        return self.runs_with_data and self._in_step(self._changes)

    def locks(self, pin: Signal) -> bool:
        return self._in_step(self._while_running(pin.first_edges(_CHANGES_JUDGED)))

    def _in_step(self, changes: Ticks) -> bool:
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
        fitting = [sampling for sampling in _SAMPLINGS if sampling.edge in edges]
        return sorted(fitting, key=lambda sampling: (-self.of(sampling).least, -self.of(sampling).room))

    @property
    def is_clean(self) -> bool:
        """Whether there is a sampling point at which the data never changes."""
        return self.of(self.ranked()[0]).least > 0

    def describe(self, sampling: Sampling) -> str:
        setup, hold, _ = self.of(sampling)
        text = self._timebase.length_text
        return f"{sampling} has {text(setup)} of setup and {text(hold)} of hold"
