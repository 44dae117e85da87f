"""Each way in which a link can contradict its registers, beside the same link in agreement."""

import numpy as np
import pytest

from control.bus_traffic import low_first, make_frame, with_table
from pixelwire.control.link_check import Observed

CV01J1 = [*low_first(0x303A, 160), *low_first(0x3036, 8), (0x3000, 0)]
BG0866 = [(6, 0), (7, 160), (8, 0), (9, 8), (0x1D, 2), (0x390, 6), (0x393, 1), (0x392, 2)]
GC1054 = [(0xF9, 0), (0xFE, 1), (0x88, 0xF3), (0x95, 0), (0x96, 8), (0x97, 0), (0x98, 160)]
IMX122 = [
    *((0x200, 0x30), (0x202, 2), (0x211, 0x19), (0x23B, 0x90)),
    *(*low_first(0x203, 2200), *low_first(0x218, 144), *low_first(0x21A, 4)),
]
SETUPS = {
    "cv01j1": (CV01J1, "csi2", 8),
    "bg0866": (BG0866, "csi2", 8),
    "gc1054": (GC1054, "parallel", 8),
    "imx122": (IMX122, "lvds", 21),
}


def run(folder, model, observed, frames=None, more=(), **options):
    writes, interface, height = SETUPS[model]
    bench = with_table(folder, model, [*writes, *more], **options)
    for frame in frames or [make_frame(160, height)]:
        bench.sensor.inspect(frame, interface, False)
    bench.report = bench.sensor.conclude(observed)
    return bench


@pytest.mark.parametrize(
    ("model", "key", "right", "wrong", "code"),
    [
        ("cv01j1", "lanes", 1, 2, "sensor.lane_mismatch"),
        ("imx122", "lanes", 2, 1, "sensor.lane_mismatch"),
        ("imx122", "lane_rate", 324e6, 162e6, "sensor.rate_mismatch"),
        ("imx122", "line_time", 40.74e-6, 2.4e-6, "sensor.rate_mismatch"),
        ("bg0866", "continuous_clock", True, False, "sensor.link_mismatch"),
        ("gc1054", "hsync_valid", "high", "low", "sensor.link_mismatch"),
        ("gc1054", "vsync_valid", "low", "high", "sensor.link_mismatch"),
        ("gc1054", "clock_edge", "rising", "falling", "sensor.link_mismatch"),
    ],
)
def test_the_link_against_its_registers(tmp_path, model, key, right, wrong, code):
    assert run(tmp_path, model, Observed(**{key: right})).codes() == {}
    assert run(tmp_path, model, Observed(**{key: wrong})).codes() == {code: 1}


def test_the_clock_that_explains_every_rate_is_named(tmp_path):
    bench = run(tmp_path, "imx122", Observed(lane_rate=162e6, line_time=81.48e-6))
    assert "a clock of 27 MHz would fit" in bench.detail("sensor.rate_mismatch")
    bench = run(tmp_path, "imx122", Observed(lane_rate=162e6, line_time=40.74e-6))
    assert "no likely clock" in bench.detail("sensor.rate_mismatch")


def test_with_no_clock_the_rates_must_agree_on_one(tmp_path):
    bench = run(tmp_path, "cv01j1", Observed(lane_rate=900e6, fps=60.04))
    assert (bench.codes(), bench.report["fitting_clock"]) == ({}, pytest.approx(24e6))
    bench = run(tmp_path, "cv01j1", Observed(lane_rate=900e6, fps=30))
    assert "needs 24 MHz" in bench.detail("sensor.rate_mismatch")


def test_a_measured_line_time_gives_the_frame_rate(tmp_path):
    report = run(tmp_path, "bg0866", Observed(line_time=2200 / 81e6)).report
    assert report["mode"]["fps"] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize(("numbers", "codes"), [((0, 1), {}), ((0, 0), {"sensor.link_mismatch": 1})])
def test_frame_numbers(tmp_path, numbers, codes):
    frames = [make_frame(160, 8, number=number) for number in numbers]
    assert run(tmp_path, "bg0866", Observed(), frames).codes() == codes


@pytest.mark.parametrize(("standby", "codes"), [(0, {}), (1, {"sensor.frames_in_standby": 1})])
def test_frames_in_standby(tmp_path, standby, codes):
    assert run(tmp_path, "cv01j1", Observed(), more=[(0x3000, standby)]).codes() == codes


def test_yuv_from_a_raw_sensor(tmp_path):
    frame = make_frame(160, 8, bits=8, pixels=np.zeros((8, 160, 3), np.uint8))
    object.__setattr__(frame, "format", "uyvy")
    assert run(tmp_path, "cv01j1", Observed(), [frame]).codes() == {"sensor.format_mismatch": 1}


@pytest.mark.parametrize(("top", "codes"), [(0xFFC, {}), (0xFFF, {"sensor.unexpected_video": 1})])
def test_pins_that_move_beyond_the_depth(tmp_path, top, codes):
    frame = make_frame(160, 8, bits=12)
    frame.pixels[0, 0] = top
    assert run(tmp_path, "gc1054", Observed(), [frame]).codes() == codes


@pytest.mark.parametrize(("width", "codes"), [(128, {}), (64, {"sensor.size_mismatch": 1})])
def test_yuv_read_as_bytes_is_twice_as_wide(tmp_path, width, codes):
    writes = [(0x3808, 0), (0x3809, 64), (0x380A, 0), (0x380B, 8), (0x4300, 0x30), (0x3821, 0)]
    bench = with_table(tmp_path, "ov5640", writes)
    bench.sensor.inspect(make_frame(width, 8, bits=8), "parallel", False)
    assert bench.codes() == codes


def test_what_is_inferred_is_said_to_be_and_gives_no_error(tmp_path):
    bench = with_table(tmp_path, "ov9281", [(0x0100, 1)])
    bench.sensor.inspect(make_frame(160, 8), "csi2", False)
    assert bench.sensor.conclude(Observed(lanes=1))["inferred"] == ["lanes"]
    assert bench.codes() == {"sensor.link_mismatch": 1}
    assert bench.detail("sensor.link_mismatch").endswith("with lanes inferred")


def test_a_black_level_below_zero_is_zero_in_the_frame(tmp_path):
    bench = with_table(tmp_path, "bg0866", [(0x120, 1), (0x121, 0x0F), (0x122, 0xF0)])
    assert bench.sensor.inspect(make_frame(16, 4), None, False).black_level == 0
    assert bench.sensor.conclude(None)["black_level"] == -16
