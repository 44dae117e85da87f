"""Words to the wires of serial lanes with a DDR clock."""

from collections.abc import Sequence

import numpy as np

from pixelwire.synth.wire import Array, Wire, ddr_clock, each_lane

SERIAL_FAULTS = ("pixel-bit", "code-bit")


def turned(words: Array, bits: int) -> Array:
    """Each word with its bits in the opposite order."""
    table = np.array([int(f"{word:0{bits}b}"[::-1], 2) for word in range(1 << bits)], np.uint16)
    return np.asarray(table[words])


def in_whole_rounds(pixels: Array, lanes: int) -> Array:
    """With dummy pixels of value 1 to fill the last round of lanes."""
    return np.pad(pixels, ((0, 0), (0, -pixels.shape[1] % lanes)), constant_values=1)


def with_flipped_bit(lines: Array, line: int, time: int, lane: int) -> Array:
    """`lines` is [line, word time, lane]."""
    lines = lines.copy()
    lines[line, time, lane] ^= 1 << 3
    return lines


def serial_wires(words: Array, bits: int, names: Sequence[str], skew: Sequence[float]) -> dict[str, Wire]:
    """`words` is [word time, lane], and each goes lowest bit first."""
    wires = {"CLK": ddr_clock(len(words) * bits)}
    for name, own, late in zip(names, words.T, each_lane(skew, len(names)), strict=True):
        digits = np.unpackbits(own.astype("<u2").view(np.uint8), bitorder="little").reshape(-1, 16)
        wires[name] = Wire(digits[:, :bits].reshape(-1), delay=late)
    return wires
