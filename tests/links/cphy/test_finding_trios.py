"""Finding C-PHY with no stack, and the faults of its wiring."""

from dataclasses import replace

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.synth import Cphy, Wire, packets, pictures
from support import Decoded, seeds

FRAMES = pictures("scene", 64, 8)
SENT = packets(FRAMES)


def comparators(trios=3, sent=SENT, seed=0):
    return synth.cphy(sent, Cphy(trios, skew=(0.6, 0, 1.9)), jitter=0.1, seed=seed).oversampled(5.7)


def volts(trios=1):
    return synth.cphy_volts(SENT, Cphy(trios), per_symbol=6.5, noise=0.007)


def found(wave):
    result = Decoded(wave, None)
    assert result.report.stacks and result.report.stacks[0].startswith("cphy"), result
    return result


@pytest.mark.parametrize("seed", seeds(3))
def test_trios_are_found_among_clutter_with_no_names(seed):
    wave = synth.cluttered(comparators(seed % 3 + 1, seed=seed), seed, named=False)
    result = found(wave.cut(40 * (seed % 3)).shuffle(seed))
    assert result.shows(FRAMES) and result.faults == {}, result
    assert result.link["lanes"] == seed % 3 + 1


@pytest.mark.parametrize("seed", seeds(2))
def test_trios_with_no_skew_are_not_mixed_up_though_they_send_the_same_headers(seed):
    found(synth.cphy(SENT, Cphy(3)).oversampled(4.5).shuffle(seed)).assert_clean(FRAMES)


@pytest.mark.parametrize("level", [0, 0x155, 0x3FF])
def test_a_flat_picture_is_found(level):
    frames = [np.full((4, 1024), level, np.uint16)]
    found(comparators(2, packets(frames)).shuffle(level)).assert_clean(frames)


@pytest.mark.parametrize("trios", [1, 3])
def test_volts_are_found(trios):
    found(volts(trios).shuffle(trios)).assert_clean(FRAMES)


def test_differential_probes_and_comparators_in_volts_are_found():
    wave = volts()
    across = {
        (one + other): wave[f"{one}0"].holding(wave[f"{one}0"].values - wave[f"{other}0"].values)
        for one, other in ("AB", "BC", "CA")
    }
    found(replace(wave, wires=across)).assert_clean(FRAMES)
    found(comparators(1).oversampled(9).analog().shuffle()).assert_clean(FRAMES)


def test_comparators_in_one_vector_are_found():
    found(synth.cphy(SENT).packed("rx", "CA0", "BC0", "AB0")).assert_clean(FRAMES)


@pytest.mark.parametrize("phy", [{}, {"width": 32, "stalls": 0.15}, {"clock": True, "sync_word": 0}])
def test_words_are_found(phy):
    wave = synth.cphy_words(SENT, Cphy(2), **phy)
    assert found(wave).report.stacks == [wave.stack]
    found(synth.cluttered(wave, 1)).assert_clean(FRAMES)
    found(wave.packed("rx_data", "D0", "D1")).assert_clean(FRAMES)


def test_trios_of_words_that_are_skewed_each_have_their_own_valid():
    wave = synth.cphy_words(SENT, Cphy(2), stalls=0.1).rename({"VALID": "VALID0"})
    wave = wave.with_wires({"VALID1": wave["VALID0"]}).delay("D1", 2).delay("VALID1", 2)
    result = found(wave)
    result.assert_clean(FRAMES)
    assert "valid0=VALID0:d1=D1:valid1=VALID1" in result.report.stacks[0]


def test_wires_that_are_turned_round_or_all_inverted_are_no_fault():
    wave = comparators(2).swap("AB0", "BC0").swap("BC0", "CA0").invert("AB1", "BC1", "CA1")
    Decoded(wave).assert_clean(FRAMES)
    found(wave).assert_clean(FRAMES)


def exchanged(wave, *names):
    for name in names:
        wave = wave.swap(f"{name}0", f"{name}1")
    return wave


@pytest.mark.parametrize(
    ("wave", "code", "words"),
    [
        (lambda: comparators().swap("AB1", "CA1"), "wiring.polarity", "two wires of trio 1"),
        (lambda: volts().swap("A0", "B0"), "wiring.polarity", "two wires of trio 0"),
        (lambda: comparators().invert("BC2"), "wiring.polarity", "BC2 of trio 2 is inverted"),
        (lambda: exchanged(comparators(2), "AB", "BC", "CA"), "wiring.lane_order", "AB1, AB0"),
        (lambda: exchanged(comparators(), "AB", "BC", "CA"), "wiring.lane_order", "AB1, AB0, AB2"),
        (lambda: exchanged(synth.cphy_words(SENT, Cphy(2)), "D"), "wiring.lane_order", "D1, D0"),
    ],
)
def test_wiring_faults_are_named_with_a_stack_that_works(wave, code, words):
    wave = wave()
    result = Decoded(wave)
    assert words in result.message(code)
    assert [own.code for own in result.report.findings if own.severity == "error" and not own.cause] == [code]
    working = result.message(code).split("-P ")[1].split()[0].strip("'")
    Decoded(wave, working).assert_clean(FRAMES)
    alone = found(wave)
    assert alone.shows(FRAMES) and alone.faults == {"wiring.labels": 1}


def test_a_trio_that_is_left_out_of_the_stack_or_not_probed():
    wave = comparators()
    two = wave.drop("AB2", "BC2", "CA2")
    assert "3 trios, not 2; with -P" in Decoded(wave, two.stack).message("wiring.lane_count")
    for result in (Decoded(two), found(two)):
        assert "3 trios, not 2" in result.message("wiring.lane_count") and result.report.verdict == "fail"


def test_a_dead_comparator():
    assert "bc1 (BC1)" in Decoded(comparators().stick("BC1")).message("wiring.dead")


def test_a_transmitter_that_sends_no_crc_is_not_taken_for_trios_out_of_order():
    result = Decoded(comparators(2, [replace(packet, checksum="zero") for packet in SENT]))
    assert "csi2.crc_zero" in result.faults and not any(code.startswith("wiring") for code in result.faults)


def test_the_receiver_is_told_the_bus_type_and_the_order():
    receiver = found(exchanged(comparators(), "AB", "BC", "CA")).report.receiver
    assert (receiver["bus-type"], receiver["data-lanes"], receiver["link-frequencies"]) == (
        1,
        [2, 1, 3],
        250_000_000,
    )


@pytest.mark.parametrize("seed", seeds(2))
def test_other_traffic_is_not_claimed(seed):
    random = np.random.default_rng(seed)
    three_phase = synth.cphy([[np.full(6000, 3)]])
    random_symbols = synth.cphy([[random.integers(0, 5, 200_000)]])
    noise = {name: Wire(random.integers(0, 2, 50_000, np.uint8)) for name in ("AB0", "BC0", "CA0")}
    words = {"trio0": Wire(np.tile(random.integers(0, 8, 3, np.uint16) << 8, 4000), width=16)}
    for wave in (
        three_phase,
        random_symbols,
        synth.Waveform(noise, 50_000, 1e9),
        synth.Waveform(words, 12_000, 1e8),
    ):
        result = Decoded(wave, None)
        assert not result.report.stacks and not result.frames
