"""AXI4-Stream video, after AMD's UG934 and Intel's Streaming Video Protocol (document 683397)."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice, require_share
from pixelwire.synth.packing import yuv422_samples
from pixelwire.synth.patterns import find_format
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, bus, join_bits, sdr_clock

AXIS_FAULTS = ("early-tlast", "late-tlast", "no-start", "unstable-data", "source-stops", "sink-stops")

_RGB_FORMATS = ("rgb888", "rgb101010", "rgb121212")
_RGB_FROM_BIT_0 = {"amd": "GBR", "intel": "BGR"}
_SHORTEST_STOP = 1024  # clocks


def axis_video(
    frames: Iterable[Array],
    format: str = "raw8",
    *,
    pixels: int = 1,
    packing: Literal["amd", "intel"] = "amd",
    gaps: float = 0.0,
    stalls: float = 0.0,
    ready: bool = True,
    user: bool = True,
    clock: bool = True,
    rate: float = 150e6,
    bus_width: int | None = None,
    blank_clocks: int = 4,
    junk: bool = False,
    faults: Iterable[str] = (),
    seed: int = 0,
) -> Waveform:
    """ACLK, TDATA, TVALID, TREADY, TUSER and TLAST, with `pixels` in a beat. No `clock` gives a row a clock.

    `gaps` is the chance that the source has nothing in a clock, and `stalls` that the sink is not ready.
    Without `ready` or `user`, that wire is not probed. With `junk`, whatever has no meaning is random:
    Intel's padding, and every wire of the source while TVALID is low. `frames` are as they were before
    the `faults`, which are:

    early-tlast, late-tlast   the line a third, or two thirds, down the first frame is a beat short, or long
    no-start                  the last frame has no TUSER
    unstable-data             the first frame's middle beat is stalled, and has other data at first
    source-stops, sink-stops  TVALID, or TREADY, stays low from the middle of the last frame's middle line
    """
    require_choice("the pixels in a beat", pixels, range(1, 9))
    require_choice("the packing", packing, tuple(_RGB_FROM_BIT_0))
    require_share("gaps", gaps)
    require_share("stalls", stalls)
    faults = tuple(faults)
    for fault in faults:
        require_choice("a fault of AXI4-Stream", fault, AXIS_FAULTS)
    random = np.random.default_rng(seed)
    sent = tuple(frames)
    packed = [_beats(frame, format, pixels, packing, random if junk else None) for frame in sent]
    used = packed[0][1]
    width = bus_width or used + -used % 8
    if width < used:
        raise UsageError(f"a beat of {pixels} {format} needs {used} bits, and the bus has {width}")
    tables = [table for table, _ in packed]
    lines = [line for table in tables for line in table]
    _misplace_ends(lines, len(tables[0]), faults)
    line_starts = np.cumsum([0, *map(len, lines)])
    frame_starts = line_starts[np.cumsum([0, *map(len, tables)])]
    data = bus(np.concatenate(lines), width).values
    first, last = np.zeros((2, len(data)), np.uint8)
    first[frame_starts[: -2 if "no-start" in faults else -1]] = 1
    last[line_starts[1:] - 1] = 1

    # Each beat is some idle clocks, some of waiting, and the one in which it is taken.
    idle, waiting = (random.geometric(1 - share, len(data)) - 1 for share in (gaps, stalls))
    idle[line_starts[:-1]] += blank_clocks
    idle[frame_starts[:-1]] += 3 * blank_clocks
    idle[0] += 2
    unstable = frame_starts[1] // 2
    waiting[unstable] += 2 * ("unstable-data" in faults)
    taken = np.cumsum(idle + waiting + 1) - 1
    offered = taken - waiting
    length = int(taken[-1]) + 3 + 4 * blank_clocks
    stops = "source-stops" in faults or "sink-stops" in faults
    if stops:
        line = len(lines) - (len(tables[-1]) + 1) // 2
        stuck = (line_starts[line] + line_starts[line + 1]) // 2
        length += max(length, _SHORTEST_STOP)
        taken[stuck:] = length
        offered[stuck + ("sink-stops" in faults) :] = length

    time = np.arange(length)
    beat = np.maximum(np.searchsorted(offered, time, "right") - 1, 0)  # TDATA holds its last value
    valid = (time >= offered[beat]) & (time <= taken[beat])
    is_ready = np.where(valid, time == taken[beat], random.random(length) >= stalls)
    words, starts, ends = data[beat], first[beat] * valid, last[beat] * valid
    if "unstable-data" in faults and offered[unstable] < length:
        words[offered[unstable]] ^= (1 << used) - 1
    if junk:
        count = int(np.count_nonzero(~valid))
        words[~valid] = _random_words(random, count, used)
        starts[~valid], ends[~valid] = random.integers(0, 2, (2, count))

    wires = {"ACLK": sdr_clock(np.ones(length, bool)), "TDATA": Wire(words, width=width)}
    marks = {"TVALID": valid, "TREADY": is_ready, "TUSER": starts, "TLAST": ends}
    wires |= {name: Wire(levels.astype(np.uint8)) for name, levels in marks.items()}
    stack = "axis_video:clk=ACLK:tdata=TDATA:tvalid=TVALID:tready=TREADY:tuser=TUSER:tlast=TLAST"
    stack += f":format={format}:pixels={pixels}" + (":packing=intel" if packing == "intel" else "")
    wave = Waveform(wires, length, rate, stack, sent)
    wave = wave.drop(*(name for name, probed in (("TREADY", ready), ("TUSER", user)) if not probed))
    return wave if clock else wave.per_clock()


def _beats(
    frame: Array, format: str, pixels: int, packing: str, junk: np.random.Generator | None
) -> tuple[Array, int]:
    """(lines, beats), and the bits that a beat uses. A short last beat is filled with zeros."""
    layout = find_format(format)
    if layout.colour == "raw" and 8 <= layout.bits <= 16:
        components = frame[..., None]
    elif format in _RGB_FORMATS:
        components = frame[..., ["RGB".index(letter) for letter in _RGB_FROM_BIT_0[packing]]]
    elif layout.colour == "yuv422":
        components = yuv422_samples(frame, layout.order).reshape(len(frame), -1, 2)
    else:
        raise UsageError(
            f"AXI4-Stream video cannot carry {format}; it takes raw8 to raw16, {', '.join(_RGB_FORMATS)} and YUV422"
        )
    size = layout.bits * components.shape[2]
    words = join_bits(list(components.reshape(-1, components.shape[2]).T), layout.bits)
    padding = -size % 8 if packing == "intel" else 0
    if junk and padding:
        words = words | _random_words(junk, len(words), padding).astype(words.dtype) << size
    lines = np.pad(words.reshape(frame.shape[:2]), ((0, 0), (0, -frame.shape[1] % pixels)))
    beats = join_bits(list(lines.reshape(-1, pixels).T), size + padding)
    return beats.reshape(len(frame), -1), pixels * (size + padding)


def _misplace_ends(lines: list[Array], height: int, faults: tuple[str, ...]) -> None:
    short, long = height // 3, 2 * height // 3
    if "early-tlast" in faults:
        if len(lines[short]) < 2:
            raise UsageError("a line of one beat cannot end early")
        lines[short] = lines[short][:-1]
    if "late-tlast" in faults:
        lines[long] = np.concatenate([lines[long], lines[long][-1:]])


def _random_words(random: np.random.Generator, count: int, bits: int) -> Array:
    return bus(join_bits(list(random.integers(0, 256, ((bits + 7) // 8, count))), 8), bits).values
