"""The built-in profiles against modes whose rates are published, and the rules that a table can break."""

import pytest

from control.bus_traffic import Bench, low_first


def high_first(register, value):
    return list(enumerate(value.to_bytes(2), register))


def conclude(folder, model, writes, **options):
    (folder / "table.csv").write_text("".join(f"{register:#x},{value:#x}\n" for register, value in writes))
    bench = Bench({"sensor": {"model": model, **options}})
    bench.sensor.load_table(folder / "table.csv")
    return bench, bench.sensor.conclude(None)


IMX219 = [
    *((0x301, 5), (0x303, 1), (0x304, 3), (0x305, 3), (0x30B, 1)),
    *(*high_first(0x12A, 24 << 8), *high_first(0x306, 57), *high_first(0x30C, 114), *high_first(0x160, 1763)),
]
IMX708 = [
    *((0x301, 5), (0x303, 2), (0x305, 2), (0x30B, 2), (0x30D, 4), (0x310, 1), *high_first(0x136, 24 << 8)),
    *(*high_first(0x306, 118), *high_first(0x30E, 300), *high_first(0x342, 5216), *high_first(0x340, 1206)),
]
ONSEMI = [(0x302A, 5), (0x302C, 1), (0x302E, 8), (0x3030, 150), (0x3038, 1), (0x31AE, 0x204), (0x300A, 1216)]
GC2053 = [(0xF6, 0x44), (0xF7, 1), (0xF8, 104), (0xF9, 0x40), (0x3E, 0x91), *high_first(5, 1100)]


@pytest.mark.parametrize(
    ("model", "writes", "options", "fps", "link_frequency"),
    [
        ("imx219", IMX219, {}, 30, 456e6),
        ("imx708", IMX708, {}, 90, 450e6),
        ("imx327", [*low_first(0x3018, 1125, 3), *low_first(0x301C, 4400), (0x3405, 0x10)], {}, 30, 222.75e6),
        ("imx296", [*low_first(0x3010, 1118, 3), *low_first(0x3014, 1100)], {}, 60.4, 594e6),
        ("imx335", [(0x315A, 2)], {"clock": "37.125M"}, 30, 594e6),
        ("ar0234", ONSEMI, {"clock": "24M"}, 120.4, 450e6),
        ("gc2053", [*GC2053, *high_first(0x41, 1181)], {"clock": "24M"}, 30, 312e6),
    ],
)
def test_rates(tmp_path, model, writes, options, fps, link_frequency):
    mode = conclude(tmp_path, model, writes, **options)[1]["mode"]
    assert (mode["fps"], mode["link_frequency"]) == pytest.approx((fps, link_frequency), rel=0.002)


@pytest.mark.parametrize(
    ("model", "writes", "name"),
    [
        ("ov5640", [(0x4300, 0x30)], "yuyv"),
        ("ov7670", [(0x12, 4), (0x40, 0xD0)], "rgb565"),
        ("ov2640", [(0xFF, 0), (0xDA, 0x10)], "jpeg"),
        ("sc2336", [(0x3031, 8)], "raw8"),
    ],
)
def test_formats(tmp_path, model, writes, name):
    assert conclude(tmp_path, model, writes)[1]["mode"]["format"] == name


CSI2 = [(0xFE, 3), (0x01, 3)]
IMX122_1080P = [(0x202, 15), (0x222, 0x40)]


@pytest.mark.parametrize(
    ("model", "common", "sound", "faulty", "words"),
    [
        ("cv01j1", [], low_first(0x303A, 1276), low_first(0x303A, 1279), "multiple of 4"),
        ("cv01j1", [], low_first(0x301C, 1988, 3), low_first(0x301C, 500, 3), "every row"),
        ("cv01j1", [(0x3014, 1), *low_first(0x303E, 720)], low_first(0x3036, 720), [], "more rows than"),
        ("bg0866", [], [*high_first(2, 4), (0x1D, 2)], [*high_first(2, 1000), (0x1D, 2)], "inside"),
        ("gc1054", [], [(0xF2, 0x0F)], [(0xF2, 0)], "no output"),
        ("gc1054", [], [(0xF2, 0x0F)], [(0xF2, 0), (0xF9, 0x30)], "LVDS"),
        ("gc1054", CSI2, [(0x10, 0x90)], [(0x10, 0)], "transmitter"),
        ("gc1054", CSI2, [(0x10, 0x90)], [(0x10, 0x91)], "one data lane"),
        ("imx122", [], [(0x200, 0x30)], [(0x200, 0)], "TESTEN"),
        ("imx122", IMX122_1080P, [(0x211, 0)], [(0x211, 1)], "fit in HMAX"),
        ("imx122", IMX122_1080P, low_first(0x205, 1125), low_first(0x205, 750), "VMAX must"),
    ],
)
def test_tables_that_cannot_give_video(tmp_path, model, common, sound, faulty, words):
    assert "sensor.forbidden_value" not in conclude(tmp_path, model, common + sound)[0].codes()
    assert words in conclude(tmp_path, model, common + faulty)[0].detail("sensor.forbidden_value")


@pytest.mark.parametrize(("master", "remarks"), [(0, False), (1, True)])
def test_a_master_that_is_not_started_is_a_note(tmp_path, master, remarks):
    bench, _ = conclude(tmp_path, "imx290", [(0x3000, 0), (0x3002, master)])
    assert (bench.codes(), "sensor.remark" in bench.codes("note")) == ({}, remarks)
