"""Each link's speed from a file to checked frames, as a share of the speed of copying memory."""

import os
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import (
    MIB,
    Row,
    as_binary,
    best_time,
    decode_time,
    picture,
    repeated,
)
from pixelwire import synth

FOUR_LANES = synth.Dphy(4, 800e6)
CHATTER_BITS = 7.0  # between changes of a lane whose driver is off, as seen on real boards
BITS_A_SYMBOL = 16 / 7


class Input(NamedTuple):
    """A block of samples that can be repeated, and how to decode it."""

    block: bytes
    stack: str
    format: str
    verdict: str = "pass"


def packets(height: int = 1080, damaged: bool = False) -> list[synth.Packet]:
    sent = synth.packets(picture("raw10", height=height))
    return [packet.flip_payload(99) if damaged and packet.payload else packet for packet in sent]


def packet_bytes(height: int = 1080, damaged: bool = False) -> Input:
    return Input(synth.byte_stream(packets(height, damaged)), "csi2", "binary", "fail" if damaged else "pass")


def dphy(height: int = 1080, damaged: bool = False, per_bit: float = 4, lp: Sequence[int] = ()) -> Input:
    wave = synth.dphy(packets(height, damaged), FOUR_LANES, lp=lp, junk=CHATTER_BITS)
    return Input(*as_binary(wave.oversampled(per_bit)), "fail" if damaged else "pass")


def dphy_words(height: int = 1080) -> Input:
    wave = synth.dphy_words(packets(height), FOUR_LANES, offset=3, junk=CHATTER_BITS)
    lanes = "".join(f":d{lane}={8 * lane + 7}..{8 * lane}" for lane in range(4))
    return Input(wave.samples().tobytes(), f"dphy{lanes},csi2", "binary:numchannels=32")


def sublvds(height: int = 1080) -> Input:
    return Input(*as_binary(synth.sublvds(picture("raw12", height=height))))


def axis_video(clock: bool) -> Input:
    stream = synth.axis_video(picture("raw10"), "raw10", pixels=4, gaps=0.05, stalls=0.05, clock=clock)
    pins = enumerate(("tvalid", "tready", "tuser", "tlast"), 40 + clock)
    places = (
        "clk=0:" * clock
        + f"tdata={39 + clock}..{0 + clock}"
        + "".join(f":{role}={pin}" for pin, role in pins)
    )
    stack = f"axis_video:{places}:format=raw10:pixels=4"
    return Input(stream.samples().tobytes(), stack, f"binary:numchannels={44 + clock}")


def cphy(trios: int, per_symbol: float) -> Input:
    return Input(*as_binary(synth.cphy(packets(270), synth.Cphy(trios), jitter=0.1).oversampled(per_symbol)))


def cphy_words() -> Input:
    words = synth.cphy_words(packets(270), synth.Cphy(3)).samples().tobytes()
    return Input(words, "cphy:d0=15..0:d1=31..16:d2=47..32:valid=48", "binary:numchannels=49")


def sampled_links() -> Iterator[tuple[str, str, Callable[[], Input]]]:
    """Each one's name, the least share of `copyto` that it should reach, and what makes its input."""
    for name, least, make in (
        ("CSI-2 packet bytes, RAW10", "0.55", packet_bytes),
        ("D-PHY, 4 lanes, 4 samples per bit", "0.35", dphy),
        ("D-PHY, 4 lanes of deserialiser bytes", "0.20", dphy_words),
        ("Sub-LVDS, 4 lanes, 4 samples per bit", "0.35", sublvds),
    ):
        yield from ((f"{name}, {height} lines", least, partial(make, height)) for height in (1080, 270))
    large = picture("raw12", 2000, 1118)
    yield (
        "Sony LVDS, 2 channels, 4 samples per bit",
        "0.30",
        lambda: Input(*as_binary(synth.sony_lvds(large, 12, 2))),
    )
    yield (
        "DVP, 10 bits, 4 samples per clock",
        "0.30",
        lambda: Input(*as_binary(synth.dvp(picture("raw10"), "raw10", blank_clocks=280))),
    )
    for name, clock in (("4 samples per clock", True), ("1 sample per clock", False)):
        yield f"AXI4-Stream video, 4 pixels per beat, with stalls, {name}", "0.30", partial(axis_video, clock)
    # These frames are a multiple of 10 bits long, so `as_binary` cuts no word when it makes a block of them.
    hispi = partial(synth.hispi, picture("raw12", 2304, 1296), blank_words=14)
    python = partial(synth.python_lvds, picture("raw10", 1280, 1024))
    yield "HiSPi, 4 lanes with checksums, 4 samples per bit", "0.30", lambda: Input(*as_binary(hispi()))
    yield "PYTHON LVDS, 4 channels, 4 samples per bit", "0.30", lambda: Input(*as_binary(python()))
    yield "C-PHY, 1 trio, 4 samples per bit", "0.10", partial(cphy, 1, 4 * BITS_A_SYMBOL)
    yield "C-PHY, 3 trios, 4 samples per bit", "0.10", partial(cphy, 3, 4 * BITS_A_SYMBOL)
    yield "C-PHY, 3 trios, 4 samples per symbol", "", partial(cphy, 3, 4)
    yield "C-PHY, 3 trios of 16-bit words", "", cphy_words
    yield "PYTHON LVDS, 8 channels", "", lambda: Input(*as_binary(python(channels=8)))
    exposures = synth.exposed(picture("raw12", count=2))
    yield (
        "DOL-HDR in CSI-2 packet bytes",
        "",
        lambda: Input(synth.byte_stream(synth.dol_lines(exposures)), "csi2", "binary"),
    )
    yield "DOL-HDR on 4 sub-LVDS lanes", "", lambda: Input(*as_binary(synth.sublvds_dol(exposures)))
    yield "SAV/EAV, 12 bits, 4 samples per clock", "", lambda: Input(*as_binary(synth.sav_eav(large)))
    yield "D-PHY, 4 lanes with LP pins and timing checks", "", partial(dphy, lp=[0])
    yield "D-PHY, 4 lanes, 3.7 samples per bit", "", partial(dphy, per_bit=3.7)
    yield "CSI-2 packet bytes, every line bad", "", partial(packet_bytes, damaged=True)
    yield "D-PHY, 4 lanes, every line bad", "", partial(dphy, damaged=True)


def write_keysight(path: Path, channels: dict[str, np.ndarray], rate: float) -> None:
    """An oscilloscope's own file, with each channel's volts as float32."""
    with path.open("wb") as file:
        file.write(struct.pack("<4sII", b"AG10", 0, len(channels)))
        for name, volts in channels.items():
            file.write(struct.pack("<4I16xdd64x16s12x", 140, 1, 1, len(volts), 1 / rate, 0, name.encode()))
            file.write(struct.pack("<IHHI", 12, 1, 4, 4 * len(volts)))
            volts.astype("<f4").tofile(file)
        file.flush()
        os.fsync(file.fileno())


def rows(folder: Path) -> Iterator[Row]:
    source, target = np.ones(256 * MIB, np.uint8), np.ones(256 * MIB, np.uint8)

    def row(name: str, least: str, path: Path, seconds: float) -> Row:
        speed, copying = (
            path.stat().st_size / seconds,
            source.size / best_time(lambda: np.copyto(target, source)),
        )
        return f"{name}: share of `copyto`", speed / copying, least and f"at least {least}", speed / 1e6

    for name, least, make in sampled_links():
        block, *how = make()
        path = repeated(folder / "samples.bin", block, 512 * MIB)
        yield row(name, least, path, decode_time(path, *how))

    sent = synth.packets(picture("raw10", 1920, 60))
    for name, lanes, dropped in (
        ("a clock and 1 lane", 1, ()),
        ("2 lanes and no clock", 2, ("CLK_P", "CLK_N")),
    ):
        wave = synth.dphy_volts(sent, synth.Dphy(lanes, 800e6)).drop(*dropped)
        path, size = folder / "volts.bin", 4 * 4 * wave.sample_count
        count = 512 * MIB // size
        write_keysight(
            path, {name: np.tile(wave.levels(name), count) for name in wave.wires}, wave.sample_rate
        )
        yield row(f"D-PHY waveform, 8 samples per bit, {name}", "0.15", path, decode_time(path, wave.stack))
