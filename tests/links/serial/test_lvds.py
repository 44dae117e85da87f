import numpy as np
import pytest

from pixelwire._native.edges import Trigger
from pixelwire.capture.formats.arrays import open_data
from pixelwire.capture.pins import Pin
from pixelwire.phy.lanes import EdgeLanes
from pixelwire.synth import pictures, sony_lvds, sublvds
from pixelwire.synth.wire import Wire
from support import Decoded, seeds, with_zeros


def bits_of(text):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), bitorder="little")


def test_the_datasheets_data_strobe_example():
    """01h 12h 23h 34h, lowest bit first; the strobe toggles exactly when the data does not."""
    data = np.append(0, bits_of("01122334"))
    strobe = np.append(0, np.cumsum(data[1:] == data[:-1]) % 2)
    capture = open_data({"D": data.repeat(3).astype(bool), "S": strobe.repeat(3).astype(bool)})
    lanes = EdgeLanes(Trigger.DATA_STROBE, [Pin(0), Pin(1)], [Pin(0)], capture.timebase)
    next(lanes.feed(next(capture.chunks([0, 1]))))
    assert (lanes.length, lanes.streams[0, :4].tobytes().hex()) == (32, "01122334")


@pytest.mark.parametrize(("channel", "codes"), [(0, "00 08 10 18 80 88"), (1, "40 48 50 58 C0 C8")])
def test_the_datasheets_sync_codes(channel, codes):
    sol, eol, sof, eof, sod, eod = (f"0F0000{code}" for code in codes.split())
    stream = "55".join(
        [f"{sod}AAAAAA{eod}", f"{sof}AB123C{eol}", f"{sol}111111{eol}", f"{sol}222222{eof}", ""]
    )
    result = Decoded({"D": bits_of(stream).astype(bool)}, "sony_lvds:data0=D:bits=12")
    assert result.frames[0].pixels.tolist() == [[0xABC, 0x123], [0x111] * 2, [0x222] * 2]
    assert result.frames[0].complete
    assert result.faults.get("sony_lvds.channel", 0) == 4 * channel


@pytest.mark.parametrize(
    ("bits", "channels", "pixels", "line_bits"),
    [
        *((12, 1, 2000, 24064), (12, 2, 2000, 12064), (10, 1, 2000, 20064), (10, 2, 2000, 10064)),
        *((12, 1, 1360, 16384), (12, 2, 1360, 8224), (10, 1, 1360, 13664)),
        *((12, 1, 1000, 12064), (12, 2, 1000, 6064), (10, 1, 1000, 10064), (10, 2, 1000, 5064)),
    ],
)
def test_the_datasheets_bits_in_a_line(bits, channels, pixels, line_bits):
    payload = "55" * ((line_bits - 64) // 8)
    lanes = {
        f"D{n}": bits_of(f"550F0000{4 * n + 1}0{payload}0F0000{4 * n + 1}855").astype(bool)
        for n in range(channels)
    }
    roles = "".join(f":data{n}=D{n}" for n in range(channels))
    (frame,) = Decoded(lanes, f"sony_lvds{roles}:bits={bits}").frames
    assert (frame.width, frame.bad_lines) == (pixels, [])


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("style", [1, 2])
def test_every_mode_with_skew(bits, channels, style):
    wave = sony_lvds(
        pictures("random", 56, 5, f"raw{bits}", count=2), bits, channels, sync_style=style, skew=[0, 5.3]
    )
    result = Decoded(wave.delay("STRB0", 0.3).oversampled(6.17))
    result.assert_clean(wave.frames)
    assert result.report.timing["bit_rate"] == pytest.approx(324e6, 0.002)
    assert not result.frames[0].checked


@pytest.mark.parametrize("channels", [1, 2])
def test_a_full_1080p_frame(channels):
    wave = sony_lvds(pictures("random", 2000, 1118, "raw12"), 12, channels).oversampled(1)
    Decoded(wave).assert_clean(wave.frames)


def test_pixels_that_nearly_make_a_sync_code():
    row = np.array([0x010, 0x010, 0x0F0, 0x010, 0x010, 0x400, 0x010, 0x010], np.uint16)
    frame = np.tile(np.array([0x3C, 4, 4, 4, 0x3F0, 4, 0x100, 4], np.uint16), (4, 3))
    for bits, pixels in ((12, np.tile(row, (4, 3))), (10, frame)):
        Decoded(sony_lvds([pixels], bits)).assert_clean([pixels])


@pytest.mark.parametrize("width", [1, 4, 8, 10])
@pytest.mark.parametrize("msb_first", [False, True])
def test_words_from_an_fpga(width, msb_first):
    frames = pictures("scene", 48, 6, "raw12", count=2)
    for wave in (sony_lvds(frames, 12, 2), sublvds(frames, 12, 4, skew=[0, 3, 1, 7])):
        Decoded(wave.words(width, 3 % width, msb_first)).assert_clean(wave.frames)


@pytest.mark.parametrize("lanes", [1, 2, 3, 8, 10, 16])
@pytest.mark.parametrize("bits", [10, 12, 14])
def test_sublvds_lanes_align_by_themselves(lanes, bits):
    wave = sublvds(
        pictures("random", 96, 4, f"raw{bits}", count=2), bits, lanes, skew=[5 * n % 13 for n in range(lanes)]
    )
    result = Decoded(wave, wave.stack.replace(f":bits={bits}", ""))
    result.assert_clean(wave.frames)
    assert result.frames[0].bits == bits


def test_the_published_sublvds_codes():
    for bits, (sav, eav, blank_sav, blank_eav) in {
        10: (0x200, 0x274, 0x2AC, 0x2D8),
        12: (0x800, 0x9D0, 0xAB0, 0xB60),
    }.items():
        preamble = [(1 << bits) - 1, 0, 0]
        blank = [1, *preamble, blank_sav, 1, 1, *preamble, blank_eav, 1]
        words = [*blank, *preamble, sav, 5, 6, 7, *preamble, eav, *blank]
        stream = np.array([digit == "1" for word in words for digit in f"{word:0{bits}b}"])
        Decoded({"D": stream}, "sublvds:d0=D").assert_clean([[[5, 6, 7]]])


FRAMES = pictures("scene", 48, 6, "raw12", count=2)


def with_bits(wave, name, change):
    """The recovered bits, with those of one channel edited."""
    words = wave.words(1)
    bits = "".join(map(str, words[name].values))
    return words.with_wires({name: Wire(np.array(list(change(bits)), np.uint8))})


def nth(bits, pattern, number):
    return len(pattern.join(bits.split(pattern)[: number + 1]))


def flipped(bits, place):
    return bits[:place] + "10"[int(bits[place])] + bits[place + 1 :]


PREAMBLE = "1111" + "0" * 23
LINE_2 = 8  # the code that starts it: two blanking lines and two picture lines come first


@pytest.mark.parametrize("channels", [1, 2])
def test_a_missing_start_code_loses_the_line_and_a_missing_end_code_keeps_it(channels):
    wave = sony_lvds(FRAMES, 12, channels)
    lost = Decoded(with_bits(wave, "DATA0", lambda bits: flipped(bits, nth(bits, PREAMBLE, LINE_2) + 9)))
    kept = Decoded(with_bits(wave, "DATA0", lambda bits: flipped(bits, nth(bits, PREAMBLE, LINE_2 + 1) + 9)))
    assert lost.faults == kept.faults == {"sync.missing": 1}
    assert lost.frames[0].bad_lines == kept.frames[0].bad_lines == [2]
    assert lost.shows([with_zeros(wave.frames[0], 2), wave.frames[1]])
    assert kept.shows(wave.frames)


def test_an_unknown_code_a_lost_bit_and_a_pixel_under_the_floor():
    wave = sony_lvds(FRAMES, 12)

    def faults(change):
        result = Decoded(with_bits(wave, "DATA0", lambda bits: change(bits, nth(bits, PREAMBLE, LINE_2))))
        assert result.frames[0].bad_lines == [2]
        return result.faults

    assert faults(lambda bits, start: flipped(bits, start + 29)) == {"sync.unknown": 1}
    assert faults(lambda bits, start: bits[: start + 99] + bits[start + 100 :] + "0") == {"sync.line_bits": 1}
    assert faults(lambda bits, start: bits[: start + 56] + bits[start + 80 :] + "01" * 12) == {
        "frame.line_length": 1
    }
    assert faults(lambda bits, start: bits[: start + 56] + "0" * 8 + bits[start + 64 :]) == {
        "sony_lvds.floor": 1
    }


def test_channels_a_line_apart_are_out_of_step():
    wave = sony_lvds(FRAMES, 12, 2, jitter=0, skew=[0, 64 + 288 + 160])
    assert "sync.out_of_step" in Decoded(wave).faults


def test_both_wires_changing_in_one_sample_gives_the_rate_that_would_do():
    result = Decoded(sony_lvds(FRAMES, 12).delay("STRB0", 0.4).oversampled(1.3))
    assert "about 1.3 samples per bit; 4 would do, which is 1.3 GS/s" in result.message(
        "sony_lvds.both_changed"
    )


@pytest.mark.parametrize("seed", seeds(6))
def test_chunk_size_changes_nothing(seed):
    wave = (
        sony_lvds(FRAMES, 12, 2, skew=[0, seed % 9], seed=seed)
        if seed % 2
        else sublvds(FRAMES, 12, 3, skew=[2, 0, 9])
    )
    times = np.random.default_rng(seed).uniform(0, wave.length - 2, 6)
    wave = wave.glitch(list(wave.wires)[1], times, 0.25).cut(97 * seed % 900)
    whole = Decoded(wave).everything()
    assert whole[1]
    for rows in (1021, 53):
        assert Decoded(wave, chunk_rows=rows).everything() == whole


def test_copies_of_a_sublvds_lane_are_not_more_lanes():
    wave = sublvds(pictures("scene", 96, 12, "raw12"), 12, 2)
    copies = {"D0_N": wave.invert("D0")["D0"], "D2": wave.delay("D1", 3)["D1"]}
    Decoded(wave.with_wires(copies), None).assert_clean(wave.frames)


def test_sublvds_lanes_that_send_the_same_test_pattern_are_all_kept():
    wave = sublvds(pictures("flat", 96, 12, "raw12"), 12, 4).delay("D2", 2)
    Decoded(wave, None).assert_clean(wave.frames)
