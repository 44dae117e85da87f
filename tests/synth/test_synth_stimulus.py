"""The user's images, the pictures that were sent, and the lead-in."""

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from pixelwire import synth
from pixelwire.cli.synth import command
from pixelwire.model.errors import UsageError
from pixelwire.synth import Dphy, load_picture, save_pictures

RGB = np.random.default_rng(0).integers(0, 256, (4, 8, 3), np.uint8)


@pytest.fixture(autouse=True)
def beside_an_image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(RGB).save("own.png")


def run(arguments):
    return CliRunner().invoke(command, arguments.split(), catch_exceptions=False).output


def test_an_image_in_each_colour_space():
    assert np.array_equal(load_picture("own.png", "rgb888"), RGB)
    mosaic = load_picture("own.png", "raw16", bayer="GRBG")
    assert (
        mosaic[:2, :2].tolist()
        == (257 * RGB[:2, :2].astype(int)[[[0, 0], [1, 1]], [0, 1], [[1, 0], [2, 1]]]).tolist()
    )
    Image.new("RGB", (2, 1), "red").save("red.png")
    assert load_picture("red.png", "yuyv").tolist() == [[[81, 90, 240]] * 2]


def test_deep_grey_and_resizing():
    deep = np.array([[0, 1, 0x8000, 0xFFFF]], np.uint16)
    Image.fromarray(deep).save("deep.png")
    assert np.array_equal(load_picture("deep.png", "raw16"), deep)
    assert load_picture("own.png", width=16).shape == (8, 16)
    assert load_picture("own.png", width=4, height=6).shape == (6, 4)


@pytest.mark.parametrize("format", ["raw12", "rgb565", "uyvy10", "rgb121212"])
def test_saved_pictures_can_be_sent_again(format):
    frames = synth.pictures("bars", 16, 2, format, bayer=None)
    samples, view, *_ = save_pictures(frames, "sent/here", format)
    assert np.array_equal(load_picture(samples, format), frames[0])
    with Image.open(view) as image:
        assert [image.convert("RGB").getpixel((x, 0)) for x in (0, 15)] == [(255, 255, 255), (0, 0, 0)]


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros((2, 4)), "not an array of integers"),
        (RGB, r"needs \(height, width\)"),
        (np.full((2, 4), 1024), "cannot hold"),
        (np.zeros((2, 8), int), "never resized"),
    ],
)
def test_samples_that_do_not_fit(samples, message):
    np.save("own.npy", samples)
    with pytest.raises(UsageError, match=message):
        load_picture("own.npy", "raw10", width=4)


def test_the_command_sends_an_image_and_saves_it(tmp_path):
    run("csi2 -o a.bytes --format rgb888 --image own.png --frames 1 --save-pictures sent")
    assert np.array_equal(np.load("sent/frame-0000.npy"), RGB)
    assert (tmp_path / "a.bytes").read_bytes()[8:32] == RGB[0, :, ::-1].tobytes()


def test_what_is_saved_is_what_the_link_could_carry(tmp_path):
    Image.new("L", (8, 2), 255).save("white.png")
    run("sav_eav -o a.sr --image white.png --save-pictures sent")
    assert np.load("sent/frame-0001.npy").tolist() == [[4094] * 8] * 2
    run("csi2 -o a.bytes --format jpeg --image own.png --save-pictures sent")
    assert (tmp_path / "sent/frame-0000.jpg").read_bytes() in (tmp_path / "a.bytes").read_bytes()


@pytest.mark.parametrize("gated", [False, True])
def test_the_clock_runs_through_the_lead_in(gated):
    def edges(lead_in):
        """Before the first burst, and after its start."""
        link = Dphy(gated_clock=gated, lead_in=lead_in)
        wave = synth.dphy([synth.Packet(0), synth.Packet(1)], link, lp=[0])
        parts = np.split(np.diff(wave.levels("CLK")), [wave.levels("LP0_P").argmin()])
        return np.array([np.count_nonzero(part) for part in parts])

    assert (edges(10e-6) - edges(0)).tolist() == [4000, 0]
