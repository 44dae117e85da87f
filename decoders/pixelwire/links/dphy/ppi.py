"""The PHY-protocol interface (MIPI D-PHY v2.5, annex A): aligned words, with a valid for each lane or a ready.

A receiver's lanes are not deskewed, so each burst is lined up again with lane 0's. A transmitter's request
waits for a ready.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin, Wire
from pixelwire.engine.stage import numbered_wires
from pixelwire.model.errors import UsageError
from pixelwire.phy.bus import Bus, Words
from pixelwire.phy.lanes import Lanes, WordLanes, open_lanes
from pixelwire.phy.timeline import Ticks, Timeline

_MOST_SKEW = 4  # clocks


class PpiLanes(WordLanes):
    """`valids` has one pin for each lane, or one for them all."""

    def __init__(
        self,
        wires: Sequence[Wire],
        timebase: Timebase,
        clock: Pin | None,
        valids: Sequence[Pin],
        ready: Pin | None,
        msb_first: bool,
    ) -> None:
        self._valids = list(valids) if len(valids) > 1 else list(valids) * len(wires)
        self._ready, self._kept = ready, Timeline(timebase)
        super().__init__(wires, timebase, clock, None, msb_first)
        self.timeline, self._byte_wires = self._kept, []

    def _control_buses(self) -> list[Bus]:
        return [Bus([*self._valids, self._ready], np.uint16)]

    def restart(self) -> None:
        super().restart()
        self._held: list[Words] = []  # each lane's words, the control pins, and the ticks
        self._behind = 0  # how many of the held cycles have been used, and are kept only to look back at
        self._shifts = np.zeros(self.count, np.int64)
        self._is_first = True

    def feed(self, chunk: Chunk) -> Iterator[None]:
        cycles = self.sampler.timeline
        for columns in self.sampler.feed(chunk):
            columns.append(cycles.ticks(np.arange(cycles.count - len(columns[0]), cycles.count)))
            cycles.release(cycles.count)
            self._held = (
                [np.concatenate(pair) for pair in zip(self._held, columns, strict=True)]
                if self._held
                else columns
            )
            self._use(len(self._held[0]) - _MOST_SKEW)
            yield

    def flush(self) -> None:
        self._use(len(self._held[0]) if self._held else 0)

    def _use(self, stop: int) -> None:
        """Append the valid words of the held cycles before `stop`."""
        self.run_starts = self.run_starts[:0]
        if stop <= self._behind:
            return
        *lanes, control, ticks = self._held
        cycles = np.arange(self._behind, stop)
        rises = [
            np.flatnonzero(np.diff((control >> lane & 1).astype(np.int8)) > 0) + 1
            for lane in range(self.count)
        ]
        opens = rises[0][(rises[0] >= self._behind) & (rises[0] < stop)]
        is_taken = control[cycles] & 1 == 1
        if self._ready:
            is_taken &= control[cycles] >> self.count & 1 == 1
        taken = cycles[is_taken]
        bursts = np.searchsorted(opens, taken, "right")
        words = []
        for lane, own in enumerate(rises):
            shifts = np.append(self._shifts[lane], _nearest(own, opens) - opens)
            self._shifts[lane] = shifts[-1]
            words.append(lanes[lane].take(taken + shifts[bursts], mode="clip"))
        under_way = [-1] if self._is_first and control[0] & 1 else []
        self.run_starts = np.append(under_way, self.timeline.count + np.searchsorted(taken, opens)).astype(
            np.int64
        )
        self.timeline.add_ticks(ticks[taken])
        self._append(words)
        dropped = max(stop - _MOST_SKEW - 1, 0)
        self._held, self._behind, self._is_first = (
            [column[dropped:] for column in self._held],
            stop - dropped,
            False,
        )


def _nearest(rises: Ticks, opens: Ticks) -> Ticks:
    """For each start of lane 0, this lane's start within the greatest skew; or lane 0's own if there is none."""
    padded = np.concatenate([[-2 * _MOST_SKEW], rises, [np.iinfo(np.int32).max]])
    after = np.searchsorted(padded, opens)
    nearest = np.where(padded[after] - opens <= opens - padded[after - 1], padded[after], padded[after - 1])
    return np.where(np.abs(nearest - opens) <= _MOST_SKEW, nearest, opens)


def valid_pins(wires: Mapping[str, Wire]) -> list[Pin]:
    """The pins that mark the words of a burst: none, one, or one for each lane. A ready alone serves as a valid."""
    own = numbered_wires(wires, "valid") if any(re.fullmatch(r"valid\d", role) for role in wires) else []
    if own and ("valid" in wires or len(own) != len(numbered_wires(wires, "d"))):
        raise UsageError("dphy: give either valid, or one of valid0, valid1... for each lane")
    shared = wires.get("valid") or wires.get("ready")
    return [wire[0] for wire in own or ([shared] if shared else [])]


def open_dphy_lanes(wires: Mapping[str, Wire], timebase: Timebase, bit_order: str | None) -> Lanes:
    data, clock, valids = numbered_wires(wires, "d"), wires.get("clk"), valid_pins(wires)
    ready = wires["ready"][0] if "ready" in wires and wires["ready"][0] not in valids else None
    if len(valids) > 1 or ready:
        return PpiLanes(data, timebase, clock[0] if clock else None, valids, ready, bit_order == "msb-first")
    return open_lanes(data, timebase, clock, bit_order, tuple(valids) or None)
