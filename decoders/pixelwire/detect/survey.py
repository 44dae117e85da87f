"""A window's channels as logic signals: its pins, buses, clocks and counters, each wire once."""

import copy
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice, tee
from typing import Any, TypeVar

import numpy as np

from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import Names, Tap, depth_of, leaf_of
from pixelwire.capture.pins import Pin
from pixelwire.detect import naming
from pixelwire.detect.signal import Rows, Signal
from pixelwire.detect.window import WINDOW_ROWS, windows
from pixelwire.engine.stack import Stack
from pixelwire.engine.wiring import connect_taps

Item = TypeVar("Item")

_NUMBERED = (re.compile(r"(.*\[)(\d{1,4})(\](?:~\w+)?)"), re.compile(r"(.*\D)(\d{1,4})()"))
_OWN_COLUMNS = ("TRIGGER", "_TRIGGER", "_WINDOW", "_GAP", "scope_trig")
_WIDEST_GROUP = 128
_MOST_CLOCKS = 12
_SHORTEST_CHAIN = 4


class Survey:
    """`capture` is the whole, and `window` the part that the signals are taken from."""

    def __init__(self, capture: Capture, window: MemoryCapture, wanted: Sequence[int]) -> None:
        self.capture, self.window = capture, window
        self.names, self.instrument = Names.of(capture), capture.traits.instrument
        taps = {
            str(index): [Tap(index, bit) for bit in range(capture.channels[index].width)] for index in wanted
        }
        self.partners = _partners(window, wanted)
        """The two wires of each D-PHY pair in volts. Each is sliced against the other, which cancels their noise."""
        taps |= {str(index): [Tap(index, minus=other)] for index, other in self.partners.items()}
        wiring = connect_taps(window, taps, "high_speed")
        self.timebase, self._logic_channels = wiring.capture.timebase, wiring.capture.channels
        self.chunk = join_chunks(list(wiring.capture.chunks(wiring.wanted)))
        self.resolution = self.timebase.ticks_per_sample or self._grid()
        self.rows = Rows(self.chunk, self.timebase, self.resolution, self.timebase_for(None).ticks_per_sample)
        nets, aliases = capture.traits.nets, defaultdict[int | None, list[str]](list)
        for index, net in nets.items():
            aliases[net].append(capture.channels[index].name)
        self._by_channel: dict[int, Signal] = {}
        for index, wire in zip(wanted, wiring.wires[0].values(), strict=True):
            name = capture.channels[index].name
            names = [name, *(other for other in aliases[nets.get(index)] if other != name)]
            self._by_channel[index] = Signal(self.rows, self.names.spelling(index), wire, names)
        self._by_net = {nets.get(index): signal for index, signal in self._by_channel.items()}
        self.signals = list(self._by_channel.values())
        self.claimed: frozenset[Pin] = frozenset()
        """Wires that a proof has shown to belong to a link, and that no other need try."""
        self._members: dict[Signal, list[Signal]] = {}
        self._shared: dict[object, Iterator[Any]] = {}

    def _grid(self) -> float:
        ticks = self.chunk.ticks
        return 1.0 if ticks is None or len(ticks) < 2 else float(np.gcd.reduce(np.diff(ticks[: 1 << 13])))

    def timebase_for(self, clock: Signal | None) -> Timebase:
        return self.timebase if clock else self.capture.traits.by_rows(self.timebase)

    def as_logic(self) -> MemoryCapture:
        """The window as the capture that the signals' wires lie in."""
        logic = MemoryCapture(self._logic_channels, self.timebase, [self.chunk], chunk_rows=len(self.chunk))
        logic.traits = self.capture.traits
        return logic

    def without(self, wires: Iterable[Pin]) -> "Survey":
        rest = copy.copy(self)
        rest.claimed, rest._shared = self.claimed.union(wires), {}
        return rest

    def shared(self, make: Callable[["Survey"], Iterator[Item]]) -> Iterator[Item]:
        """What `make` gives, made only once and only as far as it is read, for work that several links need."""
        self._shared[make], own = tee(self._shared.get(make) or make(self))
        return own

    # Signals by name

    def signal(self, text: str) -> Signal:
        """Whatever the text names, as one signal."""
        taps = self.names.taps(text)
        wholes = [
            self._by_channel.get(tap.channel) or self._by_net[self.capture.traits.nets[tap.channel]]
            for tap in taps
        ]
        wire = tuple(
            whole.wire[tap.bit]._replace(inverted=tap.inverted)
            for whole, tap in zip(wholes, taps, strict=True)
        )
        return wholes[0] if wire == wholes[0].wire else Signal(self.rows, text, wire, wholes[0].names)

    def wires_of(self, stack: Stack) -> set[Pin]:
        """The pins that a stack reads but for its clock, which others may share."""
        if not stack.channels:
            return {pin for signal in self.signals for pin in signal.wire}
        texts = (text for text in stack.channels.values() if text != stack.clock)
        return {pin._replace(inverted=False) for text in texts for pin in self.signal(text).wire}

    def pins_of(self, bus: Signal) -> list[Signal]:
        if bus not in self._members:
            self._members[bus] = [
                self.signal(self.names.tap_spelling(tap)) for tap in self.names.taps(bus.text)
            ]
        return self._members[bus]

    def bus_channels(self, pins: Sequence[Signal], inverted: Sequence[bool] = ()) -> dict[str, str]:
        return self.names.bus_channels([self.names.taps(pin.text)[0] for pin in pins], inverted)

    def is_analog(self, signal: Signal) -> bool:
        return signal.wire[0].channel >= len(self.capture.channels)

    def is_own_column(self, signal: Signal) -> bool:
        """One that a debug core adds to what it was asked to record."""
        return leaf_of(signal.names[0]) in _OWN_COLUMNS and self.instrument in ("debug core", None)

    # Signals by what they are

    @property
    def free(self) -> list[Signal]:
        """Every wire once, still or not, that a link could use."""
        return self._unclaimed(self._distinct)

    @property
    def all_pins(self) -> list[Signal]:
        """The single-bit channels, still or not, in the file's order."""
        return [signal for signal in self.free if signal.width == 1]

    @property
    def pins(self) -> list[Signal]:
        return [pin for pin in self.all_pins if pin.changes]

    @property
    def all_buses(self) -> list[Signal]:
        """Wide channels, and runs of pins named like D0, D1... or NAME[0], NAME[1]..., still or not."""
        return [signal for signal in self.free if signal.width > 1] + self._unclaimed(self.groups)

    @property
    def buses(self) -> list[Signal]:
        return [bus for bus in self.all_buses if bus.changes]

    def _unclaimed(self, signals: list[Signal]) -> list[Signal]:
        return (
            [signal for signal in signals if self.claimed.isdisjoint(signal.wire)]
            if self.claimed
            else signals
        )

    @cached_property
    def _distinct(self) -> list[Signal]:
        """Some simulators dump a wire again in each module that it enters, and do not say that it is the same."""
        signals = [signal for signal in self.signals if not self.is_own_column(signal)]
        if self.instrument != "simulator":
            return signals
        kept: dict[object, list[Signal]] = defaultdict(list)
        for signal in sorted(signals, key=lambda signal: depth_of(signal.names[0])):
            ticks, values = signal.history if signal.changes > 2 else (np.array([id(signal)]),) * 2
            twins = kept[signal.width, signal.changes, ticks.tobytes(), values.tobytes()]
            if twins and all(depth_of(twin.names[0]) < depth_of(signal.names[0]) for twin in twins):
                twins[0].names += signal.names
            else:
                twins.append(signal)
        distinct = {signal for twins in kept.values() for signal in twins}
        return [signal for signal in signals if signal in distinct]

    @cached_property
    def groups(self) -> list[Signal]:
        """Runs of numbered pins. Where no one text names a run, its `text` is only for showing."""
        stems: dict[tuple[str, str], dict[int, Signal]] = defaultdict(dict)
        for signal in self.signals:
            matches = (pattern.fullmatch(signal.names[0]) for pattern in _NUMBERED if signal.width == 1)
            if match := next(filter(None, matches), None):
                stems[match[1], match[3]][int(match[2])] = signal
        groups = []
        for numbered in stems.values():
            if 4 <= len(numbered) <= _WIDEST_GROUP and max(numbered) - min(numbered) == len(numbered) - 1:
                pins = [numbered[number] for number in sorted(numbered)]
                text = self.bus_channels(pins).get("d") or f"{pins[-1].text} to {pins[0].text}"
                groups.append(Signal(self.rows, text, tuple(pin.wire[0] for pin in pins), pins[0].names))
                self._members[groups[-1]] = pins
        return groups

    @cached_property
    def counter_pins(self) -> frozenset[Signal]:
        """The pins of groups that count, and chains of pins that each change half as often as the one before."""
        found = {pin for group in self.groups if group.counts for pin in self.pins_of(group)}
        pins = sorted((pin for pin in self.pins if pin not in found), key=lambda pin: -pin.changes)[:96]
        chains: dict[Signal, list[Signal]] = {}
        for pin in pins:
            faster = next((other for other in chains if _halves(other, pin)), None)
            chains[pin] = [*(chains[faster] if faster else ()), pin]
        return frozenset(found.union(*(chain for chain in chains.values() if len(chain) >= _SHORTEST_CHAIN)))

    @cached_property
    def regular_pins(self) -> list[Signal]:
        """Whatever could be a clock: those named so first, and then the fastest. One may lie in a small vector."""
        vectors = [bus for bus in self.free if 1 < bus.width <= 4 and bus.is_named(naming.CLOCK)]
        pins = [*self.pins, *(pin for bus in vectors for pin in self.pins_of(bus))]
        regular = [pin for pin in pins if pin.regularity > 0.6]
        regular.sort(
            key=lambda pin: (
                not pin.is_named(naming.CLOCK),
                -round(np.log(pin.changes) * 8),
                pin.is_named(r"(n|m|-)$"),
            )
        )
        return regular[:_MOST_CLOCKS]

    @cached_property
    def clocks(self) -> list[Signal]:
        """The regular pins, with one of each pair that are the same wire or each other's inverse."""
        found: list[Signal] = []
        for pin in self.regular_pins:
            if not any(
                np.array_equal(pin.first_edges(256)[8:], other.first_edges(256)[8:]) for other in found
            ):
                found.append(pin)
        return found


def surveys_of(capture: Capture, stack: Stack, count: int, rows: int = WINDOW_ROWS) -> Iterator[Survey]:
    """A stack's own channels, in each of the first windows."""
    wanted = Names.of(capture).channels_of(stack.channels.values())
    return (Survey(capture, window, wanted) for window in islice(windows(capture, wanted, rows), count))


def _partners(window: Capture, wanted: Sequence[int]) -> dict[int, int]:
    analog = [index for index in wanted if window.channels[index].kind == "analog"]
    if len(analog) < 2:
        return {}
    from pixelwire.phy.analog import Probe
    from pixelwire.phy.thresholds import Levels

    return Levels(window, map(Probe, analog)).partners()


def _halves(faster: Signal, pin: Signal) -> bool:
    """Whether the pin changes just when the faster one falls, as the next bit of a counter does."""
    if pin.changes < 3 or not 1.7 * pin.changes - 2 <= faster.changes <= 2.3 * pin.changes + 2:
        return False
    falls = faster.first_edges(512)[1 - faster.first_level :: 2]
    return bool(np.isin(falls, pin.first_edges(512)).mean() > 0.9)
