"""The built-in profiles against the figures that the datasheets work out."""

import pytest

from control.bus_traffic import low_first, with_table


def test_cv01j1_frame_time(tmp_path):
    writes = [*low_first(0x301C, 1988, 3), *low_first(0x3020, 754), (0x3000, 0)]
    bench = with_table(tmp_path, "cv01j1", writes, clock="24M")
    report = bench.sensor.conclude(None)
    assert 1e9 / report["mode"]["fps"] == pytest.approx(16_655_022, abs=1)
    assert (report["mode"]["width"], report["mode"]["height"], report["exposure_lines"]) == (1280, 960, 1980)
    assert "PLL_MUL_NUM" in report["assumed"]
    assert "FRAME_LENGTH" not in report["assumed"]
    assert bench.codes() == {}


def test_no_frame_rate_without_a_clock(tmp_path):
    assert with_table(tmp_path, "cv01j1", [(0x3000, 0)]).sensor.conclude(None)["mode"]["fps"] is None


@pytest.mark.parametrize(
    ("mode", "hmax", "vmax", "fps", "width", "height"),
    [
        (0, 2200, 1250, 19.64, 2000, 1242),
        (0, 1100, 1250, 39.27, 2000, 1242),
        (15, 2200, 1125, 15, 2000, 1118),
        (15, 1320, 1125, 25, 2000, 1118),
        (15, 1100, 1125, 30, 2000, 1118),
        (1, 1650, 750, 30, 1360, 744),
        (1, 825, 750, 60, 1360, 744),
        (2, 2200, 1638, 14.985, 2000, 1242),
        (2, 1100, 1638, 29.97, 2000, 1242),
        (3, 4400, 819, 14.985, 1000, None),
        (3, 2200, 819, 29.97, 1000, None),
        (4, 2200, 819, 29.97, 2000, 622),
        (4, 1100, 819, 59.94, 2000, 622),
    ],
)
def test_imx122_modes(tmp_path, mode, hmax, vmax, fps, width, height):
    writes = [(0x202, mode), (0x222, 0xC0 if mode == 1 else 0x40), (0x200, 0x30)]
    bench = with_table(tmp_path, "imx122", writes + low_first(0x203, hmax) + low_first(0x205, vmax))
    found = bench.sensor.conclude(None)["mode"]
    assert (found["fps"], found["width"], found["height"]) == (pytest.approx(fps, abs=0.005), width, height)
    assert bench.codes() == {}


@pytest.mark.parametrize(
    ("mode", "port", "resolution", "expected"),
    [
        (0, 0x01, 0x82, (12, "parallel", None)),
        (0, 0x11, 0x80, (10, "lvds", 1)),
        (3, 0x1A, 0x80, (12, "lvds", 2)),
        (3, 0x4A, 0x80, (10, "parallel", None)),
    ],
)
def test_imx122_depth_and_port(tmp_path, mode, port, resolution, expected):
    bench = with_table(tmp_path, "imx122", [(0x202, mode), (0x211, port), (0x212, resolution)])
    found = bench.sensor.conclude(None)["mode"]
    assert (found["bits"], found["interface"], found["lanes"]) == expected


@pytest.mark.parametrize(
    ("svs", "spl", "shs1", "lines"),
    [(0, 0, 1249, 0.7), (0, 0, 0, 1249.7), (1, 0, 0, 2499.7), (9, 2, 0, 9999.7)],
)
def test_imx122_exposure(tmp_path, svs, spl, shs1, lines):
    writes = low_first(0x20F, svs) + low_first(0x20D, spl) + low_first(0x208, shs1)
    assert with_table(tmp_path, "imx122", writes).sensor.conclude(None)["exposure_lines"] == lines


@pytest.mark.parametrize(
    ("model", "register", "step", "decibels"),
    [
        ("imx122", 0x21E, 0x03, 0.9),
        ("imx122", 0x21E, 0x50, 24),
        ("imx122", 0x21E, 0x8C, 42),
        ("cv01j1", 0x3110, 0x50, 24),
        ("cv01j1", 0x3110, 0xB4, 54),
    ],
)
def test_gain_steps(tmp_path, model, register, step, decibels):
    assert with_table(tmp_path, model, [(register, step)]).sensor.conclude(None)["gain_db"] == decibels


@pytest.mark.parametrize(("model", "register"), [("cv01j1", 0x3028), ("gc1054", 0x17)])
@pytest.mark.parametrize(("bits", "order"), list(enumerate(["RGGB", "GRBG", "GBRG", "BGGR"])))
def test_bayer_order_under_mirror_and_flip(tmp_path, model, register, bits, order):
    assert with_table(tmp_path, model, [(register, bits)]).sensor.conclude(None)["bayer"] == order


def test_bg0866_timing_and_gain(tmp_path):
    writes = [(0x17, 1), (0xA1, 7), (0xA3, 2), (0x1AB, 0x04), (0x1AC, 0x00), (0x22, 1), (0x1D, 2)]
    report = with_table(tmp_path, "bg0866", writes, clock="27M").sensor.conclude(None)
    assert report["mode"]["fps"] == pytest.approx(27e6 / 1227 / 2200)
    assert report["exposure"] == pytest.approx(736 * 2200 / 27e6)
    assert 10 ** (report["gain_db"] / 20) == pytest.approx(2 * 2 * 2)
    assert (report["mode"]["width"], report["mode"]["height"]) == (960, 1080)
    assert (report["mode"]["interface"], report["bayer"]) == (None, None)


@pytest.mark.parametrize(("exposure", "rows"), [(16, 768), (1000, 1000)])
def test_gc1054_frame_stretches_to_the_exposure(tmp_path, exposure, rows):
    writes = [(0xF7, 1), (0xF8, 12), (0xFA, 0x80), (0x03, exposure >> 8), (0x04, exposure & 0xFF)]
    report = with_table(tmp_path, "gc1054", writes, clock="24M").sensor.conclude(None)
    assert report["mode"]["fps"] == pytest.approx(78e6 / 4 / (500 + 16 + (1288 + 24) // 4) / rows)
