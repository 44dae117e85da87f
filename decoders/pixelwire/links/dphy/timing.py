"""Measures D-PHY timing by setting low-power events beside the packets and the clock's runs.

Each input arrives with its own delay, so events wait here until everything round them is known.
"""

from collections.abc import Mapping

import numpy as np

from pixelwire._native.low_power import EVENT, Event
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import Context
from pixelwire.links.dphy.facts import Timing
from pixelwire.links.dphy.limits import LONGEST_UI, Measurements
from pixelwire.links.dphy.low_power import LowPowerLane
from pixelwire.links.dphy.roles import hs_zero_role
from pixelwire.model.lines import Records, join_records
from pixelwire.phy.changes import Changes
from pixelwire.phy.timeline import Ticks

_SLOWEST_RISE = 35e-9  # T_REOT: a trailer may end this long before LP-11 is seen
_SHORTEST_RUN = 16  # clock edges; fewer are noise on an undriven pair
_GROUP = 8  # clock edges
_NONE = np.empty(0, np.int64)


class TimingChecker:
    def __init__(self, context: Context, lanes: Mapping[str, LowPowerLane], lane_count: int) -> None:
        assert context.timebase.rate
        self._context, self._lanes, self._lane_count = context, lanes, lane_count
        self._tick_rate = context.timebase.rate
        self.measurements = Measurements(context.findings, self._tick_rate)
        self.word_bits = 1
        self.restart()

    def restart(self) -> None:
        wires = self._context.wires
        self._events = {lane: np.empty(0, EVENT) for lane in self._lanes}
        self._zero_pins = {
            lane: Changes(wires[hs_zero_role(lane)]) for lane in self._lanes if hs_zero_role(lane) in wires
        }
        self._zeros = dict.fromkeys(self._zero_pins, _NONE)
        self._packets = np.empty((0, 3), np.int64)
        self._clock = Changes(wires["clk"]) if "c" in self._lanes and "clk" in wires else None
        self._run: tuple[int, int, int] | None = None  # first edge, last edge, count
        self._runs = np.empty((0, 2), np.int64)
        self._data_stops = _NONE

    def feed(self, chunk: Chunk) -> None:
        for lane, changes in self._zero_pins.items():
            ticks, levels = changes.feed(chunk)
            self._zeros[lane] = np.concatenate([self._zeros[lane], ticks[levels == 1]])
        if self._clock and self.word_bits == 1:
            self._follow_clock(self._clock.ticks(chunk))

    def add_events(self, lane: str, events: Records) -> None:
        self._events[lane] = join_records([self._events[lane], events], EVENT)

    def add_packets(self, starts: Ticks, ends: Ticks, sizes: Ticks) -> None:
        """The ticks of each packet's first and last bit on lane 0, and its bytes, or 0 if not known."""
        self._packets = np.concatenate([self._packets, np.column_stack([starts, ends, sizes])])

    def check(self, until: int) -> None:
        """Measure all that ended before this tick."""
        needed_from = until
        for lane in sorted(self._lanes):  # the clock lane last, since it is measured from the data lanes
            events = self._events[lane]
            ready = int(np.searchsorted(events["tick"], until))
            begins = np.flatnonzero(events["kind"][:ready] == Event.BURST_BEGINS)
            ends = np.flatnonzero(events["kind"][:ready] == Event.BURST_ENDS)
            if len(begins) > len(ends):
                ready, begins = int(begins[-1]), begins[:-1]
                needed_from = needed_from if lane == "c" else min(needed_from, int(events["tick"][ready]))
            if ready:
                self._check_lane(lane, events[:ready], events[begins], events["tick"][ends])
            self._events[lane] = events[ready:]
            if lane in self._zeros:
                self._zeros[lane] = self._zeros_still_needed(lane, until)
        self._packets = self._packets[self._packets[:, 0] >= needed_from]
        self._data_stops = self._data_stops[-1:]
        if len(self._runs) > 1024:
            self._runs = self._runs[max(int(np.searchsorted(self._runs[:, 1], needed_from)) - 2, 0) :]

    def conclude(self) -> Timing:
        return self.measurements.conclude()

    def _zeros_still_needed(self, lane: str, until: int) -> Ticks:
        """Of the moments already passed, only the first in an open burst."""
        zeros, waiting = self._zeros[lane], self._events[lane]["tick"][:1]
        early = zeros[(zeros > waiting[0]) & (zeros < until)][:1] if len(waiting) else _NONE
        return np.concatenate([early, zeros[zeros >= until]])

    def _check_lane(self, lane: str, events: Records, bursts: Records, stops: Ticks) -> None:
        add, where, has_dn = self.measurements.add, self._lanes[lane].title, self._lanes[lane].has_dn
        for kind, name in ((Event.WAKES, "T_WAKEUP"), (Event.STOP_ENDS, "T_LP-EXIT")):
            chosen = events[events["kind"] == kind]
            add(name, where, chosen["earlier"], chosen["tick"])
        bridges = bursts["tick"]
        requests = bursts["earlier"] if has_dn else bridges
        add("T_LPX", where, bursts["earlier"], bridges)
        add("T_HS-EXIT", where, bursts["earliest"], requests)
        if lane in self._zeros:
            name = "T_CLK-PREPARE" if lane == "c" else "T_HS-PREPARE"
            add(name, where, bridges, _first_between(self._zeros[lane], bridges, stops))
        if lane == "c":
            self._check_clock(bridges if has_dn else np.full_like(bridges, -1), stops)
        else:
            self._check_data(lane, requests, bridges, stops)

    def _check_data(self, lane: str, requests: Ticks, bridges: Ticks, stops: Ticks) -> None:
        add, where = self.measurements.add, self._lanes[lane].title
        self._data_stops = np.sort(np.concatenate([self._data_stops, stops]))
        if not (unit := self.measurements.unit_interval):
            return
        bit = unit * self._tick_rate
        doubt = unit * (2 * self.word_bits if self.word_bits > 1 else 1)
        starts, ends, sizes = self._packets.T
        # A bit is sampled in its middle, and the sync byte's eight come before the packet's first.
        syncs = _first_between(starts, bridges, stops)
        name = "T_HS-PREPARE + T_HS-ZERO" if self._lanes[lane].has_dn else "T_LPX + T_HS-PREPARE + T_HS-ZERO"
        add(name, where, bridges, np.where(syncs >= 0, syncs - round(8.5 * bit), -1), doubt)
        if len(starts):
            last = np.maximum(np.searchsorted(starts, stops) - 1, 0)
            ends_early = (sizes[last] - 1) % self._lane_count < int(lane)
            trailers = ends[last] + round(bit / 2) - ends_early * round(8 * bit)
            trailers = np.where((syncs >= 0) & (sizes[last] > int(lane)) & (ends[last] < stops), trailers, -1)
            add("T_HS-TRAIL", where, trailers, stops, doubt)
            add("T_EOT", where, trailers, stops, doubt)
        if len(runs := self._all_runs()):
            run = runs[np.maximum(np.searchsorted(runs[:, 0], stops) - 1, 0)]
            started = (run[:, 0] > 0) & (run[:, 0] < stops) & (requests - run[:, 0] < 1000 * bit)
            add("T_CLK-PRE", where, np.where(started, run[:, 0], -1), requests, doubt)

    def _check_clock(self, bridges: Ticks, stops: Ticks) -> None:
        runs, unit = self._all_runs(), self.measurements.unit_interval
        if not len(runs) or not unit or not len(stops):
            return
        add, where = self.measurements.add, "the clock lane"
        add("T_CLK-PREPARE + T_CLK-ZERO", where, bridges, _first_between(runs[:, 0], bridges, stops), unit)
        last_edges = _last_between(runs[:, 1], bridges, stops)
        add("T_CLK-TRAIL", where, last_edges, stops, unit)
        add("T_EOT", where, last_edges, stops, unit)
        add("T_CLK-POST", where, _last_between(self._data_stops, bridges, stops), last_edges, _SLOWEST_RISE)

    def _follow_clock(self, edges: Ticks) -> None:
        if not len(edges):
            return
        # The first "edge" is the capture's first row; a run that starts there has no known start.
        first, last, count = self._run or (0, int(edges[0]), 0)
        breaks = _after_pauses(edges, last, 2.5 * LONGEST_UI * self._tick_rate)
        firsts = np.append(first, edges[breaks])
        lasts = np.append(np.where(breaks, edges[breaks - 1], last), edges[-1])
        counts = np.diff(np.concatenate([[-count - 1], breaks, [len(edges) - 1]]))
        finished = np.column_stack([firsts, lasts])[:-1][counts[:-1] >= _SHORTEST_RUN]
        self._runs = np.concatenate([self._runs, finished])
        self._run = int(firsts[-1]), int(lasts[-1]), int(counts[-1])

    def _all_runs(self) -> Ticks:
        if not self._run or self._run[2] < _SHORTEST_RUN:
            return self._runs
        return np.concatenate([self._runs, [self._run[:2]]])


def _after_pauses(edges: Ticks, last: int, longest: float) -> Ticks:
    """Which edges come more than `longest` after the one before. A fast clock is judged a few edges at a time."""
    groups = np.flatnonzero(np.diff(edges[::_GROUP], prepend=last, append=edges[-1]) > longest)
    places = np.add.outer(_GROUP * groups, np.arange(1 - _GROUP, 1)).ravel()
    places = places[(places >= 0) & (places < len(edges))]
    return np.asarray(places[edges[places] - np.where(places, edges[places - 1], last) > longest])


def _first_between(ticks: Ticks, starts: Ticks, stops: Ticks) -> Ticks:
    """For each span, the first of the sorted ticks inside it, or -1."""
    found = np.append(ticks, -1)[np.searchsorted(ticks, starts, "right")]
    return np.where(found < stops, found, -1)


def _last_between(ticks: Ticks, starts: Ticks, stops: Ticks) -> Ticks:
    found = np.append(-1, ticks)[np.searchsorted(ticks, stops)]
    return np.where(found > starts, found, -1)
