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
from pixelwire.synth.text_table import blocks, decimal, digits, text_of
from pixelwire.synth.vcd import Unknown, efinity_vcd, vcd
from pixelwire.synth.waveform import Waveform, changes
from pixelwire.synth.wire import Array, Wire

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


def binary(wave: Waveform) -> Iterator[bytes]:
    wave.require_logic("raw binary")
    yield wave.samples().tobytes()


def readmemh(wave: Waveform) -> Iterator[bytes]:
    """A word a sample. A comment names the bits."""
    wave.require_logic("$readmemh")
    names = ", ".join(channel.name for channel in reversed(wave.channels))
    yield f"// {{{names}}}, {wave.sample_rate:.0f} words per second\n".encode()
    rows = wave.samples()
    for block in blocks(len(rows)):
        yield text_of([*(digits(column, 16, 2) for column in rows[block].T[::-1]), "\n"])


def ila_csv(wave: Waveform) -> Iterator[bytes]:
    """As Vivado exports an integrated logic analyser's buffer. A wire named TRIGGER fills that column."""
    wave.require_logic("Vivado CSV")
    trigger = wave.wires.get("TRIGGER")
    wave = wave.drop("TRIGGER") if trigger else wave
    names = ",".join(channel.name for channel in wave.channels)
    yield f"Sample in Buffer,Sample in Window,TRIGGER,{names}\n".encode()
    yield f"Radix - UNSIGNED,UNSIGNED,UNSIGNED{',HEX' * len(wave.wires)}\n".encode()
    for block in blocks(wave.sample_count):
        ticks = np.arange(block.start, block.stop)
        fired = trigger.at(ticks / wave.per_period) if trigger else ticks == 0
        parts: list[Array | str] = [decimal(ticks), ",", decimal(ticks), ",", digits(fired, 2, 1)]
        for wire in wave.wires.values():
            parts += [",", digits(wire.at(ticks / wave.per_period), 16, (wire.width + 3) // 4)]
        yield text_of([*parts, "\n"])


def saleae_csv(wave: Waveform) -> Iterator[bytes]:
    """As Logic 2 exports: a row a change, and one for the end. Times have 12 decimals if 9 are too few."""
    wave.require_logic("Saleae CSV")
    pins = _as_pins(wave)
    yield f"Time [s],{','.join(pins)}\n".encode()
    unit = 10 ** (9 if abs((1e9 / wave.sample_rate + 0.5) % 1 - 0.5) < 1e-9 else 12)
    ticks = np.append(changes(wave.samples()), wave.sample_count)
    for block in blocks(len(ticks)):
        whole, part = np.divmod(np.rint(ticks[block] * (unit / wave.sample_rate)).astype(np.int64), unit)
        parts: list[Array | str] = [decimal(whole), ".", digits(part, 10, len(str(unit)) - 1)]
        times = np.minimum(ticks[block], wave.sample_count - 1) / wave.per_period
        for wire in pins.values():
            parts += [",", digits(wire.at(times), 2, 1)]
        yield text_of([*parts, "\n"])


def scope_csv(wave: Waveform) -> Iterator[bytes]:
    """Seconds and volts, in the layout of Keysight's oscilloscopes."""
    yield f"x-axis,{','.join(wave.wires)}\nsecond{',Volt' * len(wave.wires)}\n".encode()
    table = np.column_stack([np.arange(wave.sample_count) / wave.sample_rate, *map(wave.levels, wave.wires)])
    row = "%.9E" + ",%.3f" * len(wave.wires) + "\n"
    for block in blocks(len(table)):
        yield (row * len(table[block]) % tuple(table[block].reshape(-1).tolist())).encode()


WRITERS: dict[str, Callable[[Waveform], Iterator[bytes]]] = {
    "sr": sigrok,
    "vcd": vcd,
    "efinity.vcd": efinity_vcd,
    "bin": binary,
    "hex": readmemh,
    "ila.csv": ila_csv,
    "scope.csv": scope_csv,
    "csv": saleae_csv,
}


def file_type(path: str | Path, known: Iterable[str] = WRITERS) -> str:
    """The longest of the `known` endings that the name has, before any .gz."""
    for ending in sorted(known, key=len, reverse=True):
        if re.search(rf"(^|[-_.]){re.escape(ending)}(\.gz)?$", Path(path).name.lower()):
            return ending
    endings = ", ".join(f".{ending}" for ending in known)
    raise UsageError(f"cannot tell what to write from the name {Path(path).name!r}; end it with {endings}")


def write(wave: Waveform, path: str | Path) -> Path:
    """Write the type of file that the name ends with."""
    return save(WRITERS[file_type(path)](wave), path)


def write_vcd(
    wave: Waveform,
    path: str | Path,
    *,
    unknown: Iterable[Unknown] = (),
    efinity: bool = False,
    stray_line: bool = False,
) -> Path:
    """A VCD with x or z in it, or as Efinity's debugger writes one, perhaps with a line before its header."""
    if stray_line and not efinity:
        raise UsageError("only Efinity's VCD has a stray line")
    return save(efinity_vcd(wave, unknown, stray_line) if efinity else vcd(wave, unknown), path)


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


def _as_pins(wave: Waveform) -> dict[str, Wire]:
    pins = {}
    for name, wire in wave.wires.items():
        if wire.width == 1:
            pins[name] = wire
        else:
            for bit in range(wire.width):
                pins[f"{name}[{bit}]"] = Wire(wire.values >> bit & 1, wire.step, wire.delay)
    return pins
