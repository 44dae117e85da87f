"""A D-PHY lane's low-power pins: bursts, escape commands and illegal sequences."""

from collections import Counter

import numpy as np

from pixelwire._native.low_power import Event, LaneStates
from pixelwire.capture.model import Chunk
from pixelwire.detect.codes import POLARITY
from pixelwire.engine.stage import Context
from pixelwire.links.dphy.roles import hs_zero_role
from pixelwire.links.dphy.stop_state import NO_STOP_STATE, StateHistory
from pixelwire.model.findings import Code
from pixelwire.model.lines import Records
from pixelwire.model.text import counted
from pixelwire.phy.changes import Changes
from pixelwire.phy.spikes import SpikeFilter

ILLEGAL_SEQUENCE = Code(
    "dphy.lp_sequence",
    "error",
    "{count} illegal low-power sequence{s}",
    "A burst opens with LP-11, LP-01, LP-00. Check the LP probes and their thresholds, then the transmitter.",
    meaning="A lane goes through low-power states in an order that D-PHY does not allow.",
    seconds_drawn=1e-6,
    simulation_hint="A burst opens with LP-11, LP-01, LP-00. Check the transmitter's state machine.",
)
UNKNOWN_COMMAND = Code(
    "dphy.escape_unknown",
    "error",
    "{count} unknown escape command{s}",
    "If Dp and Dn are swapped, each high-speed request looks like the start of an escape sequence.",
    meaning="A lane enters escape mode and sends a command that D-PHY does not define.",
    seconds_drawn=1e-6,
)

_LONGEST_SPIKE = 10e-9  # a receiver must see 20 ns, and the two wires never switch quite together
_SHORTEST_STATE = 50e-9
_STATE_NAMES = ("LP-00", "LP-10", "LP-01", "LP-11")
_COMMANDS = {
    0xE1: "low-power data",
    0x1E: "ULPS",
    0x9F: "undefined mode 1",
    0xDE: "undefined mode 2",
    0x62: "reset trigger",
    0x5D: "trigger 3",
    0x21: "trigger 4",
    0xA0: "trigger 5",
}


class LowPowerLane:
    """`lane` is '0' to '7', or 'c' for the clock, as in the roles `lp0p` and `lpcp`."""

    def __init__(self, lane: str, context: Context) -> None:
        self.lane = lane
        self.title = "the clock lane" if lane == "c" else f"lane {lane}"
        self.has_dn = f"lp{lane}n" in context.wires
        self.bursts = 0
        self.escapes: Counter[str] = Counter()
        self._context = context
        self._pins = context.wires[f"lp{lane}p"] + context.wires.get(f"lp{lane}n", ())
        self._longest_spike = _LONGEST_SPIKE * (context.timebase.rate or 0)
        # States last as little as 50 ns. With no time base, a debug core's words are taken to be too slow.
        rate = context.timebase.sample_rate
        in_words = len(context.wires.get("d0", ())) > 1
        self._may_miss_states = rate < 2 / _SHORTEST_STATE if rate else in_words
        self._history = StateHistory()
        self.restart()
        self._history.is_closed = False

    def restart(self) -> None:
        self._history.is_closed = True
        self._changes = Changes(self._pins)
        self._spikes = SpikeFilter()
        self._states = LaneStates(self.lane == "c", self.has_dn)
        self._now = 0

    @property
    def settled(self) -> int:
        return self._spikes.settled

    def prefetch(self, chunk: Chunk) -> None:
        self._changes.prefetch(chunk)

    def feed(self, chunk: Chunk | None) -> Records:
        """The events up to `settled`; with no chunk, all that are left."""
        if chunk is not None:
            self._spikes.add(*self._changes.feed(chunk))
            self._now = chunk.end
        ticks, states, _ = self._spikes.take(self._now, self._longest_spike, final=chunk is None)
        events = self._states.feed(ticks, states)
        self._history.add(ticks, states)
        kinds = events["kind"]
        self.bursts += int(np.count_nonzero(kinds == Event.BURST_ENDS))
        if self._context.listing.wants("dphy", "state"):
            for tick, state in zip(ticks.tolist(), states.tolist(), strict=True):
                name = _STATE_NAMES[state] if self.has_dn else f"Dp {'high' if state else 'low'}"
                self._context.listing.add("dphy", "state", tick, tick, f"{name} on {self.title}")
        if (kinds > Event.BURST_ENDS).any():
            self._report(events)
        return events

    def conclude(self, high_speed_bursts: int) -> None:
        """For a data lane, once the number of bursts is known from the high-speed side."""
        findings, history = self._context.findings, self._history
        if self.has_dn and (how := history.short_first_stop(self._context.timebase)):
            findings.add(NO_STOP_STATE, None, f"{self.title} {how}")
        if self._may_miss_states or not self.has_dn:
            return
        if (exchanged := history.exchanged_entries()) > max(self.bursts, 1):
            if hs_zero_role(self.lane) in self._context.wires:
                return  # the whole pair is exchanged, which the search for a working stack will show
            detail = (
                f"the LP pins of {self.title} are exchanged: "
                f"Dn falls before Dp at the start of {counted(exchanged, 'burst')}"
            )
            findings.add(POLARITY, None, detail)
        elif not self.bursts and high_speed_bursts > 2 and not findings.get(ILLEGAL_SEQUENCE):
            # Not "few": with latency reduction, one low-power sequence serves a whole frame.
            detail = f"none of {high_speed_bursts} bursts opens with LP-11, LP-01, LP-00 on {self.title}"
            findings.add(ILLEGAL_SEQUENCE._replace(summary=""), None, detail)

    def _report(self, events: Records) -> None:
        kinds, findings, listing = events["kind"], self._context.findings, self._context.listing
        illegal = events[kinds == Event.ILLEGAL]
        if self._may_miss_states:
            illegal = illegal[:0]
        if len(illegal):
            old, new = divmod(int(illegal["value"][0]), 4)
            detail = f"{_STATE_NAMES[old]} to {_STATE_NAMES[new]} on {self.title}"
            findings.add(ILLEGAL_SEQUENCE, illegal["tick"], detail)
        commands = events[kinds == Event.COMMAND]
        unknown = commands[~np.isin(commands["value"], list(_COMMANDS))]
        if len(unknown) and not self._may_miss_states:
            findings.add(UNKNOWN_COMMAND, unknown["tick"], f"{unknown['value'][0]:08b} on {self.title}")
        counts = np.bincount(commands["value"], minlength=256)
        counts[0x1E] += np.count_nonzero(kinds == Event.CLOCK_SLEEPS)
        self.escapes += Counter({name: int(counts[code]) for code, name in _COMMANDS.items()})
        if listing.wants("dphy", "escape"):
            for tick, earlier, _, kind, value in events.tolist():
                if text := _escape_text(kind, value):
                    listing.add("dphy", "escape", earlier, tick, f"{text} on {self.title}")


def _escape_text(kind: int, value: int) -> str | None:
    if kind == Event.COMMAND:
        return f"Escape: {_COMMANDS.get(value, f'unknown command {value:08b}')}"
    texts: dict[int, str] = {
        Event.LOW_POWER_BYTE: f"Low-power data: {value:02X}",
        Event.CLOCK_SLEEPS: "Escape: ULPS",
        Event.WAKES: "Wake from ULPS",
    }
    return texts.get(kind)
