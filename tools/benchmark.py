"""Measures speed and memory as ratios within one run, and prints them as a Markdown table.

    python tools/benchmark.py [GROUP ...]      groups: copy cphy lvds rivals start search memory batch

Each time is the best of a few runs on a synthetic file in the page cache, from opening the file to having
every frame's pixels in hand with all checks on. The files take up to 2 GB in the temporary folder.
"""

import compileall
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pixelwire
from pixelwire import synth
from pixelwire._native.edges import CODE_PATH

Row = tuple[str, float, str]
MIB = 1 << 20
COMMAND = [sys.executable, "-m", "pixelwire"]
FOUR_LANES = synth.Dphy(4, 800e6)
CHATTER_BITS = 7.0  # between changes of a lane whose driver is off, as seen on real boards


def best_time(work: Callable[[], object], runs: int = 5) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def decode_time(path: Path, stack: str, input: str | None = None, verdict: str = "pass") -> float:
    def decode() -> None:
        run = pixelwire.decode(path, stack, input)
        pixels = sum(frame.pixels.size for frame in run.frames())
        assert pixels and run.report.verdict == verdict, run.report.findings

    return best_time(decode)


def repeated(path: Path, block: bytes, size: int) -> Path:
    with path.open("wb") as file:
        for _ in range(max(round(size / len(block)), 1)):
            file.write(block)
        file.flush()
        os.fsync(file.fileno())  # or writing back would compete with the measurement
    return path


def picture(name: str, width: int = 1920, height: int = 1080, count: int = 1) -> list[np.ndarray]:
    return synth.pictures("scene", width, height, name, count=count)


def as_binary(wave: synth.Waveform) -> tuple[bytes, str, str]:
    """A block that can be repeated, its stack and its input format."""
    wave = wave.cut(0, wave.length // 10 * 10).numbered()
    return (
        wave.samples().tobytes(),
        wave.stack,
        f"binary:numchannels={len(wave.wires)}:samplerate={wave.sample_rate}",
    )


class Input(NamedTuple):
    """A block of samples that can be repeated, and how to decode it."""

    block: bytes
    stack: str
    format: str
    verdict: str = "pass"


def packets(height: int = 1080, damaged: bool = False) -> list[synth.Packet]:
    sent = synth.packets(picture("raw10", height=height))
    return [packet.flip_payload(99) if damaged and packet.payload else packet for packet in sent]


def packet_bytes(height: int = 1080, damaged: bool = False) -> Input:
    return Input(synth.byte_stream(packets(height, damaged)), "csi2", "binary", "fail" if damaged else "pass")


def dphy(height: int = 1080, damaged: bool = False, per_bit: float = 4, lp: Sequence[int] = ()) -> Input:
    wave = synth.dphy(packets(height, damaged), FOUR_LANES, lp=lp, junk=CHATTER_BITS)
    return Input(*as_binary(wave.oversampled(per_bit)), "fail" if damaged else "pass")


def dphy_words(height: int = 1080) -> Input:
    wave = synth.dphy_words(packets(height), FOUR_LANES, offset=3, junk=CHATTER_BITS)
    lanes = "".join(f":d{lane}={8 * lane + 7}..{8 * lane}" for lane in range(4))
    return Input(wave.samples().tobytes(), f"dphy{lanes},csi2", "binary:numchannels=32")


def sublvds(height: int = 1080) -> Input:
    return Input(*as_binary(synth.sublvds(picture("raw12", height=height))))


def axis_video() -> Input:
    stream = synth.axis_video(picture("raw10"), "raw10", pixels=4, gaps=0.05, stalls=0.05, clock=False)
    places = "tdata=39..0:tvalid=40:tready=41:tuser=42:tlast=43"
    return Input(
        stream.samples().tobytes(), f"axis_video:{places}:format=raw10:pixels=4", "binary:numchannels=44"
    )


def sampled_links() -> Iterator[tuple[str, str, Callable[[], Input]]]:
    """Each one's name, the least share of `copyto` that it should reach, and what makes its input."""
    for name, least, make in (
        ("CSI-2 packet bytes, RAW10", "0.55", packet_bytes),
        ("D-PHY, 4 lanes, 4 samples per bit", "0.35", dphy),
        ("D-PHY, 4 lanes of deserialiser bytes", "0.20", dphy_words),
        ("Sub-LVDS, 4 lanes, 4 samples per bit", "0.35", sublvds),
    ):
        yield from ((f"{name}, {height} lines", least, partial(make, height)) for height in (1080, 270))
    large = picture("raw12", 2000, 1118)
    yield (
        "Sony LVDS, 2 channels, 4 samples per bit",
        "0.30",
        lambda: Input(*as_binary(synth.sony_lvds(large, 12, 2))),
    )
    yield (
        "DVP, 10 bits, 4 samples per clock",
        "0.30",
        lambda: Input(*as_binary(synth.dvp(picture("raw10"), "raw10", blank_clocks=280))),
    )
    yield "AXI4-Stream video, 4 pixels per beat, with stalls", "0.30", axis_video
    yield "SAV/EAV, 12 bits, 4 samples per clock", "", lambda: Input(*as_binary(synth.sav_eav(large)))
    yield "D-PHY, 4 lanes with LP pins and timing checks", "", partial(dphy, lp=[0])
    yield "D-PHY, 4 lanes, 3.7 samples per bit", "", partial(dphy, per_bit=3.7)
    yield "CSI-2 packet bytes, every line bad", "", partial(packet_bytes, damaged=True)
    yield "D-PHY, 4 lanes, every line bad", "", partial(dphy, damaged=True)


def write_keysight(path: Path, channels: dict[str, np.ndarray], rate: float) -> None:
    """An oscilloscope's own file, with each channel's volts as float32."""
    with path.open("wb") as file:
        file.write(struct.pack("<4sII", b"AG10", 0, len(channels)))
        for name, volts in channels.items():
            file.write(struct.pack("<4I16xdd64x16s12x", 140, 1, 1, len(volts), 1 / rate, 0, name.encode()))
            file.write(struct.pack("<IHHI", 12, 1, 4, 4 * len(volts)))
            volts.astype("<f4").tofile(file)
        file.flush()
        os.fsync(file.fileno())


def against_copying(folder: Path) -> Iterator[Row]:
    source, target = np.ones(256 * MIB, np.uint8), np.ones(256 * MIB, np.uint8)

    def ratio(size: int, seconds: float) -> float:
        return size / seconds / (source.size / best_time(lambda: np.copyto(target, source)))

    for name, least, make in sampled_links():
        block, *how = make()
        path = repeated(folder / "samples.bin", block, 512 * MIB)
        seconds = decode_time(path, *how)
        yield f"{name}: share of `copyto`", ratio(path.stat().st_size, seconds), least and f"at least {least}"

    sent = synth.packets(picture("raw10", 1920, 60))
    for name, lanes, dropped in (
        ("a clock and 1 lane", 1, ()),
        ("2 lanes and no clock", 2, ("CLK_P", "CLK_N")),
    ):
        wave = synth.dphy_volts(sent, synth.Dphy(lanes, 800e6)).drop(*dropped)
        path, size = folder / "volts.bin", 4 * 4 * wave.sample_count
        count = 512 * MIB // size
        write_keysight(
            path, {name: np.tile(wave.levels(name), count) for name in wave.wires}, wave.sample_rate
        )
        seconds = decode_time(path, wave.stack)
        what = f"D-PHY volts, 8 samples per bit, {name}: share of `copyto`"
        yield what, ratio(count * size, seconds), "at least 0.15"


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


def against_rivals(folder: Path) -> Iterator[Row]:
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


def start_up(folder: Path) -> Iterator[Row]:
    def seconds(*command: str | Path) -> float:
        return best_time(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 15)

    wave = synth.dphy(synth.packets(picture("raw10", 320, 16, 2)))
    path, numpy = synth.write(wave, folder / "small.sr"), seconds(sys.executable, "-c", "import numpy")
    yield (
        "A small capture: times the time of `import numpy`",
        seconds(*COMMAND, "decode", path, "-P", wave.stack) / numpy,
        "under 2.5",
    )
    yield "The same with no -P", seconds(*COMMAND, "decode", path) / numpy, "under 2.5"


def searching(folder: Path) -> Iterator[Row]:
    """Long captures in which little happens: a clock and a few slow pins, and then the same with video at the end."""

    def seconds(*arguments: str | Path) -> float:
        return best_time(lambda: subprocess.run([*COMMAND, *arguments], stdout=subprocess.DEVNULL), 3)

    rows = np.arange(16 * MIB)
    idle = (rows >> 1 & 1 | (rows >> 20 & 1) << 6 | (rows % (1 << 22) < 4096) * (rows >> 6 & 1) << 7).astype(
        np.uint8
    )
    video = synth.dphy(synth.packets(picture("raw10", 640, 120, 2))).samples().tobytes()
    for name, end in (("with no video", b""), ("with video at its end", video)):
        path = repeated(folder / "samples.bin", idle.tobytes(), 512 * MIB)
        with path.open("ab") as file:
            file.write(end)
        ratio = seconds("detect", path, "-I", "binary") / seconds("info", path, "-I", "binary")
        yield f"Searching a mostly idle capture {name}: times the time of `info`", ratio, "under 3"


def peak_megabytes(*arguments: str | Path) -> float:
    """A child starts out as large as its parent, so a small process in between does the measuring."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, *COMMAND, *arguments], check=True, stdout=subprocess.PIPE
    )
    return int(result.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e6


def memory(folder: Path) -> Iterator[Row]:
    from long_files import WRITERS

    for name, write in WRITERS.items():
        peaks = []
        for size in (200_000_000, 2_000_000_000):
            path, arguments = write(folder, size)
            saving = ["-o", folder / "frames", "--overwrite", "--frame-format", "npy"]
            peaks.append(max(peak_megabytes("decode", path, *arguments, *extra) for extra in ([], saving)))
            path.unlink()
        yield f"{name}: peak MB at 2 GB, frames written or not", peaks[1], "under 200"
        yield f"{name}: that over the peak at 0.2 GB", peaks[1] / peaks[0], "about 1"


def batch(folder: Path) -> Iterator[Row]:
    from benchmark_batch import rows

    return rows()


def cphy(folder: Path) -> Iterator[Row]:
    from benchmark_cphy import rows

    return rows(folder)


def lvds(folder: Path) -> Iterator[Row]:
    from benchmark_lvds import rows

    return rows(folder)


def pictures(folder: Path) -> Iterator[Row]:
    from benchmark_pictures import rows

    return rows(folder)


GROUPS = {
    "copy": against_copying,
    "cphy": cphy,
    "lvds": lvds,
    "rivals": against_rivals,
    "pictures": pictures,
    "start": start_up,
    "search": searching,
    "memory": memory,
    "batch": batch,
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"no group {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    compileall.compile_dir(Path(pixelwire.__file__).parent, quiet=1)  # as installing it does
    print(f"Kernels: {CODE_PATH}; {os.cpu_count()} cores\n\n| Work | Measured | Target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or GROUPS:
            for what, value, target in GROUPS[name](Path(folder)):
                print(f"| {what} | {value:,.{2 if value < 10 else 0}f} | {target} |", flush=True)


if __name__ == "__main__":
    main()
