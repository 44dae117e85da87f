import json

import numpy as np
import pytest

from control.bus_traffic import Bench, I2cWave, low_first, make_frame, with_table
from pixelwire.control.embedded import embedded_registers
from pixelwire.control.link_check import Observed
from pixelwire.frames.frame import SidePacket

SMALL = [*low_first(0x303A, 160), *low_first(0x3036, 8), (0x3028, 1), (0x3000, 0)]


@pytest.mark.parametrize(
    ("frame", "interface", "codes"),
    [
        (make_frame(160, 8), "csi2", {}),
        (make_frame(160, 6), "csi2", {"sensor.size_mismatch": 1}),
        (make_frame(160, 6, complete=False), "csi2", {}),
        (make_frame(164, 6, complete=False), "csi2", {"sensor.size_mismatch": 1}),
        (make_frame(160, 8, bits=8), "csi2", {"sensor.format_mismatch": 1}),
        (make_frame(160, 8), "parallel", {"sensor.format_mismatch": 1}),
        (make_frame(160, 8, bits=16), None, {}),
        # This is what the sensor would send if its crop had been switched off before the table.
        (make_frame(1288, 968), "csi2", {"sensor.unexpected_video": 1}),
    ],
)
def test_frames_against_a_table(tmp_path, frame, interface, codes):
    bench = with_table(tmp_path, "cv01j1", SMALL)
    bench.sensor.inspect(frame, interface, False)
    assert bench.codes() == codes


def test_a_default_never_makes_an_error(tmp_path):
    bench = with_table(tmp_path, "cv01j1", [(0x3110, 4)])
    bench.sensor.inspect(make_frame(640, 480), "csi2", False)
    assert bench.codes() == {"sensor.unexpected_video": 1}
    assert "expected 1280x960, with DCROP_MODE, X_CROP_WIDTH" in bench.detail("sensor.unexpected_video")


def test_with_no_registers_the_size_is_unknown():
    bench = Bench({"sensor": {"model": "cv01j1"}})
    assert bench.sensor.inspect(make_frame(640, 480), "csi2", False).black_level is None
    report = bench.sensor.conclude(Observed(fps=30.0))
    assert (report["mode"]["width"], report["mode"]["bits"], bench.codes()) == (None, 10, {})


def test_bayer_order_needs_the_first_line(tmp_path):
    sensor = with_table(tmp_path, "cv01j1", [*SMALL, (0x3204, 64)]).sensor
    frame = sensor.inspect(make_frame(160, 8), "csi2", False)
    assert (frame.bayer, frame.black_level) == ("GRBG", 64)
    assert sensor.inspect(make_frame(160, 5, complete=False), "csi2", False).bayer is None


def test_each_frame_meets_the_mode_at_its_start():
    bench = Bench({"i2c": {}, "sensor": {"model": "cv01j1"}})
    between = bench.feed(I2cWave().write(0x35, 0x30, 0x36, 8, 0, 4, 0, 160, 0)).tick
    after = bench.feed(I2cWave().write(0x35, 0x30, 0x36, 6).write(0x35, 0x30, 0x28, 2)).tick
    frames = [make_frame(160, 8, between), make_frame(160, 6, after), make_frame(160, 8, after + 5)]
    assert [bench.sensor.inspect(frame, "csi2", False).bayer for frame in frames] == ["RGGB", "GBRG", "GBRG"]
    assert [tally.ticks for tally in bench.findings] == [[after + 5]]


def test_after_a_gap_the_registers_are_in_doubt():
    bench = Bench({"i2c": {}, "sensor": {"model": "cv01j1"}})
    bench.feed(I2cWave().write(0x35, 0x30, 0x36, 8, 0, 4, 0, 160, 0)).stage.finish()
    bench.feed(I2cWave()).sensor.inspect(make_frame(160, 6), "csi2", False)
    assert bench.codes() == {"sensor.unexpected_video": 1}


def test_a_commit_may_cut_a_frame_short():
    bench = Bench({"i2c": {}, "sensor": {"model": "bg0866"}})
    start = bench.feed(I2cWave().write(0x32, 0, 6, 0, 64, 0, 48).write(0x32, 0, 0x1D, 1)).tick
    end = bench.feed(I2cWave().write(0x32, 0, 0x1D, 1)).tick
    bench.sensor.inspect(make_frame(64, 20, span=(start, end)), "csi2", False)
    assert bench.codes() == {}
    bench.sensor.inspect(make_frame(64, 20, end), "csi2", False)
    assert bench.codes() == {"sensor.size_mismatch": 1}


def test_other_virtual_channels_pass_untouched(tmp_path):
    bench = with_table(tmp_path, "cv01j1", SMALL, vc="0")
    frame = make_frame(64, 4, vc=1)
    assert (bench.sensor.inspect(frame, "csi2", False), bench.codes()) == (frame, {})


@pytest.mark.parametrize(("fps", "codes"), [(60.0, {}), (67.55, {"sensor.rate_mismatch": 1})])
def test_frame_rate(tmp_path, fps, codes):
    bench = with_table(tmp_path, "cv01j1", SMALL, clock="24M")
    bench.sensor.inspect(make_frame(160, 8), "csi2", False)
    bench.sensor.conclude(Observed(fps=fps))
    assert bench.codes() == codes
    assert not codes or "a clock of 27 MHz would fit" in bench.detail("sensor.rate_mismatch")


@pytest.mark.parametrize(("mode", "size", "errors"), [(1, (1360, 745), 0), (15, (2000, 1119), 1)])
def test_heights_that_the_imx122_datasheet_leaves_open(tmp_path, mode, size, errors):
    bench = with_table(tmp_path, "imx122", [(0x202, mode), (0x211, 0)])
    bench.sensor.inspect(make_frame(*size), "parallel", False)
    assert len(bench.codes("error")) == errors


@pytest.mark.parametrize(
    ("size", "name", "left", "top", "picture"),
    [
        ((2000, 1242), "all-pixel", 48, 29, (1920, 1200)),
        ((2000, 1118), "1080p", 48, 25, (1920, 1080)),
        ((1360, 744), "720p", 48, 17, (1280, 720)),
        ((2000, 622), "vertical subsampling", 48, 15, (1920, 600)),
        ((1680, 1242), "window", 16, 17, (1664, 1225)),
    ],
)
def test_imx122_is_cropped_by_its_size_alone(size, name, left, top, picture):
    bench = Bench({"sensor": {"model": "imx122"}})
    frame = make_frame(*size, bits=12, bad_lines=[6, top + 3])
    frame.pixels[1:13] = 241
    frame.pixels[6] = 4000
    frame.pixels[top, left] = 1234
    assert bench.sensor.inspect(frame, "lvds", False).bayer == "GBRG"
    cropped = bench.sensor.inspect(frame, "lvds", True)
    assert ((cropped.width, cropped.height), cropped.pixels[0, 0]) == (picture, 1234)
    assert (cropped.bad_lines, cropped.bayer, cropped.black_level) == ([3], "RGGB", 241)
    assert not np.shares_memory(cropped.pixels, frame.pixels)
    report = json.loads(json.dumps(bench.sensor.conclude(None)))
    assert (report["mode"]["name"], report["mode"]["width"], report["mode"]["fps"]) == (name, size[0], None)
    assert (report["optical_black"], bench.codes()) == (241, {})


@pytest.mark.parametrize("sent", [make_frame(1680, 21, complete=False), make_frame(2000, 1117)])
def test_a_piece_of_a_frame_is_not_taken_for_a_window(sent):
    bench = Bench({"sensor": {"model": "imx122"}})
    frame = bench.sensor.inspect(sent, "lvds", True)
    assert (frame.width, frame.bayer, bench.codes("note")) == (sent.width, None, {"sensor.not_cropped": 1})


def test_optical_black_packets_are_measured(tmp_path):
    sensor = with_table(tmp_path, "cv01j1", SMALL).sensor
    # The pixels are 48, 49, 50 and 55.
    packets = (SidePacket(0x37, bytes([12, 12, 12, 13, 0b11100100]), True), SidePacket(0x37, bytes(5), False))
    assert sensor.inspect(make_frame(160, 8, side_packets=packets), "csi2", False).black_level == 50.5
    assert sensor.conclude(None)["optical_black"] == 50.5


def with_embedded(line, bits=10, good=True):
    return make_frame(160, 8, bits=bits, side_packets=(SidePacket(0x12, bytes.fromhex(line), good),))


@pytest.mark.parametrize(
    ("bits", "line"),
    [
        (8, "0A AA 03 A5 40 5A 55 55 07 5A 99 07 07"),
        (10, "0A AA 03 A5 55 40 5A 55 55 55 07 5A 99 07 55"),
        (12, "0A AA 55 03 A5 55 40 5A 55 55 55 55 07 5A 55 99 07 55"),
        (14, "0A AA 03 A5 55 55 55 40 5A 55 55 55 55 55 07 5A 99 07 55 55 55"),
        (16, "0A 55 AA 55 03 55 A5 55 40 55 5A 55 55 55 55 55 07 55 5A 55 99 55"),
        (16, "0A AA 03 A5 40 5A 55 55 07 5A 99 07 07"),
    ],
)
def test_embedded_padding_goes_by_position(bits, line):
    assert embedded_registers(with_embedded(line, bits)) == {0x0340: 0x55, 0x0342: 0x99}


def test_other_embedded_lines_give_nothing():
    assert embedded_registers(with_embedded("0A AA 03 A5 40 5A 01", 8, good=False)) == {}
    for line in ("", "0B AA 03 A5 40 5A 01", "0A 5A 01", "0A AA 03 FF 00 5A 01"):
        assert embedded_registers(with_embedded(line, 8)) == {}


def test_an_embedded_line_outranks_the_table(tmp_path):
    sensor = with_table(tmp_path, "cv01j1", SMALL).sensor
    assert sensor.inspect(with_embedded("0A AA 30 A5 55 28 5A 03 07 55"), "csi2", False).bayer == "BGGR"
