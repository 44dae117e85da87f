"""The settings are those that Linux takes (media-bus-format.h, videodev2.h and video-interfaces.yaml)."""

import pytest

from pixelwire.synth import Dphy, dphy, dvp, packets, pictures
from support import Decoded


@pytest.mark.parametrize(
    ("name", "bayer", "code", "fourcc"),
    [
        ("raw8", "BGGR", "SBGGR8_1X8", "BA81"),
        ("raw10", "RGGB", "SRGGB10_1X10", "RG10"),
        ("raw12", "GRBG", "SGRBG12_1X12", "BA12"),
        ("rgb888", None, "RGB888_1X24", "BGR3"),
        ("uyvy", None, "UYVY8_1X16", "UYVY"),
    ],
)
def test_the_commands_for_a_csi2_format(name, bayer, code, fourcc):
    frames = pictures("scene", 96, 48, name, bayer=bayer)
    media, video = Decoded(dphy(packets(frames, name), Dphy(2)), bayer=bayer).report.receiver["commands"]
    assert f"[fmt:{code}/96x48 " in media
    assert f"width=96,height=48,pixelformat={fourcc}" in video


@pytest.mark.parametrize(
    ("name", "code"), [("yuyv", "YUYV8_2X8"), ("uyvy", "UYVY8_2X8"), ("rgb565be", "RGB565_2X8_BE")]
)
def test_bytes_that_plainly_are_colour_get_that_advice(name, code):
    receiver = Decoded(dvp(pictures("scene", 192, 96, name), name), None).report.receiver
    assert (code in receiver["commands"][0], receiver["width"]) == (True, 192)


def test_a_format_on_the_top_pins_of_a_wider_bus_is_shifted():
    wave = dvp([frame << 2 for frame in pictures("scene", 96, 24, "raw8")], "raw10")
    receiver = Decoded(wave, wave.stack + ":format=raw8").report.receiver
    assert (receiver["bus-width"], receiver["data-shift"]) == (8, 2)
