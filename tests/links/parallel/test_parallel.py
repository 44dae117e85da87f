import io

import numpy as np
import pytest
from PIL import Image

from pixelwire import UsageError
from pixelwire._native.line_pairs import Meaning
from pixelwire.links.coded.framing import XY_MEANINGS, XY_REPAIRED
from pixelwire.synth import bt656, bt1120, dvp, pictures, sav_eav
from support import Decoded, seeds

RAW = pictures("scene", 40, 8, "raw10", count=2)


def without_options(wave):
    return wave.stack.split(":edge")[0]


def test_the_published_xy_codes_and_their_correction():
    for flags, code in enumerate([0x80, 0x9D, 0xAB, 0xB6, 0xC7, 0xDA, 0xEC, 0xF1]):
        meaning = (Meaning.END if flags & 1 else Meaning.START) | (flags & 2) * 2 | (flags & 4) * 8
        assert (XY_MEANINGS[code], XY_REPAIRED[code]) == (meaning, False)
    # Rows of the correction table in TI's SPRUEM1: for received protection bits, what each FVH becomes.
    rows = {
        0b0000: "000-0--7",
        0b0001: "0--7-777",
        0b0110: "-3334--3",
        0b0111: "4--3444-",
        0b1010: "-52-55-5",
    }
    for protection, row in rows.items():
        meanings = [int(XY_MEANINGS[0x80 | received << 4 | protection]) for received in range(8)]
        assert "".join(str(m >> 3 & 4 | m >> 1 & 3) if m else "-" for m in meanings) == row


@pytest.mark.parametrize(
    ("bits", "codes"), [(10, (0x200, 0x274, 0x2AC, 0x2D8)), (12, (0x800, 0x9D0, 0xAB0, 0xB60))]
)
def test_the_imx122s_codes_and_pixels_that_nearly_make_one(bits, codes):
    ones = (1 << bits) - 1
    sav, eav, blank_sav, blank_eav = ([ones, 0, 0, code] for code in codes)
    line, blank = [ones - 1, 0, 0, codes[0], 7], [*blank_sav, 1, *blank_eav]
    words = np.array([*blank, *sav, *line, *eav, 1, *blank], np.uint16)
    Decoded({f"D[{bits - 1}:0]": words}, "sav_eav:d=D").assert_clean([[line]])


@pytest.mark.parametrize(
    ("edge", "centred"), [("rising", True), ("falling", True), ("both", True), ("both", False)]
)
@pytest.mark.parametrize("per_word", [3.3, 4, 9.7])
def test_the_imx122s_clocking_is_found(edge, centred, per_word):
    wave = sav_eav(RAW, 10, edge=edge, centred=centred).oversampled(per_word)
    for stack in (wave.stack, without_options(wave)):
        result = Decoded(wave, stack, chunk_rows=999)
        result.assert_clean(wave.frames)
        assert result.link["edge"] == edge
        assert result.report.timing["pixel_clock"] == pytest.approx(25e6 if edge == "both" else 50e6, 0.003)


@pytest.mark.parametrize("justify", ["high", "low"])
def test_ten_bits_on_twelve_pins(justify):
    wave = sav_eav(RAW, 10, bus_width=12, justify=justify)
    result = Decoded(wave, "sav_eav:pclk=PCLK:d=D11..D0")
    result.assert_clean(wave.frames)
    assert result.frames[0].bits == 10


@pytest.mark.parametrize(("edge", "centred"), [("rising", True), ("both", False)])
def test_a_full_1080p_frame(edge, centred):
    wave = sav_eav(pictures("random", 2000, 1118, "raw12"), 12, edge=edge, centred=centred).oversampled(2)
    Decoded(wave).assert_clean(wave.frames)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize("kind", ["bt656", "bt656-10", "bt1120"])
def test_bt656_and_bt1120(kind, interlaced):
    frames = pictures("scene", 32, 9, "uyvy10" if "-" in kind else "uyvy", count=2)
    wave = (
        bt1120(frames, interlaced=interlaced)
        if kind == "bt1120"
        else bt656(frames, 10 if "-" in kind else 8, interlaced=interlaced)
    )
    for stack in (wave.stack, None):
        result = Decoded(wave, stack)
        result.assert_clean(wave.frames)
        assert result.link["interlaced"] is interlaced


def test_fields_can_be_kept_apart_and_a_lone_field_is_partial():
    wave = bt656(pictures("scene", 32, 9, "uyvy", count=2), interlaced=True)
    fields = [frame[first::2] for frame in wave.frames for first in (0, 1)]
    Decoded(wave, wave.stack + ":fields=separate").assert_clean(fields)
    cut = Decoded(wave.cut(0, 0.78 * wave.length))
    assert ([frame.complete for frame in cut.frames], cut.faults) == ([True, False], {})


def test_protection_bits_repair_one_wrong_bit():
    wave = bt656(pictures("scene", 32, 6, "uyvy")).as_bus().words(1)
    words = wave["D"].values.copy()
    words[np.flatnonzero(words == 0xFF)[7] + 3] ^= 0x10
    result = Decoded(wave.with_wires({"D": wave["D"].holding(words)}))
    assert (result.faults, result.shows(wave.frames)) == ({"sync.repaired": 1}, True)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_dvp_ports(seed):
    random = np.random.default_rng(seed)
    name = str(
        random.choice(
            ["raw6", "raw8", "raw10", "raw12", "raw16", "yuyv", "uyvy", "yvyu", "vyuy", "rgb565", "rgb565be"]
        )
    )
    options = {
        "edge": random.choice(["rising", "falling"]),
        "hsync_high": bool(random.integers(2)),
        "vsync_high": bool(random.integers(2)),
        "vsync": random.choice(["level", "pulse"]),
        "clock": random.choice(["free", "paused", "gated"]),
        "blank_clocks": int(random.choice([8, 200])),
    }
    wave = dvp(
        pictures(str(random.choice(["scene", "random", "bars", "ramp"])), 48, 6, name, count=2),
        name,
        **options,
    )
    wave = wave.oversampled(random.uniform(3, 9))
    result = Decoded(wave, wave.stack.replace(f":edge={options['edge']}", ""), changes_only=bool(seed % 2))
    result.assert_clean(wave.frames)
    assert result.report.timing["pixel_clock"] == pytest.approx(25e6, 0.005)
    settings = [result.report.receiver[key] for key in ("pclk-sample", "hsync-active", "vsync-active")]
    assert settings == [options["edge"] == "rising", options["hsync_high"], options["vsync_high"]]


def test_timing_is_measured():
    timing = Decoded(dvp(RAW, "raw10", rate=10e6, blank_clocks=20, blank_lines=2)).report.timing
    expected = {"line_time": 6e-6, "horizontal_blanking": 2e-6, "vertical_blanking": 12e-6, "fps": 1 / 60e-6}
    assert {key: timing[key] for key in expected} == pytest.approx(expected)


def test_without_vsync_all_lines_make_one_partial_frame():
    result = Decoded(dvp(RAW, "raw10", vsync=None))
    assert (result.shows([np.vstack(RAW)]), result.frames[0].complete, result.faults) == (True, False, {})


@pytest.mark.parametrize("changes_only", [False, True])
def test_a_row_a_clock_with_no_clock_pin(changes_only):
    Decoded(dvp(RAW, "raw10").words(1), changes_only=changes_only).assert_clean(RAW)


def test_glitches_between_edges_change_no_pixel():
    result = Decoded(dvp(RAW, "raw10", glitches=40))
    assert result.shows(RAW)
    assert list(result.faults) == ["dvp.sync_glitch"]


def test_jpeg_is_checked_and_decoded():
    wave = dvp(pictures("scene", 64, 48, "jpeg", count=2), "jpeg")
    for stack in (wave.stack, None):
        result = Decoded(wave, stack)
        assert [frame.jpeg for frame in result.frames] == [file.tobytes() for file in wave.frames]
        result.assert_clean([np.array(Image.open(io.BytesIO(file.tobytes()))) for file in wave.frames])
    assert Decoded(wave.stick("D5")).faults["jpeg.damaged"] == 2
    cut = Decoded(wave.cut(0, wave.length - 350))
    assert ([frame.complete for frame in cut.frames], cut.faults) == ([True, False], {})


def test_a_format_narrower_than_the_bus_is_on_its_top_pins():
    wave = dvp(RAW, "raw10")
    assert Decoded(wave, wave.stack + ":format=raw8").shows([frame >> 2 for frame in RAW])
    with pytest.raises(
        UsageError, match="raw12 needs 12 bits, but the bus has 10; these formats fit: raw8, raw10"
    ):
        Decoded(wave, wave.stack + ":format=raw12")


@pytest.mark.parametrize("seed", seeds(8))
def test_chunk_size_changes_nothing(seed):
    frames = pictures("scene", 80, 8, "raw10", count=3)
    waves = (
        dvp(frames, "raw10", runts=2, glitches=9, seed=seed),
        dvp(frames, "raw10", clock="gated", vsync="pulse"),
        dvp(frames, "raw10").words(1),
        sav_eav(frames, 10, edge="both", centred=False).glitch("D3", range(40 + seed, 2000, 97), 0.5),
    )
    wave = waves[seed % 4].cut(31 * seed % 500)
    for changes_only in (False, True):
        whole = Decoded(wave, changes_only=changes_only).everything()
        assert whole[1]
        for rows in (509, 23):
            assert Decoded(wave, chunk_rows=rows, changes_only=changes_only).everything() == whole


@pytest.mark.parametrize("analog_only", [False, True])
def test_any_decoder_takes_volts(analog_only):
    wave = dvp(RAW, "raw10").oversampled(7.3)
    volts = wave.analog(0.1, 3.2, noise=0.08)
    mixed = volts if analog_only else wave.with_wires({name: volts[name] for name in ("PCLK", "VSYNC", "D3")})
    Decoded(mixed, chunk_rows=700).assert_clean(RAW)
    Decoded(mixed, mixed.stack.replace("=PCLK", "=PCLK@1.2")).assert_clean(RAW)
