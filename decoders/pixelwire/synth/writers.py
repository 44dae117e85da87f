"""Waveforms as the files that instruments and simulators write. The same waveform gives the same bytes."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.model.files import whole_file
from pixelwire.synth.waveform import Waveform, changes
from pixelwire.synth.wire import Array, Wire

_ROWS_AT_ONCE = 1 << 14
_SIGROK_MEMBER = 1 << 22  # samples


def sigrok(wave: Waveform) -> Iterator[bytes]:
    pins = [name for name, wire in _as_pins(wave).items() if not wire.is_analog]
    analog = list(enumerate((name for name in wave.wires if wave[name].is_analog), len(pins) + 1))
    rows = wave.samples()
    metadata = ["[global]", "sigrok version=0.5.2", "", "[device 1]"]
    metadata += ["capturefile=logic-1", f"total probes={len(pins)}"] if pins else []
    metadata += [f"samplerate={round(wave.sample_rate)} Hz", f"total analog={len(analog)}"]
    metadata += [f"probe{number}={name}" for number, name in enumerate(pins, 1)]
    metadata += [f"analog{number}={name}" for number, name in analog]
    metadata += [f"unitsize={rows.shape[1]}"] if pins else []
    streams: dict[str, Array] = {"logic-1": rows} if pins else {}
    streams |= {f"analog-1-{number}": wave.levels(name).astype("<f4") for number, name in analog}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, data: bytes) -> None:
            member = zipfile.ZipInfo(name)  # dated 1980, not now
            member.create_system = 3
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)

        add("version", b"2")
        add("metadata", "\n".join([*metadata, ""]).encode())
        for stem, samples in streams.items():
            for number, first in enumerate(range(0, len(samples), _SIGROK_MEMBER), 1):
                add(f"{stem}-{number}", samples[first : first + _SIGROK_MEMBER].tobytes())
    yield file.getvalue()


def vcd(wave: Waveform) -> Iterator[bytes]:
    """Times are in the coarsest unit that holds a sample period exactly, or else in picoseconds."""
    _require_logic(wave, "VCD")
    picoseconds = 1e12 / wave.sample_rate
    exact = [power for power in range(10) if abs((picoseconds / 10**power + 0.5) % 1 - 0.5) < 1e-9]
    power = max((power for power in exact if picoseconds >= 10**power - 1e-6), default=0)
    period = picoseconds / 10**power
    codes = {name: _vcd_code(number) for number, name in enumerate(wave.wires)}
    header = [
        "$version pixelwire synth $end",
        f"$timescale {10 ** (power % 3)} {('ps', 'ns', 'us', 'ms')[power // 3]} $end",
        "$scope module camera $end",
        *(
            f"$var wire {channel.width} {code} {channel.name.replace('[', ' [')} $end"
            for channel, code in zip(wave.channels, codes.values(), strict=True)
        ),
        "$upscope $end",
        "$enddefinitions $end\n",
    ]
    yield "\n".join(header).encode()
    ticks = changes(wave.samples())
    for block in _blocks(len(ticks)):
        parts: list[Array | str] = ["#", _decimal(np.rint(ticks[block] * period)), "\n"]
        with_previous = ticks[np.arange(block.start - 1, block.stop)] / wave.per_period
        for name, wire in wave.wires.items():
            levels = wire.at(with_previous)
            changed = (levels[1:] != levels[:-1]) | (ticks[block] == 0)
            before, after = ("b", " ") if wire.width > 1 else ("", "")
            line = _table([before, _digits(levels[1:], 2, wire.width), f"{after}{codes[name]}\n"])
            parts.append(line * changed)
        yield _text(parts)
    yield f"#{round(wave.sample_count * period)}\n".encode()


def binary(wave: Waveform) -> Iterator[bytes]:
    _require_logic(wave, "raw binary")
    yield wave.samples().tobytes()


def readmemh(wave: Waveform) -> Iterator[bytes]:
    """A word a sample. A comment names the bits."""
    _require_logic(wave, "$readmemh")
    names = ", ".join(channel.name for channel in reversed(wave.channels))
    yield f"// {{{names}}}, {wave.sample_rate:.0f} words a second\n".encode()
    rows = wave.samples()
    for block in _blocks(len(rows)):
        yield _text([*(_digits(column, 16, 2) for column in rows[block].T[::-1]), "\n"])


def ila_csv(wave: Waveform) -> Iterator[bytes]:
    """As Vivado exports an integrated logic analyser's buffer."""
    _require_logic(wave, "Vivado CSV")
    names = ",".join(channel.name for channel in wave.channels)
    yield f"Sample in Buffer,Sample in Window,TRIGGER,{names}\n".encode()
    yield f"Radix - UNSIGNED,UNSIGNED,UNSIGNED{',HEX' * len(wave.wires)}\n".encode()
    for block in _blocks(wave.sample_count):
        ticks = np.arange(block.start, block.stop)
        parts: list[Array | str] = [_decimal(ticks), ",", _decimal(ticks), ",", _digits(ticks == 0, 2, 1)]
        for wire in wave.wires.values():
            parts += [",", _digits(wire.at(ticks / wave.per_period), 16, (wire.width + 3) // 4)]
        yield _text([*parts, "\n"])


def saleae_csv(wave: Waveform) -> Iterator[bytes]:
    """As Logic 2 exports: a row a change, and one for the end. Times have 12 decimals if 9 are too few."""
    _require_logic(wave, "Saleae CSV")
    pins = _as_pins(wave)
    yield f"Time [s],{','.join(pins)}\n".encode()
    unit = 10 ** (9 if abs((1e9 / wave.sample_rate + 0.5) % 1 - 0.5) < 1e-9 else 12)
    ticks = np.append(changes(wave.samples()), wave.sample_count)
    for block in _blocks(len(ticks)):
        whole, part = np.divmod(np.rint(ticks[block] * (unit / wave.sample_rate)).astype(np.int64), unit)
        parts: list[Array | str] = [_decimal(whole), ".", _digits(part, 10, len(str(unit)) - 1)]
        times = np.minimum(ticks[block], wave.sample_count - 1) / wave.per_period
        for wire in pins.values():
            parts += [",", _digits(wire.at(times), 2, 1)]
        yield _text([*parts, "\n"])


def scope_csv(wave: Waveform) -> Iterator[bytes]:
    """Seconds and volts, in the layout of Keysight's oscilloscopes."""
    yield f"x-axis,{','.join(wave.wires)}\nsecond{',Volt' * len(wave.wires)}\n".encode()
    table = np.column_stack([np.arange(wave.sample_count) / wave.sample_rate, *map(wave.levels, wave.wires)])
    row = "%.9E" + ",%.3f" * len(wave.wires) + "\n"
    for block in _blocks(len(table)):
        yield (row * len(table[block]) % tuple(table[block].reshape(-1).tolist())).encode()


WRITERS: dict[str, Callable[[Waveform], Iterator[bytes]]] = {
    "sr": sigrok,
    "vcd": vcd,
    "bin": binary,
    "hex": readmemh,
    "ila.csv": ila_csv,
    "scope.csv": scope_csv,
    "csv": saleae_csv,
}


def file_type(path: str | Path, known: Iterable[str] = WRITERS) -> str:
    """The first of the `known` endings that the name has, before any .gz."""
    for ending in known:
        if re.search(rf"(^|[-_.]){re.escape(ending)}(\.gz)?$", Path(path).name.lower()):
            return ending
    endings = ", ".join(f".{ending}" for ending in known)
    raise UsageError(f"cannot tell what to write from the name {Path(path).name!r}; end it with {endings}")


def write(wave: Waveform, path: str | Path) -> Path:
    """Write the type of file that the name ends with."""
    return save(WRITERS[file_type(path)](wave), path)


def save(pieces: Iterable[bytes], path: str | Path) -> Path:
    """The file appears whole or not at all, and is compressed if its name ends with .gz."""
    path = Path(path)
    with whole_file(path) as file:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as compressed:
                compressed.writelines(pieces)
        else:
            file.writelines(pieces)
    return path


def _require_logic(wave: Waveform, kind: str) -> None:
    if any(wire.is_analog for wire in wave.wires.values()):
        raise UsageError(f"{kind} cannot hold volts; write .scope.csv or .sr")


def _as_pins(wave: Waveform) -> dict[str, Wire]:
    pins = {}
    for name, wire in wave.wires.items():
        if wire.width == 1:
            pins[name] = wire
        else:
            for bit in range(wire.width):
                pins[f"{name}[{bit}]"] = Wire(wire.values >> bit & 1, wire.step, wire.delay)
    return pins


def _vcd_code(number: int) -> str:
    return chr(ord("a") + number % 26) * (number // 26 + 1)


# Text is built as a table of bytes with a column a line, in which a zero stands for no character.


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, min(first + _ROWS_AT_ONCE, count)) for first in range(0, count, _ROWS_AT_ONCE))


def _digits(values: Array, base: int, count: int) -> Array:
    rest = values.astype(np.min_scalar_type(int(values.max())))
    table = np.empty((count, len(values)), np.uint8)
    for place in reversed(range(count)):
        higher = rest // base
        table[place] = rest - higher * base
        rest = higher
    return table + np.uint8(ord("0")) + (table > 9) * np.uint8(ord("a") - ord("9") - 1)


def _decimal(values: Array) -> Array:
    count = len(str(int(values.max())))
    table = _digits(values, 10, count)
    table[:-1] *= values >= 10 ** np.arange(count - 1, 0, -1)[:, None]
    return table


def _table(parts: list[Array | str]) -> Array:
    lines = next(part.shape[1] for part in parts if not isinstance(part, str))

    def on_every_line(text: str) -> Array:
        return np.frombuffer(text.encode(), np.uint8)[:, None].repeat(lines, axis=1)

    return np.vstack([on_every_line(part) if isinstance(part, str) else part for part in parts])


def _text(parts: list[Array | str]) -> bytes:
    return _table(parts).T.tobytes().translate(None, b"\0")
