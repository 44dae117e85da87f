"""A parallel camera port: a word a clock while HSYNC is active, and VSYNC round or before each frame."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.packing import jpeg_file, pack_rgb, require_choice, yuv422_samples
from pixelwire.synth.patterns import find_format
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, pins, sdr_clock

_BLANK = -1  # in place of a word, while HSYNC is not active


def dvp(
    frames: Iterable[Array],
    format: str = "raw8",
    *,
    rate: float = 25e6,
    edge: Literal["rising", "falling"] = "rising",
    hsync_high: bool = True,
    vsync_high: bool = True,
    vsync: Literal["level", "pulse"] | None = "level",
    clock: Literal["free", "paused", "gated"] = "free",
    blank_clocks: int = 16,
    blank_lines: int = 3,
    runts: int = 0,
    glitches: int = 0,
    seed: int = 0,
) -> Waveform:
    """PCLK, HSYNC, VSYNC and D0.., as wide as the format's samples. `edge` is the one to sample on.

    `vsync_high` is the level during the frame, or of the pulse. A paused clock stops for the middle of each
    gap, and a gated one for all of it. `runts` adds that many short pulses to PCLK within lines;
    `glitches` adds them to the other pins, away from the sampling edge. JPEG frames count as sent as files.
    """
    require_choice("the clock edge", edge, ("rising", "falling"))
    layout = find_format(format)
    width = layout.bits if layout.colour in ("raw", "yuv422") else 8
    if width > 16 or layout.colour.startswith("yuv420") or format in ("rgb666", "rgb888"):
        raise UsageError(f"DVP cannot carry {format}; it takes raw to 16 bits, YUV422, 16-bit RGB and JPEG")
    random = np.random.default_rng(seed)
    sent = tuple(jpeg_file(pixels) if layout.colour == "jpeg" else pixels for pixels in frames)
    pieces, marks = [], []
    for pixels in sent:
        rows = _rows(pixels, format, random)
        lines = np.pad(rows, ((0, 0), (blank_clocks // 2, (blank_clocks + 1) // 2)), constant_values=_BLANK)
        line_clocks = 4 * blank_clocks if layout.colour == "jpeg" else lines.shape[1]
        gap = np.full(blank_lines * line_clocks, _BLANK, np.int32)
        gap_mark = np.zeros(len(gap), bool)
        gap_mark[len(gap) // 3 : 2 * len(gap) // 3] = vsync == "pulse"
        pieces += [gap, lines.reshape(-1)]
        marks += [gap_mark, np.full(lines.size, vsync == "level")]
    words, marked = np.concatenate([*pieces, gap]), np.concatenate([*marks, gap_mark])
    active = words != _BLANK

    running = active if clock == "gated" else np.ones(len(words), bool)
    if clock == "paused":
        running = np.convolve(active, np.ones(5), "same") > 0
        running |= np.convolve(np.diff(marked, prepend=False), np.ones(5), "same") > 0
    wires = {
        "PCLK": sdr_clock(running, edge == "rising"),
        "HSYNC": Wire((active == hsync_high).view(np.uint8)),
        "VSYNC": Wire((marked == vsync_high).view(np.uint8)),
        **pins(np.maximum(words, 0).astype(np.uint16), width),
    }
    stack = f"dvp:pclk=PCLK:hsync=HSYNC:vsync=VSYNC:d=D{width - 1}..D0:edge={edge}"
    stack += "" if layout.colour == "raw" else f":format={format}"
    wave = Waveform(wires, len(words), rate, stack, sent)
    wave = wave if vsync else wave.drop("VSYNC")
    if runts:
        wave = wave.glitch("PCLK", random.choice(np.flatnonzero(active), runts) + 0.125)
    for name in random.choice(list(wave.wires)[1:], glitches):
        wave = wave.glitch(str(name), [random.choice(np.flatnonzero(active)) + 0.125])
    return wave


def _rows(pixels: Array, format: str, random: np.random.Generator) -> Array:
    layout = find_format(format)
    if layout.colour == "jpeg":  # one long row, with gaps wherever the compressor had nothing ready
        gaps = np.repeat(random.integers(1, len(pixels), len(pixels) // 32 + 1), 3)
        return np.insert(pixels.astype(np.int32), gaps, _BLANK)[None]
    if layout.colour == "yuv422":
        pixels = yuv422_samples(pixels, layout.order)
    elif layout.colour == "rgb":
        pixels = pack_rgb(pixels, format)
    return pixels.astype(np.int32)
