"""How a lane comes to its first burst, and whether its bursts open as they should."""

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Timebase
from pixelwire.model.findings import Code
from pixelwire.model.text import quantity
from pixelwire.phy.timeline import Ticks

NO_STOP_STATE = Code(
    "dphy.no_stop_state",
    "warning",
    "",
    "A receiver waits for 100 us of LP-11 before it listens. Put the sensor in LP-11 before the receiver starts.",
    meaning="A lane is not in the Stop state (LP-11) before its first burst.",
    cause="transmitter",
)

_LP00, _LP10, _LP11 = 0, 1, 3
_SHORTEST_INIT = 100e-6  # T_INIT
_STATES_JUDGED = 1 << 12


class StateHistory:
    """A lane's first low-power states."""

    def __init__(self) -> None:
        self._ticks, self._states = np.empty(0, np.int64), np.empty(0, np.int64)
        self.is_closed = False

    def add(self, ticks: Ticks, states: NDArray[np.uint32]) -> None:
        if not self.is_closed and (room := _STATES_JUDGED - len(self._ticks)) > 0:
            self._ticks, self._states = (
                np.append(self._ticks, ticks[:room]),
                np.append(self._states, states[:room]),
            )

    def short_first_stop(self, timebase: Timebase) -> str | None:
        """A capture may start inside a burst, so LP-00 counts as a rest only if it outlasts every burst."""
        states, lengths = self._states[:-1], np.diff(self._ticks)
        if (
            len(states) < 4
            or states[:2].tolist() != [_LP00, _LP11]
            or not (bursts := lengths[2:][states[2:] == _LP00]).size
        ):
            return None
        seconds = timebase.seconds(int(lengths[1]))
        if seconds is None or seconds >= _SHORTEST_INIT or lengths[0] < 1.5 * bursts.max() or len(bursts) < 4:
            return None
        return f"rests in LP-00, and is in LP-11 for only {quantity(seconds, 's', 2)} before its first burst"

    def exchanged_entries(self) -> int:
        """How often it goes LP-11, LP-10, LP-00, LP-11: a burst, as it looks with Dp and Dn exchanged."""
        states = self._states
        return int(
            np.count_nonzero(
                (states[:-3] == _LP11)
                & (states[1:-2] == _LP10)
                & (states[2:-1] == _LP00)
                & (states[3:] == _LP11)
            )
        )
