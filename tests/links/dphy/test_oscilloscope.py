"""D-PHY as an oscilloscope shows it, through a modelled cable with noise and slow low-power edges."""

import numpy as np
import pytest

from pixelwire.synth import Dphy, Scope, Timing, dphy_scope, packets, pictures
from support import Decoded, seeds

FRAMES = pictures("scene", 64, 4, count=1)
SENT = packets(FRAMES)
CLOCK = ("CLK_P", "CLK_N")


def captured(lanes=1, rate=500e6, seed=0, **scope):
    return dphy_scope(
        SENT, Dphy(lanes, rate), Scope(**{"noise": 0.006, "lp_edge": 14e-9, **scope}), seed=seed
    )


def data_lane(result):
    return next(lane for lane in result.report.signal["lanes"] if lane["name"] == "d0")


@pytest.mark.parametrize("seed", seeds(16))
def test_a_link_within_the_limits_gets_no_finding_and_measures_as_the_model(seed):
    random = np.random.default_rng(seed)
    rate = float(random.choice([160e6, 456e6, 800e6, 1.2e9]))
    link = Dphy(1, rate, gated_clock=bool(seed % 2), timing=Timing(hs_prepare=65e-9 + 4 / rate))
    scope = Scope(
        swing=random.uniform(0.17, 0.25),
        common_mode=random.uniform(0.17, 0.23),
        lp_edge=random.uniform(5e-9, 20e-9),
        loss=random.uniform(0, 1.5),
        skew=[random.uniform(-0.15, 0.15)],
        noise=random.uniform(0.001, 0.007),
        sample_rate=rate * random.uniform(6, 14),
    )
    result, truth = (
        Decoded(dphy_scope(SENT, link, scope, seed=seed), None if seed % 4 < 2 else ...),
        scope.truth(link),
    )
    result.assert_clean(FRAMES)
    lane = data_lane(result)
    assert lane["swing"] == pytest.approx(truth.swing, rel=0.04)
    assert lane["common_mode"] == pytest.approx(truth.common_mode, abs=0.008)
    assert lane["lp_high"] == pytest.approx(truth.lp_high, abs=0.02)
    assert lane["lp_low"] == pytest.approx(0, abs=0.03)
    assert lane["skew"] == pytest.approx(truth.skew[0], abs=0.04)
    assert [lane["rise"], lane["fall"]] == pytest.approx([truth.rise] * 2, rel=0.2)
    assert truth.eye_height - 10 * scope.noise - 0.03 < lane["eye_height"] < truth.eye_height + 0.01
    assert lane["setup"] + lane["hold"] == pytest.approx(lane["eye_width"])
    prepare = next(row for row in result.link["dphy_timing"]["parameters"] if row["name"] == "T_HS-PREPARE")
    assert [prepare["min"], prepare["max"]] == pytest.approx(
        [truth.timings["hs_prepare"] - truth.lp_lag] * 2, abs=2.5e-9
    )


@pytest.mark.parametrize(
    ("scope", "code"),
    [
        ({"swing": 0.1}, "signal.swing"),
        ({"swing": 0.3}, "signal.swing"),
        ({"terminated": False}, "signal.termination"),
        ({"loss": 9.5}, "signal.eye"),
        ({"skew": [0.48]}, "signal.skew"),
        ({"skew": [-0.35]}, "signal.skew"),
        ({"common_mode": 0.3}, "signal.levels"),
    ],
)
@pytest.mark.parametrize("stack", [None, ...])
def test_an_electrical_fault_is_named_and_the_pixels_are_still_right(scope, code, stack):
    result = Decoded(captured(**scope), stack)
    assert result.shows(FRAMES), repr(result)
    assert result.report.findings[0].code == code, repr(result)
    assert all(own.startswith("signal.") for own in result.faults), repr(result)


def test_a_short_prepare_is_still_found():
    link = Dphy(1, 500e6, timing=Timing(hs_prepare=35e-9, hs_zero=200e-9))
    result = Decoded(dphy_scope(SENT, link, Scope(noise=0.006, lp_edge=8e-9)))
    assert "T_HS-PREPARE on lane 0" in result.message("dphy.timing")


def test_what_the_instrument_cannot_settle_is_said_and_is_no_finding():
    near_a_limit = Decoded(captured(swing=0.138))
    assert "signal.swing" not in near_a_limit.faults
    assert any("the swing" in text for text in near_a_limit.report.signal["unsettled"])
    slow = Decoded(captured(sample_rate=1.7e9))
    slow.assert_clean(FRAMES)
    assert any("3.4 samples per bit" in text for text in slow.report.signal["unsettled"])
    assert Decoded(captured(sample_rate=10e9)).report.signal["unsettled"] == []


@pytest.mark.parametrize("seed", seeds(8))
def test_four_probes_on_two_pairs_or_on_dp_of_four_lanes(seed):
    random, lanes = np.random.default_rng(seed), 2 + 2 * (seed % 2)
    rate = random.uniform(200e6, 1e9)
    wave = captured(
        lanes, rate, seed, skew=random.uniform(-0.4, 0.4, lanes), sample_rate=rate * random.uniform(5, 10)
    )
    wave = wave.drop(*CLOCK, *(f"D{lane}_N" for lane in range(4) if lanes == 4))
    result = Decoded(wave.shuffle(seed), None) if seed % 4 < 2 else Decoded(wave)
    result.assert_clean(FRAMES)
    assert result.report.timing["bit_rate"] == pytest.approx(rate, rel=2e-4)
    assert (result.link["continuous_clock"], result.report.signal["skew"]) == (None, None)
    assert result.report.signal["swing"] == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize("dropped", [(), CLOCK])
@pytest.mark.parametrize("rows", [97, 4001])
def test_chunks_change_nothing(dropped, rows):
    wave = captured(2, skew=[0.45, 0.1]).drop(*dropped)
    assert Decoded(wave, chunk_rows=rows).everything() == Decoded(wave).everything()


@pytest.mark.parametrize("dropped", [(), CLOCK])
@pytest.mark.parametrize("stack", [None, ...])
def test_one_lane_of_two(dropped, stack):
    wave = dphy_scope(packets(pictures("scene", 96, 8)), Dphy(2, 500e6)).drop("D1_P", "D1_N", *dropped)
    result = Decoded(wave, stack)
    assert (result.report.findings[0].code, "dphy.timing" in result.faults) == ("wiring.lane_count", False), (
        repr(result)
    )
