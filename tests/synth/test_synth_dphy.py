"""D-PHY waveforms, read as text and held against the standard's sequences and limits."""

import re
from itertools import groupby

import numpy as np
import pytest

from pixelwire.synth import Calibration, Dphy, Escape, LowPower, Packet, Timing, dphy, dphy_volts, dphy_words
from pixelwire.synth.dphy_lanes import RESET_TRIGGER, ULPS, keystream

LINE = Packet(0x2B, bytes.fromhex("FF 00 AA 55 E4"))
SYNC = "00011101"


def text(wave, name):
    return "".join(map(str, wave[name].values))


def bits_of(data):
    return "".join(f"{byte:08b}"[::-1] for byte in bytes.fromhex(data))


def low_power(wave, stem="LP0"):
    """Each state, with its start and length in bits."""
    runs, start = [], 0
    for state, run in groupby(
        map("".join, zip(text(wave, f"{stem}_P"), text(wave, f"{stem}_N"), strict=True))
    ):
        runs.append((state, start, len(list(run))))
        start += runs[-1][2]
    return runs


def test_published_scrambler_vectors():
    data = np.frombuffer(bytes.fromhex("2B 0D 63 00 00 00 19 41 22 53"), np.uint8)
    assert (data ^ keystream(0x0990, 10)).tobytes() == bytes.fromhex("BB 84 14 BC DD 3D 4C 21 7A 7A")
    assert keystream(0xFFFF, 8).tobytes() == bytes.fromhex("FF 17 C0 14 B2 E7 02 82")


@pytest.mark.parametrize(
    ("link", "shares"),
    [
        (Dphy(1), ["2B05002EFF00AA55E41AB5"]),
        (Dphy(3), ["2B2EAA1A", "05FF55B5", "0000E4"]),
        (Dphy(8), ["2BE4", "051A", "00B5", "2E", "FF", "00", "AA", "55"]),
        (Dphy(2, scramble=True), ["3B882CF7BED4", "95A777E9C7"]),
    ],
)
def test_lanes_carry_sync_share_and_trailer(link, shares):
    wave = dphy([LINE], link)
    for lane, share in enumerate(shares):
        trailer = "10"[int(bits_of(share)[-1])] * 28
        assert re.match(f"0+{SYNC}{bits_of(share)}{trailer}", text(wave, f"D{lane}"))


@pytest.mark.parametrize("gated", [False, True])
def test_the_sync_starts_on_a_rising_edge_in_the_middle_of_a_bit(gated):
    wave = dphy([LINE], Dphy(1, 333e6, gated_clock=gated))
    first = 4 * text(wave, "D0").index(SYNC)
    assert wave.levels("CLK")[first : first + 8].tolist() == [0, 0, 1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("rate", [80e6, 312e6, 1e9, 2.5e9])
def test_default_timings_are_legal(rate):
    wave = dphy([LINE, LINE], Dphy(1, rate, gated_clock=True), lp=[0], clock_lp=True)
    ns = rate * 1e-9
    _, request, bridge, stop, *_ = low_power(wave)
    sync = text(wave, "D0").index(SYNC)
    trail = stop[1] - (sync + 8 + 88)
    assert (request[0], bridge[0], stop[0]) == ("01", "00", "11")
    assert request[2] >= 50 * ns and stop[2] >= 100 * ns
    assert sync - bridge[1] >= 145 * ns + 10
    assert 40 * ns + 4 <= Timing().in_bits(rate)["hs_prepare"] <= 85 * ns + 6
    assert max(8, 60 * ns + 4) <= trail <= 105 * ns + 12
    _, _, clock_bridge, clock_stop, *_ = low_power(wave, "LPC")
    clock = text(wave, "CLK")[: clock_stop[1]]
    assert clock.index("1") - clock_bridge[1] >= 300 * ns
    assert request[1] - clock.index("1") >= 8
    assert clock.rindex("1") - stop[1] >= 60 * ns + 52
    assert 60 * ns <= clock_stop[1] - clock.rindex("1") - 1 <= 105 * ns + 12


def test_timing_can_be_overridden():
    assert low_power(dphy([LINE], Dphy(1, 1e9, Timing(lpx=20e-9)), lp=[0]))[1][2] == 20


def test_upper_lanes_rest_during_a_short_packet():
    assert [run[0] for run in low_power(dphy([Packet(0)], Dphy(8), lp=[4]), "LP4")] == ["11"]


def test_skew_and_reversed_bits():
    wave = dphy([LINE], Dphy(2, skew=[0, 5]))
    assert text(wave, "D1").index(SYNC) - text(wave, "D0").index(SYNC) == 5
    assert "10111000" + "00101011" in text(dphy([LINE], Dphy(1, msb_first=True)), "D0")


def test_lrte():
    second = dphy([LINE, Packet(1, number=1)], Dphy(2, lrte=2, spacers=1, end_packet=True), lp=[0])
    assert SYNC + bits_of("05 2E 00 55 1A 00 FF 01 1D FF 00 0D") in text(second, "D1")
    first = dphy([LINE, Packet(1, number=1)], Dphy(2, lrte=1, spacers=1), lp=[0])
    assert re.search(f"{bits_of('1A 00 FF')}0{{96,}}{SYNC}{bits_of('01 1D')}", text(first, "D1"))
    assert "0" * 32 in text(first, "CLK")
    assert len(low_power(first)) == len(low_power(second)) == 4


def test_calibration_and_escapes():
    assert "0" + "1" * 16 + "01" * 512 in text(dphy([Calibration(1024)]), "D1")
    states = [run[0] for run in low_power(dphy([Escape(RESET_TRIGGER)], lp=[0]))]
    assert " ".join(states[:5] + states[-2:]) == "11 10 00 01 00 10 11"
    assert "".join(state[0] for state in states[5:-2:2]) == "01100010"
    state, _, length = low_power(dphy([Escape(ULPS)], lp=[1]), "LP1")[-2]
    assert state == "10" and length >= 400_000
    assert [run[0] for run in low_power(dphy([LowPower()], lp=[0]))] == ["11", "01", "10", "01", "11"]


@pytest.mark.parametrize(
    ("align", "width", "expected"),
    [("sync", 8, [0xB8, 0x2B, 0x00]), ("payload", 8, [0x2B, 0x00, 0xFF]), ("payload", 16, [0x002B, 0xAAFF])],
)
def test_aligned_words(align, width, expected):
    wave = dphy_words([LINE], width=width, align=align, valid=True, junk=True)
    assert wave.levels("D0")[wave.levels("VALID") == 1][: len(expected)].tolist() == expected


def test_unaligned_words_are_the_same_bits():
    words = dphy_words([LINE], width=10, offset=3).levels("D0")
    assert text(dphy([LINE]), "D0")[3:].startswith("".join(f"{word:010b}"[::-1] for word in words))


def test_volts():
    wave = dphy_volts([LINE], Dphy(1), noise=0, edge=0.5)
    first = 8 * text(dphy([LINE], Dphy(1)), "D0").index("1")
    assert wave.levels("D0_P")[0] == wave.levels("D0_N")[0] == pytest.approx(1.2)
    assert wave.levels("D0_P")[first - 2 : first + 3] == pytest.approx([0.1, 0.15, 0.2, 0.25, 0.3])
    assert wave.levels("D0_N")[first + 2] == pytest.approx(0.1)
