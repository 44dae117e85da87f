import subprocess
import sys
import tomllib
import weakref

import numpy as np
import pytest

import pixelwire
from batch.boards import STACK, Ran, pictures, wave
from control.bus_traffic import I2cWave
from pixelwire import synth
from pixelwire.batch.measure import Gauge

RAMP = np.arange(512, dtype=np.uint16).reshape(16, 32)  # mean 255.5; bit 9 is never set


def check(waveform, allow=None, **expect):
    return pixelwire.check(waveform.capture(), {"stack": STACK, "expect": expect, "allow": allow or {}})


def said(result):
    return [str(reason) for reason in result.reasons]


@pytest.mark.parametrize(
    ("key", "right", "wrong", "message"),
    [
        ("width", 32, 64, "the width is 32; expected 64"),
        ("height", 16, 15, "the height is 16; expected 15"),
        ("format", "RAW10", "raw12", "the format is raw10; expected raw12"),
        ("lanes", 2, 4, "2 lanes; expected 4"),
        ("virtual_channels", 0, [0, 1], "frames came on virtual channels [0]; expected [0, 1]"),
        ("min_frames", 2, 3, "2 complete frames; expected at least 3"),
        (
            "bit_rate",
            "400M",
            ["500M", 6e8],
            "the bit rate per lane is 400 Mb/s; expected 500 Mb/s to 600 Mb/s",
        ),
        ("mean", [255, 256], [0, 255], "a frame's mean is 255.5; expected 0 to 255"),
        ("black_level", [5, 5], [6, 9], "the black level is 5; expected 6 to 9"),
        ("stuck_bits", 1, 0, "1 stuck bit (bit 9 at 0); expected at most 0"),
    ],
)
def test_each_expectation(key, right, wrong, message):
    board = wave([RAMP, RAMP])
    assert said(check(board, **{key: right})) == []
    assert said(check(board, **{key: wrong})) == [f"expect.{key}: {message}"]


def test_frame_rate():
    board = wave(frame_gap=1e-3)  # the frames themselves take about 17 us
    assert check(board, fps=[975, 990])
    assert said(check(board, fps=30))[0].startswith("expect.fps: the frame rate is 98")


def test_one_dark_frame_is_not_averaged_away():
    assert said(check(wave([RAMP] * 9 + [RAMP // 8]), mean=[200, 300])) == [
        "expect.mean: a frame's mean is 31.5; expected 200 to 300"
    ]


@pytest.mark.parametrize("ending", ["npy", "tiff"])
def test_golden_frame(tmp_path, ending):
    golden = str(tmp_path / f"golden.{ending}")
    pixelwire.save_frame(next(pixelwire.decode(wave([RAMP + 3]).capture(), STACK).frames()), golden)
    assert check(wave([RAMP + 3], bad_lines=[2]), {"csi2.crc": 1}, golden=golden)
    assert check(wave([RAMP]), golden=golden, tolerance=3).measured["golden_difference"] == 3
    assert said(check(wave([RAMP + 3, RAMP]), golden=golden, tolerance=2.5)) == [
        "expect.golden: a frame differs from the golden frame by 3 per pixel; the tolerance is 2.5"
    ]
    assert "32x8 differs from the golden frame in size" in said(check(wave([RAMP[:8]]), golden=golden))[0]


@pytest.mark.parametrize(
    ("expect", "lack"),
    [
        ({"height": 16}, "no complete frame was captured"),
        ({"fps": 30}, "the capture has no time base"),
        ({"bit_rate": "400M"}, "the capture has no time base"),
        ({"lanes": 2}, "no serial lanes were decoded"),
        ({"sensor": "cv01j1"}, "none of the sensor's registers were seen"),
    ],
)
def test_what_is_not_shown_is_not_a_pass(expect, lack):
    some_lines = synth.byte_stream(synth.packets(pictures(), "raw10")[1:9])
    assert pixelwire.check(some_lines, {"stack": "csi2", "expect": {"width": 32}})
    result = pixelwire.check(some_lines, {"stack": "csi2", "expect": expect})
    assert result.verdict == "fail"
    assert said(result)[0].startswith(f"expect.not_shown: cannot check {next(iter(expect))}: {lack}")


def test_the_picture_is_that_of_the_first_channel_listed():
    sent = synth.interleave(synth.packets(pictures(32), "raw10"), synth.packets(pictures(48), "raw10", vc=1))
    board = synth.dphy(sent)
    assert check(board, width=32)
    assert check(board, width=48, virtual_channels=[1, 0])


def test_sensor_and_mode(tmp_path):
    table = tmp_path / "bus.bin"
    table.write_bytes(bytes(I2cWave().write(0x35, 0x30, 0x36, 8, 0, 4, 0, 160, 0).samples))
    stack = "i2c:scl=0:sda=1,sensor:model=cv01j1"

    def reasons(**expect):
        return said(pixelwire.check(table, {"input": "binary", "stack": stack, "expect": expect}))

    assert reasons(sensor="cv01j1", mode={"width": 160, "height": 8}) == []
    assert reasons(sensor="gc1054") == ["expect.sensor: the sensor is cv01j1; expected gc1054"]
    assert reasons(sensor="cv01j1", mode={"height": 9}) == ["expect.mode: the mode's height is 8; expected 9"]
    proposed = tomllib.loads(Ran("expect", table, "-I", "binary", "-P", stack).output)
    assert (proposed["expect"]["sensor"], proposed["expect"]["mode"]["width"]) == ("cv01j1", 160)
    assert pixelwire.check(table, proposed)


def test_allowances():
    board = wave(bad_lines=[2, 4], repaired=[6])
    assert [reason.code for reason in check(board).reasons] == ["csi2.crc"]
    assert "(1 allowed)" in said(check(board, {"csi2.crc": 1}))[0]
    tolerated = check(board, {"csi2.crc": 2})
    assert (tolerated.verdict, tolerated.report.verdict) == ("pass", "fail")
    assert [warning.code for warning in tolerated.warnings] == ["csi2.crc", "csi2.ecc_corrected"]
    strict = check(board, {"csi2.crc": 2, "csi2.ecc_corrected": 0})
    assert [reason.code for reason in strict.reasons] == ["csi2.ecc_corrected"]


def test_an_undecidable_detection_is_visible():
    board = synth.dvp(synth.pictures("random", 64, 32, "raw8"), "raw8").shuffle(1)
    result = pixelwire.check(board.capture())
    assert "warning: detect.undecidable" in str(result)
    assert not pixelwire.check(board.capture(), {"allow": {"detect.undecidable": 0}})


def test_decoding_nothing_fails():
    assert [reason.code for reason in pixelwire.check(bytes(4096)).reasons][-1] == "decode.nothing"


def test_a_failed_assertion_reads_well(mixed):
    with pytest.raises(
        AssertionError, match=r"<fail boards/board-9.sr \| expect.width: the width is 48; exp"
    ):
        assert pixelwire.check("boards/board-9.sr", "boards/camera.toml")
    missing = pixelwire.check("gone.sr")
    assert (missing.verdict, missing.report, bool(missing)) == ("error", None, False)
    assert str(missing).startswith("error: gone.sr\n  check.unreadable: No such file")


def test_no_frame_is_kept():
    gauge, pixels = Gauge(RAMP.astype(np.float32)), []
    for frame in pixelwire.decode(wave([RAMP] * 3).capture(), STACK).frames():
        gauge.look_at(frame)
        pixels.append(weakref.ref(frame.pixels))
    del frame
    assert [reference() for reference in pixels] == [None] * 3


def test_heavy_libraries_are_imported_only_when_used(mixed):
    program = """if True:
        import sys, pixelwire
        assert "pixelwire.batch" not in sys.modules
        import pixelwire.batch.worker, pixelwire.cli
        assert pixelwire.check("boards/board-1.sr", {"allow": {"csi2.crc": 1}})
        pixelwire.cli.main(["check", "boards/board-1.sr"])
        assert not {"jinja2", "dask", "distributed", "rich", "PIL", "tifffile"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)
