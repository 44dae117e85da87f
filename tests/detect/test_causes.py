"""Each fault that pixelwire can name. Where it offers a corrected stack, that stack must work."""

import re
from dataclasses import replace

import numpy as np
import pytest

from pixelwire.synth import (
    Dphy,
    dphy,
    dphy_volts,
    dphy_words,
    dvp,
    packets,
    pictures,
    sav_eav,
    sony_lvds,
    sublvds,
)
from support import Decoded

FRAMES = pictures("scene", 120, 32, "raw10", count=2)
SENT = packets(FRAMES)
FOUR_LANES = dphy(SENT, Dphy(4))


def assert_mended(wave, code, frames, stack=...):
    result = Decoded(wave, stack)
    assert result.report.verdict == "fail"
    corrected = re.search(r"-P '?([^\s']*[^\s'.])", result.message(code))[1]
    assert Decoded(wave, corrected).shows(frames), repr(result)
    return result


def test_lanes_out_of_order():
    result = assert_mended(FOUR_LANES.swap("D0", "D2"), "wiring.lane_order", FRAMES)
    assert "data-lanes = <3 2 1 4>" in result.message("wiring.lane_order")
    assert "wiring.polarity" not in result.faults
    assert result.report.receiver["data-lanes"] == [3, 2, 1, 4]


def test_p_and_n_swapped():
    result = assert_mended(FOUR_LANES.invert("D2"), "wiring.polarity", FRAMES)
    assert "lane-polarities = <0 0 0 1 0>" in result.message("wiring.polarity")
    assert "wiring.lane_order" not in result.faults


def test_p_and_n_swapped_on_an_oscilloscope():
    frames = pictures("scene", 16, 6)
    assert_mended(dphy_volts(packets(frames), Dphy(1)).swap("D0_P", "D0_N"), "wiring.polarity", frames)


def test_bits_reversed():
    assert_mended(dphy(SENT, Dphy(2, msb_first=True)), "wiring.bit_order", FRAMES)
    words = dphy_words(SENT).reverse("D0", "D1")
    assert_mended(words, "wiring.bit_order", FRAMES, words.stack.replace(",", ":bitorder=lsb-first,"))
    Decoded(words).assert_clean(FRAMES)


@pytest.mark.parametrize(("sent", "probed"), [(2, 1), (4, 1), (4, 2), (4, 3), (8, 4)])
def test_fewer_lanes_probed_than_sent(sent, probed):
    wave = dphy(SENT, Dphy(sent)).drop(*(f"D{lane}" for lane in range(probed, sent)))
    for stack in (wave.stack, None):
        message = Decoded(wave, stack).message("wiring.lane_count")
        assert re.search(rf"fit (\d or )?{sent} |[1-{sent}] or more", message), message


def test_a_lane_that_was_probed_but_not_given():
    assert_mended(FOUR_LANES, "wiring.lane_count", FRAMES, "dphy:clk=CLK:d0=D0:d1=D1,csi2")


def test_a_dead_lane_or_clock():
    assert "d1 (D1) stays low" in Decoded(FOUR_LANES.stick("D1")).message("wiring.dead")
    assert "clk (CLK) stays high" in Decoded(FOUR_LANES.stick("CLK", 1)).message("wiring.dead")


def test_scrambling():
    wave = dphy(SENT, Dphy(2, scramble=True))
    result = Decoded(wave)
    assert (result.faults, result.shows(FRAMES)) == ({"csi2.scrambled": 1}, True)
    assert_mended(wave, "csi2.scrambled", FRAMES, wave.stack.replace(",", ":scrambled=no,"))


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"checksum": "swapped"}, "csi2.crc_swapped"),
        ({"checksum": "zero"}, "csi2.crc_zero"),
        ({"wrong_ecc": True}, "csi2.ecc_wrong"),
    ],
)
@pytest.mark.parametrize("lanes", [1, 4])
def test_a_transmitter_that_breaks_the_rules(fault, code, lanes):
    wave = dphy([replace(packet, **fault) for packet in SENT], Dphy(lanes))
    for stack in (wave.stack, None):
        result = Decoded(wave, stack)
        assert result.report.findings[0].code == code, repr(result)
        assert result.shows([] if "wrong_ecc" in fault else FRAMES)


@pytest.mark.parametrize("per_bit", [0.9, 1.3, 1.7])
def test_a_sample_rate_too_low(per_bit):
    assert "4 are safe" in Decoded(FOUR_LANES.oversampled(per_bit)).message("capture.sample_rate")


SONY = sony_lvds(FRAMES, 10, 2)


def test_data_and_strobe_swapped():
    assert_mended(SONY.swap("DATA1", "STRB1"), "wiring.data_strobe", SONY.frames)


def test_channels_swapped():
    result = assert_mended(
        SONY.swap("DATA0", "DATA1").swap("STRB0", "STRB1"), "wiring.lane_order", SONY.frames
    )
    assert "sony_lvds.channel" in result.faults


def test_an_inverted_lvds_pair():
    for wave in (SONY.invert("DATA0"), sublvds(FRAMES, 10, 4).invert("D3")):
        assert_mended(wave, "wiring.polarity", wave.frames)


@pytest.mark.parametrize("wave", [SONY, sony_lvds([f[:, :112] for f in FRAMES], 10), sublvds(FRAMES, 10, 4)])
def test_the_wrong_word_size(wave):
    assert_mended(wave, "wiring.word_size", wave.frames, wave.stack.replace("bits=10", "bits=12"))


def test_sublvds_lanes_out_of_order():
    wave = sublvds(FRAMES, 10, 4)
    assert_mended(wave.swap("D0", "D1"), "wiring.lane_order", wave.frames)


PORT = dvp(FRAMES, "raw10")


def test_the_wrong_edge_with_the_margins_on_both():
    for wave in (PORT, sav_eav(FRAMES, 10)):
        skewed = wave.oversampled(10).delay("D1", -0.1).delay("D2", 0.1)
        result = assert_mended(
            skewed, "wiring.clock_edge", wave.frames, wave.stack.replace("rising", "falling")
        )
        assert re.search(
            r"falling edge has .* of setup and 0 s of hold; the rising edge has",
            result.message("wiring.clock_edge"),
        )


def test_an_edge_that_works_with_no_margin_is_a_warning():
    result = Decoded(PORT, PORT.stack.replace("rising", "falling"))
    assert (result.faults, result.shows(FRAMES)) == ({"wiring.thin_margin": 1}, True)


def test_single_rate_given_for_double_rate_data():
    wave = sav_eav(FRAMES, 10, edge="both")
    assert_mended(wave, "wiring.clock_edge", wave.frames, wave.stack.replace("both", "rising"))


@pytest.mark.parametrize("option", ["hsync_valid", "vsync_valid"])
def test_the_wrong_sync_polarity(option):
    assert_mended(PORT, "wiring.sync_polarity", FRAMES, f"{PORT.stack}:{option}=low")


@pytest.mark.parametrize("wave", [PORT, sav_eav(FRAMES, 10)])
def test_a_reversed_bus(wave):
    assert_mended(wave, "wiring.bus_order", wave.frames, wave.stack.replace("D9..D0", "D0..D9"))


def test_stuck_and_bridged_bits():
    assert "bit 4 is always 1" in Decoded(PORT.stick("D4", 1)).message("wiring.stuck_bit")
    assert "bits 5 and 6 are equal" in Decoded(PORT.bridge("D5", "D6")).message("wiring.bridged_bits")
    assert "D3 stays low" in Decoded(sav_eav(FRAMES, 10).stick("D3")).message("wiring.stuck_bit")
    low = Decoded(PORT.stick("D0").stick("D1"))
    assert (low.faults, low.message("picture.unused_bits")[:36]) == (
        {},
        "bit 0 is always 0, bit 1 is always 0",
    )


def test_runt_clocks():
    result = Decoded(dvp(FRAMES, "raw10", runts=3))
    assert "3 extra pulses" in result.message("wiring.runt_clock")
    assert result.faults["frame.line_length"] == 3


@pytest.mark.parametrize(
    ("sent", "given"), [("rgb565", "rgb565be"), ("rgb565be", "rgb565"), ("yuyv", "uyvy"), ("vyuy", "yvyu")]
)
def test_swapped_bytes_and_yuv_order(sent, given):
    wave = dvp(pictures("scene", 96, 32, sent), sent)
    assert_mended(wave, "wiring.byte_order", wave.frames, wave.stack.replace(sent, given))


def test_the_wrong_link():
    assert_mended(
        sublvds(FRAMES, 10, 2),
        "wiring.other_stack",
        sublvds(FRAMES, 10, 2).frames,
        "dphy:clk=CLK:d0=D0:d1=D1",
    )


def spread_of(lines, bit=lambda line: 8 * line):
    sent = packets(pictures("scene", 64, 40, count=4))
    for line in lines:
        place = line + 1 + line // 40 * 2
        sent[place] = sent[place].flip_payload(bit(line) % 640)
    return Decoded(dphy(sent, Dphy(4))).report.finding("csi2.crc").pattern


def test_where_errors_fall():
    assert spread_of([0, 1, 3]) == "only at start-up"
    assert spread_of(range(5, 160, 17)).startswith("periodically, every")
    assert spread_of([3, 21, 50, 58, 91, 104, 142, 155]) == "at random"
    assert spread_of([3, 21, 50, 58, 91, 104], lambda line: 32 * line + 17) == "on lane 2"


@pytest.mark.parametrize(("order", "candidates"), [("RGGB", ["RGGB", "BGGR"]), ("GBRG", ["GRBG", "GBRG"])])
def test_the_green_diagonal_is_found_and_red_and_blue_stay_open(order, candidates):
    result = Decoded(dphy(packets(pictures("scene", 96, 32, bayer=order))))
    assert (result.report.picture["bayer_candidates"], result.frames[0].bayer) == (candidates, None)
    assert result.report.receiver["media_bus_codes"] == [
        f"MEDIA_BUS_FMT_S{name}10_1X10" for name in candidates
    ]
    grey = np.tile(np.arange(96, dtype=np.uint16) * 3, (32, 1))
    assert Decoded(dphy(packets([grey]))).report.picture["green_diagonal"] is None


@pytest.mark.parametrize(
    ("name", "candidates"), [("yuyv", ["yuyv", "yvyu"]), ("vyuy", ["uyvy", "vyuy"]), ("raw8", None)]
)
def test_yuv_read_as_raw_bytes_is_pointed_out(name, candidates):
    result = Decoded(dvp(pictures("scene", 96, 32, name), name), None)
    assert (result.frames[0].format, result.report.picture["yuv_candidates"]) == ("raw8", candidates)
