"""The sync-coded and parallel links against their datasheets' numbers."""

import numpy as np
import pytest

from pixelwire.synth import bt656, bt1120, dvp, pictures, sav_eav, sony_lvds, sublvds
from pixelwire.synth.sav_eav import timing_code
from pixelwire.synth.sony_lvds import strobe_for

YUV = np.array([[(0, 0x80, 0x90), (255, 0x80, 0x90)], [(0x20, 0x81, 0x91), (0x21, 0x81, 0x91)]], np.uint8)


def text(wave, name):
    return "".join(map(str, wave[name].values))


def bits_of(data):
    return "".join(f"{byte:08b}"[::-1] for byte in bytes.fromhex(data))


def bus_text(wave):
    return " ".join(f"{word:02X}" for word in wave.as_bus()["D"].values)


def sony_codes(data):
    """The place and last byte of each sync code."""
    lead = bits_of("0F0000")
    places = [place for place in range(len(data)) if data.startswith(lead, place)]
    return [(place, int(data[place + 24 : place + 32][::-1], 2)) for place in places]


def test_the_datasheet_s_data_strobe_example():
    data = np.array(list(bits_of("01 12 23 34")), np.uint8)
    strobe = strobe_for(data)
    assert "".join(map(str, strobe)) == "00101010111000100110111010000110"
    assert ((np.diff(strobe, prepend=0) != 0) == (np.diff(data, prepend=0) == 0)).all()


@pytest.mark.parametrize(
    ("style", "codes"),
    [(1, [0x80, 0x88, 0x10, 0x08, 0x00, 0x08, 0x00, 0x18, 0x80, 0x88]), (2, [0x10, 0x08, 0, 0x08, 0, 0x18])],
)
def test_sony_sync_codes(style, codes):
    wave = sony_lvds(pictures("flat", 8, 3, "raw12", 1), 12, 2, sync_style=style, blank_lines=1)
    assert [code for _, code in sony_codes(text(wave, "DATA0"))] == codes
    assert [code for _, code in sony_codes(text(wave, "DATA1"))] == [code + 0x40 for code in codes]


@pytest.mark.parametrize(
    ("width", "counts"),
    [
        (2000, (24064, 12064, 20064, 10064)),
        # The datasheet prints 6944 for the last, which is 688 pixels; its other charts all count 680.
        (1360, (16384, 8224, 13664, 6864)),
        (1000, (12064, 6064, 10064, 5064)),
    ],
)
def test_sony_bits_in_a_line(width, counts):
    for (bits, channels), count in zip([(12, 1), (12, 2), (10, 1), (10, 2)], counts, strict=True):
        wave = sony_lvds(pictures("flat", width, 1, f"raw{bits}", 1), bits, channels, blank_lines=0)
        (start, _), (end, _) = sony_codes(text(wave, "DATA0"))
        assert end + 32 - start == count


def test_sony_channels_are_packed_apart_and_clipped():
    wave = sony_lvds([np.array([[0xABC, 0, 0x123, 0xFFF]])], 12, 2)
    assert wave.frames[0].tolist() == [[0xABC, 0x010, 0x123, 0xFFF]]
    assert bits_of("0F000010 AB123C 0F000018") in text(wave, "DATA0")
    assert bits_of("0F000050 01FFF0 0F000058") in text(wave, "DATA1")


def test_sony_lines_start_at_varying_bits():
    codes = sony_codes(text(sony_lvds(pictures("flat", 8, 16, "raw12", 1)), "DATA0"))
    assert len({place % 8 for place, _ in codes}) > 4


def test_timing_code_tables():
    flags = [(field, blanking, end) for field in (0, 1) for blanking in (0, 1) for end in (0, 1)]
    assert bytes(timing_code(8, *entry)[3] for entry in flags).hex() == "809dabb6c7daecf1"
    assert [timing_code(10, *entry)[3] for entry in flags[:4]] == [0x200, 0x274, 0x2AC, 0x2D8]
    assert [timing_code(12, *entry)[3] for entry in flags[:4]] == [0x800, 0x9D0, 0xAB0, 0xB60]
    assert timing_code(14, 0, 0, 1) == [0x3FFF, 0, 0, 0x2740]


def test_sublvds_deals_pixels_and_fills_the_last_round():
    wave = sublvds([np.array([[0, 0x123, 0xFFF]])], 12, 2, skew=[0, 3])
    assert wave.frames[0].tolist() == [[1, 0x123, 0xFFE, 1]]
    for name, offset, pixels in (("D0", 0, "001 FFE"), ("D1", 3, "123 001")):
        words = " ".join(f"{word:03X}" for word in wave.words(12, offset, msb_first=True).levels(name))
        assert f"FFF 000 000 800 {pixels} FFF 000 000 9D0" in words


def test_sav_eav_justification():
    high, low = (
        sav_eav([np.array([[0x3FF, 0x155]])], 10, bus_width=12, justify=side) for side in ("high", "low")
    )
    assert ("D11..D2" in high.stack, "D9..D0" in low.stack) == (True, True)
    assert "3FF 00 00 200 3FE 155 3FF 00 00 274" in bus_text(high) == bus_text(low)
    assert not high["D1"].values.any() and not low["D10"].values.any()


@pytest.mark.parametrize(
    ("options", "clock"),
    [
        ({"edge": "rising"}, "00110011"),
        ({"edge": "falling"}, "11001100"),
        ({"edge": "both"}, "00111100"),
        ({"edge": "both", "centred": False}, "11110000"),
    ],
)
def test_sav_eav_clocks_over_two_words(options, clock):
    assert "".join(map(str, sav_eav(pictures("flat", 2, 1), **options).levels("PCLK")[:8])) == clock


def test_bt656_fields():
    words = bus_text(bt656([YUV], interlaced=True, blank_words=2, blank_lines=1))
    assert "FF 00 00 9D 80 10 FF 00 00 80 80 01 90 FE FF 00 00 F1" in words
    assert "FF 00 00 DA 80 10 FF 00 00 C7 81 20 91 21 FF 00 00 B6" in words


def test_bt1120_has_codes_on_both_bytes():
    assert "FFFF 00 00 8080 2081 2191 FFFF 00 00 B6B6" in bus_text(bt1120([YUV]))


@pytest.mark.parametrize("clock", ["free", "paused", "gated"])
@pytest.mark.parametrize("edge", ["rising", "falling"])
def test_dvp_as_a_flip_flop_takes_it(edge, clock):
    wave = dvp([YUV], "yuyv", edge=edge, clock=clock, hsync_high=False, glitches=5)
    before = np.flatnonzero(np.diff(wave.levels("PCLK").astype(int)) == (1 if edge == "rising" else -1))
    rows = wave.drop("PCLK", "HSYNC", "VSYNC").samples()[before, 0]
    valid = (wave.levels("HSYNC")[before] == 0) & (wave.levels("VSYNC")[before] == 1)
    assert rows[valid].tobytes() == bytes.fromhex("00 80 FF 90 20 81 21 91")
    assert len(before) == {"free": 160, "paused": 26, "gated": 8}[clock]


def test_dvp_vsync_and_runts():
    frames = pictures("ramp", 8, 2, "raw8")
    pulse = dvp(frames, vsync="pulse")
    assert text(pulse, "VSYNC").count("01") == 3
    assert not (pulse["VSYNC"].values & pulse["HSYNC"].values).any()
    assert "vsync" not in dvp(frames, vsync=None).stack
    runt = dvp(frames, runts=1)
    assert text(runt, "PCLK").count("01") == runt.length + 1


def test_dvp_jpeg_is_the_bytes_under_hsync():
    wave = dvp(pictures("scene", 32, 16, "jpeg", 1), "jpeg")
    data = wave.as_bus()["D"].values[wave["HSYNC"].values == 1].tobytes()
    assert data == wave.frames[0].tobytes()
    assert data[:2] + data[-2:] == bytes.fromhex("FFD8 FFD9")
    assert text(wave, "HSYNC").count("01") > 1
