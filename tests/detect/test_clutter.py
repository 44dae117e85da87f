"""A port among what real captures hold beside it. The frames are those sent, or the doubt is stated."""

import numpy as np
import pytest

from pixelwire.synth import (
    CLUTTER,
    Dphy,
    Waveform,
    Wire,
    axis_video,
    cluttered,
    dphy,
    dphy_ppi,
    dvp,
    packets,
    pictures,
)
from support import Decoded, seeds

PINS = {"HSYNC": "cam_href", "VSYNC": "cam_vsync", "PCLK": "cam_pclk"}


def scene(random, name="raw8"):
    size = 8 * int(random.integers(12, 30)), int(random.integers(24, 48))
    return pictures("scene", *size, name, count=2, seed=int(random.integers(1000)))


def port(random):
    name = str(random.choice(["raw8", "raw10"]))
    frames, kind = scene(random, name), random.integers(6)
    if kind == 0:
        return axis_video(frames, name, gaps=0.1, stalls=0.1, clock=bool(random.integers(2))), frames
    if kind == 1:
        return dphy_ppi(packets(frames, name), Dphy(int(random.choice([1, 2, 4]))), junk=True), frames
    if kind == 2:
        return dphy(packets(frames, name), Dphy(2), lp=[0], junk=True).oversampled(3.3), frames
    wave = dvp(
        frames, name, vsync=str(random.choice(["level", "pulse"])), blank_clocks=int(random.integers(12, 60))
    )
    return (wave.per_clock("cam_data") if kind > 3 else wave), frames


def is_honest(result, frames):
    return result.shows(frames) or "detect.undecidable" in result.faults or not result.frames


@pytest.mark.parametrize("seed", seeds(36))
def test_the_frames_are_those_sent_or_the_doubt_is_stated(seed):
    wave, frames = port(np.random.default_rng(seed))
    result = Decoded(cluttered(wave, seed, named=seed % 3 > 0), None, changes_only=bool(seed % 2))
    assert is_honest(result, frames), repr(result)
    assert not [code for code in result.faults if code.startswith("wiring.")], repr(result)
    assert result.frames, "a port with its own names must be found"


@pytest.mark.parametrize("seed", seeds(12))
def test_a_port_with_no_names_at_all(seed):
    wave, frames = port(np.random.default_rng(seed))
    result = Decoded(cluttered(wave, seed).shuffle(seed), None)
    assert is_honest(result, frames), repr(result)


@pytest.mark.parametrize("seed", seeds(36))
def test_with_the_port_taken_away_there_is_no_link(seed):
    wave, _ = port(np.random.default_rng(seed))
    result = Decoded(cluttered(wave, seed, named=seed % 3 > 0, port=False), None)
    assert (result.frames, result.report.verdict) == ([], "fail"), repr(result)


@pytest.mark.parametrize("kind", CLUTTER)
@pytest.mark.parametrize("named", [True, False])
def test_no_one_kind_of_clutter_is_taken_for_a_part_of_the_port(kind, named):
    frames = scene(np.random.default_rng(1))
    wave = dvp(frames, "raw8").per_clock()
    Decoded(cluttered(wave, 5, named=named, kinds=[kind]), None).assert_clean(frames)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_capture_that_starts_in_mid_line_gives_its_whole_frame(seed):
    random = np.random.default_rng(seed)
    frames = scene(random)
    wave = dvp(frames, "raw8")
    result = Decoded(cluttered(wave.cut(wave.length * random.uniform(0.15, 0.35)), seed), None)
    assert [frame.complete for frame in result.frames] == [False, True], repr(result)
    assert np.array_equal(result.frames[1].pixels, frames[1])
    assert result.report.verdict == "pass"


def test_a_data_enable_is_chosen_over_a_pulse_of_hsync():
    frames = scene(np.random.default_rng(2))
    wave = dvp(frames, "raw8", blank_clocks=40).per_clock().rename({"HSYNC": "de"})
    line = wave["de"].values.astype(bool)
    pulse = np.roll(line, 8) & ~np.roll(line, 2)
    wave = wave.with_wires({"hsync": Wire((~pulse).astype(np.uint8), wave["de"].step, wave["de"].delay)})
    result = Decoded(wave, None)
    result.assert_clean(frames)
    assert "hsync=de" in result.report.stacks[0]


def test_the_stage_nearest_the_sensor_is_decoded_and_the_later_one_is_listed():
    frames = scene(np.random.default_rng(3))
    sensor = dvp(frames, "raw8").per_clock("cam_data").rename({"HSYNC": "cam_href", "VSYNC": "cam_vsync"})
    later = dvp([255 - frame for frame in frames], "raw8").per_clock("vga_data")
    later = later.rename({"HSYNC": "vga_de", "VSYNC": "vga_vsync"})
    for name in later.wires:
        later = later.delay(name, 7)
    result = Decoded(later.with_wires(sensor.wires), None)
    result.assert_clean(frames)
    assert "vsync=cam_vsync" in result.report.stacks[0]
    (other,) = result.report.detection["others"]
    assert other["stack"].startswith("dvp:hsync=vga_de:vsync=vga_vsync:d=vga_data")


def test_a_wrong_stack_is_not_told_that_the_link_is_one_that_is_only_likely():
    wave = dvp(scene(np.random.default_rng(4)), "raw8")
    result = Decoded(wave, "dphy:clk=PCLK:d0=D0,csi2")
    assert result.report.verdict == "fail"
    assert "this is not" not in repr(result)


@pytest.mark.parametrize("name", ["bus_cyc", "fetch_valid", "ctrl_en", "flash_sync"])
def test_a_program_that_loops_is_no_picture(name):
    """Every turn of the loop is alike, and values last for several clocks, as in a row of colour bars."""
    turn = np.repeat(np.random.default_rng(0).integers(0, 1 << 16, 16, np.uint32), 4)
    words, busy = np.tile(np.append(turn, [0] * 8), 40), np.tile(np.arange(72) < 64, 40)
    wires = {name: Wire(busy.astype(np.uint8)), "bus_dat_w": Wire(words.astype(np.uint32), width=16)}
    wave = Waveform(wires, len(words), 1e8, per_period=1)
    assert Decoded(wave, None).frames == []
    assert Decoded(wave.rename({name: "href"}), None).frames[0].width == 64


def test_a_timing_generator_has_no_picture():
    wave = dvp([np.tile(np.arange(200, dtype=np.uint8), (20, 1))] * 2, "raw8")
    assert Decoded(wave.per_clock("pix_x"), None).frames == []
    assert Decoded(wave.per_clock("pix_data"), None).shows(wave.frames)
