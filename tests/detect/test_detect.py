import numpy as np
import pytest

from pixelwire.synth import (
    Dphy,
    Pause,
    bt656,
    byte_stream,
    dphy,
    dphy_volts,
    dphy_words,
    dvp,
    packets,
    pictures,
    sav_eav,
    sony_lvds,
    sublvds,
)
from pixelwire.synth.wire import Wire
from support import Decoded, seeds

FRAMES = pictures("scene", 96, 24, "raw10", count=2)


def confidences(result):
    return {entry["subject"]: entry["confidence"] for entry in result.report.detection["conclusions"]}


def among_strangers(wave, random):
    """With a dead channel, a spare clock and a slow control bus."""
    ticks = np.arange(int(wave.length) + 1)
    burst = (ticks > wave.length * random.uniform(0, 0.5)) & (ticks < wave.length * 0.7)
    others = {
        "dead": Wire(np.full(1, random.integers(2), np.uint8)),
        "spare": Wire(np.arange(len(ticks), dtype=np.uint8) % 2, step=random.uniform(1.1, 3)),
        "scl": Wire((~burst | (ticks // 37 % 2 == 0)).view(np.uint8), delay=0.3),
        "sda": Wire(
            (~burst | (random.integers(0, 2, len(ticks))[(ticks + 18) // 74] == 0)).view(np.uint8), delay=0.6
        ),
    }
    return wave.with_wires({name: wire for name, wire in others.items() if random.random() < 0.6})


def random_link(random):
    """A waveform, what it shows, and the pins that may be inverted."""
    link, bits = random.choice(["dphy", "sony", "sublvds", "sav_eav", "dvp"]), int(random.choice([10, 12]))
    pattern = str(random.choice(["scene", "scene", "scene", "bars", "ramp", "flat", "random"]))
    frames = pictures(
        pattern, 48 * int(random.integers(1, 5)), 24, f"raw{bits}", count=2, seed=int(random.integers(99))
    )
    if link == "dphy":
        settings = Dphy(
            int(random.integers(1, 9)), gated_clock=bool(random.integers(2)), scramble=random.random() < 0.2
        )
        wave = dphy(
            packets(frames, f"raw{bits}"),
            settings,
            lp=[0] * int(random.integers(2)),
            junk=bool(random.integers(2)),
        )
        return wave, frames, [name for name in wave.wires if not name.startswith("LP")]
    if link == "sony":
        wave = sony_lvds(frames, bits, int(random.integers(1, 3)), sync_style=int(random.integers(1, 3)))
    elif link == "sublvds":
        wave = sublvds(frames, bits, int(random.choice([1, 2, 4, 8])))
    elif link == "sav_eav":
        wave = sav_eav(
            frames, bits, edge=random.choice(["rising", "falling", "both"]), centred=bool(random.integers(2))
        )
    else:
        wave = dvp(
            frames,
            f"raw{bits}",
            vsync=random.choice(["level", "pulse"]),
            clock=random.choice(["free", "gated"]),
        )
        return wave, wave.frames, ["PCLK", "HSYNC", "VSYNC", f"D{random.integers(bits)}"]
    return wave, wave.frames, list(wave.wires)


@pytest.mark.parametrize("seed", seeds(40))
def test_the_frames_found_are_those_sent_or_the_doubt_is_stated(seed):
    random = np.random.default_rng(seed)
    wave, frames, invertible = random_link(random)
    wave = wave.invert(*(name for name in invertible if random.random() < 0.3))
    result = Decoded(among_strangers(wave, random).oversampled(random.uniform(4, 7)).shuffle(seed), None)
    # A flat picture on a parallel bus moves too few pins to tell it from any other traffic.
    hidden = wave.stack.startswith("dvp") and np.ptp(frames[0]) == 0 and not result.frames
    assert result.shows(frames) or "detect.undecidable" in result.faults or hidden, repr(result)
    if wave.stack.startswith("dphy"):
        assert (result.shows(frames), result.report.verdict) == (True, "pass"), repr(result)


@pytest.mark.parametrize(
    "wave",
    [
        sony_lvds(FRAMES, 10, 2).invert("DATA1"),
        sublvds(FRAMES, 10, 4).invert("D2"),
        sublvds(FRAMES, 10, 8),
        dvp(
            [frame >> 4 for frame in pictures("scene", 160, 60, "raw10", count=2)],
            "raw6",
            edge="falling",
            hsync_high=False,
        ),
        sav_eav([frame >> 2 for frame in pictures("scene", 160, 60, "raw10", count=2)], 10).invert("D4"),
    ],
)
def test_a_natural_picture_settles_the_order_of_unnamed_channels(wave):
    assert Decoded(wave.shuffle(1), None).shows(wave.frames)


def test_a_flat_picture_hides_the_order_of_lanes_with_no_crc():
    result = Decoded(sublvds(pictures("flat", 96, 8, "raw12"), 12, 4).shuffle(), None)
    assert confidences(result) == {"link": "proven", "lane count": "likely", "lane order": "undecidable"}
    assert "lane order" in result.message("detect.undecidable")


@pytest.mark.parametrize(
    "options",
    [{}, {"offset": 3, "junk": True}, {"width": 16}, {"align": "sync"}, {"align": "payload", "valid": True}],
)
@pytest.mark.parametrize("lanes", [1, 2, 4])
def test_words_from_a_debug_core(options, lanes):
    wave = dphy_words(packets(FRAMES), Dphy(lanes), **options)
    result = Decoded(wave.shuffle(3), None)
    result.assert_clean(FRAMES)
    assert confidences(result)["link"] == "proven"
    backwards = wave.reverse(*(f"D{lane}" for lane in range(lanes)))
    assert Decoded(backwards, None).shows(FRAMES)


def test_words_in_raw_binary_and_packet_bytes():
    rows = dphy_words(packets(FRAMES), Dphy(2), offset=5).samples()
    assert Decoded(rows).report.stacks == ["dphy:d0=7..0:d1=15..8,csi2"]
    assert Decoded(byte_stream(packets(FRAMES))).report.stacks == ["csi2"]


@pytest.mark.parametrize("gated", [False, True])
def test_an_oscilloscopes_pairs_are_found(gated):
    frames = pictures("scene", 16, 6)
    result = Decoded(dphy_volts(packets(frames), Dphy(2, gated_clock=gated)).shuffle(2), None)
    result.assert_clean(frames)
    assert all(f"d{lane}{side}=" in result.report.stacks[0] for lane in "01" for side in "pn")


def test_video_after_a_long_idle_time_with_the_clock_running():
    wave = dphy([Pause(8e-3), *packets(FRAMES)], Dphy(2))
    Decoded(wave.numbered(), None).assert_clean(FRAMES)


def test_a_link_named_without_channels_is_wired_from_the_signals():
    wave = bt656(pictures("scene", 32, 8, "uyvy"))
    assert Decoded(wave, "sav_eav:format=raw8").frames[0].pixels.shape == (8, 64)
    assert Decoded(wave, "dphy,csi2").report.verdict == "fail"


@pytest.mark.parametrize("seed", seeds(3))
def test_other_traffic_gives_no_frames_and_an_account_of_each_channel(seed):
    random = np.random.default_rng(seed)
    ticks = np.arange(200_000)
    select = ticks % 400 < 256
    spi = {
        "sck": select & (ticks % 8 < 4),
        "cs": ~select,
        "mosi": random.integers(0, 2, 25_000).astype(bool).repeat(8),
    }
    counter = (ticks // 4).astype(np.uint16)
    for source in (random.bytes(200_000), bytes(9999), counter, spi | {"nc": np.ones(len(ticks), bool)}):
        result = Decoded(source)
        assert (result.frames, result.report.verdict, result.report.stacks) == ([], "fail", []), repr(result)
    account = {entry["name"]: entry["activity"] for entry in result.report.detection["channels"]}
    assert (account["nc"], account["sck"]) == ("stays high", "a clock of 8.0 samples")


@pytest.mark.parametrize("samples", [4, 5.3, 8])
@pytest.mark.parametrize("line", [7, 31])
def test_top_bits_that_alternate_are_data_but_clocks_and_strobes_beside_them_are_not(samples, line):
    random, places = np.random.default_rng(0), np.arange(40_000) / samples
    words = places.astype(int)
    green, red = 0x80 + random.integers(0, 32, words[-1] + 1), random.integers(0, 32, words[-1] + 1)
    is_line = words % 50 < line
    levels = np.where(words % 2, green[words], red[words]) * is_line
    pins = {f"D{bit}": levels >> bit & 1 == 1 for bit in range(8)}
    pins |= {"D8": words % 2 == 0, "D9": is_line & (words % 50 % 3 == 0), "D10": places % 1 < 0.5}

    def kinds():
        return {entry["name"]: entry["kind"] for entry in Decoded(pins).report.detection["channels"]}

    found = kinds()
    assert [found[name] for name in ("D0", "D7", "D8", "D10")] == ["data", "data", "clock", "clock"]
    assert found["D9"] != "data"
    del pins["D10"]  # now D7 may well be the gated DDR clock of the other pins
    assert kinds()["D7"] != "data"


def test_logic_samples_of_noise_are_not_taken_for_packet_bytes():
    data = np.repeat(np.random.default_rng(0).integers(0, 128, 1 << 18, np.uint8), 4) * 2
    samples = data | np.resize(np.array([0, 0, 1, 1, 1, 1, 0, 0], np.uint8), len(data))
    result = Decoded(samples.tobytes(), "csi2")
    assert (result.frames, set(result.faults)) == ([], {"decode.nothing"})
