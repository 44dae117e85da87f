"""The global timing parameters of MIPI D-PHY v2.5, table 18, and how measurements compare with them."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from pixelwire.links.dphy.facts import Settle, Timing
from pixelwire.model.facts import Bracket, Limit
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import quantity
from pixelwire.phy.timeline import Ticks

TIMING = Code(
    "dphy.timing",
    "error",
    "{count} interval{s} outside the D-PHY limits",
    "Sensors set these in registers, counted in byte clocks; scale them when the bit rate changes.",
    meaning="A D-PHY timing parameter is outside its limits by more than the capture's uncertainty.",
    about="late",
    seconds_drawn=1e-6,
)

LONGEST_UI = 12.5e-9
_THRESHOLD_DOUBT = 1e-9  # the standard measures at set voltages, which a capture only comes close to


class Bound(NamedTuple):
    nanoseconds: float
    unit_intervals: int = 0

    def seconds(self, unit_interval: float) -> float:
        return self.nanoseconds * 1e-9 + self.unit_intervals * unit_interval


class Bounds(NamedTuple):
    least: tuple[Bound, ...] = ()
    most: Bound | None = None


LIMITS = {
    "T_LPX": Bounds((Bound(50),)),
    "T_HS-PREPARE": Bounds((Bound(40, 4),), Bound(85, 6)),
    "T_HS-PREPARE + T_HS-ZERO": Bounds((Bound(145, 10),)),
    "T_LPX + T_HS-PREPARE + T_HS-ZERO": Bounds((Bound(195, 10),)),
    "T_HS-TRAIL": Bounds((Bound(0, 8), Bound(60, 4))),
    "T_EOT": Bounds(most=Bound(105, 12)),
    "T_HS-EXIT": Bounds((Bound(100),)),
    "T_LP-EXIT": Bounds((Bound(100),)),
    "T_WAKEUP": Bounds((Bound(1e6),)),
    "T_CLK-PREPARE": Bounds((Bound(38),), Bound(95)),
    "T_CLK-PREPARE + T_CLK-ZERO": Bounds((Bound(300),)),
    "T_CLK-PRE": Bounds((Bound(0, 8),)),
    "T_CLK-POST": Bounds((Bound(60, 52),)),
    "T_CLK-TRAIL": Bounds((Bound(60),)),
}
_OPENING = (
    "T_LPX",
    "T_HS-PREPARE",
    "T_HS-PREPARE + T_HS-ZERO",
    "T_LPX + T_HS-PREPARE + T_HS-ZERO",
    "T_CLK-PREPARE",
    "T_CLK-PREPARE + T_CLK-ZERO",
)
_CLOSING = ("T_HS-TRAIL", "T_EOT", "T_HS-EXIT", "T_CLK-POST", "T_CLK-TRAIL")
_DRAWN = {"lane 0": ("d0p", "d0n"), "the clock lane": ("clkp", "clkn")}
_SETTLE = Bounds((Bound(85, 6),), Bound(145, 10))


@dataclass
class _Seen:
    least: float | None
    most: float | None
    count: int = 0
    failed: int = 0
    shortest: float = inf
    longest: float = -inf
    doubt: float = 0.0


class Measurements:
    """An interval fails only if it is outside its limits by more than the capture could be wrong."""

    def __init__(self, findings: Findings, tick_rate: float) -> None:
        self._findings, self._tick_rate = findings, tick_rate
        self._seen: dict[str, _Seen] = {}
        self._examples: dict[tuple[str, str], Bracket] = {}
        self.unit_interval: float | None = None  # seconds; unknown with LP pins alone
        self.resolution = 0.0  # seconds

    def add(self, name: str, where: str, starts: Ticks, ends: Ticks, doubt: float = 0.0) -> None:
        """Intervals with an end that was not captured (-1) are left out."""
        known = (starts >= 0) & (ends >= 0)
        if not known.any():
            return
        starts, seconds = starts[known], (ends[known] - starts[known]) / self._tick_rate
        self._keep_example(name, where, starts[0] / self._tick_rate, float(seconds[0]))
        seen = self._seen.setdefault(name, _Seen(*self._bounds(LIMITS[name])))
        doubt += self.resolution + _THRESHOLD_DOUBT
        seen.count, seen.doubt = seen.count + len(seconds), max(seen.doubt, doubt)
        seen.shortest = min(seen.shortest, float(seconds.min()))
        seen.longest = max(seen.longest, float(seconds.max()))
        short = seconds + doubt < (-inf if seen.least is None else seen.least)
        failed = np.flatnonzero(short | (seconds - doubt > (seen.most or inf)))
        if len(failed):
            seen.failed += len(failed)
            side, limit = ("at least", seen.least) if short[failed[0]] else ("at most", seen.most)
            measured = f"{quantity(seconds[failed[0]], 's', 3)} (+/- {quantity(doubt, 's', 2)})"
            detail = f"{name} on {where} is {measured}; it must be {side} {quantity(limit or 0, 's', 3)}"
            self._findings.add(TIMING, starts[failed], detail)

    def _keep_example(self, name: str, where: str, start: float, seconds: float) -> None:
        """The first of each on lane 0 and on the clock lane, which are those of each one's first whole burst."""
        if where in _DRAWN and name in _OPENING + _CLOSING:
            figure = f"The {'start' if name in _OPENING else 'end'} of a burst on {where}"
            self._examples.setdefault(
                (name, where), Bracket(name, figure, _DRAWN[where], start, start + seconds)
            )

    def _bounds(self, limit: Bounds) -> tuple[float | None, float | None]:
        least = max((bound.seconds(self.unit_interval or 0) for bound in limit.least), default=None)
        return least, limit.most.seconds(self.unit_interval or LONGEST_UI) if limit.most else None

    def conclude(self) -> Timing:
        failed = [name for name in LIMITS if name in self._seen and self._seen[name].failed]
        if len(failed) > 1 and (tally := self._findings.get(TIMING)):
            tally.remarks.append(f"Out of limits: {', '.join(failed)}.")
        return Timing(
            [self._row(name) for name in LIMITS], self._settle_window(), list(self._examples.values())
        )

    def _row(self, name: str) -> Limit:
        seen = self._seen.get(name) or _Seen(*self._bounds(LIMITS[name]))
        return Limit(
            name=name,
            result="not checked" if not seen.count else "fail" if seen.failed else "pass",
            count=seen.count,
            failed=seen.failed,
            min=seen.shortest if seen.count else None,
            max=seen.longest if seen.count else None,
            uncertainty=seen.doubt if seen.count else None,
            limit_min=seen.least,
            limit_max=seen.most,
        )

    def _settle_window(self) -> Settle | None:
        """A receiver must start to listen after HS-0 has begun, and while some of it is left."""
        whole = self._seen.get("T_HS-PREPARE + T_HS-ZERO")
        if not whole or not self.unit_interval:
            return None
        prepare = self._seen.get("T_HS-PREPARE")
        least, most = self._bounds(_SETTLE)
        return Settle(
            min=prepare.longest + prepare.doubt if prepare else least,
            min_measured=prepare is not None,
            max=whole.shortest - whole.doubt,
            standard=(least, most),
        )
