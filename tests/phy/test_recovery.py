"""Serial lanes with no clock probed, as logic samples."""

import numpy as np
import pytest

from pixelwire._native.recovery import ClockRecovery
from pixelwire.phy.bit_timing import bit_period
from pixelwire.synth import Dphy, Pause, dphy, dvp, packets, pictures, sublvds, write
from support import Decoded, seeds

FRAMES = pictures("scene", 160, 12, count=2)


def sampled(edges, end, period):
    ticks, levels = np.array([0, *edges]), np.arange(len(edges) + 1, dtype=np.uint32) % 2
    sample_ticks, samples = np.empty(1 << 18, np.int64), np.empty(1 << 18, np.uint32)
    taken, made = ClockRecovery(period, [0]).feed(ticks, levels, end, sample_ticks, samples)
    assert taken == len(ticks)
    return sample_ticks[:made].tolist(), "".join(map(str, samples[:made] >> 1))


def test_the_sync_byte_by_hand():
    """After a rest, the first edge sets the phase: the samples fall midway between the edges."""
    ticks, bits = sampled([203, 233, 243, 253], 283, 10)
    assert bits.endswith("000" + "11101" + "000")
    assert ticks[-8:] == list(range(208, 283, 10))


def test_the_clock_stops_in_a_long_rest():
    ticks, bits = sampled([10**12, 10**12 + 10], 10**12 + 30, 10)
    assert (len(ticks) < 1 << 18, bits[-4:]) == (True, "0100")


@pytest.mark.parametrize("delay", [0.1, 0.8])
@pytest.mark.parametrize("period", [2, 2.3, 6, 517.7])
def test_where_the_edges_are_cut_changes_no_sample(period, delay):
    """With room for only three samples, the kernel cannot take its short cut either."""
    random = np.random.default_rng(0)
    ticks = np.unique(np.rint((np.cumsum(random.geometric(0.4, 900)) + random.normal(0, 0.1, 900)) * period))
    changes = random.choice(np.arange(4, dtype=np.uint32), len(ticks), p=[0.02, 0.6, 0.3, 0.08])
    ticks, levels = ticks.astype(np.int64), np.bitwise_xor.accumulate(changes)

    def samples(ends, room):
        kernel, start, found = ClockRecovery(period, [0, delay * period]), 0, []
        out = np.empty(room, np.int64), np.empty(room, np.uint32)
        for end in ends:
            (first, stop), made = np.searchsorted(ticks, [start, end]), room
            while made == room:
                taken, made = kernel.feed(ticks[first:stop], levels[first:stop], end, *out)
                assert ((start <= out[0][:made]) & (out[0][:made] < end)).all()
                first, found = (
                    first + taken,
                    [*found, *zip(*(own[:made].tolist() for own in out), strict=True)],
                )
            start = end
        return found

    whole = samples([ticks[-1] + 1], 9000)
    assert (np.diff([tick for tick, _ in whole]) > 0).all()
    assert samples([*np.unique(random.integers(1, ticks[-1], 300)), ticks[-1] + 1], 3) == whole


@pytest.mark.parametrize("seed", seeds(8))
def test_the_period_of_random_bits_with_jitter(seed):
    random = np.random.default_rng(seed)
    period = random.uniform(200, 900)
    changes = np.flatnonzero(np.diff(random.integers(0, 2, 6000)))
    edges = np.rint((changes + random.normal(0, 0.06, len(changes))) * period).astype(np.int64)
    assert bit_period([edges], 64) == pytest.approx(period, rel=1e-5)
    assert bit_period([np.cumsum(random.exponential(period, 3000)).astype(np.int64)], 64) is None


@pytest.mark.parametrize("seed", seeds(12))
def test_d_phy(seed):
    random = np.random.default_rng(seed)
    lanes, lp = int(random.choice([1, 2, 4])), [0] * (seed % 2)
    wave = dphy(
        packets(FRAMES), Dphy(lanes, gated_clock=seed % 3 == 0), lp=lp, junk=bool(lp), seed=seed
    ).drop("CLK")
    wave = wave.delay(f"D{lanes - 1}", random.uniform(0, 1.5)).oversampled(random.uniform(3.2, 9))
    result = Decoded(wave, None if seed % 4 < 2 else ..., changes_only=seed % 5 == 0)
    result.assert_clean(FRAMES)
    assert "clock recovered" in result.link["summary"]


def test_the_rate_is_held_through_black_lines():
    frames = [FRAMES[0], *pictures("flat", 1920, 4, count=1)]
    frames[1] = frames[1] * 0
    wave = dphy([*packets(frames[:1]), Pause(3e-3), *packets(frames[1:], first_number=2)], Dphy(1, 100e6))
    result = Decoded(wave.drop("CLK").oversampled(4.37))
    assert (result.shows(frames), result.report.verdict) == (True, "pass"), repr(result)


def test_a_simulation_with_no_sample_rate(tmp_path):
    wave = dphy(packets(FRAMES), Dphy(2, 700e6)).drop("CLK").oversampled(5.3)
    Decoded(write(wave, tmp_path / "a.vcd"), wave.stack).assert_clean(FRAMES)


@pytest.mark.parametrize("stack", [None, ...])
@pytest.mark.parametrize("in_volts", [False, True])
def test_sub_lvds(stack, in_volts):
    wave = sublvds(FRAMES, 10, 4).drop("CLK").delay("D2", 0.3).oversampled(5.7)
    Decoded(wave.analog(1.0, 1.4) if in_volts else wave, stack).assert_clean(wave.frames)


def test_eyes_and_margins_serve_the_other_links():
    wave = sublvds(FRAMES, 10, 2).oversampled(8.3)
    result = Decoded(wave.delay("D1", 0.45).analog(1.0, 1.4))
    assert (result.shows(wave.frames), list(result.faults)) == (True, ["signal.skew"]), repr(result)
    assert Decoded(wave.analog(1.0, 1.4)).faults == {}
    port = dvp(pictures("scene", 64, 8, "raw8"), "raw8").oversampled(12).delay("D3", 0.2)
    lanes = {lane["name"]: lane for lane in Decoded(port.analog(0, 1.8)).report.signal["lanes"]}
    assert lanes["d0"]["swing"] == pytest.approx(1.8, abs=0.02)
    assert lanes["d0"]["setup"] - lanes["d3"]["setup"] == pytest.approx(0.2, abs=0.03)
    assert Decoded(port).report.signal is None
