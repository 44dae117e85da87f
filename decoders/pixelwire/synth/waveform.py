"""What a transmitter put on its wires, and what can happen to that on the way to a capture.

A waveform never changes: each method returns a new one that shares the untouched wires. Times are in
periods (a bit, or a word of a parallel bus); multiply seconds by `rate` to get them.
"""

import math
import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Channel, Chunk, Timebase, pack_offsets
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.synth.wire import ROUNDING, Array, Wire, join_bits

_PARALLEL_BUS = re.compile(r":d=D(\d+)\.\.D(\d+)")
_PARALLEL_LINKS = ("dvp", "sav_eav")
_TERM = re.compile(r"(:(?!bits=|pixels=|hdr=|gap=)\w+=)((?:\[\d+:\d+\]|[^:,])+)")
_PART = re.compile(r"\[\d+(:\d+)?\]$")


@dataclass(frozen=True, eq=False)
class Waveform:
    wires: Mapping[str, Wire] = field(repr=False)
    length: float
    """In periods."""
    rate: float
    """Periods a second."""
    stack: str = ""
    """The -P that decodes it as long as it is wired rightly. It follows renamed and dropped wires."""
    frames: tuple[Array, ...] = field(default=(), repr=False)
    """The pixels that were sent, after clipping to the link's range. Empty for CSI-2, which never clips."""
    per_period: float = 4.0
    """Samples in a period."""

    def __getitem__(self, name: str) -> Wire:
        if name not in self.wires:
            raise UsageError(f"no wire {name!r}; there are {choices_text(name, self.wires)}")
        return self.wires[name]

    def with_wires(self, wires: Mapping[str, Wire]) -> "Waveform":
        """These wires replaced, or added at the end."""
        return replace(self, wires={**self.wires, **wires})

    @property
    def roles(self) -> dict[str, list[str]]:
        """The wires that the stack gives each role. A bus of single pins is "d", the lowest pin first."""
        link, _, terms = _PARALLEL_BUS.sub(_single_pins, self.stack).partition(",")[0].partition(":")
        roles: dict[str, list[str]] = {}
        for term, name in _TERM.findall(f":{terms}"):
            role = re.sub(r"^d\d+$", "d", term[1:-1]) if link in _PARALLEL_LINKS else term[1:-1]
            if self._whole(name) in self.wires:
                roles.setdefault(role, []).append(self._whole(name))
        return roles

    def _whole(self, name: str) -> str:
        """The wire that a name in the stack is, or is a part of."""
        return name if name in self.wires else _PART.sub("", name)

    def require_logic(self, holder: str) -> None:
        if any(wire.is_analog for wire in self.wires.values()):
            raise UsageError(f"{holder} cannot hold analog channels; write .scope.csv or .sr")

    # Time

    @property
    def sample_rate(self) -> float:
        return self.rate * self.per_period

    @property
    def sample_count(self) -> int:
        return math.ceil(self.length * self.per_period - ROUNDING)

    def sampled(self, sample_rate: float) -> "Waveform":
        return self.oversampled(sample_rate / self.rate)

    def oversampled(self, per_period: float) -> "Waveform":
        return replace(self, per_period=per_period)

    def delay(self, name: str, periods: float) -> "Waveform":
        return self.with_wires({name: replace(self[name], delay=self[name].delay + periods)})

    def cut(self, start: float = 0.0, stop: float = math.inf) -> "Waveform":
        wires = {name: replace(wire, delay=wire.delay - start) for name, wire in self.wires.items()}
        return replace(self, wires=wires, length=min(stop, self.length) - start)

    # Wiring faults: the stack stays as it was, and so becomes wrong

    def invert(self, *names: str) -> "Waveform":
        def inverted(wire: Wire) -> Wire:
            if wire.is_analog:
                return wire.holding(wire.values.max() + wire.values.min() - wire.values)
            return wire.holding(wire.values ^ ((1 << wire.width) - 1))

        return self.with_wires({name: inverted(self[name]) for name in names})

    def swap(self, one: str, other: str) -> "Waveform":
        return self.with_wires({one: self[other], other: self[one]})

    def stick(self, name: str, level: float = 0) -> "Waveform":
        return self.with_wires({name: self[name].holding(np.full(1, level, self[name].values.dtype))})

    def bridge(self, one: str, other: str) -> "Waveform":
        """A short circuit in which low wins."""
        wire = self[one]
        if wire.width != self[other].width:
            raise UsageError(f"{one} and {other} differ in width, and cannot be bridged")
        middles = wire.delay + (np.arange(len(wire.values)) + 0.5) * wire.step
        both = wire.holding(wire.values & self[other].at(middles))
        return self.with_wires({one: both, other: both})

    def reverse(self, *names: str) -> "Waveform":
        """Each named bus with its bits in the opposite order."""

        def reversed_bus(wire: Wire) -> Wire:
            return wire.holding(join_bits([wire.values >> bit & 1 for bit in reversed(range(wire.width))]))

        return self.with_wires({name: reversed_bus(self[name]) for name in names})

    def glitch(self, name: str, times: Iterable[float], periods: float = 0.125) -> "Waveform":
        """A pin inverted for a moment from each time, with the sample rate raised if need be to show it."""
        levels = self[name].sample(math.ceil(self.length / periods), 1 / periods)
        levels[[int(time / periods + ROUNDING) for time in times]] ^= 1
        glitched = self.with_wires({name: replace(self[name], values=levels, step=periods, delay=0.0)})
        return glitched.oversampled(max(self.per_period, 1 / periods))

    # Naming: the stack follows

    def rename(self, names: Mapping[str, str]) -> "Waveform":
        renamed = {old: (names[old], self[old]) for old in names}
        wires = dict(renamed.get(name, (name, wire)) for name, wire in self.wires.items())
        # Once pins may be in any order, only naming each of them is safe.
        stack = _PARALLEL_BUS.sub(_single_pins, self.stack)

        def followed(term: re.Match[str]) -> str:
            old = self._whole(term[2])
            return term[1] + names.get(old, old) + term[2].removeprefix(old)

        stack = _TERM.sub(followed, stack)
        return replace(self, wires=wires, stack=stack)

    def numbered(self) -> "Waveform":
        """The wires named 0, 1, 2..., as in a raw binary file."""
        return self.rename({name: str(number) for number, name in enumerate(self.wires)})

    def stack_by_place(self, pin: str, span: str) -> str:
        """The stack for a file that knows wires only by their bits in a sample, spelled by these templates."""
        lowest = dict(
            zip(self.wires, accumulate((wire.width for wire in self.wires.values()), initial=0), strict=False)
        )

        def placed(term: re.Match[str]) -> str:
            name = self._whole(term[2])
            if name not in self.wires:
                return term[0]
            named_bits = [int(bit) for bit in re.findall(r"\d+", term[2].removeprefix(name))]
            part = named_bits or [self[name].width - 1, 0]
            top, bottom = lowest[name] + part[0], lowest[name] + part[-1]
            return term[1] + (span.format(top, bottom) if top > bottom else pin.format(top))

        return _TERM.sub(placed, _PARALLEL_BUS.sub(_single_pins, self.stack))

    def shuffle(self, seed: int = 0) -> "Waveform":
        """The wires in a random order and numbered, so that names give nothing away."""
        names = list(self.wires)
        order = np.random.default_rng(seed).permutation(len(names))
        return replace(self, wires={names[place]: self[names[place]] for place in order}).numbered()

    def drop(self, *names: str) -> "Waveform":
        gone = {name: self[name] for name in names}
        wires = {name: wire for name, wire in self.wires.items() if name not in gone}
        stack = _PARALLEL_BUS.sub(lambda span: _narrowed(span, wires), self.stack)
        stack = _TERM.sub(lambda term: "" if self._whole(term[2]) in gone else term[0], stack)
        return replace(self, wires=wires, stack=stack)

    def as_bus(self) -> "Waveform":
        """The parallel bus that the stack names as one wire, D."""
        span = _PARALLEL_BUS.search(self.stack)
        if not span:
            raise UsageError("this waveform has no unbroken parallel bus")
        names = [f"D{pin}" for pin in range(int(span[2]), int(span[1]) + 1)]
        middles, count = self.cut(0.5), math.ceil(self.length)
        words = join_bits([middles[name].sample(count, 1) for name in names])
        joined = self.drop(*names).with_wires({"D": Wire(words, width=len(names))})
        return replace(joined, stack=self.stack.replace(span[0], ":d=D"))

    def packed(self, bus: str, *names: str) -> "Waveform":
        """Wires of one width that change together as one `bus`, the first lowest. The stack names its parts."""
        parts = [self[name] for name in names]
        if len({(part.width, part.step, part.delay, len(part.values)) for part in parts}) != 1:
            raise UsageError("only wires of one width that change together can be packed")
        each = parts[0].width
        words = join_bits([part.values for part in parts], each)
        slices = {
            name: f"{bus}[{(place + 1) * each - 1}:{place * each}]" if each > 1 else f"{bus}[{place}]"
            for place, name in enumerate(names)
        }
        joined = self.drop(*names).with_wires({bus: replace(parts[0], values=words, width=each * len(parts))})
        return replace(joined, stack=self.rename(slices).stack)

    # Other ways to probe

    def words(self, width: int = 1, offset: int = 0, msb_first: bool = False) -> "Waveform":
        """As an FPGA holds it: no clock or strobe, and a row for each `width` periods after `offset`.

        The earliest bit is the word's lowest unless `msb_first`. A width of 1 gives a row a clock.
        """
        if not 1 <= width <= 64:
            raise UsageError(f"a word cannot be {width} bits wide; the limits are 1 and 64")
        data = self.drop(*(name for name, wire in self.wires.items() if wire.is_clock)).cut(offset + 0.5)
        count = int(self.length - offset) // width
        wires = {}
        for name, wire in data.wires.items():
            columns = list(wire.sample(count * width, 1).reshape(count, width).T)
            words = columns[0] if width == 1 else join_bits(columns[::-1] if msb_first else columns)
            wires[name] = Wire(words, width=wire.width * width)
        stack = re.sub(r":edge=\w+", "", data.stack)
        return Waveform(wires, count, self.rate / width, stack, self.frames, per_period=1)

    def per_clock(self, bus: str = "D") -> "Waveform":
        """As a debug core sees a parallel port: a row a clock, no clock pin, and the data pins as one `bus`."""
        rows = self.words()
        names = rows.roles.get("d", [])
        if not names or rows[names[0]].width > 1:
            return rows
        data = Wire(join_bits([rows[name].values for name in names]), width=len(names))
        stack = re.sub(r"(:d\d*=[^:,]+)+", lambda _: f":d={bus}", rows.stack)
        return replace(rows.drop(*names).with_wires({bus: data}), stack=stack)

    def analog(
        self, low: float = 0.0, high: float = 1.8, edge: float = 0.2, noise: float = 0.01, seed: int = 0
    ) -> "Waveform":
        """Every pin in volts at the present sample rate. Edges take `edge` periods; `noise` is RMS volts."""
        random = np.random.default_rng(seed)
        times = np.arange(self.sample_count) / self.per_period
        wires = {}
        for name, wire in self.wires.items():
            volts = low + (high - low) * wire.ramped(times, edge) + random.normal(0, noise, len(times))
            wires[name] = Wire(volts.astype(np.float32), step=1 / self.per_period)
        return replace(self, wires=wires)

    # Samples

    @property
    def channels(self) -> list[Channel]:
        def channel(name: str, wire: Wire) -> Channel:
            if wire.width > 1:
                return Channel(f"{name}[{wire.width - 1}:0]", "bus", wire.width)
            return Channel(name, "analog" if wire.is_analog else "logic")

        return [channel(name, wire) for name, wire in self.wires.items()]

    def levels(self, name: str) -> Array:
        """One wire's samples."""
        return self[name].sample(self.sample_count, self.per_period)

    def samples(self, row_bytes: int = 0) -> NDArray[np.uint8]:
        """(samples, bytes): the logic wires side by side from bit 0 up, as in sigrok's raw files."""
        logic = [wire for wire in self.wires.values() if not wire.is_analog]
        bits = [(wire, bit) for wire in logic for bit in range(wire.width)]
        rows = np.zeros((self.sample_count, max(row_bytes, (len(bits) + 7) // 8)), np.uint8)
        # Wires that change together are packed first and sampled once.
        packed: dict[tuple[int, float, float, int], Array] = {}
        for place, (wire, bit) in enumerate(bits):
            levels = wire.values if wire.width == 1 else (wire.values >> bit & 1).astype(np.uint8)
            grid = (place // 8, wire.step, wire.delay, len(levels))
            packed[grid] = levels * np.uint8(1 << place % 8) | packed.get(grid, 0)
        for (column, step, delay, _), values in packed.items():
            rows[:, column] |= Wire(values, step, delay).sample(len(rows), self.per_period)
        return rows

    def capture(self, chunk_rows: int = 1 << 20, changes_only: bool = False) -> MemoryCapture:
        """With `changes_only`, a row for each change and its tick, as a VCD gives."""
        channels = self.channels
        offsets, row_bytes = pack_offsets(channels, range(len(channels)))
        rows = self.samples(row_bytes)
        volts = {index: self.levels(name) for index, name in enumerate(self.wires) if self[name].is_analog}
        if changes_only and not volts:
            ticks = changes(rows)
            chunk = Chunk(rows[ticks], offsets, 0, len(rows), ticks)
        else:
            chunk = Chunk(rows, offsets, 0, len(rows), analog=volts)
        return MemoryCapture(channels, Timebase(self.sample_rate), [chunk], "synthetic", chunk_rows)


def stack_terms(names: Iterable[str]) -> str:
    """For wires that are named after their roles: ':clk=CLK:d0p=D0_P'."""
    return "".join(f":{name.lower().replace('_', '')}={name}" for name in names)


def changes(rows: Array) -> NDArray[np.int64]:
    """The first row, and each that differs from the one before it."""
    differs = np.zeros(len(rows), bool)
    differs[:1] = True
    for column in rows.T:
        differs[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(differs)


def _single_pins(span: re.Match[str]) -> str:
    top, bottom = int(span[1]), int(span[2])
    return "".join(f":d{pin - bottom}=D{pin}" for pin in range(bottom, top + 1))


def _narrowed(span: re.Match[str], wires: Container[str]) -> str:
    """The bus from the highest of its pins that is still there to the lowest, or by pins if it has holes."""
    left = [pin for pin in range(int(span[2]), int(span[1]) + 1) if f"D{pin}" in wires]
    if left and left[-1] - left[0] == len(left) - 1:
        return f":d=D{left[-1]}..D{left[0]}"
    return "".join(f":d{place}=D{pin}" for place, pin in enumerate(left))
