"""What the groups of the benchmark share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import pixelwire
from pixelwire import synth

Row = tuple[str, float, str] | tuple[str, float, str, float]
"""What was measured, the figure, its target, and perhaps the MB/s behind it."""
MIB = 1 << 20
COMMAND = [sys.executable, "-m", "pixelwire"]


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
