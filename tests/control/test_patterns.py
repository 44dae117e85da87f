import numpy as np
import pytest

from control.bus_traffic import make_frame, with_table
from pixelwire.control.patterns import PATTERN, PATTERN_ERRORS, PatternCheck
from pixelwire.model.findings import Findings
from pixelwire.synth.patterns import picture

COLUMNS, ROWS = np.arange(320), np.arange(32)[:, None]
PICTURES = {
    "colour bars": picture("bars", 320, 32),
    "ramp": (COLUMNS * 3 + ROWS + 200) % 1024,
    "walking ones": 1 << (COLUMNS + ROWS) % 10,
}


def check(pixels, state=None, frames=1, **changes):
    patterns, findings = PatternCheck(), Findings()
    for _ in range(frames):
        patterns.look_at(make_frame(1, 1, pixels=pixels.astype(np.uint16), **changes), state)
    patterns.conclude(findings)
    return [tally and tally.detail for tally in map(findings.get, (PATTERN, PATTERN_ERRORS))]


@pytest.mark.parametrize("name", PICTURES)
def test_a_sound_pattern_is_named_and_has_no_errors(name):
    expected = f"the pixels show a test pattern: {name}; 0 of 10240 pixels differ from its values"
    assert check(PICTURES[name]) == [expected, None]


@pytest.mark.parametrize("name", PICTURES)
def test_stray_errors_are_counted_for_each_bit(name):
    pixels = PICTURES[name].copy()
    pixels[3, 5:300:50] ^= 1 << 7
    pixels[20, 9] ^= 1 << 2
    assert "(bit 2: 1, bit 7: 6), first in row 3, column 5" in check(pixels)[1]


@pytest.mark.parametrize("name", PICTURES)
@pytest.mark.parametrize("level", [0, 1])
def test_a_stuck_pin_is_counted(name, level):
    pixels = PICTURES[name].astype(int) & ~16 | level << 4
    assert f"(bit 4: {np.count_nonzero(pixels != PICTURES[name])})" in check(pixels)[1]


@pytest.mark.parametrize("width", [100, 256, 320, 1000, 1023, 1024, 1030])
@pytest.mark.parametrize("kind", ["scene", "random", "flat", "ramp", "bars"])
@pytest.mark.parametrize("noise", [0, 0.25])
def test_sound_pictures_raise_nothing(width, kind, noise):
    pixels = picture(kind, width, 32) + np.random.default_rng(0).normal(0, noise, (32, width))
    named, errors = check(np.clip(np.rint(pixels), 0, 1023))
    assert errors is None
    assert named is None or kind not in ("scene", "random")


def test_bars_on_a_black_level_have_no_stuck_pin():
    named, errors = check(np.maximum(PICTURES["colour bars"], 64))
    assert ("a stuck pin may not show" in named, errors) == (True, None)


def test_lost_lines_and_later_frames_are_left_out():
    pixels = PICTURES["ramp"].copy()
    pixels[5] = 0
    assert f"0 of {4 * 31 * 320} pixels" in check(pixels, frames=50, bad_lines=[5])[0]


def test_the_registers_give_a_solid_pattern_its_values(tmp_path):
    levels = [(0x602 + place, byte) for place, byte in enumerate([1, 0x55, 2, 0xAA, 0, 0x0F, 2, 0xAA])]
    state = with_table(tmp_path, "imx219", [(0x18D, 10), (0x600, 0), (0x601, 1), *levels]).sensor.state()
    pixels = np.tile([[0x155, 0x2AA], [0x2AA, 0x00F]], (4, 16))
    assert check(pixels, state)[1] is None
    assert "(bit 9: 128)" in check(pixels & 0x1FF, state)[1]
    assert "fit no known pattern" in check(picture("scene", 64, 16), state)[0]
