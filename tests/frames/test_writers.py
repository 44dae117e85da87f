from dataclasses import replace

import numpy as np
import pytest
import rawpy
import tifffile
from PIL import Image

import pixelwire
from pixelwire import UsageError, save_frame
from pixelwire.frames import writers
from pixelwire.synth import byte_stream, packets, pictures
from support import Decoded


def frame_of(pixels, name="raw10", **settings):
    return Decoded(byte_stream(packets([pixels], name)), "csi2", **settings).frames[0]


def mosaic(order, red, green, blue):
    cell = np.array([{"R": red, "G": green, "B": blue}[letter] for letter in order], np.uint16).reshape(2, 2)
    return np.tile(cell, (16, 20))


@pytest.mark.parametrize("name", ["raw8", "raw12", "raw24", "uyvy10", "rgb565"])
def test_npy_and_tiff_hold_the_exact_values(name, tmp_path):
    frame = frame_of(pictures("random", 16, 6, name)[0], name)
    for ending, read in (("npy", np.load), ("tiff", tifffile.imread)):
        save_frame(frame, tmp_path / f"a.{ending}")
        assert np.array_equal(read(tmp_path / f"a.{ending}"), frame.pixels)
    assert tifffile.imread(tmp_path / "a.tiff").dtype == (np.uint32 if name == "raw24" else np.uint16)


@pytest.mark.parametrize("order", ["RGGB", "GRBG", "GBRG", "BGGR"])
def test_a_raw_converter_opens_the_dng_and_sees_the_right_colours(order, tmp_path):
    frame = replace(frame_of(mosaic(order, 900, 300, 100), bayer=order), black_level=64)
    save_frame(frame, tmp_path / "a.dng")
    with rawpy.imread(str(tmp_path / "a.dng")) as raw:
        assert np.array_equal(raw.raw_image, frame.pixels)
        assert (raw.white_level, raw.black_level_per_channel[0]) == (1023, 64)
        red, green, blue = raw.postprocess(use_camera_wb=True)[16, 20].tolist()
    assert red > green > blue


def test_a_dng_of_unknown_order_is_monochrome(tmp_path):
    frame = frame_of(pictures("ramp", 40, 32)[0])
    save_frame(frame, tmp_path / "a.dng")
    with rawpy.imread(str(tmp_path / "a.dng")) as raw:
        assert raw.num_colors == 1
        assert np.array_equal(np.squeeze(raw.raw_image), frame.pixels)


def png_of(frame, folder):
    save_frame(frame, folder / "a.png")
    return np.array(Image.open(folder / "a.png"))


@pytest.mark.parametrize("order", ["RGGB", "GRBG", "GBRG", "BGGR"])
def test_the_png_is_in_colour_when_the_order_is_given(order, tmp_path):
    picture = png_of(frame_of(mosaic(order, 900, 300, 100), bayer=order), tmp_path)
    assert (picture == [255, 136, 0]).all()


def test_a_dark_picture_is_stretched_and_a_flat_one_is_not(tmp_path):
    dark = png_of(frame_of(np.tile(np.arange(64, 84, dtype=np.uint16), (8, 1))), tmp_path)
    assert (dark.ndim, dark.min(), dark.max()) == (2, 0, 255)
    assert (png_of(frame_of(np.full((8, 8), 1023, np.uint16)), tmp_path) == 255).all()


def test_yuv_red_is_red(tmp_path):
    red = np.tile(np.array([81, 90, 240], np.uint8), (2, 4, 1))  # ITU-R BT.601
    assert png_of(frame_of(red, "uyvy"), tmp_path)[0, 0].tolist() == pytest.approx([255, 0, 0], abs=2)


def test_a_failed_write_leaves_no_file_and_spares_the_old_one(tmp_path, monkeypatch):
    def fail(frame, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a.npy").write_bytes(b"old")
    monkeypatch.setitem(writers._WRITERS, "npy", fail)
    with pytest.raises(UsageError, match="No space"):
        save_frame(frame_of(mosaic("RGGB", 1, 2, 3)), tmp_path / "a.npy")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a.npy", b"old")]


@pytest.mark.parametrize(("level", "written"), [(-12.0, 0), (64.4, 64), (1e12, 1022), (float("nan"), 0)])
def test_a_black_level_is_kept_within_what_dng_holds(tmp_path, level, written):
    frame = pixelwire.Frame(0, 0, "raw10", 10, np.ones((4, 4), np.uint16), True, [], black_level=level)
    pixelwire.save_frame(frame, tmp_path / "frame.dng")
    with tifffile.TiffFile(tmp_path / "frame.dng") as file:
        assert file.pages.first.tags["BlackLevel"].value == written
