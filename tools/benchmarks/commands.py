"""Whole commands: their start-up, their search for a link, and their memory."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import COMMAND, MIB, Row, best_time, peak_megabytes, picture, repeated
from pixelwire import synth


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
