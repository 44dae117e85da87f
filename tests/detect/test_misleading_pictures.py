"""Pictures and timings that could make a sound link look faulty, or a faulty one look sound."""

from itertools import permutations

import numpy as np
import pytest

from pixelwire.synth import dvp, packets, pictures, sublvds
from support import Decoded

SCENE = pictures("scene", 320, 48, "raw10", count=2)


def port(hsync, vsync, data):
    """One row a pixel clock."""
    return {"hsync": hsync.ravel(), "vsync": vsync.ravel(), "data": data.ravel().astype(np.uint16)}


def test_blanking_that_is_longer_than_the_picture_is_not_taken_for_it():
    data, hsync, vsync = np.zeros((400, 340), int), np.zeros((400, 340), bool), np.zeros((400, 340), bool)
    hsync[:, 10:330] = True
    for first, picture in zip((100, 250), SCENE, strict=True):
        data[first : first + 48, 10:330], vsync[first : first + 48] = picture, True
    for polarity in ("", ":vsync_valid=high"):
        result = Decoded(port(hsync, vsync, data), f"dvp:hsync=hsync:vsync=vsync:d=data[9:0]{polarity}")
        result.assert_clean(SCENE)


@pytest.mark.parametrize(("level", "bits"), [(240, 12), (256, 12), (512, 10), (64, 10)])
def test_a_dark_frame_round_a_power_of_two_is_no_bridge(level, bits):
    for noise in (2, 8, 16):
        frame = np.random.default_rng(noise).normal(level, noise, (32, 256)).clip(0).astype(np.uint16)
        Decoded(dvp([frame], f"raw{bits}")).assert_clean([frame])


@pytest.mark.parametrize(
    "frame", [np.zeros((8, 64), int), np.tile([0, 255], (8, 32)), 1 << np.arange(512).reshape(8, 64) % 8]
)
def test_names_settle_what_a_test_pattern_cannot(frame):
    assert Decoded(dvp([frame.astype(np.uint8)] * 2), None).shows([frame] * 2)


def test_every_wrong_order_of_sublvds_lanes_is_told_with_the_right_one():
    y, x = np.mgrid[:16, :192]
    slopes = (2000 + 900 * np.sin(x / 23) + 60 * y) * np.where((x + y) % 2, 1, np.where(y % 2, 0.5, 0.7))
    frame = (slopes + np.random.default_rng(0).normal(0, 8, x.shape)).astype(np.uint16)
    wave = sublvds([frame], 12, 4)
    Decoded(wave).assert_clean([frame])
    for order in list(permutations(range(4)))[1:]:
        lanes = "".join(f":d{place}=D{lane}" for place, lane in enumerate(order))
        result = Decoded(wave, f"sublvds:clk=CLK{lanes}")
        (code,) = result.faults
        assert "d0=D0:d1=D1:d2=D2:d3=D3" in result.message(code)


def test_an_inverted_or_exchanged_high_bit_is_suspected():
    wave = dvp(pictures("scene", 320, 240, "raw10"), "raw10")
    assert "bit 8 inverted" in Decoded(wave.invert("D8")).message("wiring.suspect")
    assert "bits 7 and 8 exchanged" in Decoded(wave.swap("D7", "D8")).message("wiring.suspect")


def test_a_stuck_vsync_is_not_called_clean():
    result = Decoded(dvp(SCENE * 2, "raw10").stick("VSYNC", 1))
    assert "every 48 lines" in result.message("frame.no_markers")


def test_a_missing_line_in_the_only_frame_is_a_warning():
    data, hsync, vsync = np.zeros((52, 340), int), np.zeros((52, 340), bool), np.zeros((52, 340), bool)
    data[2:50, 10:330], hsync[2:50, 10:330], vsync[2:50] = SCENE[0], True, True
    hsync[20] = False
    result = Decoded(port(hsync, vsync, data), "dvp:hsync=hsync:vsync=vsync:d=data[9:0]")
    assert result.faults == {"frame.line_gap": 1}


@pytest.mark.parametrize(("lanes", "trailer"), [(1, 4), (2, 2), (4, 1)])
def test_four_trailer_bytes_of_zero_within_valid_are_no_frame_start(lanes, trailer):
    frames = pictures("scene", 64, 6, "raw10", count=2)
    rows, valid = [], []
    for packet in packets(frames):
        data = bytes(packet) + bytes(-len(bytes(packet)) % lanes + trailer * lanes)
        rows += [*np.frombuffer(data, np.uint8).reshape(-1, lanes), *np.zeros((9, lanes), np.uint8)]
        valid += [True] * (len(data) // lanes) + [False] * 9
    words = {f"d{lane}": np.roll(column, 4) for lane, column in enumerate(np.array(rows).T)}
    stack = f"dphy:{':'.join(f'{name}={name}' for name in words)}:valid=valid:sync=no,csi2"
    Decoded(words | {"valid": np.roll(valid, 4)}, stack).assert_clean(frames)
