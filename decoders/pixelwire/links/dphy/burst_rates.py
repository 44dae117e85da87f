"""Line and frame rates inferred from the bursts' lengths alone, for captures of only the LP pins."""

from typing import NamedTuple

import numpy as np

from pixelwire._native.low_power import Event
from pixelwire.engine.stage import Context
from pixelwire.model.findings import Code
from pixelwire.model.lines import Records
from pixelwire.phy.timeline import Ticks, median

LOW_POWER_ONLY = Code(
    "dphy.low_power_only",
    "note",
    "",
    "Long bursts are taken as lines and short ones as frame markers. Add clk= and d0= to read packets.",
    meaning="Only low-power pins were given, so bursts are counted but packets are not read.",
)

_MOST_KEPT = 1 << 17


class BurstRhythm(NamedTuple):
    line_time: float | None = None
    fps: float | None = None
    lines_a_frame: int | None = None


class BurstRates:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._open = np.empty(0, np.int64)
        self._segments: list[list[Ticks]] = [[]]
        self.count = 0

    def add(self, events: Records | None, final: bool = False) -> None:
        if events is not None:
            edges = np.concatenate([self._open, events["tick"][events["kind"] <= Event.BURST_ENDS]])
            whole = len(edges) // 2 * 2
            bursts, self._open = edges[:whole].reshape(-1, 2), edges[whole:]
            bursts = bursts[bursts[:, 0] >= 0]
            if len(bursts) and self.count < _MOST_KEPT:
                self._segments[-1].append(bursts[: _MOST_KEPT - self.count])
            self.count += len(bursts)
            for start, end in bursts.tolist() if self._context.listing.wants("dphy", "burst") else ():
                self._context.listing.add("dphy", "burst", start, end, "High-speed burst")
        if final:
            self._open = self._open[:0]
            self._segments += [[]] if self._segments[-1] else []

    def conclude(self) -> BurstRhythm:
        if not self.count:
            return BurstRhythm()
        self._context.findings.add(LOW_POWER_ONLY, None, "only LP pins were given: no packet was checked")
        bursts = max((np.concatenate(parts) for parts in self._segments if parts), key=len)
        lengths = bursts[:, 1] - bursts[:, 0]
        line_length = median(lengths[lengths >= 0.75 * np.sort(lengths)[-1 - len(lengths) // 10]])
        starts = bursts[lengths > 0.9 * line_length, 0]
        if len(starts) < 3:
            return BurstRhythm()
        gaps = np.diff(starts)
        line_time = median(gaps)
        firsts = np.flatnonzero(gaps > 1.4 * line_time) + 1
        if (
            len(firsts) == 1
            and bursts[0, 0] < starts[0]
            and starts[-1] < bursts[-1, 0]
            and len(starts) == 2 * firsts[0]
        ):
            firsts = np.append(0, firsts)  # two equal runs of lines between markers are two whole frames
        timebase = self._context.timebase
        frame_time = timebase.seconds(median(np.diff(starts[firsts]))) if len(firsts) > 1 else None
        return BurstRhythm(
            line_time=timebase.seconds(line_time),
            fps=1 / frame_time if frame_time else None,
            lines_a_frame=median(np.diff(firsts)) if len(firsts) > 1 else None,
        )
