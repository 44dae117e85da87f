"""The oscilloscope's volts, measured plainly and held against the model's own values."""

from dataclasses import replace

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.synth import Dphy, Packet, Scope, dphy_scope

LINK = Dphy(1, 500e6)
CLEAN = Scope(noise=0, bits=None, sample_rate=32 * LINK.rate)
STEP = [Packet(0x2A, bytes(8) + b"\xff" * 8)]
RANDOM = [Packet(0x2A, np.random.default_rng(0).bytes(600))]  # longer than a block of the model


def difference(wave, lane="D0"):
    return wave.levels(f"{lane}_P") - wave.levels(f"{lane}_N")


def crossings(volts, level):
    """In samples."""
    before = np.flatnonzero(np.diff(volts > level))
    return before + (level - volts[before]) / (volts[before + 1] - volts[before])


def payload_start(sent, link=LINK):
    """In bits, from the same burst as logic levels."""
    bits = "".join(map(str, synth.dphy(sent, link).oversampled(1).levels("D0")))
    return bits.index("000000000011101") + 15 + 32


def round_the_step(scope):
    """32 bits either side of the payload's one edge."""
    edge = 32 * (payload_start(STEP) + 64)
    wave = dphy_scope(STEP, LINK, scope)
    return [wave.levels(name)[edge - 1024 : edge + 1024] for name in ("D0_P", "D0_N")]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"swing": 0.09, "common_mode": 0.3},
        {"bandwidth": 400e6},
        {"loss": 6},
        {"echo": 0.2},
        {"terminated": False},
    ],
)
def test_levels_and_rise_time(changes):
    scope = replace(CLEAN, **changes)
    truth, (high, low) = scope.truth(LINK), round_the_step(scope)
    volts = high - low
    assert (volts[0], volts[-1]) == pytest.approx((-truth.swing, truth.swing), abs=1e-4)
    assert (high + low) / 2 == pytest.approx(truth.common_mode, abs=1e-3)
    start, end = (crossings(volts, share * truth.swing)[0] for share in (-0.6, 0.6))
    assert (end - start) / scope.sample_rate == pytest.approx(truth.rise, rel=0.02)


def test_the_values_are_those_asked_for():
    assert replace(CLEAN, bandwidth=1e12).truth(LINK).rise == pytest.approx(0.25 / LINK.rate, rel=0.03)
    assert replace(CLEAN, terminated=False).truth(LINK).swing == 0.4
    high, low = round_the_step(replace(CLEAN, terminated=False, echo_delay=4e-9))
    assert (high - low).max() == pytest.approx(0.4 + 0.3 * 0.8, abs=0.005)
    high, low = round_the_step(replace(CLEAN, echo=0.25, echo_delay=8e-9))
    assert (high - low)[1024 + 64] == pytest.approx(-0.2 + 0.4 / 1.25, abs=0.001)


@pytest.mark.parametrize(("changes", "decibels"), [({"loss": 6}, 6), ({"bandwidth": 250e6}, 3.01)])
def test_loss_and_bandwidth_weaken_the_clock(changes, decibels):
    def strength(scope):
        return abs(np.fft.rfft(difference(dphy_scope(STEP, LINK, scope), "CLK")[3200:9600])[100])

    assert 20 * np.log10(strength(CLEAN) / strength(replace(CLEAN, **changes))) == pytest.approx(
        decibels, abs=0.03
    )


@pytest.mark.parametrize("changes", [{}, {"loss": 8}, {"echo": 0.3, "echo_delay": 3e-9}])
def test_the_bits_and_their_eye(changes):
    scope = replace(CLEAN, **changes)
    volts, first = difference(dphy_scope(RANDOM, LINK, scope)), payload_start(RANDOM)
    signs = 2.0 * np.unpackbits(np.frombuffer(RANDOM[0].payload, np.uint8), bitorder="little") - 1
    margin = max((volts[32 * first + phase :: 32][: len(signs)] * signs).min() for phase in range(48))
    assert 2 * margin == pytest.approx(scope.truth(LINK).eye_height, rel=0.02)


@pytest.mark.parametrize("late", [-0.3, 0, 0.45])
def test_skew(late):
    scope = replace(CLEAN, skew=[late], sample_rate=10.3e9)
    wave, first = dphy_scope(RANDOM, LINK, scope), payload_start(RANDOM)
    data, clock = (crossings(difference(wave, lane), 0) / wave.per_period for lane in ("D0", "CLK"))
    data = data[data > first][:1000]
    assert 0.5 - (clock[np.searchsorted(clock, data)] - data) == pytest.approx(late, abs=0.005)
    assert scope.truth(LINK).skew == (late,)


@pytest.mark.parametrize("edge", [2e-9, 14e-9, 25e-9])
def test_low_power_edges_and_timings(edge):
    scope = replace(CLEAN, lp_edge=edge)
    wave, truth = dphy_scope(STEP, LINK, scope), scope.truth(LINK)

    def falls(name, level):
        return crossings(wave.levels(name), level)[0] / scope.sample_rate

    assert falls("D0_P", 0.15 * 1.2) - falls("D0_P", 0.85 * 1.2) == pytest.approx(edge, rel=0.05)
    assert falls("D0_P", 0.55) == pytest.approx(truth.timings["hs_exit"] + truth.lp_lag, abs=5e-11)
    assert falls("D0_N", 0.55) - falls("D0_P", 0.55) == pytest.approx(truth.timings["lpx"], abs=5e-11)
    driven = crossings(wave.levels("D0_N"), 0.15)[1] / scope.sample_rate
    assert driven - falls("D0_N", 0.55) == pytest.approx(
        truth.timings["hs_prepare"] - truth.lp_lag, abs=3e-10
    )


def test_noise_and_codes():
    clean = dphy_scope(STEP, LINK, CLEAN).levels("D0_P")
    one, same, other = (
        dphy_scope(STEP, LINK, replace(CLEAN, noise=0.006), seed=seed).levels("D0_P") for seed in (1, 1, 2)
    )
    assert np.std(one - clean) == pytest.approx(0.006, rel=0.03)
    assert np.array_equal(one, same) and not np.array_equal(one, other)
    codes = dphy_scope(STEP, LINK, replace(CLEAN, bits=8, screen=(0, 1.02))).levels("D0_P") / 0.004
    assert codes == pytest.approx(np.rint(codes), abs=1e-3) and round(codes.max()) == 255
