"""A pass says what it covers, and needs every channel of the stack to be alive."""

import numpy as np
import pytest

from pixelwire.synth import Dphy, Pause, dphy, dphy_volts, dvp, packets, pictures, sublvds
from support import Decoded, seeds

FRAMES = pictures("scene", 96, 24, "raw10", count=2)
SENT = packets(FRAMES)
SMALL = pictures("scene", 16, 6)


def test_the_scope_follows_what_was_probed():
    with_pins, without = (Decoded(dphy(SENT, Dphy(2), lp=lanes)).report.scope for lanes in ([0], []))
    assert "LP states" in with_pins["checked"]
    assert "LP states (no LP pins)" in without["not_checked"]
    assert {"signal levels", "clock polarity"} <= set(with_pins["not_checked"])
    assert any("pixel" in entry for entry in Decoded(dvp(FRAMES, "raw10")).report.scope["not_checked"])


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("name", ["LP0_P", "LP0_N"])
def test_a_flat_low_power_pin(name, level):
    result = Decoded(dphy(SENT, Dphy(2), lp=[0], junk=True).stick(name, level))
    assert (name in result.message("wiring.dead"), result.report.verdict) == (True, "fail")


def test_the_low_power_pins_of_a_continuous_clock_may_rest():
    wave = dphy(SENT, Dphy(2), lp=[0], clock_lp=True)
    start = float(np.flatnonzero(np.diff(wave["LP0_P"].values))[0]) - 8
    Decoded(wave.cut(start)).assert_clean(FRAMES)


def test_the_dead_half_of_a_pair():
    wave = dphy_volts(packets(SMALL), Dphy(1))
    assert "D0_N" in Decoded(wave.stick("D0_N")).message("wiring.dead")
    assert "CLK_P" in Decoded(wave.stick("CLK_P"), None).message("wiring.dead_partner")
    Decoded(wave, None).assert_clean(SMALL)


def test_a_pair_that_detection_turned_over_is_a_finding():
    result = Decoded(dphy_volts(packets(SMALL), Dphy(1)).swap("D0_P", "D0_N"), None)
    assert (result.shows(SMALL), list(result.faults)) == (True, ["wiring.labels"]), repr(result)
    assert result.report.receiver["lane-polarities"] == [0, 1]


def test_low_power_pins_exchanged():
    result = Decoded(dphy(SENT, Dphy(1), lp=[0]).swap("LP0_P", "LP0_N"))
    assert "LP pins of lane 0 are exchanged" in result.message("wiring.polarity")


@pytest.mark.parametrize(("rest", "faults"), [(0, ["dphy.no_stop_state"]), (110e-6, [])])
def test_a_lane_must_rest_in_lp11_before_its_first_burst(rest, faults):
    wave = dphy([Pause(40e-6 + rest), *SENT], Dphy(1), lp=[0])
    unpowered = int(39.5e-6 * wave.rate)
    for name in ("LP0_P", "LP0_N"):
        values = wave[name].values.copy()
        values[: int(unpowered / wave[name].step)] = 0
        wave = wave.with_wires({name: wave[name].holding(values)})
    assert list(Decoded(wave).faults) == faults


@pytest.mark.parametrize("seed", seeds(3))
def test_dead_lanes_leave_the_link_d_phy(seed):
    wave = dphy(packets(pictures("scene", 160, 24, seed=seed)), Dphy(4), lp=[0]).stick("D2").stick("D3")
    assert "D3" in Decoded(wave).message("wiring.dead")
    found = Decoded(wave, None)
    assert ("wiring.lane_count" in found.faults, found.report.stacks[0][:4]) == (True, "dphy"), repr(found)


@pytest.mark.parametrize("seed", seeds(3))
def test_href_and_vsync_exchanged(seed):
    frames = pictures("scene", 128, 32, "raw8", count=3, seed=seed)
    wave = dvp(frames, "raw8").swap("HSYNC", "VSYNC")
    found = Decoded(wave, None)
    assert (found.shows(frames), list(found.faults)) == (True, ["wiring.labels"]), repr(found)
    assert "hsync=VSYNC:vsync=HSYNC" in Decoded(wave).message("wiring.other_stack")


@pytest.mark.parametrize("stack", [None, ...])
@pytest.mark.parametrize("lane", [1, 3])
def test_one_lvds_lane_half_a_bit_late(lane, stack):
    wave = sublvds(FRAMES, 10, 4).oversampled(7.3)
    assert f"D{lane}" in Decoded(wave.delay(f"D{lane}", 0.5), stack).message("wiring.clock_edge")
    Decoded(wave.delay(f"D{lane}", 0.15), stack).assert_clean(wave.frames)
