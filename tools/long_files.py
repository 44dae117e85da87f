"""Long synthetic captures for the memory benchmark, written a frame at a time.

Each writer takes a folder and a size, and returns the file and the arguments that decode it. The size of a
compressed format is that of its content.
"""

import zipfile
from collections.abc import Callable, Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from pixelwire import synth
from pixelwire.synth import writers

Written = tuple[Path, list[str]]


def _packets(width: int = 1920, height: int = 1080) -> list[synth.Packet]:
    return synth.packets(synth.pictures("scene", width, height, "raw10", count=1))


def _write(path: Path, head: bytes, blocks: Iterator[bytes], size: int) -> Path:
    with path.open("wb") as file:
        file.write(head)
        while file.tell() < size:
            file.write(next(blocks))
    return path


def _numbered(body: bytes, digits: int) -> Iterator[bytes]:
    """Each copy has its number in place of every run of `digits` question marks."""
    for number in range(10 ** (digits - 1), 10**digits):
        yield body.replace(b"?" * digits, str(number).encode())


def _rows(template: str, columns: list[np.ndarray]) -> bytes:
    return "".join(map(template.format, *(column.tolist() for column in columns))).encode()


def packet_bytes(folder: Path, size: int) -> Written:
    return _write(folder / "long.bin", b"", repeat(synth.byte_stream(_packets())), size), ["-I", "binary"]


def raw_samples(folder: Path, size: int) -> Written:
    wave = synth.dvp(synth.pictures("scene", 1920, 1080, "raw10", count=1), "raw10").numbered()
    path = _write(folder / "long.bin", b"", repeat(wave.samples().tobytes()), size)
    return path, ["-I", "binary:numchannels=13", "-P", wave.stack]


def sigrok_session(folder: Path, size: int) -> Written:
    wave = synth.dphy(_packets(), synth.Dphy(4), lp=[0])
    samples = wave.cut(0, wave.length // 2 * 2).samples().tobytes()
    with zipfile.ZipFile(synth.write(wave.cut(0, 64), folder / "short.sr")) as short:
        members = {name: short.read(name) for name in ("version", "metadata")}
    with zipfile.ZipFile(folder / "long.sr", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
        for number in range(size // len(samples) + 1):
            archive.writestr(f"logic-1-{number + 1}", samples)
    return folder / "long.sr", []


def _changes(wave: synth.Waveform) -> tuple[np.ndarray, np.ndarray]:
    (chunk,) = wave.cut(0, wave.length // 2 * 2).capture(changes_only=True).held
    return chunk.ticks, chunk.rows[:, 0]


def vcd(folder: Path, size: int) -> Written:
    ticks, rows = _changes(synth.dphy(_packets(height=270), synth.Dphy(4)))
    head = b"$timescale 100ps $end $var wire 5 ! pins [4:0] $end $enddefinitions $end\n"
    path = _write(folder / "long.vcd", head, _numbered(_rows("#????{:07} b{:b} !\n", [ticks, rows]), 4), size)
    return path, ["-P", "dphy:clk=pins[0]" + "".join(f":d{lane}=pins[{lane + 1}]" for lane in range(4))]


def saleae_csv(folder: Path, size: int) -> Written:
    ticks, rows = _changes(synth.dphy(_packets(height=135), synth.Dphy(2)))
    body = _rows("0.???{:07},{},{},{}\n", [ticks, *(rows >> pin & 1 for pin in range(3))])
    return _write(folder / "long.csv", b"Time [s],CLK,D0,D1\n", _numbered(body, 3), size), []


def vivado_csv(folder: Path, size: int) -> Written:
    wave = synth.dphy_words(_packets(), synth.Dphy(4))
    lanes = wave.samples().T
    head = b"".join(b"".join(writers.ila_csv(wave.cut(0, 2))).splitlines(keepends=True)[:2])
    body = _rows(
        "???{0:06},???{0:06},0,{1:02x},{2:02x},{3:02x},{4:02x}\n", [np.arange(lanes.shape[1]), *lanes]
    )
    return _write(folder / "long.csv", head, _numbered(body, 3), size), []


def readmemh(folder: Path, size: int) -> Written:
    body = _rows("{:02x}\n", [np.frombuffer(synth.byte_stream(_packets()), np.uint8)])
    return _write(folder / "long.hex", b"", repeat(body), size), []


def oscilloscope_file(folder: Path, size: int) -> Written:
    """A Tektronix .isf for each of the clock, Dp and Dn."""
    wave = synth.dphy_volts(_packets(height=60), synth.Dphy(1))
    wave, paths = wave.cut(0, wave.length // 2 * 2), []
    for name in ("CLK_P", "D0_P", "D0_N"):
        block = np.rint(wave.levels(name) * 100).astype(np.int8).tobytes()
        count = size // 3 // len(block) * len(block)
        settings = f"BYT_NR 1;BN_FMT RI;BYT_OR MSB;NR_PT {count};XINCR {1 / wave.sample_rate};YMULT 0.01;YOFF 0;YZERO 0"
        head = f":WFMPRE:{settings};:CURVE #{len(str(count))}{count}".encode()
        paths.append(_write(folder / f"{name}.isf", head, repeat(block), count))
    return paths[0], [*map(str, paths[1:]), "-P", "dphy:clk=CLK_P:d0p=D0_P:d0n=D0_N,csi2"]


WRITERS: dict[str, Callable[[Path, int], Written]] = {
    "Packet bytes": packet_bytes,
    "Raw DVP samples": raw_samples,
    ".sr": sigrok_session,
    "VCD": vcd,
    "Saleae CSV": saleae_csv,
    "Vivado CSV": vivado_csv,
    "$readmemh": readmemh,
    "Oscilloscope .isf": oscilloscope_file,
}
