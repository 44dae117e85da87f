"""Line time, blanking and frame rate, measured from when lines and frame markers came."""

import numpy as np

from pixelwire.capture.model import Timebase
from pixelwire.model.facts import Rates
from pixelwire.model.lines import Kind, Records
from pixelwire.phy.timeline import median, typical_interval

_MOST_KEPT = 1024


class Rhythm:
    """Follows the channel of the first frame."""

    def __init__(self) -> None:
        self._vc: int | None = None
        self._last_markers: dict[tuple[int, int], int] = {}
        self._before_start: dict[int, tuple[int, dict[tuple[int, int], int]]] = {}
        self._frame_ticks: dict[int, list[int]] = {}
        self._lines: tuple[float | None, int] | None = None  # a line's period, and how long it is active
        self._frame_active: int | None = None
        self._best = (False, 0)

    def add_empty_frame(self, vc: int) -> None:
        """Takes back the last start. Pulses with no lines, as a sensor gives while it starts, set no rate."""
        periods, markers = self._before_start.pop(vc, (0, {}))
        del self._frame_ticks.setdefault(vc, [])[periods:]
        self._last_markers = {key: tick for key, tick in self._last_markers.items() if key[0] != vc}
        self._last_markers |= markers if self._vc is not None else {}

    def add_marker(self, vc: int, kind: int, tick: int) -> None:
        periods = self._frame_ticks.setdefault(vc, [])
        if kind == Kind.FRAME_START:
            self._before_start[vc] = (
                len(periods),
                {key: own for key, own in self._last_markers.items() if key[0] == vc},
            )
        if (vc, kind) in self._last_markers and len(periods) < _MOST_KEPT:
            periods.append(tick - self._last_markers[vc, kind])
        self._last_markers[vc, kind] = tick

    def interrupt(self) -> None:
        self._last_markers.clear()

    def add_frame(self, vc: int, lines: Records, complete: bool) -> None:
        """The first complete frame gives the line timing; failing that, the tallest."""
        self._vc = vc if self._vc is None else self._vc
        if vc != self._vc or self._best[0] or (complete, len(lines)) <= self._best:
            return
        self._best = complete, len(lines)
        self._lines = typical_interval(np.diff(lines["start"])), median(lines["end"] - lines["start"])
        if complete and not lines["field"].any():
            self._frame_active = int(lines["start"][-1] - lines["start"][0])

    def rates(self, timebase: Timebase) -> Rates:
        period, active = self._lines or (None, 0)
        frame = typical_interval(np.array(self._frame_ticks.get(self._vc or 0, []), np.int64))
        vertical = frame - self._frame_active - period if frame and period and self._frame_active else None
        frame_time = timebase.seconds(frame) if frame else None
        return Rates(
            fps=1 / frame_time if frame_time else None,
            line_time=timebase.seconds(period) if period else None,
            horizontal_blanking=timebase.seconds(max(period - active, 0)) if period else None,
            vertical_blanking=None if vertical is None else timebase.seconds(max(vertical, 0)),
        )
