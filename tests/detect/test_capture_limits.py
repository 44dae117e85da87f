"""A capture that cannot show the link says so, and blames nothing on the board."""

import numpy as np
import pytest

from pixelwire.synth import Dphy, Unknown, dphy, dphy_words, dvp, packets, pictures, write, write_vcd
from support import Decoded, seeds

FRAMES = pictures("scene", 160, 32, "raw8", count=2)
TOP_PINS = "dvp:pclk=PCLK:hsync=HSYNC:vsync=VSYNC:d=D7..D3"


def on_a_cheap_analyser(clock, seed, folder):
    """Eight channels at 24 MS/s, started at any phase of the clock."""
    frames = pictures("scene", 160, 32, "raw8", count=2, seed=seed)
    wave = dvp(frames, "raw8", rate=clock).cut(np.random.default_rng(seed).random()).sampled(24e6)
    return write(wave.drop("D0", "D1", "D2"), folder / "port.sr"), [frame >> 3 for frame in frames]


@pytest.mark.parametrize("stack", [None, TOP_PINS])
@pytest.mark.parametrize("clock", [3e6, 6e6, 7.3e6, 9.6e6])
@pytest.mark.parametrize("seed", seeds(2))
def test_a_cheap_analyser_is_exact_while_it_has_every_edge(clock, stack, seed, tmp_path):
    path, frames = on_a_cheap_analyser(clock, seed, tmp_path)
    result = Decoded(path, stack)
    assert (result.shows(frames), result.report.verdict) == (True, "pass"), repr(result)
    assert not [code for code in result.faults if code != "wiring.thin_margin"], repr(result)


@pytest.mark.parametrize("stack", [None, TOP_PINS])
@pytest.mark.parametrize("clock", [14e6, 16e6, 20e6, 24e6, 25e6, 27e6, 36e6])
@pytest.mark.parametrize("seed", seeds(2))
def test_an_aliased_clock_is_blamed_on_the_sample_rate(clock, stack, seed, tmp_path):
    result = Decoded(on_a_cheap_analyser(clock, seed, tmp_path)[0], stack)
    assert result.report.findings[0].code == "capture.sample_rate", repr(result)
    assert "MS/s" in result.message("capture.sample_rate")
    assert not [code for code in result.faults if code.startswith("wiring.")], repr(result)


def test_the_clock_and_the_syncs_alone_give_the_size_and_the_rates():
    wave = dvp(FRAMES, "raw8", rate=6e6).drop(*(f"D{bit}" for bit in range(8)))
    result = Decoded(wave, None)
    assert list(result.faults) == ["dvp.no_data"]
    assert (result.report.receiver["width"], result.report.receiver["height"]) == (160, 32)
    assert "6 MHz" in result.link["summary"]
    assert result.report.timing["fps"]


@pytest.mark.parametrize("stack", [None, ...])
def test_less_than_one_line_is_too_short(stack):
    wave = dvp(pictures("scene", 1280, 4, "raw8"), "raw8", blank_clocks=200, blank_lines=1).per_clock(
        "cam_data"
    )
    start = int(np.argmax(wave["HSYNC"].values))
    result = Decoded(wave.cut(start - 100, start + 924), stack)
    assert [code for code in result.faults if code != "detect.undecidable"] == ["capture.too_short"], repr(
        result
    )
    twin = Decoded(wave.cut(start - 100, start + 3000), stack)
    assert (twin.faults, twin.frames[0].pixels.shape) == ({}, (2, 1280)), repr(twin)


def test_less_than_one_packet_is_too_short():
    wave = dphy_words(packets(pictures("scene", 1920, 2, "raw10")), Dphy(2))
    result = Decoded(wave.cut(0, 700), None)
    assert list(result.faults) == ["capture.too_short"], repr(result)


@pytest.mark.parametrize("level", ["x", "z"])
@pytest.mark.parametrize("name", ["D3", "HSYNC"])
def test_unknown_levels_inside_a_line(name, level, tmp_path):
    wave = dvp(FRAMES, "raw8")
    start = int(np.argmax(wave["HSYNC"].values))
    path = write_vcd(wave, tmp_path / "a.vcd", unknown=[Unknown(name, start + 200, start + 220, level)])
    result = Decoded(path, wave.stack)
    assert result.report.findings[0].code == "capture.unknown_levels", repr(result)
    assert name in result.message("capture.unknown_levels")


def test_unknown_levels_before_the_reset_ends_are_no_fault(tmp_path):
    wave = dvp(FRAMES, "raw8")
    unknown = [Unknown(name, 0, 20) for name in wave.wires if name != "PCLK"]
    Decoded(write_vcd(wave, tmp_path / "a.vcd", unknown=unknown), None).assert_clean(FRAMES)


def test_unknown_levels_inside_a_packet(tmp_path):
    wave = dphy(packets(FRAMES, "raw8"), Dphy(2))
    unknown = [Unknown("D1", wave.length * 0.3, wave.length * 0.33)]
    result = Decoded(write_vcd(wave, tmp_path / "a.vcd", unknown=unknown), wave.stack)
    assert result.report.findings[0].code == "capture.unknown_levels", repr(result)


def test_a_spike_of_one_row_on_vsync_is_no_frame():
    wave = dvp(FRAMES, "raw8", vsync="pulse").per_clock()
    values = wave["VSYNC"].values.copy()
    values[len(values) // 4] ^= 1
    result = Decoded(wave.with_wires({"VSYNC": wave["VSYNC"].holding(values)}), None)
    assert (result.shows(FRAMES), result.faults) == (True, {"dvp.sync_glitch": 1}), repr(result)


@pytest.mark.parametrize("stray_line", [False, True])
def test_efinity_counts_samples(stray_line, tmp_path):
    wave = dphy_words(packets(FRAMES, "raw8"), Dphy(2), offset=3, junk=True)
    result = Decoded(write_vcd(wave, tmp_path / "a.vcd", efinity=True, stray_line=stray_line), None)
    result.assert_clean(FRAMES)
    assert result.report.timing["fps"] is None
