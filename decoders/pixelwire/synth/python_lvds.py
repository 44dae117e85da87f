"""onsemi's PYTHON and VITA: a sync channel beside the data channels, a bit on each edge, top bit first."""

from collections.abc import Iterable, Sequence

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice, require_multiple
from pixelwire.synth.serial_words import SERIAL_FAULTS, serial_wires, turned, with_flipped_bit
from pixelwire.synth.waveform import Waveform, stack_terms
from pixelwire.synth.wire import Array

TR, IMG, BL, LS, LE, FS, FE, CRC = 0x3A6, 0x035, 0x015, 0x0AA, 0x12A, 0x2AA, 0x32A, 0x059
_POLYNOMIALS = {10: 0b11001001111, 8: 0b101001101}


def python_lvds(
    frames: Iterable[Array],
    bits: int = 10,
    channels: int = 4,
    *,
    rate: float = 720e6,
    odd_first: bool = False,
    crc_ones: bool = False,
    black_lines: int = 2,
    window: int = 0,
    frame_end: int = FE,
    blank_words: int = 12,
    skew: Sequence[float] = (),
    faults: Iterable[str] = (),
) -> Waveform:
    """CLK, SYNC and D0... With `odd_first`, the window starts on a mirrored kernel.

    `skew` delays each data channel, in bits.
    """
    require_choice("the depth of PYTHON LVDS", bits, (8, 10))
    require_choice("the number of PYTHON data channels", channels, (1, 2, 4, 8, 16, 32))
    require_choice("the window's number", window, range(8))
    sent = tuple(np.asarray(pixels) for pixels in frames)
    training = np.full((1, 3 * blank_words, 1 + channels), TR >> 10 - bits, np.uint16)
    parts = [training]
    for pixels in sent:
        require_multiple(f"the width on {channels} channels", pixels.shape[1], max(8, 2 * channels))
        if pixels.shape[1] < 4 * channels:
            raise UsageError(
                f"a line on {channels} channels needs at least {4 * channels} pixels, for its codes"
            )
        black = np.full((black_lines, pixels.shape[1]), 15 >> 10 - bits)
        data = _dealt(np.vstack([black, pixels]).astype(np.uint16), channels, odd_first)
        data = np.hstack([data, _crcs(data, bits, crc_ones)[:, None]])
        sync = np.full(data.shape[:2], IMG, np.uint16)
        sync[:black_lines] = BL
        sync[:, 0], sync[:, -3], sync[:, -1] = LS, LE, CRC
        sync[black_lines, 0], sync[-1, -3] = FS, frame_end
        sync >>= 10 - bits
        sync[:, [1, -2]] = window << (10 - bits)
        lines = np.hstack([np.dstack([sync, data]), training[:, :blank_words].repeat(len(data), axis=0)])
        for fault in faults if len(parts) == 1 else ():
            require_choice("a fault of PYTHON LVDS", fault, SERIAL_FAULTS)
            share, word, lane = (2, 2, -1) if fault == "pixel-bit" else (3, 0, 0)
            lines = with_flipped_bit(lines, black_lines + len(pixels) // share, word, lane)
        parts += [lines, training]
    stream = turned(np.concatenate([part.reshape(-1, 1 + channels) for part in parts]), bits)
    wires = serial_wires(stream, bits, ["SYNC", *(f"D{own}" for own in range(channels))], [0, *skew])
    stack = f"python_lvds{stack_terms(wires)}:bits={bits}"
    return Waveform(wires, len(stream) * bits, rate, stack + ":columns=odd-first" * odd_first, sent)


def _dealt(rows: Array, channels: int, odd_first: bool) -> Array:
    """[line, word time, channel]. Each output has a pair of a kernel's columns, and odd kernels are mirrored."""
    outputs = max(channels, 4)
    kernels = rows.reshape(len(rows), -1, 2 * outputs).copy()
    odd = slice(0 if odd_first else 1, None, 2)
    kernels[:, odd] = kernels[:, odd, ::-1]
    # With fewer than four channels, each takes the first pixels of several outputs, and then their second.
    pairs = kernels.reshape(len(rows), -1, channels, outputs // channels, 2)
    return pairs.transpose(0, 1, 4, 3, 2).reshape(len(rows), -1, channels)


def _crcs(data: Array, bits: int, from_ones: bool) -> Array:
    """The CRC is as wide as a word, so each word is one step through a table."""
    table = np.arange(1 << bits, dtype=np.uint16)
    for _ in range(bits):
        table = table << 1 ^ (table >> bits - 1) * np.uint16(_POLYNOMIALS[bits])
    crcs = np.full(data[:, 0].shape, (len(table) - 1) * from_ones, np.uint16)
    for time in range(data.shape[1]):
        crcs = table[crcs ^ data[:, time]]
    return crcs
