"""The benchmark's rows for C-PHY and DOL-HDR: `python tools/benchmark.py cphy`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmark import MIB, Row, as_binary, best_time, decode_time, picture, repeated
from pixelwire import synth

BITS_A_SYMBOL = 16 / 7


def links() -> Iterator[tuple[str, str, bytes, str, str]]:
    sent = synth.packets(picture("raw10", 1920, 270))
    for trios, name in ((1, "1 trio"), (3, "3 trios")):
        wave = synth.cphy(sent, synth.Cphy(trios), jitter=0.1)
        yield f"C-PHY, {name}, 4 samples per bit", "0.10", *as_binary(wave.oversampled(4 * BITS_A_SYMBOL))
        yield f"C-PHY, {name}, 4 samples per symbol", "", *as_binary(wave)
    words = synth.cphy_words(sent, synth.Cphy(3)).samples().tobytes()
    stack = "cphy:d0=15..0:d1=31..16:d2=47..32:valid=48"
    yield "C-PHY, 3 trios of 16-bit words", "", words, stack, "binary:numchannels=49"
    frames = synth.exposed(picture("raw12", count=2))
    yield "DOL-HDR in CSI-2 packet bytes", "", synth.byte_stream(synth.dol_lines(frames)), "csi2", "binary"
    yield "DOL-HDR on sub-LVDS, 4 lanes, 4 samples per bit", "", *as_binary(synth.sublvds_dol(frames))


def rows(folder: Path) -> Iterator[Row]:
    source, target = np.ones(256 * MIB, np.uint8), np.ones(256 * MIB, np.uint8)
    for name, least, block, stack, input in links():
        path = repeated(folder / "samples.bin", block, 512 * MIB)
        speed = path.stat().st_size / decode_time(path, stack, input)
        copying = source.size / best_time(lambda: np.copyto(target, source))
        yield f"{name}: share of `copyto`", speed / copying, least and f"at least {least}"
