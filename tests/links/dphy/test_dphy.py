from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from pixelwire.synth import (
    Calibration,
    Dphy,
    Escape,
    LowPower,
    Pause,
    Timing,
    dphy,
    dphy_volts,
    dphy_words,
    interleave,
    packets,
    pictures,
)
from support import Decoded, seeds, with_zeros

FRAMES = pictures("random", 44, 6, "raw10", count=2)
SENT = packets(FRAMES, "raw10")


def edited(place, *change):
    return [*SENT[:place], *change, *SENT[place + 1 :]]


@pytest.mark.parametrize("lanes", range(1, 9))
@pytest.mark.parametrize("gated", [False, True])
def test_any_lane_count_with_skew_and_junk(lanes, gated):
    link = Dphy(lanes, 800e6, gated_clock=gated, skew=[3 * lane % 11 for lane in range(lanes)])
    result = Decoded(dphy(SENT, link, junk=True).oversampled(3.1))
    result.assert_clean(FRAMES)
    assert result.report.timing["bit_rate"] == pytest.approx(800e6, 0.002)
    assert result.link["continuous_clock"] is not gated
    assert result.report.receiver["link-frequencies"] == pytest.approx(400e6, 0.002)


def told_of_scrambling(wave, link):
    return replace(wave, stack=wave.stack.replace(",", ":scrambled=yes,")) if link.scramble else wave


def random_wave(random, sent):
    lanes = int(random.integers(1, 9))
    link = Dphy(
        lanes,
        float(random.choice([90e6, 400e6, 1.2e9])),
        gated_clock=bool(random.integers(2)),
        scramble=random.random() < 0.2,
        lrte=int(random.choice([0, 0, 0, 1, 2])),
        spacers=int(random.integers(0, 5)),
        end_packet=bool(random.integers(2)),
    )
    lp = [int(random.integers(min(lanes, 4)))] if random.random() < 0.4 else []
    if not lp:
        link = replace(link, skew=random.integers(0, 8, lanes).tolist())
    extras = {"lp": lp, "junk": bool(random.integers(2)), "seed": int(random.integers(1000))}
    if random.random() < 0.5:
        return told_of_scrambling(dphy(sent, link, **extras).oversampled(random.uniform(2.5, 6)), link)
    align, valid = [(None, False), (None, True), ("sync", False), ("sync", True), ("payload", True)][
        random.integers(5)
    ]
    if align == "payload":
        link = replace(link, skew=(), lrte=0)
    width = int(random.choice([8, 8, 16] if align else [4, 8, 16]))
    wave = dphy_words(
        sent, link, width=width, align=align, valid=valid, offset=int(random.integers(width)), **extras
    )
    return told_of_scrambling(wave, link)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_links_decode_cleanly(seed):
    random = np.random.default_rng(seed)
    name = str(random.choice(["raw8", "raw10", "raw12", "uyvy"]))
    frames = pictures(
        str(random.choice(["random", "flat", "bars", "ramp"])),
        4 * int(random.integers(6, 40)),
        6,
        name,
        count=2,
    )
    sent = packets(frames, name, first_number=int(random.integers(2)), line_numbers=bool(random.integers(2)))
    Decoded(random_wave(random, sent), changes_only=bool(seed % 2)).assert_clean(frames)


@pytest.mark.parametrize("seed", seeds(12))
def test_chunk_size_changes_nothing(seed):
    random = np.random.default_rng(seed)
    sent = edited(2, SENT[2].flip_payload(9))
    sent[4], sent[11] = sent[4].flip_header(1, 20), sent[11].flip_header(12)
    wave = random_wave(random, sent)
    whole = Decoded(wave).everything()
    assert whole[1]
    for rows in (4099, 61):
        assert Decoded(wave, chunk_rows=rows).everything() == whole


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize("lp", [[], [0]])
class TestDamage:
    def run(self, sent, lanes, lp):
        return Decoded(dphy(sent, Dphy(lanes), lp=lp, junk=True))

    @pytest.mark.parametrize("place", [0, 1, 3, 7])
    def test_one_wrong_sync_bit(self, lanes, lp, place):
        for bit in range(8):
            result = self.run(edited(place, replace(SENT[place], sync_flips=(bit,))), lanes, lp)
            assert result.faults == {"dphy.sync_repaired": 1}, (bit, result)
            assert result.shows(FRAMES)

    @pytest.mark.parametrize("place", [0, 1, 7, 8])
    def test_one_wrong_header_bit(self, lanes, lp, place):
        for bit in (0, 5, 13, 26, 30):
            result = self.run(edited(place, SENT[place].flip_header(bit)), lanes, lp)
            assert result.faults == {"csi2.ecc_corrected": 1}, (bit, result)
            assert result.shows(FRAMES)

    @pytest.mark.parametrize("row", [0, 3, 5])
    def test_two_wrong_header_bits(self, lanes, lp, row):
        for bits in list(combinations(range(32), 2))[row::47]:
            result = self.run(edited(row + 1, SENT[row + 1].flip_header(*bits)), lanes, lp)
            assert result.faults == {"csi2.ecc_uncorrectable": 1}, (bits, result)
            assert result.shows([with_zeros(FRAMES[0], row), FRAMES[1]]), (bits, result)

    def test_an_unreadable_frame_end_is_no_line(self, lanes, lp):
        result = self.run(edited(7, SENT[7].flip_header(0, 9)), lanes, lp)
        assert result.faults == {"csi2.ecc_uncorrectable": 1, "frame.no_end": 1}
        assert result.shows(FRAMES)

    @pytest.mark.parametrize("row", [0, 4])
    def test_a_bad_payload(self, lanes, lp, row):
        result = self.run(edited(row + 1, SENT[row + 1].flip_payload(77)), lanes, lp)
        assert (result.faults, result.frames[0].bad_lines) == ({"csi2.crc": 1}, [row])

    def test_a_burst_that_stops_short_swallows_nothing(self, lanes, lp):
        frames = pictures("random", 400, 6, "raw10")
        sent = packets(frames, "raw10")
        sent[3] = replace(sent[3], keep=40)
        result = self.run(sent, lanes, lp)
        assert (result.faults, result.frames[0].bad_lines) == ({"csi2.truncated": 1}, [2])
        assert np.array_equal(result.frames[0].pixels[3:], frames[0][3:])

    def test_a_destroyed_sync_byte_loses_one_line_in_its_place(self, lanes, lp):
        result = self.run(edited(11, replace(SENT[11], sync_flips=(0, 3, 4, 6))), lanes, lp)
        assert result.faults == {"dphy.no_sync" if lp else "frame.line_lost": 1}
        assert result.shows([FRAMES[0], with_zeros(FRAMES[1], 2)])


def test_a_lost_line_goes_to_its_own_channel():
    other = pictures("random", 44, 6, "raw10", count=1, seed=1)
    sent = interleave(SENT[:8], packets(other, "raw10", vc=1))
    sent[7] = sent[7].flip_header(10, 19)
    assert Decoded(dphy(sent)).shows([FRAMES[0], with_zeros(other[0], 2)])


@pytest.mark.parametrize("seed", seeds(12))
def test_a_capture_may_start_and_end_anywhere_in_a_picture_full_of_sync_bytes(seed):
    random = np.random.default_rng(seed)
    frames = [random.choice(np.array([0, 0, 0, 0, 0xB8, 0x2A, 1], np.uint8), (8, 240)) for _ in range(3)]
    wave = dphy(packets(frames, "raw8"), Dphy(1 + seed % 2), junk=bool(seed % 3))
    result = Decoded(
        wave.cut(int(random.uniform(0.05, 0.25) * wave.length), random.uniform(0.75, 0.9) * wave.length)
    )
    assert not result.faults, repr(result)
    first, middle, last = result.frames
    assert np.array_equal(first.pixels, frames[0][-first.height :])
    assert np.array_equal(middle.pixels, frames[1])
    assert np.array_equal(last.pixels, frames[2][: last.height])
    assert (first.complete, middle.complete, last.complete) == (False, True, False)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("stack", ["dphy:d0=7..0", "dphy:d0=3..0:d1=7..4", "dphy:clk=0:d0=1"])
def test_noise_gives_no_frames(seed, stack):
    result = Decoded(np.random.default_rng(seed).bytes(1 << 20), stack)
    assert (result.frames, result.report.verdict) == ([], "fail")


def test_calibration_and_escapes_are_counted_and_harmless():
    events = [
        Calibration(2048),
        Escape(0x1E),
        *SENT[:8],
        Escape(0xE1, b"hi"),
        Pause(2e-7),
        Escape(0x62),
        *SENT[8:],
    ]
    for lp in ([], [0]):
        result = Decoded(dphy(events, Dphy(2, 100e6), lp=lp))
        result.assert_clean(FRAMES)
        assert result.link["calibration_bursts"] == 1
    assert result.link["escapes"] == {"ULPS": 1, "low-power data": 1, "reset trigger": 1}


def test_illegal_sequences_and_unknown_commands():
    result = Decoded(dphy(edited(3, LowPower(), Escape(0x55), SENT[3]), lp=[0]))
    assert result.faults == {"dphy.lp_sequence": 1, "dphy.escape_unknown": 1}
    assert "LP-01 to LP-10 on lane 0" in result.message("dphy.lp_sequence")
    assert result.shows(FRAMES)


def volts(timing, single_ended=False, **options):
    wave = dphy_volts(SENT[:8], Dphy(2, 400e6, timing, gated_clock=True), **options)
    return wave.drop("CLK_N", "D0_N", "D1_N") if single_ended else wave


@pytest.mark.parametrize("single_ended", [False, True])
@pytest.mark.parametrize("per_bit", [4.3, 12])
def test_volts_at_the_pins(single_ended, per_bit):
    result = Decoded(volts(Timing(), single_ended, per_bit=per_bit, noise=0.008))
    result.assert_clean(FRAMES[:1])
    assert result.report.timing["bit_rate"] == pytest.approx(400e6, 0.001)


def test_measured_timing_matches_what_was_sent():
    timing = Timing(
        lpx=70e-9, hs_prepare=60e-9, hs_zero=140e-9, hs_trail=90e-9, clk_prepare=50e-9, clk_zero=300e-9
    )
    result = Decoded(volts(timing), chunk_rows=5000)
    rows = {row["name"]: row for row in result.link["dphy_timing"]["parameters"]}
    expected = {"T_LPX": 70, "T_HS-PREPARE": 60, "T_HS-PREPARE + T_HS-ZERO": 200, "T_HS-TRAIL": 90}
    expected |= {"T_CLK-PREPARE": 50, "T_CLK-PREPARE + T_CLK-ZERO": 350}
    for name, nanoseconds in expected.items():
        assert [rows[name]["min"], rows[name]["max"]] == pytest.approx([nanoseconds * 1e-9] * 2, abs=3e-9), (
            name
        )
    assert (rows["T_WAKEUP"]["result"], rows["T_CLK-POST"]["result"]) == ("not checked", "pass")
    settle = result.link["dphy_timing"]["settle"]
    assert [settle["min"], settle["max"]] == pytest.approx([60e-9, 200e-9], abs=6e-9)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"lpx": 35e-9}, "T_LPX"),
        ({"hs_prepare": 30e-9, "hs_zero": 200e-9}, "T_HS-PREPARE"),
        ({"hs_prepare": 130e-9}, "T_HS-PREPARE"),
        ({"hs_zero": 70e-9}, "T_HS-PREPARE + T_HS-ZERO"),
        ({"hs_trail": 40e-9}, "T_HS-TRAIL"),
        ({"hs_trail": 200e-9}, "T_EOT"),
        ({"hs_exit": 60e-9}, "T_HS-EXIT"),
        ({"clk_prepare": 20e-9, "clk_zero": 400e-9}, "T_CLK-PREPARE"),
        ({"clk_zero": 150e-9}, "T_CLK-PREPARE + T_CLK-ZERO"),
        ({"clk_pre": 5e-9}, "T_CLK-PRE"),
        ({"clk_post": 60e-9}, "T_CLK-POST"),
        ({"clk_trail": 30e-9}, "T_CLK-TRAIL"),
    ],
)
def test_each_timing_parameter_fails_by_itself(change, name):
    result = Decoded(volts(Timing(**change)))
    assert [row["name"] for row in result.link["dphy_timing"]["parameters"] if row["result"] == "fail"] == [
        name
    ]
    assert (list(result.faults), result.shows(FRAMES[:1])) == (["dphy.timing"], True)


def test_a_short_wake_up_fails():
    wave = dphy([Escape(0x1E), *SENT], Dphy(1, timing=Timing(wakeup=2e-6)), lp=[0])
    assert "T_WAKEUP on lane 0 is 2 us" in Decoded(wave).message("dphy.timing")


def test_low_power_pins_alone_give_line_and_frame_rates():
    wave = dphy(packets(pictures("flat", 400, 10, count=4)), Dphy(2, frame_gap=2e-5), lp=[0])
    full, slow = Decoded(wave), Decoded(wave.drop("CLK", "D0", "D1").sampled(100e6))
    assert (slow.report.verdict, slow.frames, slow.link["bursts"], slow.link["lines_a_frame"]) == (
        "pass",
        [],
        48,
        10,
    )
    for key in ("fps", "line_time"):
        assert slow.report.timing[key] == pytest.approx(full.report.timing[key], 0.01)
    assert "no packet was checked" in slow.message("dphy.low_power_only")
