"""The serial output of Sony's IMX122: DATA and STROBE on one or two channels, each byte lowest bit first."""

from collections.abc import Iterable, Sequence

import numpy as np

from pixelwire.synth.checks import require_choice, require_multiple
from pixelwire.synth.packing import pack_raw
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, each_lane

SOL, EOL, SOF, EOF, SOD, EOD = 0x00, 0x08, 0x10, 0x18, 0x80, 0x88
_SECOND_CHANNEL = 0x40


def sync_code(code: int, channel: int) -> bytes:
    return bytes([0x0F, 0, 0, code | _SECOND_CHANNEL * channel])


def strobe_for(data: Array) -> Array:
    """Both wires start low, and their XOR changes with every bit."""
    strobe = data.copy()
    strobe[0::2] ^= 1
    return strobe


def sony_lvds(
    frames: Iterable[Array],
    bits: int = 12,
    channels: int = 1,
    *,
    rate: float = 324e6,
    sync_style: int = 1,
    blank_bits: int = 160,
    blank_lines: int = 2,
    jitter: int = 15,
    skew: Sequence[float] = (),
    seed: int = 0,
) -> Waveform:
    """DATA0, STRB0, and for two channels DATA1, STRB1. Every row of a frame is a valid line.

    Style 1 puts SOD and EOD round blanking lines, and style 2 nothing. Lines have a fixed period, in
    which the start code comes up to `jitter` bits late. `skew` delays each channel, in bits.
    """
    require_choice("the depth of Sony LVDS", bits, (10, 12))
    require_choice("the number of Sony LVDS channels", channels, (1, 2))
    require_choice("the sync code style", sync_style, (1, 2))
    floor = 1 << bits - 8
    sent = tuple(np.clip(pixels, floor, (1 << bits) - 1).astype(np.uint16) for pixels in frames)
    for pixels in sent:
        require_multiple("the width", pixels.shape[1], channels * (4 if bits == 10 else 2))
    wires, stack = {}, "sony_lvds"
    for channel, late in enumerate(each_lane(skew, channels)):
        random = np.random.default_rng(seed)  # the same delays on both channels
        pieces = []
        for number, pixels in enumerate(sent):
            share = pixels[:, channel::channels]
            dummy = np.full((blank_lines, share.shape[1]), floor)
            valid = _coded_lines(share, bits, channel, SOL, EOL)
            valid[0, 3] |= SOF
            valid[-1, -1] |= EOF
            blank = _coded_lines(dummy, bits, channel, SOD, EOD)
            lines = np.vstack([blank, valid, blank] if number == len(sent) - 1 else [blank, valid])
            coded = np.unpackbits(lines, axis=1, bitorder="little")
            period = coded.shape[1] + blank_bits
            idle = np.unpackbits(pack_raw(np.full((1, 4), floor), bits), bitorder="little")
            rows = np.tile(np.resize(idle, period), (len(lines), 1))
            starts = blank_bits // 2 + random.integers(0, min(jitter, blank_bits // 2) + 1, len(lines))
            for row, line, start in zip(rows, coded, starts, strict=True):
                if sync_style == 1 or not line[31]:  # the top bit of SOD
                    row[start : start + len(line)] = line
            pieces.append(rows.reshape(-1))
        data = np.concatenate(pieces)
        wires[f"DATA{channel}"] = Wire(data, delay=late)
        wires[f"STRB{channel}"] = Wire(strobe_for(data), delay=late, is_clock=True)
        stack += f":data{channel}=DATA{channel}:strobe{channel}=STRB{channel}"
    return Waveform(wires, len(data), rate, f"{stack}:bits={bits}", sent)


def _coded_lines(pixels: Array, bits: int, channel: int, start: int, end: int) -> Array:
    lines = np.empty((len(pixels), pixels.shape[1] * bits // 8 + 8), np.uint8)
    if len(pixels):
        lines[:, :4] = list(sync_code(start, channel))
        lines[:, 4:-4] = pack_raw(pixels, bits)
        lines[:, -4:] = list(sync_code(end, channel))
    return lines
