import numpy as np
import pytest

from pixelwire import UsageError
from pixelwire.synth import Waveform, Wire, dvp, pictures, write
from support import Decoded, seeds


def test_a_word_of_two_rgb888_pixels():
    wires = {
        "de": Wire(np.array([0, 1, 1, 0], np.uint8)),
        "d": Wire(np.array([0, 0x040506_010203, 0x0A0B0C_070809, 0], np.uint64), width=48),
    }
    wave, stack = (
        Waveform(wires, 4, 1e8, per_period=1),
        "dvp:hsync=de:d=d:format=rgb888:pixels=2:hsync_valid=high",
    )
    assert Decoded(wave, stack).frames[0].pixels.ravel().tolist() == list(range(1, 13))
    assert Decoded(wave, f"{stack}:first=high").frames[0].pixels[0, :, 0].tolist() == [4, 1, 10, 7]


@pytest.mark.parametrize("seed", seeds(20))
def test_any_wide_bus_decodes_alike_in_any_chunks(seed):
    random = np.random.default_rng(seed)
    name, pixels = [
        ("raw8", 8),
        ("raw16", 8),
        ("raw10", 4),
        ("raw12", 2),
        ("rgb888", 1),
        ("rgb888", 4),
        ("rgb101010", 2),
        ("rgb565", 2),
        ("yuyv", 2),
        ("rgb666", 1),
    ][seed % 10]
    frames = pictures("random", 64, 6, name, count=2, seed=seed)
    pauses = random.uniform(0, 0.5) * (seed % 3 > 0)
    wave = dvp(
        frames,
        name,
        pixels=pixels,
        first=str(random.choice(["low", "high"])),
        enable=bool(pauses),
        pauses=pauses,
        seed=seed,
    )
    wave = wave.per_clock() if random.integers(2) else wave
    Decoded(wave).assert_clean(frames)
    assert Decoded(wave, chunk_rows=int(random.integers(5, 200))).everything() == Decoded(wave).everything()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rgb888", {"pixels": 1}),
        ("rgb888", {"pixels": 2}),
        ("rgb888", {"separate": True}),
        ("raw10", {"pixels": 4}),
        ("raw10", {"pixels": 4, "first": "high"}),
        ("raw8", {"pixels": 8}),
        ("raw12", {"pixels": 2, "enable": True, "pauses": 0.3}),
        ("raw8", {"enable": True, "pauses": 0.3}),
    ],
)
def test_found_with_no_options(name, options, tmp_path):
    frames = pictures("scene", 256, 32, name, count=2)
    result = Decoded(write(dvp(frames, name, **options), tmp_path / "a.ila.csv"), None)
    assert (result.shows(frames), result.report.verdict) == (True, "pass"), repr(result)


@pytest.mark.parametrize("order", ["low-first", "high-first"])
def test_a_pixel_sent_as_two_nibbles(order):
    frames = pictures("scene", 128, 32, "raw8", count=2)
    wave = dvp(frames, "raw8", nibbles=order)
    Decoded(wave).assert_clean(frames)
    Decoded(wave, wave.stack.replace(f":nibbles={order}", "")).assert_clean(frames)
    assert not [code for code in Decoded(wave, None).faults if code.startswith("wiring.")]


def test_a_format_that_does_not_fit_lists_those_that_do():
    wave = dvp(pictures("scene", 32, 4, "rgb888"), "rgb888", pixels=1)
    with pytest.raises(UsageError, match=r"^[^\n]*these formats fit: [^\n]*rgb888"):
        Decoded(wave, wave.stack.replace("rgb888", "rgb121212"))


@pytest.mark.parametrize("seed", seeds(3))
def test_a_pulse_of_hsync_puts_blanking_in_the_lines(seed):
    frames = pictures("scene", 160, 32, "raw8", count=2, seed=seed)
    wave = dvp(frames, "raw8", blank_clocks=48).per_clock()
    line = wave["HSYNC"].values.astype(bool)
    pulse = np.roll(line, 16) & ~np.roll(line, 8)
    result = Decoded(wave.with_wires({"HSYNC": wave["HSYNC"].holding((~pulse).astype(np.uint8))}), None)
    assert "dvp.blanking_in_line" in result.faults, repr(result)
    Decoded(wave, None).assert_clean(frames)


def test_empty_pulses_of_vsync_do_not_set_the_frame_rate():
    wave = dvp(pictures("scene", 64, 16, "raw8", count=3), "raw8", vsync="pulse", blank_lines=12)
    values = wave["VSYNC"].values.copy()
    for end in np.flatnonzero(np.diff(values.astype(int)) < 0).tolist():
        values[end + 20 : end + 60] = 1
    result = Decoded(wave.with_wires({"VSYNC": wave["VSYNC"].holding(values)}))
    assert result.report.timing["fps"] == pytest.approx(Decoded(wave).report.timing["fps"], rel=0.02)
