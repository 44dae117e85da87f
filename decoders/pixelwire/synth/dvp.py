"""A parallel camera port: a word a clock while HSYNC is active, and VSYNC round or before each frame."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice, require_share
from pixelwire.synth.dvp_words import BLANK, WIDE_RGB, as_nibbles, narrow_words, wide_words
from pixelwire.synth.packing import jpeg_file
from pixelwire.synth.patterns import find_format
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, join_bits, pins, sdr_clock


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
    pixels: int | None = None,
    first: Literal["low", "high"] = "low",
    separate: bool = False,
    nibbles: Literal["high-first", "low-first"] | None = None,
    enable: bool = False,
    pauses: float = 0.0,
    seed: int = 0,
) -> Waveform:
    """PCLK, HSYNC, VSYNC and D0.., as wide as the format's samples. `edge` is the one to sample on.

    `vsync_high` is the level during the frame, or of the pulse. A paused clock stops for the middle of each
    gap, and a gated one for all of it. `runts` adds that many short pulses to PCLK within lines;
    `glitches` adds them to the other pins, away from the sampling edge. JPEG frames count as sent as files.

    With `pixels`, a clock carries that many whole pixels, the `first` at the low or high end of the bus.
    Without, YUV and 16-bit RGB take two clocks a pixel. `separate` gives buses R, G and B for D0..
    `pauses` is the share of a line's clocks in which the data waits and ENABLE is low; `enable` adds that
    wire even if there are none.
    """
    require_choice("the clock edge", edge, ("rising", "falling"))
    layout = find_format(format)
    require_choice("the place of the first pixel", first, ("low", "high"))
    if pixels is not None:
        require_choice("the pixels in a clock", pixels, range(1, 17))
    if nibbles:
        require_choice("the order of nibbles", nibbles, ("high-first", "low-first"))
    require_share("pauses", pauses)
    if layout.bits > 16 or layout.colour.startswith("yuv420"):
        raise UsageError(f"DVP cannot carry {format}; it takes raw to 16 bits, YUV422, RGB and JPEG")
    if separate and layout.colour != "rgb":
        raise UsageError(f"{format} has no R, G and B to probe separately")
    pixels = pixels or int(separate or format in WIDE_RGB)
    random = np.random.default_rng(seed)
    sent = tuple(jpeg_file(frame) if layout.colour == "jpeg" else frame for frame in frames)
    pieces, marks = [], []
    for frame in sent:
        rows, widths = (
            wide_words(frame, format, pixels, first) if pixels else narrow_words(frame, format, random)
        )
        if nibbles:
            rows, widths = as_nibbles(rows, widths, nibbles)
        sides = (blank_clocks // 2, (blank_clocks + 1) // 2)
        lines = np.pad(rows, ((0, 0), sides, (0, 0)), constant_values=BLANK).reshape(-1, len(widths))
        line_clocks = 4 * blank_clocks if layout.colour == "jpeg" else len(lines) // len(rows)
        gap = np.full((blank_lines * line_clocks, len(widths)), BLANK, np.int32)
        gap_mark = np.zeros(len(gap), bool)
        gap_mark[len(gap) // 3 : 2 * len(gap) // 3] = vsync == "pulse"
        pieces += [gap, lines]
        marks += [gap_mark, np.full(len(lines), vsync == "level")]
    words, marked = np.concatenate([*pieces, gap]), np.concatenate([*marks, gap_mark])
    enabled = active = words[:, 0] != BLANK
    if pauses:
        clocks = np.where(active & np.append(active[1:], False), random.geometric(1 - pauses, len(words)), 1)
        source = np.repeat(np.arange(len(words)), clocks)
        words, marked, active = words[source], marked[source], active[source]
        enabled = active & (np.diff(source, prepend=-1) > 0)

    running = active if clock == "gated" else np.ones(len(words), bool)
    if clock == "paused":
        running = np.convolve(active, np.ones(5), "same") > 0
        running |= np.convolve(np.diff(marked, prepend=False), np.ones(5), "same") > 0
    wires = {
        "PCLK": sdr_clock(running, edge == "rising"),
        "HSYNC": Wire((active == hsync_high).view(np.uint8)),
        "VSYNC": Wire((marked == vsync_high).view(np.uint8)),
    }
    stack = "dvp:pclk=PCLK:hsync=HSYNC:vsync=VSYNC"
    if enable or pauses:
        wires["ENABLE"] = Wire(enabled.view(np.uint8))
        stack += ":enable=ENABLE"
    data, terms = _data_wires(words, widths, separate)
    stack += f"{terms}:edge={edge}"
    stack += f":format={format}" if layout.colour != "raw" or pixels > 1 or nibbles else ""
    stack += f":pixels={pixels}" + ":first=high" * (first == "high") if pixels > 1 else ""
    stack += f":nibbles={nibbles}" if nibbles else ""
    wave = Waveform(wires | data, len(words), rate, stack, sent)
    wave = wave if vsync else wave.drop("VSYNC")
    if runts:
        wave = wave.glitch("PCLK", random.choice(np.flatnonzero(active), runts) + 0.125)
    for name in random.choice([name for name in list(wave.wires)[1:] if wave[name].width == 1], glitches):
        wave = wave.glitch(str(name), [random.choice(np.flatnonzero(active)) + 0.125])
    return wave


def _data_wires(words: Array, widths: list[int], separate: bool) -> tuple[dict[str, Wire], str]:
    """With their terms in the stack."""
    fields = list(np.maximum(words, 0).astype(np.uint16).T)
    if separate:
        colours = {
            name: Wire(join_bits(fields[place::3], widths[place]), width=sum(widths[place::3]))
            for name, place in (("R", 2), ("G", 1), ("B", 0))
        }
        return colours, ":r=R:g=G:b=B"
    wires = [pin for field, width in zip(fields, widths, strict=True) for pin in pins(field, width).values()]
    return {f"D{number}": pin for number, pin in enumerate(wires)}, f":d=D{len(wires) - 1}..D0"
