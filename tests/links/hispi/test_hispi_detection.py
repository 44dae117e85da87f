"""Finding HiSPi, telling it from its look-alikes, and naming its wiring faults."""

import numpy as np
import pytest

from pixelwire.synth import Waveform, Wire, cluttered, dvp, hispi, pictures, sav_eav, sublvds
from pixelwire.synth.hispi import MODES
from support import Decoded, rippled

FRAMES = rippled(128, 12, 12)
FLAT = [np.tile([1, 0xFFF], (6, 32))] * 2
REGISTERS = {0x3000: 0x26, 0x3001: 0x04}


def confidence(result, subject):
    (entry,) = (own for own in result.report.detection["conclusions"] if own["subject"] == subject)
    return entry["confidence"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("bits", "lanes"), [(10, 2), (12, 4), (14, 1)])
def test_every_mode_is_found_with_no_names(mode, bits, lanes):
    frames = rippled(128, 12, bits)
    wave = hispi(frames, bits, lanes, mode=mode, msb_first=bits == 10).invert("D0").oversampled(4.6)
    result = Decoded(wave.shuffle(bits), None)
    result.assert_clean(wave.frames)
    assert (result.link["mode"], confidence(result, "link")) == (mode, "proven")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("words", [False, True])
def test_among_clutter_from_the_middle_of_a_line(mode, words):
    wave = hispi(FRAMES, mode=mode).cut(2000)
    result = Decoded(cluttered(wave.words(8, 3) if words else wave, seed=len(mode)), None)
    assert result.faults == {}, result
    assert np.array_equal(result.frames[-1].pixels, wave.frames[1])


def test_lanes_in_one_vector_and_more_lanes_than_most_links_have():
    wave = hispi(FRAMES)
    for packed in (wave, wave.words(12, 5)):
        Decoded(packed.packed("hispi_data", "D0", "D1", "D2", "D3"), None).assert_clean(wave.frames)
    wave = hispi(rippled(24 * 6, 4, 12, count=1), lanes=24)
    Decoded(wave.words(12), None).assert_clean(wave.frames)


def test_copies_of_a_lane_are_not_more_lanes():
    wave = hispi(FRAMES, lanes=2)
    copies = {"D0_N": wave.invert("D0")["D0"], "D2": wave.delay("D1", 3)["D1"]}
    Decoded(wave.with_wires(copies), None).assert_clean(wave.frames)


def test_lanes_that_send_the_same_test_pattern_are_all_kept():
    wave = hispi(FLAT, skew=[0, 0, 2, 1], embedded=REGISTERS)
    for named in (wave, wave.rename({"D0": "red", "D1": "green", "D2": "blue", "D3": "grey"})):
        Decoded(named, None).assert_clean(wave.frames)


def test_a_signed_number_that_passes_through_zero_is_not_hispi():
    rise = [-9, -4, -1, 0, 0, 1, 3, 8, 20, 9, 2, 0, -3, -7, -1, 0, 0, 5, 7, 0, -5]
    for values in (rise * 40, [*rise, *range(30, 90, 7)]):
        wave = Waveform({"sample": Wire(np.array(values) & 0xFFF, width=12)}, len(values), 1e6, per_period=1)
        assert not Decoded(wave, "hispi").frames


def test_hispi_and_sonys_sub_lvds_are_told_apart():
    ours, sony = hispi(FRAMES, checksum=False, msb_first=True), sublvds(FRAMES)
    assert Decoded(ours, None).link["link"] == "hispi"
    assert "-P sublvds" in Decoded(sony, "hispi:clk=CLK:d0=D0:d1=D1:d2=D2:d3=D3").message(
        "wiring.other_stack"
    )
    assert "-P hispi" in Decoded(ours, "sublvds:clk=CLK:d0=D0:d1=D1:d2=D2:d3=D3").message(
        "wiring.other_stack"
    )


@pytest.mark.parametrize(
    "wave",
    [
        sublvds(FRAMES),
        sublvds(FRAMES, blank_lines=0).words(12),
        sav_eav(FRAMES).per_clock(),
        dvp(pictures("bars", 96, 12, "raw12", count=2), "raw12").per_clock(),
    ],
)
def test_other_links_are_not_hispi(wave):
    assert Decoded(wave, "hispi").faults == {"decode.nothing": 1}


@pytest.mark.parametrize(
    "period",
    ["1" * 30 + "0" * 24 + "1" + "0" * 77, "1" * 12 + "0" * 12, "1" * 20 + "0" * 20 + "1" + "0" * 39],
)
def test_a_timing_generator_that_repeats_one_code_is_not_hispi(period):
    pin = np.array([digit == "1" for digit in period * 60])
    assert not Decoded({"A": pin, "B": np.roll(pin, 1)}, "hispi").frames


@pytest.mark.parametrize("mode", MODES)
def test_an_inverted_lane(mode):
    result = Decoded(hispi(FRAMES, mode=mode).invert("D2"))
    assert "lane 2 (D2) is inverted" in result.message("wiring.polarity")
    assert result.report.receiver["lane-polarities"] == [0, 0, 0, 1, 0]


def test_a_dead_lane():
    assert "d1 (D1)" in Decoded(hispi(FRAMES).stick("D1", 1)).message("wiring.dead")
    assert "D1 never changes" in Decoded(hispi(FRAMES).stick("D1", 1), None).message("detect.undecidable")
    assert "lane count" in Decoded(hispi(FRAMES).drop("D3"), None).message("detect.undecidable")
    Decoded(hispi(FRAMES, lanes=2).with_wires({"D2": Wire(np.zeros(1, np.uint8))}), None).assert_clean(FRAMES)


def test_swapped_lanes_show_in_the_picture_though_every_checksum_passes():
    result = Decoded(hispi(FRAMES).swap("D1", "D2"))
    assert result.faults == {"wiring.lane_order": 1}
    assert "d1=D2:d2=D1" in result.message("wiring.lane_order")


def test_embedded_lines_prove_the_lane_order_of_a_flat_picture():
    wave = hispi(FLAT, embedded=REGISTERS)
    Decoded(wave).assert_clean(wave.frames)
    assert "on D2, D1, D0, D3" in Decoded(wave.swap("D0", "D2")).message("wiring.lane_order")
    result = Decoded(wave.shuffle(1), None)
    result.assert_clean(wave.frames)
    assert confidence(result, "lane count and order") == "proven"
    assert "as lanes may be" in Decoded(wave.drop("D2", "D3")).message("wiring.suspect")


def test_a_wrong_depth_mode_or_bit_order():
    wave = hispi(FRAMES, mode="streaming-sp")
    for right, wrong, code, text in (
        ("bits=12", "bits=10", "wiring.word_size", "12 bits"),
        ("streaming-sp", "packetized-sp", "wiring.other_stack", "the mode is streaming-sp"),
        ("lsb-first", "msb-first", "wiring.bit_order", "bitorder=lsb-first"),
    ):
        assert text in Decoded(wave, wave.stack.replace(right, wrong)).message(code)


def test_what_a_flat_picture_cannot_show_is_said():
    result = Decoded(hispi(FLAT, mode="streaming-sp").shuffle(), None)
    assert [confidence(result, subject) for subject in ("width", "bit order", "lane order")] == [
        "undecidable"
    ] * 3


def test_a_saturated_edge_leaves_the_width_in_doubt():
    frames = [frame.copy() for frame in FRAMES]
    for frame in frames:
        frame[:, -12:] = frame[1:, -20:] = 0xFFF
    assert confidence(Decoded(hispi(frames, mode="streaming-sp"), None), "width") == "undecidable"


def test_a_capture_shorter_than_a_line():
    wave = hispi(FRAMES)
    assert "capture.too_short" in Decoded(wave.cut(1700, 2250), None).faults
