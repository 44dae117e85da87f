"""Parallel buses framed by timing codes: Sony's raw output, ITU-R BT.656 and BT.1120."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from pixelwire.synth.checks import require_choice
from pixelwire.synth.packing import yuv422_samples
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, ddr_clock, pins, sdr_clock

Edge = Literal["rising", "falling", "both"]


def timing_code(bits: int, field: int, blanking: int, end: int) -> list[int]:
    """All ones, 0, 0, and the flags F, V and H with their protection bits."""
    protection = (blanking ^ end) << 3 | (field ^ end) << 2 | (field ^ blanking) << 1 | field ^ blanking ^ end
    return [(1 << bits) - 1, 0, 0, (0x80 | field << 6 | blanking << 5 | end << 4 | protection) << bits - 8]


def sony_words(frames: Sequence[Array], bits: int, blank_words: int, blank_lines: int) -> Array:
    """Lines of SAV, pixels and EAV between idle words, with blanking lines round each frame."""

    def lines(words: Array, blanking: int) -> Array:
        idle = [1] * (blank_words // 2), [1] * (blank_words - blank_words // 2)
        start, end = (timing_code(bits, 0, blanking, flag) for flag in (0, 1))
        return _between(idle[0] + start, words, end + idle[1])

    pieces = []
    for pixels in frames:
        blank = lines(np.ones((blank_lines, pixels.shape[1]), np.uint16), 1)
        pieces += [blank, lines(pixels, 0)]
    return np.concatenate([*pieces, blank])


def sav_eav(
    frames: Iterable[Array],
    bits: int = 12,
    *,
    rate: float = 50e6,
    edge: Edge = "rising",
    centred: bool = True,
    bus_width: int | None = None,
    justify: Literal["high", "low"] = "high",
    blank_words: int = 16,
    blank_lines: int = 2,
) -> Waveform:
    """The IMX122's parallel output: PCLK and D0.., at `rate` pixels a second.

    `edge` is the one to sample on. With both, data changes a quarter period from the edges if `centred`,
    and else at them. On a bus wider than `bits`, the pins left over stay low.
    """
    require_choice("the depth of SAV/EAV", bits, range(8, 17))
    bus_width = bus_width or bits
    require_choice("the width of the bus", bus_width, range(bits, 17))
    sent = tuple(np.minimum(pixels.astype(np.uint16), (1 << bits) - 2) for pixels in frames)
    lowest = bus_width - bits if justify == "high" else 0
    words = sony_words(sent, bits, blank_words, blank_lines) << lowest
    stack = f"sav_eav:pclk=PCLK:d=D{lowest + bits - 1}..D{lowest}:edge={edge}"
    return _clocked(words, bus_width, edge, centred, rate, stack, sent)


def bt656(
    frames: Iterable[Array],
    bits: int = 8,
    *,
    rate: float = 27e6,
    edge: Edge = "rising",
    interlaced: bool = False,
    blank_words: int = 16,
    blank_lines: int = 2,
) -> Waveform:
    """Y, U, V frames as Cb Y Cr Y on one bus. When `interlaced`, the first field holds rows 0, 2, 4..."""
    require_choice("the depth of BT.656", bits, (8, 10))
    sent = _video_range(frames, bits)
    samples = [yuv422_samples(pixels, "uyvy") for pixels in sent]
    words = _video_words(samples, bits, [0x80, 0x10], interlaced, blank_words, blank_lines)
    stack = f"sav_eav:pclk=PCLK:d=D{bits - 1}..D0:edge={edge}:format={'uyvy' if bits == 8 else 'uyvy10'}"
    return _clocked(words, bits, edge, True, rate, stack, sent)


def bt1120(
    frames: Iterable[Array],
    *,
    rate: float = 74.25e6,
    edge: Edge = "rising",
    interlaced: bool = False,
    blank_words: int = 16,
    blank_lines: int = 2,
) -> Waveform:
    """Y on D15..D8 and Cb, Cr on D7..D0, both with the timing codes. There are no line numbers or CRCs."""
    sent = _video_range(frames, 8)
    luma, chroma = (
        _video_words(
            [yuv422_samples(pixels, order) for pixels in sent], 8, black, interlaced, blank_words, blank_lines
        )
        for order, black in (("yy", [0x10]), ("uv", [0x80]))
    )
    stack = f"sav_eav:pclk=PCLK:d=D15..D0:edge={edge}:format=yuyv"
    return _clocked(luma << 8 | chroma, 16, edge, True, rate, stack, sent)


def _video_range(frames: Iterable[Array], bits: int) -> tuple[Array, ...]:
    reserved = 1 << bits - 8
    return tuple(np.clip(pixels, reserved, 255 * reserved - 1) for pixels in frames)


def _video_words(
    frames: Sequence[Array], bits: int, black: list[int], interlaced: bool, blank_words: int, blank_lines: int
) -> Array:
    """Here a line opens with its EAV, since that is where F and V change."""
    idle = np.array(black) << bits - 8

    def lines(words: Array, field: int, blanking: int) -> Array:
        start, end = (timing_code(bits, field, blanking, flag) for flag in (0, 1))
        return _between([*end, *np.resize(idle, blank_words), *start], words, [])

    pieces = []
    fields = 2 if interlaced else 1
    for samples in frames:
        blank = np.tile(np.resize(idle, samples.shape[1]), (max(blank_lines, 1), 1))
        for field in range(fields):
            pieces += [lines(blank, field, 1), lines(samples[field::fields], field, 0)]
    lead_in = np.resize(idle, 8).astype(np.uint16)
    return np.concatenate([lead_in, *pieces, lines(blank, 0, 1)])


def _between(before: list[int], words: Array, after: list[int]) -> Array:
    sides = [np.tile(np.array(side, np.uint16), (len(words), 1)) for side in (before, after)]
    return np.hstack([sides[0], words.astype(np.uint16), sides[1]]).reshape(-1)


def _clocked(
    words: Array, width: int, edge: Edge, centred: bool, rate: float, stack: str, sent: tuple[Array, ...]
) -> Waveform:
    require_choice("the clock edge", edge, ("rising", "falling", "both"))
    if edge == "both":
        clock = ddr_clock(len(words), centred)
    else:
        clock = sdr_clock(np.ones(len(words), bool), edge == "rising")
    return Waveform({"PCLK": clock, **pins(words, width)}, len(words), rate, stack, sent)
