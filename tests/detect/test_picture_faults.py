"""Faults that only the picture shows, each beside the sound picture on which nothing is said."""

from dataclasses import replace

import numpy as np
import pytest

from pixelwire.synth import Dphy, dphy, dvp, packets, pictures
from support import Decoded, seeds

PINS = [f"D{bit}" for bit in range(8)]
FORMATS = ["raw8", "rgb565", "rgb565be", "yuyv", "uyvy"]


def scene(name, seed):
    return pictures("scene", 192, 96, name, count=2, seed=seed)


def port(name, seed):
    return dvp(scene(name, seed), name)


def reversed_bus(wave):
    for bit in range(4):
        wave = wave.swap(PINS[bit], PINS[7 - bit])
    return wave


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("pattern", ["scene", "bars", "flat", "ramp"])
@pytest.mark.parametrize("seed", seeds(2))
def test_a_sound_port_gets_no_complaint(name, pattern, seed):
    wave = dvp(pictures(pattern, 192, 64, name, seed=seed), name)
    Decoded(wave).assert_clean(wave.frames)
    assert not [code for code in Decoded(wave, None).faults if code != "detect.undecidable"]


@pytest.mark.parametrize("name", [*FORMATS, "jpeg"])
@pytest.mark.parametrize("seed", seeds(2))
def test_a_reversed_bus(name, seed):
    wave = port(name, seed)
    assert "d=D0..D7" in Decoded(reversed_bus(wave)).message("wiring.bus_order")
    found = Decoded(reversed_bus(wave), None)
    assert "reversed" in found.message("wiring.labels")
    assert found.shows([frame.pixels for frame in Decoded(wave, None).frames])


@pytest.mark.parametrize(
    ("name", "one", "other"), [("raw8", 5, 6), ("yuyv", 5, 6), ("rgb565be", 0, 1), ("rgb565", 6, 7)]
)
@pytest.mark.parametrize("seed", seeds(2))
def test_exchanged_pins(name, one, other, seed):
    result = Decoded(port(name, seed).swap(PINS[one], PINS[other]))
    assert result.faults.keys() & {"wiring.bus_order", "wiring.suspect"}, repr(result)


@pytest.mark.parametrize(("name", "bit"), [("raw8", 3), ("yuyv", 2), ("rgb565be", 0), ("rgb565", 4)])
@pytest.mark.parametrize("level", [0, 1])
def test_a_stuck_pin(name, bit, level):
    assert f"{bit}" in Decoded(port(name, level).stick(PINS[bit], level)).message("wiring.stuck_bit")


@pytest.mark.parametrize("seed", seeds(3))
def test_the_low_pins_in_place_of_the_high_ones(seed):
    frames = scene("raw10", seed)
    assert "wiring.bus_shifted" in Decoded(dvp([frame & 255 for frame in frames], "raw8")).faults
    assert Decoded(dvp([frame >> 2 for frame in frames], "raw8")).faults == {}


@pytest.mark.parametrize(("name", "words"), [("rgb565", "rgb565be"), ("uyvy", "yuyv")])
@pytest.mark.parametrize("seed", seeds(3))
def test_byte_order_over_csi2(name, words, seed):
    def swapped(packet):
        return replace(packet, payload=np.frombuffer(packet.payload, "<u2").byteswap().tobytes())

    sent = packets(scene(name, seed), name)
    assert words in Decoded(dphy(map(swapped, sent), Dphy(4))).message("wiring.byte_order")
    assert Decoded(dphy(sent, Dphy(4))).faults == {}


@pytest.mark.parametrize("seed", seeds(3))
def test_a_bayer_order_that_the_greens_contradict(seed):
    mirrored = dphy(packets([frame[:, ::-1] for frame in scene("raw10", seed)]), Dphy(4))
    assert "GRBG" in Decoded(mirrored, bayer="RGGB").message("picture.bayer_order")
    assert Decoded(mirrored, bayer="GRBG").faults == {}


@pytest.mark.parametrize("seed", seeds(3))
def test_rows_that_are_not_picture(seed):
    frames, random = scene("raw10", seed), np.random.default_rng(seed)
    statistics = [np.vstack([frame, random.integers(0, 1024, (4, 192), np.uint16)]) for frame in frames]
    assert "the last 4 rows" in Decoded(dvp(statistics, "raw10")).message("picture.edge_rows")
    blanking = [np.vstack([np.zeros((6, 192), np.uint16), frame]) for frame in frames]
    assert "the first 6 rows" in Decoded(dphy(packets(blanking), Dphy(4))).message("picture.edge_rows")
    assert "picture.edge_rows" not in Decoded(dvp(frames, "raw10")).counts


@pytest.mark.parametrize("seed", seeds(3))
def test_two_pictures_in_alternate_lines(seed):
    one, other = scene("raw10", seed)[0], scene("raw10", seed + 9)[0][::-1, ::-1]
    woven = np.stack([one, other], axis=1).reshape(-1, 192)
    assert "picture.interleaved" in Decoded(dphy(packets([woven] * 2), Dphy(4))).faults
