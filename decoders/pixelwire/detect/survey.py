"""A window's channels as logic signals, with what can be said of each by itself."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import tee
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pixelwire._native.edges import EdgeSampler, Marks, Trigger
from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names, Tap
from pixelwire.capture.pins import Wire
from pixelwire.engine.wiring import connect_taps
from pixelwire.model.text import counted, quantity
from pixelwire.phy.bus import Bus
from pixelwire.phy.timeline import Ticks, median, typical_interval

Item = TypeVar("Item")

MOST_SIGNALS = 48
_EDGES_JUDGED = 1 << 13
_NUMBERED = re.compile(r"(.*?[^\d\[]|.*\[)(\d{1,4})(\]?)")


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
    """A pin or a bus. `text` names it in a stack."""

    def __init__(self, survey: "Survey", text: str, wire: Wire) -> None:
        self.survey, self.text, self.wire = survey, text, wire

    @property
    def width(self) -> int:
        return len(self.wire)

    @cached_property
    def _marks(self) -> Marks:
        pins, chunk = self.wire[-32:], self.survey.chunk
        sampler = EdgeSampler(Trigger.ANY_CHANGE, len(pins), [False] * len(pins))
        return sampler.feed(chunk.rows, [pin.position(chunk) for pin in pins])

    @property
    def changes(self) -> int:
        return self._marks.total

    def first_edges(self, count: int) -> Ticks:
        return self.survey.chunk.ticks_of(self._marks.rows(count))

    @cached_property
    def edges(self) -> Ticks:
        return self.first_edges(self.changes)

    @cached_property
    def first_level(self) -> int:
        return int(Bus(self.wire[-32:]).at_rows(self.survey.chunk, np.zeros(1, np.int64))[0])

    @property
    def trace(self) -> Trace:
        return Trace(self.edges, self.first_level)

    @cached_property
    def regularity(self) -> float:
        """The share of its cycles that have the usual length: near 1 for a clock, even one that pauses."""
        cycles = np.diff(self.first_edges(_EDGES_JUDGED)[::2])
        if self.width > 1 or len(cycles) < 16:
            return 0.0
        usual = median(cycles)
        slack = max(self.survey.resolution if usual > 2 * self.survey.resolution else 0, 0.25 * usual)
        return float(np.mean(np.abs(cycles - usual) <= slack))

    def is_named(self, pattern: str) -> bool:
        return re.search(pattern, self.text, re.IGNORECASE) is not None

    def describe(self) -> str:
        count = self.changes
        if not count:
            return (
                f"stays {('low', 'high')[self.first_level]}"
                if self.width == 1
                else f"stays at 0x{self.first_level:X}"
            )
        if self.regularity > 0.9 and (
            period := typical_interval(np.diff(self.first_edges(_EDGES_JUDGED)[::2]))
        ):
            seconds = self.survey.timebase.seconds(period)
            return (
                f"a clock of {quantity(1 / seconds, 'Hz', 3)}"
                if seconds
                else f"a clock of {period / self.survey.resolution:.1f} samples"
            )
        if count < 16:
            return counted(count, "change")
        return f"data: {count} changes, the closest {self.survey.timebase.length_text(np.diff(self.edges).min())} apart"


class Survey:
    """`capture` is the whole, and `window` the part that the signals are taken from."""

    def __init__(self, capture: Capture, window: MemoryCapture, wanted: Sequence[int]) -> None:
        self.capture, self.window = capture, window
        self.names = Names(capture.channels, capture.name)
        taps = {self.names.spelling(index): self._all_taps(index) for index in wanted}
        wiring = connect_taps(window, taps, "high_speed")
        self.timebase = wiring.capture.timebase
        self.chunk: Chunk = join_chunks(list(wiring.capture.chunks(wiring.wanted)))
        self.signals = [Signal(self, text, wire) for text, wire in wiring.wires[0].items()]
        self._by_channel = dict(zip(wanted, self.signals, strict=True))
        self.resolution = self.timebase.ticks_per_sample or self._grid()
        self._shared: dict[object, Iterator[Any]] = {}

    def _all_taps(self, index: int) -> list[Tap]:
        return [Tap(index, bit) for bit in range(self.capture.channels[index].width)]

    def _grid(self) -> float:
        ticks = self.chunk.ticks
        return (
            1.0 if ticks is None or len(ticks) < 2 else float(np.gcd.reduce(np.diff(ticks[:_EDGES_JUDGED])))
        )

    def signal(self, text: str) -> Signal:
        """Whatever the text names, as one signal."""
        pins = (
            self._by_channel[tap.channel].wire[tap.bit]._replace(inverted=tap.inverted)
            for tap in self.names.taps(text)
        )
        return Signal(self, text, tuple(pins))

    def is_analog(self, signal: Signal) -> bool:
        return signal.wire[0].channel >= len(self.capture.channels)

    @cached_property
    def pins(self) -> list[Signal]:
        """The single-bit channels that change, in the file's order."""
        live = [signal for signal in self.signals if signal.width == 1 and signal.changes]
        busiest = sorted(live, key=lambda signal: -signal.changes)[:MOST_SIGNALS]
        return [signal for signal in live if signal in busiest]

    def pins_of(self, bus: Signal) -> list[Signal]:
        pins = []
        for tap, pin in zip(self.names.taps(bus.text), bus.wire, strict=True):
            pins.append(Signal(self, self.names.tap_spelling(tap), (pin,)))
        return pins

    @cached_property
    def clocks(self) -> list[Signal]:
        """The fastest first, with one of each pair that are the same wire or each other's inverse."""
        found: list[Signal] = []
        regular = [pin for pin in self.pins if pin.regularity > 0.6]
        for pin in sorted(
            regular, key=lambda pin: (-round(np.log(pin.changes) * 8), pin.is_named(r"(n|m|-)$"))
        ):
            if not any(
                np.array_equal(pin.first_edges(256)[8:], other.first_edges(256)[8:]) for other in found
            ):
                found.append(pin)
        return sorted(found, key=lambda pin: not pin.is_named("cl?k|clock"))[:4]

    @cached_property
    def buses(self) -> list[Signal]:
        return [bus for bus in self.all_buses if bus.changes][:MOST_SIGNALS]

    @cached_property
    def all_buses(self) -> list[Signal]:
        """Wide channels, and runs of pins named like D0, D1... or NAME[0], NAME[1]..., still or not."""
        buses = [signal for signal in self.signals if 1 < signal.width <= 32]
        stems: dict[tuple[str, str], list[str]] = defaultdict(list)
        for signal in self.signals:
            if signal.width == 1 and (match := _NUMBERED.fullmatch(signal.text)):
                stems[match[1], match[3]].append(match[2])
        for (stem, close), digits in stems.items():
            digits.sort(key=int)
            if 4 <= len(digits) <= 32 and int(digits[-1]) - int(digits[0]) == len(digits) - 1:
                buses.append(
                    self.signal(
                        f"{stem}{digits[-1]}:{digits[0]}]"
                        if close
                        else f"{stem}{digits[-1]}..{stem}{digits[0]}"
                    )
                )
        return buses

    def shared(self, make: Callable[["Survey"], Iterator[Item]]) -> Iterator[Item]:
        """What `make` gives, made only once and only as far as it is read, for work that several links need."""
        self._shared[make], own = tee(self._shared.get(make) or make(self))
        return own

    def has_channel(self, index: int) -> bool:
        return index in self._by_channel

    def bus_channels(self, pins: Sequence[Signal], inverted: Sequence[bool] = ()) -> dict[str, str]:
        return self.names.bus_channels([self.names.taps(pin.text)[0] for pin in pins], inverted)

    def account(self) -> list[tuple[str, str]]:
        return [(signal.text, signal.describe()) for signal in self.signals]


def name_order(texts: Sequence[str]) -> list[int] | None:
    """The order that these names suggest, if they differ only in a number. Bare numbers suggest nothing."""
    matches = [re.fullmatch(r"(.*\D)(\d+)(\D*)", text.lstrip("~")) for text in texts]
    parts = [(match[1], int(match[2])) for match in matches if match]
    if len(parts) < len(texts) or len({stem for stem, _ in parts}) != 1 or len(set(parts)) < len(parts):
        return None
    if re.fullmatch(r"(?i)(ch|chan|channel|pin|dio|probe|logic|#)[ _]?", parts[0][0]):
        return None  # the instrument's own numbering
    return sorted(range(len(parts)), key=parts.__getitem__)


def in_name_order(signals: Sequence[Signal]) -> list[Signal] | None:
    order = name_order([signal.text for signal in signals])
    return None if order is None else [signals[place] for place in order]
