"""Finding PYTHON LVDS, and naming its wiring faults."""

import numpy as np
import pytest

from pixelwire.synth import cluttered, dphy, hispi, packets, picture, pictures, python_lvds, sublvds
from support import Decoded, rippled

FRAMES = rippled(256, 8, 10)


@pytest.mark.parametrize(("bits", "channels"), [(10, 1), (8, 2), (10, 4), (8, 4), (10, 8)])
def test_it_is_found_with_no_names(bits, channels):
    frames = rippled(256, 8, bits)
    wave = python_lvds(frames, bits, channels, crc_ones=channels == 2, skew=[3, 0, -7]).invert("D0", "SYNC")
    result = Decoded(wave.oversampled(4.6).shuffle(channels), None)
    result.assert_clean(frames)
    assert result.report.detection["conclusions"][0]["confidence"] == "proven"


@pytest.mark.parametrize("words", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_among_clutter_from_the_middle_of_a_line(words, named):
    wave = python_lvds(FRAMES).cut(2500)
    result = Decoded(cluttered(wave.words(10, 3, True) if words else wave, seed=4 + words, named=named), None)
    assert result.faults == {}, result
    assert np.array_equal(result.frames[-1].pixels, FRAMES[1])


def test_data_channels_in_one_vector_and_more_channels_than_most_links_have():
    wave = python_lvds(FRAMES)
    for packed in (wave, wave.words(10, 0, True)):
        Decoded(packed.packed("data", "D0", "D1", "D2", "D3"), None).assert_clean(FRAMES)
    Decoded(python_lvds(FRAMES, channels=32).words(10), None).assert_clean(FRAMES)


@pytest.mark.parametrize("wave", [sublvds(FRAMES, 10), hispi(FRAMES, 10), dphy(packets(FRAMES))])
def test_other_links_are_not_python(wave):
    assert Decoded(wave, "python_lvds").faults == {"decode.nothing": 1}


def test_inverted_channels():
    wave = python_lvds(FRAMES)
    assert "lane 2 (D2) is inverted" in Decoded(wave.invert("D2")).message("wiring.polarity")
    message = Decoded(wave.invert("SYNC", "D1")).message("wiring.polarity")
    assert "the sync channel (SYNC) is inverted and lane 1 (D1) is inverted" in message
    assert message.count("-P ") == 1


def test_the_sync_channel_swapped_with_a_data_channel():
    assert "the sync channel is on D0" in Decoded(python_lvds(FRAMES).swap("SYNC", "D0")).message(
        "wiring.lane_order"
    )


@pytest.mark.parametrize(("one", "other"), [("D0", "D1"), ("D1", "D2"), ("D0", "D3")])
def test_swapped_channels_show_in_the_picture_though_every_crc_passes(one, other):
    wave = python_lvds(FRAMES).swap(one, other)
    ((code, _),) = (result := Decoded(wave)).faults.items()
    assert code in ("wiring.lane_order", "wiring.suspect")
    assert f"{one.lower()}={other}" in result.message(code)
    result = Decoded(wave, None)
    assert result.faults == {"wiring.labels": 1}
    assert result.shows(FRAMES)


def test_a_smooth_slope_shows_the_order_of_unnamed_channels():
    frame = (100 + 3 * np.arange(128) + np.random.default_rng(0).normal(0, 1, (6, 128))).astype(np.uint16)
    for seed in range(3):
        Decoded(python_lvds([frame]).shuffle(seed), None).assert_clean([frame])


def test_a_slanting_slope_does_not_pass_for_mirrored_kernels():
    y, x = np.mgrid[:7, :128]
    frame = (200 + 4 * x + 12 * y + np.random.default_rng(0).normal(0, 1, x.shape)).astype(np.uint16)
    Decoded(python_lvds([frame]).shuffle(), None).assert_clean([frame])


def test_two_probes_on_one_channel():
    wave = python_lvds(FRAMES)
    assert "D1 and D2" in Decoded(wave.with_wires({"D2": wave["D1"]})).message("wiring.bridged_bits")


def test_a_missing_channel_is_told_and_no_picture_is_made_up():
    result = Decoded(python_lvds(FRAMES).stick("D2"), None)
    assert "D0, D1, D3 carry data" in result.message("wiring.lane_count")
    assert not result.frames


def test_a_wrong_depth():
    wave = python_lvds(FRAMES)
    assert "10 bits" in Decoded(wave, wave.stack.replace("bits=10", "bits=8")).message("wiring.word_size")


def test_a_window_that_starts_on_a_mirrored_kernel():
    wave = python_lvds(FRAMES, odd_first=True)
    for stack in (None, wave.stack.removesuffix(":columns=odd-first")):
        Decoded(wave, stack).assert_clean(FRAMES)
    result = Decoded(wave, wave.stack.replace("odd-first", "even-first"))
    assert "columns=odd-first" in result.message("python_lvds.column_order")


@pytest.mark.parametrize("pattern", ["bars", "ramp", "flat", "random", "scene"])
def test_no_sound_picture_changes_the_order(pattern):
    frames = [picture(pattern, 256, 12, bayer=bayer) for bayer in ("GRBG", None)]
    for frame in frames:
        Decoded(python_lvds([frame]), None).assert_clean([frame])


def test_each_channels_own_offset_does_not_change_the_order():
    """A flat scene with offsets like those in a capture of a PYTHON 300."""
    offsets = np.tile([494, 518, 512, 523, 528, 486, 484, 472, 476, 480, 539, 520, 523, 536, 513, 469], 40)
    frame = (offsets + np.random.default_rng(0).normal(0, 9, (8, 640))).astype(np.uint16)
    Decoded(python_lvds([frame]), None).assert_clean([frame])


def test_a_flat_picture_with_no_names_leaves_the_order_in_doubt():
    result = Decoded(python_lvds(pictures("flat", 64, 4)).shuffle(), None)
    assert "channel order" in result.message("detect.undecidable")
