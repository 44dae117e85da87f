"""Value change dumps (IEEE 1364, section 18), as a simulator writes them and as Efinity's debugger does."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from pixelwire.synth.checks import require_choice
from pixelwire.synth.text_table import blocks, decimal, digits, joined, text_of
from pixelwire.synth.waveform import Waveform, changes
from pixelwire.synth.wire import ROUNDING, Array


class Unknown(NamedTuple):
    """Every bit of a wire is x or z from `start` until `stop`, in periods."""

    name: str
    start: float = 0.0
    stop: float = math.inf
    level: Literal["x", "z"] = "x"


def vcd(wave: Waveform, unknown: Iterable[Unknown] = ()) -> Iterator[bytes]:
    """Times are in the coarsest unit that holds a sample period exactly, or else in picoseconds."""
    picoseconds = 1e12 / wave.sample_rate
    exact = [power for power in range(10) if abs((picoseconds / 10**power + 0.5) % 1 - 0.5) < 1e-9]
    power = max((power for power in exact if picoseconds >= 10**power - 1e-6), default=0)
    period = picoseconds / 10**power
    codes = {name: _code(number) for number, name in enumerate(wave.wires)}
    dump = _Dump(wave, codes, unknown)
    yield b"$version pixelwire synth $end\n"
    yield f"$timescale {10 ** (power % 3)} {('ps', 'ns', 'us', 'ms')[power // 3]} $end\n".encode()
    yield dump.definitions("camera", [channel.name.replace("[", " [") for channel in wave.channels])
    yield b"#0\n" + dump.all_values(0)
    yield from dump.changes(wave.sample_count, period)
    yield f"#{round(wave.sample_count * period)}\n".encode()


def efinity_vcd(wave: Waveform, unknown: Iterable[Unknown] = (), stray_line: bool = False) -> Iterator[bytes]:
    """Times count samples under a timescale of 1 ns, whatever the rate. The last sample is given in full.

    Values open as x and are set by a $dumpon, unless that line has strayed in front of the header.
    """
    codes = {name: str(number) for number, name in enumerate(wave.wires)}
    dump = _Dump(wave, codes, unknown)
    yield b"#0 $dumpon\n" * stray_line + b"$date today $end\n$timescale 1 ns $end\n"
    yield dump.definitions("top", wave.wires) + b"#0\n$dumpvars\n"
    if stray_line:
        yield dump.all_values(0) + b"$end\n"
    else:
        unset = (f"bx {code}\n" if wave[name].width > 1 else f"x{code}\n" for name, code in codes.items())
        yield "".join(unset).encode() + b"$end\n#0 $dumpon\n" + dump.all_values(0)
    last = wave.sample_count - 1
    yield from dump.changes(last, 1)
    yield f"#{last}\n".encode() + dump.all_values(last)


class _Dump:
    def __init__(self, wave: Waveform, codes: Mapping[str, str], unknown: Iterable[Unknown]) -> None:
        wave.require_logic("VCD")
        self.wave, self.codes = wave, codes
        self.unknown: list[tuple[str, int, int, str]] = []  # in samples
        for name, start, stop, level in unknown:
            require_choice("an unknown wire", name, tuple(codes))
            require_choice("an unknown level", level, ("x", "z"))
            first, end = (
                math.ceil(min(time, wave.length) * wave.per_period - ROUNDING) for time in (start, stop)
            )
            self.unknown.append((name, first, end, level))

    def definitions(self, scope: str, titles: Iterable[str]) -> bytes:
        lines = [
            f"$var wire {self.wave[name].width} {code} {title} $end"
            for (name, code), title in zip(self.codes.items(), titles, strict=True)
        ]
        return "\n".join(
            [f"$scope module {scope} $end", *lines, "$upscope $end\n$enddefinitions $end\n"]
        ).encode()

    def all_values(self, tick: int) -> bytes:
        return b"".join(
            text_of([self._lines(name, self._values(name, np.array([tick])))]) for name in self.codes
        )

    def changes(self, stop: int, period: float) -> Iterator[bytes]:
        """Those after the first sample and before `stop`."""
        ticks = changes(self.wave.samples())
        if self.unknown:
            ticks = np.union1d(ticks, [tick for _, first, end, _ in self.unknown for tick in (first, end)])
        ticks = ticks[(ticks >= 0) & (ticks < stop)]
        for block in blocks(len(ticks) - 1):
            with_previous = ticks[block.start : block.stop + 1]
            times = joined(["#", decimal(np.rint(with_previous[1:] * period)), "\n"])
            tables, steps = [times], [np.arange(times.shape[1])]
            for name in self.codes:
                values = self._values(name, with_previous)
                steps.append(np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0)))
                tables.append(self._lines(name, values[:, steps[-1] + 1]))
            longest = max(map(len, tables))
            lines = np.hstack([np.pad(table, ((0, longest - len(table)), (0, 0))) for table in tables])
            yield text_of([lines[:, np.argsort(np.concatenate(steps), kind="stable")]])

    def _values(self, name: str, ticks: Array) -> Array:
        wire = self.wave[name]
        value = digits(wire.at(ticks / self.wave.per_period), 2, wire.width)
        for other, first, end, level in self.unknown:
            if other == name:
                value[:, (ticks >= first) & (ticks < end)] = ord(level)
        return value

    def _lines(self, name: str, values: Array) -> Array:
        before, after = ("b", " ") if len(values) > 1 else ("", "")
        return joined([before, values, f"{after}{self.codes[name]}\n"])


def _code(number: int) -> str:
    return (_code(number // 26 - 1) if number >= 26 else "") + chr(ord("a") + number % 26)
