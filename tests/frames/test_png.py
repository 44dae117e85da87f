"""Pictures for people: demosaicing, white balance, and the PNG writer, which Pillow must be able to read."""

import tracemalloc
import zlib

import numpy as np
import pytest
from PIL import Image

from pixelwire import Frame, save_frame
from pixelwire._native.develop import develop_rows
from pixelwire.frames import png
from pixelwire.frames.preview import preview
from pixelwire.synth import pictures

ORDERS = ["RGGB", "GRBG", "GBRG", "BGGR"]


def raw(pixels, bayer="RGGB", bits=10, **fields):
    return Frame(0, 0, f"raw{bits}", bits, pixels, True, fields.pop("bad_lines", []), bayer=bayer, **fields)


def seen_through(order, scene, gains):
    cell = np.array([gains["RGB".index(colour)] for colour in order]).reshape(2, 2)
    return np.minimum(64 + scene * np.tile(cell, (len(scene) // 2, scene.shape[1] // 2)), 1023).astype(
        np.uint16
    )


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", [(2, 2), (5, 3), (8, 101)])
def test_each_missing_colour_is_the_mean_of_its_nearest_samples(order, shape):
    mosaic = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    found = develop_rows(mosaic, 0, shape[0], 0, np.tile(np.arange(256, dtype=np.uint8), (4, 1)), order)
    padded = np.pad(mosaic, 1, "reflect")
    for row, column, channel in np.ndindex(found.shape):
        places = [(row + down, column + across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
        own = [(y, x) for y, x in places if order[y % 2 * 2 + x % 2] == "RGB"[channel]]
        mean = np.mean([padded[y + 1, x + 1] for y, x in ([(row, column)] if (row, column) in own else own)])
        assert 0 <= found[row, column, channel] - mean <= 1


@pytest.mark.parametrize("order", ORDERS)
def test_a_grey_scene_is_grey_and_its_highlights_are_white(order):
    scene = np.tile(np.linspace(0, 900, 200), (100, 1))
    scene[:20, :40] = 5000
    picture = preview(raw(seen_through(order, scene, (0.5, 1, 0.4)), order, black_level=64)).astype(int)
    assert np.ptp(picture[30:, 20:-2], axis=2).max() <= 3
    assert (picture[:18, :38] == 255).all()


def test_a_scene_of_one_strong_colour_keeps_it():
    scene = np.tile(np.linspace(300, 900, 200), (100, 1))
    red, green, blue = preview(raw(seen_through("RGGB", scene, (1, 0.15, 0.1)), black_level=64))[
        50, 100
    ].tolist()
    assert red > 2 * green > 2 * blue


def test_bad_lines_do_not_set_the_levels():
    pixels = np.tile(np.arange(64, 84, dtype=np.uint16), (8, 1))
    pixels[3] = 1023
    assert preview(raw(pixels, None, bad_lines=[3]))[0, [0, -1]].tolist() == [0, 255]


@pytest.mark.parametrize("name", ["raw8", "raw12", "raw24", "uyvy", "rgb565", "rgb888"])
@pytest.mark.parametrize("bayer", [None, "GBRG"])
def test_strips_join_to_a_sound_png(name, bayer, tmp_path, monkeypatch):
    monkeypatch.setattr(png, "_STRIP_PIXELS", 3 * 52)
    (pixels,) = pictures("random", 52, 61, name, count=1)
    frame = Frame(0, 0, name, int(name[3:]) if "raw" in name else 8, pixels, True, [], bayer=bayer)
    save_frame(frame, tmp_path / "a.png")
    data, stream, place = (tmp_path / "a.png").read_bytes(), b"", 8
    while place < len(data):
        end = place + 8 + int.from_bytes(data[place : place + 4], "big")
        assert zlib.crc32(data[place + 4 : end]).to_bytes(4, "big") == data[end : end + 4]
        stream += data[place + 8 : end] if data[place + 4 : place + 8] == b"IDAT" else b""
        place = end + 4
    assert len(zlib.decompress(stream)) == preview(frame).size + 61  # this checks the Adler-32 too
    assert np.array_equal(Image.open(tmp_path / "a.png"), preview(frame))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (3, 3)])
@pytest.mark.parametrize("dtype", [np.uint16, np.int64, np.float32])
def test_any_small_array_that_a_user_made_can_be_written(shape, dtype, tmp_path):
    save_frame(raw(np.arange(np.prod(shape), dtype=dtype).reshape(shape)[:, ::-1]), tmp_path / "a.png")
    assert Image.open(tmp_path / "a.png").size == shape[::-1]


def test_writing_takes_less_memory_than_the_frame_itself(tmp_path):
    frame = raw(np.tile(pictures("scene", 400, 300)[0], (8, 8)))
    tracemalloc.start()
    save_frame(frame, tmp_path / "a.png")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frame.pixels.nbytes / 2


def test_a_flat_field_with_no_black_in_it_has_grey_corners():
    scene = 900 - np.hypot(*np.ogrid[-50:50, -100:100]) * 5
    picture = preview(raw(seen_through("RGGB", scene, (0.5, 1, 0.6)))).astype(int)
    assert np.ptp(picture[10:-10, 10:-10], axis=2).max() <= 8
