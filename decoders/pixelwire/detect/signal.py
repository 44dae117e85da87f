"""A pin or a bus in a window, and what can be said of it by itself."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pixelwire._native.edges import EdgeSampler, Marks, Trigger
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.names import leaf_of
from pixelwire.capture.pins import Wire
from pixelwire.detect import naming
from pixelwire.phy.bus import WIDEST_BUS, Bus
from pixelwire.phy.timeline import Ticks, median, typical_interval

_EDGES_JUDGED = 1 << 13
_PULSE_EDGES_JUDGED = 128
_VALUES_JUDGED = 1 << 11
_PINS_AT_ONCE = 64


class Rows(NamedTuple):
    """A window as one chunk of logic levels."""

    chunk: Chunk
    timebase: Timebase
    resolution: float
    """How finely times are known, in ticks."""
    period: float | None
    """The ticks that a row lasts, if the capture can be read with no clock."""

    def at(self, ticks: Ticks) -> Ticks:
        """The row that holds at each tick."""
        chunk = self.chunk
        rows = (
            ticks - chunk.start if chunk.ticks is None else np.searchsorted(chunk.ticks, ticks, "right") - 1
        )
        return np.clip(rows, 0, len(chunk) - 1)


class Trace(NamedTuple):
    """A pin as its first level and the ticks at which it changes."""

    edges: Ticks
    first_level: int

    def level_at(self, ticks: Ticks) -> Ticks:
        return (np.searchsorted(self.edges, ticks, "right") + self.first_level) % 2

    def pulses(self, level: int) -> Ticks:
        """The start and the end of each whole pulse at this level."""
        edges = self.edges[int(self.first_level == level) :]
        return edges[: len(edges) // 2 * 2].reshape(-1, 2)


class Signal:
    """`text` names it in a stack. `names` are the full names of its channel and of that channel's aliases."""

    def __init__(self, rows: Rows, text: str, wire: Wire, names: Sequence[str]) -> None:
        self.rows, self.text, self.wire, self.names = rows, text, wire, list(names)

    def __repr__(self) -> str:
        return f"Signal({self.text!r})"

    @property
    def width(self) -> int:
        return len(self.wire)

    # Its name

    @property
    def leaf(self) -> str:
        return naming.plain(leaf_of(self.names[0]))

    def is_named(self, pattern: str) -> bool:
        return any(re.search(pattern, naming.plain(leaf_of(name))) for name in self.names[:8])

    @property
    def has_video_name(self) -> bool:
        """The scopes that it lies in count too."""
        return re.search(naming.VIDEO, naming.plain(self.names[0])) is not None

    def affinity(self, other: "Signal") -> float:
        return max(naming.affinity(own, theirs) for own in self.names[:4] for theirs in other.names[:4])

    # Its changes

    @cached_property
    def _marks(self) -> Marks:
        chunk, planes = self.rows.chunk, []
        for first in range(0, self.width, _PINS_AT_ONCE):
            pins = self.wire[first : first + _PINS_AT_ONCE]
            sampler = EdgeSampler(Trigger.ANY_CHANGE, len(pins), [False] * len(pins))
            planes.append(sampler.feed(chunk.rows, [pin.position(chunk) for pin in pins]).plane)
        return Marks(np.bitwise_or.reduce(planes), len(chunk))

    @property
    def changes(self) -> int:
        return self._marks.total

    def first_edges(self, count: int) -> Ticks:
        return self._marks.ticks(self.rows.chunk.start, self.rows.chunk.ticks, count)

    @cached_property
    def edges(self) -> Ticks:
        return self.first_edges(self.changes)

    @cached_property
    def rising_edges(self) -> Ticks:
        return np.ascontiguousarray(self.edges[self.first_level :: 2])

    @property
    def trace(self) -> Trace:
        return Trace(self.edges, self.first_level)

    def first_pulses(self, level: int) -> Ticks:
        return Trace(self.first_edges(_PULSE_EDGES_JUDGED), self.first_level).pulses(level)

    # Its values. Those of a wide bus are its low 32 bits.

    def at(self, ticks: Ticks) -> Ticks:
        return (
            Bus(self.wire[:WIDEST_BUS], np.uint32)
            .at_rows(self.rows.chunk, self.rows.at(ticks))
            .astype(np.int64)
        )

    @cached_property
    def first_level(self) -> int:
        return int(self.at(np.array([self.rows.chunk.start]))[0])

    @cached_property
    def history(self) -> tuple[Ticks, Ticks]:
        """The ticks of its first changes, and the value after each."""
        ticks = self.first_edges(_VALUES_JUDGED)
        return ticks, self.at(ticks)

    @cached_property
    def counts(self) -> bool:
        """Whether nearly all its steps are the same, as those of a counter, an address or a ramp are."""
        ticks, values = self.history
        if self.width == 1 or len(values) < 3:
            return False
        # The pins of a bus need not change in the same sample, so values that are only passed through go.
        lasts = np.diff(ticks)
        values = values[:-1][4 * lasts > median(lasts)] if len(values) > 8 else values
        steps = np.diff(values) % (1 << min(self.width, WIDEST_BUS))
        return len(steps) > 1 and Counter(steps.tolist()).most_common(1)[0][1] >= 0.8 * len(steps)

    # As a clock

    @cached_property
    def _cycles(self) -> Ticks:
        return np.diff(self.first_edges(_EDGES_JUDGED)[::2])

    @cached_property
    def period(self) -> float | None:
        """In ticks, while it runs."""
        return typical_interval(self._cycles, self.rows.resolution)

    @cached_property
    def regularity(self) -> float:
        """The share of its cycles that have the usual length: near 1 for a clock, even one that pauses."""
        if self.width > 1 or len(self._cycles) < 16:
            return 0.0
        usual, resolution = median(self._cycles), self.rows.resolution
        is_sampled = self.rows.timebase.ticks_per_sample is not None
        slack = max(resolution if usual > 2 * resolution or is_sampled else 0, 0.25 * usual)
        share = float(np.mean(np.abs(self._cycles - usual) <= slack))
        # Random bits a sample long have cycles of 2 or 3 samples half of the time.
        return share if share > 0.9 or usual > 4 * resolution else float(np.mean(self._cycles == usual))

    @cached_property
    def runs_freely(self) -> bool:
        """A clock with no pause from one end of the window to the other."""
        if self.regularity <= 0.99:
            return False
        longest = np.diff(self.edges, prepend=self.rows.chunk.start, append=self.rows.chunk.end).max()
        return bool(longest < 4 * (self.period or 0))


def in_name_order(signals: Sequence[Signal]) -> list[Signal] | None:
    order = naming.name_order([signal.text for signal in signals])
    return None if order is None else [signals[place] for place in order]
