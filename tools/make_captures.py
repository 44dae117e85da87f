"""Remake the synthetic samples in captures/, or in the folder given. The bytes are the same every time."""

import sys
from collections.abc import Iterator
from pathlib import Path

from pixelwire import synth
from pixelwire.synth import Dphy, Waveform, packets, pictures
from pixelwire.synth.faults import damage

README = """\
# Sample captures

**These files are synthetic.** pixelwire's own [transmitter models](../docs/synth.md) made them; none was
taken from hardware. The picture is computed too. `python tools/make_captures.py` remakes them and this page.

Decode one with `pixelwire decode captures/FILE -P STACK`. The two `.dts` files are device trees for
[the worked example](../docs/first-session.md).

| File | What it holds | Stack |
|---|---|---|
"""


def samples() -> Iterator[tuple[str, str, Waveform]]:
    yield (
        "csi2-2lane.sr",
        "CSI-2 on 2 lanes at 400 Mb/s with lane 0's LP pins: 2 frames of 320x240 RAW10, RGGB",
        synth.dphy(packets(pictures("scene", 320, 240)), lp=[0]),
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
    (folder / "README.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "captures")
