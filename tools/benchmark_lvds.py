"""The rows of tools/benchmark.py for HiSPi and PYTHON LVDS. Run it as `python tools/benchmark.py lvds`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmark import MIB, Row, as_binary, best_time, decode_time, picture, repeated
from pixelwire import synth


def links() -> Iterator[tuple[str, str, synth.Waveform]]:
    # These frames are a multiple of 10 bits long, so `as_binary` cuts no word when it makes a block of them.
    raw12, raw10 = picture("raw12", 2304, 1296), picture("raw10", 1280, 1024)
    yield (
        "HiSPi, 4 lanes with checksums, 4 samples per bit",
        "at least 0.30",
        synth.hispi(raw12, blank_words=14),
    )
    yield "PYTHON LVDS, 4 channels, 4 samples per bit", "at least 0.30", synth.python_lvds(raw10)
    yield (
        "HiSPi Streaming-S, 4 lanes, MSB first",
        "",
        synth.hispi(raw10, 10, mode="streaming-s", msb_first=True),
    )
    yield "PYTHON LVDS, 8 channels", "", synth.python_lvds(raw10, channels=8)


def rows(folder: Path) -> Iterator[Row]:
    source, target = np.ones(256 * MIB, np.uint8), np.ones(256 * MIB, np.uint8)
    for name, least, wave in links():
        block, stack, input = as_binary(wave)
        path = repeated(folder / "samples.bin", block, 512 * MIB)
        speed = path.stat().st_size / decode_time(path, stack, input)
        copying = source.size / best_time(lambda: np.copyto(target, source))
        yield f"{name}: share of `copyto`", speed / copying, least
