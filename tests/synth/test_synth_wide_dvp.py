"""Parallel ports with several pixels a clock, an enable, RGB or nibbles."""

import numpy as np
import pytest

from pixelwire.model.errors import UsageError
from pixelwire.synth import dvp, pictures


def sent(wave, name="D", gate="HSYNC"):
    rows = wave.per_clock()
    return rows.levels(name)[rows.levels(gate) == 1].tolist()


@pytest.mark.parametrize(
    ("format", "choices", "line", "words", "ending"),
    [
        ("raw10", {"pixels": 2}, [0x123, 0x3AB], [0xEAD23], "D19..D0:edge=rising:format=raw10:pixels=2"),
        ("raw8", {"pixels": 2, "first": "high"}, [1, 2, 3, 4], [0x0102, 0x0304], ":pixels=2:first=high"),
        ("rgb888", {}, [(0x11, 0x22, 0x33)], [0x112233], "D23..D0:edge=rising:format=rgb888"),
        ("rgb666", {}, [(1, 2, 3)], [0x1083], "D17..D0:edge=rising:format=rgb666"),
        ("rgb101010", {}, [(0x3FF, 0, 1)], [0x3FF00001], "D29..D0:edge=rising:format=rgb101010"),
        ("rgb121212", {"pixels": 2}, [(1, 2, 3), (4, 5, 6)], [0x004005006001002003], ":pixels=2"),
        ("rgb565", {"pixels": 1}, [(0x11, 0x22, 3)], [0x8C43], "D15..D0:edge=rising:format=rgb565"),
        ("yuyv", {"pixels": 1}, [(1, 8, 9), (2, 8, 9)], [0x0108, 0x0209], "D15..D0:edge=rising:format=yuyv"),
        ("raw8", {"nibbles": "high-first"}, [0x1F, 0x34], [1, 15, 3, 4], ":format=raw8:nibbles=high-first"),
        ("rgb565", {"nibbles": "low-first"}, [(0x11, 0x22, 3)], [3, 4, 12, 8], ":nibbles=low-first"),
    ],
)
def test_words(format, choices, line, words, ending):
    wave = dvp([np.array([line])], format, **choices)
    assert sent(wave) == words
    assert wave.stack.endswith(ending)


def test_a_bus_of_128_bits():
    frames = pictures("random", 16, 2, "raw16")
    words = sent(dvp(frames, "raw16", pixels=8))
    assert b"".join(word.to_bytes(16, "little") for word in words) == np.array(frames, "<u2").tobytes()


def test_separate_colours():
    wave = dvp([np.array([[(1, 2, 3), (4, 5, 6)]])], "rgb888", separate=True, pixels=2)
    assert [sent(wave, name) for name in "RGB"] == [[0x0401], [0x0502], [0x0603]]
    assert ":r=R:g=G:b=B:" in wave.stack


def test_the_enable_pauses_inside_lines():
    frames = pictures("random", 100, 10, "raw8")
    wave = dvp(frames, pauses=0.3)
    assert sent(wave, gate="ENABLE") == np.ravel(frames).tolist()
    assert 1 - np.mean(sent(wave, "ENABLE")) == pytest.approx(0.3, abs=0.03)
    assert np.count_nonzero(np.diff(wave.levels("HSYNC"))) == 2 * 20
    assert ":enable=ENABLE:" in wave.stack
    assert set(sent(dvp(frames, enable=True), "ENABLE")) == {1}


@pytest.mark.parametrize(
    ("format", "choices", "message"),
    [
        ("raw8", {"pixels": 4}, "multiple of 4"),
        ("raw8", {"separate": True}, "no R, G and B"),
        ("raw10", {"nibbles": "low-first"}, "has 10 bits"),
        ("jpeg", {"pixels": 2}, "one byte per clock"),
    ],
)
def test_mistakes(format, choices, message):
    with pytest.raises(UsageError, match=message):
        dvp(pictures("bars", 6, 2, format), format, **choices)
