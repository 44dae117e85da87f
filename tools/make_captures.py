"""Remake the synthetic samples in captures/, or in the folder given. The bytes are the same every time."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from pixelwire import synth
from pixelwire.synth import Dphy, Waveform, Wire, packets, pictures
from pixelwire.synth.faults import damage

README = """\
# Sample captures

**These files are synthetic.** pixelwire's own [transmitter models](../docs/synth.md) made them; none was
taken from hardware. The image is computed too. `python tools/make_captures.py` remakes them and this page.

Decode one with `pixelwire decode captures/FILE -P STACK`. The two `.dts` files are device trees for
[the worked example](../docs/first-session.md).

| File | What it holds | Stack |
|---|---|---|
"""


SETTINGS_HEADING = """
These files are for the examples of [the control bus](../docs/control-bus.md) and of
[sensor profiles](../docs/sensor-profiles.md). They are synthetic too, and will not set up a real sensor.

| File | What it holds |
|---|---|
"""

IMX219_ADDRESS = 0x10
# Register, bytes, value and purpose. The mode is that of csi2-2lane.sr, whose lines are too short for a real IMX219.
IMX219_MODE = (
    (0x0114, 1, 1, "2 lanes"),
    (0x012A, 2, 24 * 256, "24 MHz input clock"),
    (0x0157, 1, 128, "analog gain"),
    (0x0158, 2, 256, "digital gain"),
    (0x015A, 2, 200, "exposure in lines"),
    (0x0160, 2, 240, "frame length"),
    (0x0162, 2, 834, "line length"),
    (0x016C, 2, 320, "width"),
    (0x016E, 2, 240, "height"),
    (0x0172, 1, 0, "no mirror, no flip"),
    (0x0174, 1, 0, "no binning"),
    (0x018D, 1, 10, "RAW10"),
    (0x0301, 1, 5, "pixel clock divider"),
    (0x0303, 1, 1, "system clock divider"),
    (0x0304, 1, 3, "PLL pre-divider"),
    (0x0305, 1, 3, "output PLL pre-divider"),
    (0x0306, 2, 57, "PLL multiplier"),
    (0x030B, 1, 1, "output clock divider"),
    (0x030C, 2, 50, "output PLL multiplier"),
    (0x0100, 1, 1, "start streaming"),
)
AC100_MODE = (
    (0x0101, 1, 2, "flip"),
    (0x0340, 2, 1000, "frame length"),
    (0x0342, 2, 1600, "line length"),
    (0x034C, 2, 640, "width"),
    (0x034E, 2, 480, "height"),
    (0x0100, 1, 1, "start streaming"),
)
DEVICE_TREE = """\
// Synthetic. The link frequency is wrong on purpose: it is the bit rate per lane, and should be half of that.
&i2c0 {
    camera@10 {
        compatible = "sony,imx219";
        reg = <0x10>;
        port {
            camera_out: endpoint {
                data-lanes = <1 2>;
                link-frequencies = /bits/ 64 <400000000>;
            };
        };
    };
};
"""


def i2c_transfer(*messages: bytes) -> list[tuple[int, int]]:
    """SCL and SDA for each quarter of a bit. A repeated START joins the messages, and a read ends with NACK."""
    levels = []
    for message in messages:
        levels += [(1, 1), (1, 1), (1, 0), (0, 0)]
        bits = "0".join(f"{byte:08b}" for byte in message) + str(message[0] & 1)
        levels += [(clock, int(bit)) for bit in bits for clock in (0, 1, 1, 0)]
        levels += [(0, 1)]
    return [*levels, (0, 0), (1, 0), *[(1, 1)] * 4]


def after_start_up(video: Waveform) -> Waveform:
    """The video after a driver has read the IMX219's chip ID and written its mode, at 400 kHz."""
    write, read = bytes([IMX219_ADDRESS << 1]), bytes([IMX219_ADDRESS << 1 | 1])
    levels = i2c_transfer(write + b"\x00\x00", read + b"\x02\x19")
    for register, size, value, _ in IMX219_MODE:
        levels += i2c_transfer(write + register.to_bytes(2) + value.to_bytes(size))
    quarter = video.rate / 400e3 / 4
    scl, sda = (Wire(column, quarter) for column in np.array(levels, np.uint8).T)
    both = video.cut(-len(levels) * quarter).with_wires({"SCL": scl, "SDA": sda})
    return replace(both, stack=f"{video.stack} -P i2c:scl=SCL:sda=SDA,sensor")


def c_table(name: str, mode: tuple[tuple[int, int, int, str], ...]) -> str:
    rows = "".join(
        f"    {{0x{register + place:04X}, 0x{byte:02X}}},{'' if place else f' /* {purpose} */'}\n"
        for register, size, value, purpose in mode
        for place, byte in enumerate(value.to_bytes(size))
    )
    return (
        "/* Synthetic. These values will not set up a real sensor. */\n"
        "struct reg { unsigned short address; unsigned char value; };\n\n"
        f"static const struct reg {name}[] = {{\n{rows}}};\n"
    )


def settings() -> Iterator[tuple[str, str, str]]:
    yield "init.h", "The register writes of csi2-i2c.sr as a C table", c_table("imx219_init", IMX219_MODE)
    yield "camera.dts", "A device tree for csi2-2lane.sr, with twice the correct link frequency", DEVICE_TREE
    guide = (Path(__file__).resolve().parent.parent / "docs" / "sensor-profiles.md").read_text("utf-8")
    yield "ac100.toml", "The profile of an invented sensor", guide.split("```toml\n")[1].split("```")[0]
    yield "ac100-init.h", "A register table for that sensor", c_table("ac100_init", AC100_MODE)


def samples() -> Iterator[tuple[str, str, Waveform]]:
    video = synth.dphy(packets(pictures("scene", 320, 240)), lp=[0])
    yield (
        "csi2-2lane.sr",
        "CSI-2 on 2 lanes at 400 Mb/s with lane 0's LP pins: 2 frames of 320x240 RAW10, RGGB",
        video,
    )
    yield (
        "csi2-i2c.sr",
        "An IMX219's chip ID and register writes on I2C, then the video of csi2-2lane.sr",
        after_start_up(video),
    )
    small = packets(pictures("scene", 128, 96))
    yield (
        "csi2-faults.sr",
        "2 frames of 128x96 RAW10. In the first: headers with one and two wrong bits, and a bad CRC",
        synth.dphy(damage(small, ["header-bit", "payload-bit", "header-2-bits"]), lp=[0]),
    )
    yield (
        "csi2-miswired.sr",
        "4 lanes, 2 frames of 128x96 RAW10, with D1 and D2 swapped and D3 inverted. The stack shown fails",
        synth.dphy(small, Dphy(lanes=4)).swap("D1", "D2").invert("D3"),
    )
    yield (
        "csi2-ila.csv",
        "Vivado ILA export of 2 lanes' unaligned bytes, with junk between bursts: 1 frame of 96x64 RAW10",
        synth.dphy_words(packets(pictures("scene", 96, 64, count=1)), offset=3, junk=True),
    )
    yield (
        "csi2-scope.csv.gz",
        "Oscilloscope export of Dp and Dn, clock and 1 lane at 200 Mb/s and 1 GSa/s: 1 frame of 16x12 RAW8",
        synth.dphy_volts(
            packets(pictures("scene", 16, 12, "raw8", 1), "raw8"), Dphy(1, 200e6), per_bit=5, noise=0.003
        ),
    )
    raw12, yuv = pictures("scene", 128, 96, "raw12"), pictures("scene", 128, 96, "uyvy")
    yield (
        "sony-lvds.sr",
        "IMX122 data-strobe LVDS on 2 channels: 2 frames of 128x96 RAW12, RGGB",
        synth.sony_lvds(raw12, 12, 2),
    )
    yield (
        "sublvds.sr",
        "Sony sub-LVDS on 4 lanes: 2 frames of 128x96 RAW12, RGGB",
        synth.sublvds(raw12, 12, 4),
    )
    yield (
        "cphy.sr",
        "CSI-2 on 2 C-PHY trios at 500 Msym/s, as comparator outputs with jitter: 2 frames of 96x64 RAW10",
        synth.cphy(packets(pictures("scene", 96, 64)), synth.Cphy(2), jitter=0.08).oversampled(5),
    )
    exposures = synth.exposed(pictures("scene", 96, 64, "raw12", 1))
    yield (
        "csi2-hdr.sr",
        "DOL-HDR with line information on 2 D-PHY lanes: 2 exposures of 96x64 RAW12",
        synth.dphy(synth.dol_lines(exposures)),
    )
    yield (
        "sublvds-hdr.sr",
        "DOL-HDR on 4 sub-LVDS lanes: 2 exposures of 96x64 RAW12",
        synth.sublvds_dol(exposures),
    )
    yield (
        "hispi.sr",
        "HiSPi Packetized-SP on 4 lanes, with checksums and embedded lines: 2 frames of 96x64 RAW12, RGGB",
        synth.hispi(pictures("scene", 96, 64, "raw12"), embedded={0x3000: 0x26, 0x3001: 0x04}),
    )
    yield (
        "python-lvds.sr",
        "PYTHON LVDS on 4 data channels, with black lines: 2 frames of 96x64 RAW10, RGGB",
        synth.python_lvds(pictures("scene", 96, 64)),
    )
    yield "sav-eav.sr", "IMX122 parallel output: 2 frames of 128x96 RAW12, RGGB", synth.sav_eav(raw12, 12)
    yield "bt656.sr", "BT.656, 8 bits, interlaced: 2 frames of 128x96", synth.bt656(yuv, interlaced=True)
    yield "dvp.sr", "DVP, 8 bits: 2 frames of 128x96 YUYV", synth.dvp(yuv, "yuyv")


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    page = README
    for name, description, wave in samples():
        path = synth.write(wave, folder / name)
        page += f"| {name} | {description} | `{wave.stack}` |\n"
        print(f"{path.stat().st_size:>9,}  {path}")
    page += SETTINGS_HEADING
    for name, description, text in settings():
        (folder / name).write_bytes(text.encode())
        page += f"| {name} | {description} |\n"
    (folder / "README.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "captures")
