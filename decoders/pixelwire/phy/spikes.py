"""Removes states that are too short to be real from a list of changes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pixelwire.phy.timeline import Ticks

States = NDArray[np.uint32]


class SpikeFilter:
    """The latest state is held back until it has lasted `longest_spike` ticks, or the next one comes."""

    def __init__(self) -> None:
        self._ticks = np.empty(0, np.int64)
        self._states = np.empty(0, np.uint32)
        self._last_given = -1
        self.settled = 0
        """Every real change before this tick has been given."""

    def add(self, ticks: Ticks, states: States) -> None:
        self._ticks = np.concatenate([self._ticks, ticks])
        self._states = np.concatenate([self._states, states])

    def take(
        self,
        now: int,
        longest_spike: float,
        final: bool = False,
        is_real: Callable[[Ticks, Ticks], NDArray[np.bool_]] | None = None,
    ) -> tuple[Ticks, States, Ticks]:
        """The real changes, and where the spikes were. `is_real` may save some short states, by their spans."""
        ticks, states = self._ticks, self._states
        if not len(ticks):
            self.settled = now
            return ticks, states, ticks
        ends = np.append(ticks[1:], now)
        real = ends - ticks >= longest_spike
        if is_real and not real.all():
            real[~real] = is_real(ticks[~real], ends[~real])
        real[0] |= self._last_given < 0  # how long the first state had already lasted is not known
        decided = len(ticks) if final or now - ticks[-1] >= longest_spike else len(ticks) - 1
        self._ticks, self._states = ticks[decided:], states[decided:]
        self.settled = int(ticks[-1]) if decided < len(ticks) else now
        real, ticks, states = real[:decided], ticks[:decided], states[:decided]
        spikes = ticks[~real & (ends[:decided] < now)]
        ticks, states = ticks[real], states[real]
        changed = np.diff(states.astype(np.int64), prepend=self._last_given) != 0
        self._last_given = int(states[-1]) if len(states) else self._last_given
        return ticks[changed], states[changed], spikes
