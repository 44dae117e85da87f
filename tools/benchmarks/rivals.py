"""pixelwire beside other tools that read the same files."""

import shutil
import subprocess
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import MIB, Row, as_binary, best_time, decode_time, picture, repeated
from pixelwire import synth


def with_fastcrc_and_numpy(path: Path) -> None:
    """The best that can be done with no compiler: whole frames at a time, trusting that all lines are alike."""
    from fastcrc import crc16

    data = np.memmap(path, np.uint8, "r")
    for frame in data.reshape(-1, 8 + 1080 * 2406):
        lines = np.asarray(frame[4:-4]).reshape(1080, 2406)
        assert not any(crc16.mcrf4xx(line.tobytes()) for line in lines[:, 4:])
        groups = lines[:, 4:-2].reshape(1080, 480, 5)
        pixels, low = np.empty((1080, 480, 4), np.uint16), groups[..., 4]
        for place in range(4):
            np.bitwise_or(groups[..., place] * np.uint16(4), low >> 2 * place & 3, out=pixels[..., place])


def rows(folder: Path) -> Iterator[Row]:
    import pywellen

    path = repeated(folder / "samples.bin", synth.byte_stream(synth.packets(picture("raw10"))), 512 * MIB)
    ratio = best_time(lambda: with_fastcrc_and_numpy(path), 2) / decode_time(path, "csi2", "binary")
    yield "CSI-2 packet bytes: times as fast as fastcrc with numpy", ratio, "at least 3"

    if shutil.which("sigrok-cli"):
        yield "DVP: times as fast as sigrok-cli's `parallel`", against_sigrok(folder), "at least 1,000"

    wave = synth.dphy(synth.packets(picture("raw10", count=1)), synth.Dphy(4, 800e6))
    path = synth.write(wave, folder / "capture.vcd")

    def load() -> None:
        waveform = pywellen.Waveform(str(path))
        assert all(variable.signal for variable in waveform.all_vars())

    yield (
        "VCD: times as fast as pywellen's loading",
        best_time(load, 2) / decode_time(path, wave.stack),
        "at least 2",
    )

    wave = synth.dphy_words(synth.packets(picture("raw10", count=3)), synth.Dphy(4, 800e6))
    path = synth.write(wave, folder / "capture.ila.csv")
    hexadecimal = dict.fromkeys(range(3, 7), lambda cell: int(cell, 16))
    seconds = best_time(
        lambda: np.loadtxt(path, np.int64, delimiter=",", skiprows=2, converters=hexadecimal), 2
    )
    yield "Vivado CSV: times as fast as `loadtxt`", seconds / decode_time(path, wave.stack), "at least 8"

    wave = synth.dvp(picture("raw10"), "raw10")
    path = synth.write(wave, folder / "capture.csv")
    seconds = best_time(lambda: np.loadtxt(path, delimiter=",", skiprows=1), 2)
    yield (
        "Saleae CSV of DVP: times as fast as `loadtxt`",
        seconds / decode_time(path, wave.stack),
        "at least 8",
    )

    wave = synth.dphy(synth.packets(picture("raw10", count=4)), synth.Dphy(4, 800e6))
    path = synth.write(wave, folder / "capture.sr")

    def inflate() -> None:
        with zipfile.ZipFile(path) as archive:
            assert sum(len(archive.read(name)) for name in archive.namelist())

    yield (
        ".sr: share of the speed of inflating it",
        best_time(inflate) / decode_time(path, wave.stack),
        "at least 0.7",
    )


def against_sigrok(folder: Path) -> float:
    """Both on the same file. It is small because sigrok-cli would need an hour for a large one."""
    block, stack, input = as_binary(synth.dvp(picture("raw8"), "raw8", blank_clocks=280))
    path = repeated(folder / "samples.bin", block, len(block))
    pins = "".join(f":d{bit}={bit + 3}" for bit in range(8))
    command = [
        "sigrok-cli",
        "-i",
        path,
        "-I",
        "binary:numchannels=11",
        "-P",
        f"parallel:clk=0{pins}",
        "-A",
        "parallel=items",
    ]
    start = time.perf_counter()
    output = subprocess.run(command, capture_output=True, check=False).stdout  # it may abort as it exits
    seconds = time.perf_counter() - start
    assert output.count(b"\n") >= len(block) // 8 - 2, "sigrok-cli did not list every word"
    return seconds / decode_time(path, stack, input)
