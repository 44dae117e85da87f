"""How `pixelwire check` scales with the number of captures, and with processes.

Each figure is a ratio of the wall-clock times of two whole commands, start-up included.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from pixelwire import synth

_LARGE_CAPTURES = 16
_LARGE_BYTES = 400 << 20
_ROUNDS = 2  # the best is taken, since whatever else the machine does can only add time


def rows() -> Iterator[tuple[str, float, str]]:
    """What was measured, the ratio, and its target."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield "check: time for 1,000 small captures over that for 100", _count_ratio(folder), "at most 10"
        yield "check: speed of -j 2 over -j 1 on large captures", _process_ratio(folder), "at least 1.6"


def _count_ratio(folder: Path) -> float:
    wave = synth.dphy(synth.packets(synth.pictures("scene", 64, 48, "raw10"), "raw10"))
    synth.write(wave, folder / "small.sr")
    expect = folder / "small.toml"
    _pixelwire("expect", folder / "small.sr", "-o", expect)
    for count in (100, 1000):
        (folder / str(count)).mkdir()
        for number in range(count):
            shutil.copy(folder / "small.sr", folder / str(count) / f"board-{number}.sr")
    few, many = _best_times([["check", folder / count, "--expect", expect] for count in ("100", "1000")])
    return many / few


def _process_ratio(folder: Path) -> float:
    sent = synth.packets(synth.pictures("scene", 1280, 720, "raw10", 1), "raw10", first_number=0)
    wave = synth.dphy(sent).numbered()
    frame = wave.samples().tobytes()
    with (folder / "large.bin").open("wb") as file:
        for _ in range(_LARGE_BYTES // len(frame)):
            file.write(frame)
    expect = folder / "large.toml"
    expect.write_text(f'input = "binary"\nstack = "{wave.stack}"\n[expect]\nwidth = 1280\nheight = 720\n')
    (folder / "large").mkdir()
    for number in range(_LARGE_CAPTURES):  # links, so that the disk holds one copy
        (folder / "large" / f"board-{number}.bin").hardlink_to(folder / "large.bin")
    one, two = _best_times([["check", folder / "large", "--expect", expect, "-j", jobs] for jobs in "12"])
    return one / two


def _best_times(commands: list[list[str | Path]]) -> list[float]:
    rounds = [[_pixelwire(*words) for words in commands] for _ in range(_ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def _pixelwire(*words: str | Path) -> float:
    """Seconds. Every capture must pass."""
    as_installed = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package is not compiled anew
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "pixelwire", *words], check=True, capture_output=True, env=as_installed
    )
    return time.perf_counter() - start
