"""PYTHON LVDS with its stack given: known words, every channel count, and damage."""

import shlex

import numpy as np
import pytest

from pixelwire import cli
from pixelwire.model.errors import UsageError
from pixelwire.synth import pictures, python_lvds, write
from pixelwire.synth.wire import Wire
from support import Decoded, seeds

FRAMES = pictures("scene", 64, 8, count=2)
TR, IMG, BL, LS, LE, FS, FE, CRC = 0x3A6, 0x035, 0x015, 0x0AA, 0x12A, 0x2AA, 0x32A, 0x059


def channels_of(sync, *data, bits=10):
    """Each channel's words between training words, top bit first, a row a bit."""
    training = [TR >> 10 - bits] * 4
    return {
        name: (np.array([*training, *words, *training])[:, None] >> np.arange(bits)[::-1] & 1)
        .astype(bool)
        .ravel()
        for name, words in zip(("S", "D0", "D1", "D2", "D3"), (sync, *data), strict=False)
    }


def stack_of(count, options=""):
    return "python_lvds:sync=S" + "".join(f":d{own}=D{own}" for own in range(count)) + options


def line(words, start=FS, end=FE, window=0, body=IMG):
    return [start, window, *[body] * (words - 4), end, window, CRC]


def edited(wave, name, change):
    """A row a bit, with `change` given one channel's bits as text."""
    rows = wave.words(1)
    bits = change("".join(map(str, rows[name].values)))
    return rows.with_wires({name: Wire(np.array(list(bits), np.uint8))})


def word_at(row, word):
    """The bit at which a word of one of the first frame's lines starts, in FRAMES on 4 channels."""
    return 10 * (36 + (2 + row) * 29 + word)


def flipped(place):
    return lambda bits: bits[:place] + "10"[int(bits[place])] + bits[place + 1 :]


@pytest.mark.parametrize(
    ("bits", "seed", "crc"),
    [(10, "zeros", 0x0CC), (10, "ones", 0x3BF), (8, "zeros", 0x02), (8, "ones", 0x25)],
)
def test_the_crcs_worked_out_from_the_datasheets_polynomials(bits, seed, crc):
    sync = line(4) if bits == 10 else [0xAA, 0, 0xCA, 0, 0x16]
    result = Decoded(channels_of(sync, *[[1, 2, 3, (1 << bits) - 1, crc]] * 2, bits=bits), stack_of(2))
    assert (result.faults, result.link["lane_crcs_passed"], result.frames[0].bits) == ({}, [1, 1], bits)
    assert ("crcseed=ones" in result.report.stacks[0]) == (seed == "ones")


# Channel 1's share of a line from a real PYTHON 300, captured by Ryuz for the project jelly. Its CRC was 185.
CAPTURED = """
    200 20B 218 20B 206 21F 219 21D 20A 21F 20D 21A 210 214 210 227 220 21B 226 21A 216 215 217 21E 224 21E
    224 217 21B 220 21A 221 216 23C 21D 219 22E 21C 216 236 226 228 220 221 21C 237 22D 22B 22F 233 230 230
    232 220 22D 232 22A 22F 228 230 224 246 21D 22A 23D 238 23F 23D 230 237 214 234 226 23E 22F 227 23C 246
    231 22D 22E 232 223 21E 219 23E 244 224 218 237 21E 221 224 21E 224 225 20A 22F 228 228 208 220 21D 215
    22B 228 210 20E 22D 237 21F 226 231 20C 21C 21A 21D 223 21F 214 226 224 227 221 220 22A 21E 22C 226 21B
    224 234 222 228 221 230 227 234 22D 22C 21A 230 22C 22E 220 24F 22F 236 237 22E 22A 232 238 231 242 244
    244 23C 238 248 238 246 239 248 234 242 24A 24C
"""


@pytest.mark.parametrize(("crc", "passed"), [(0x185, 1), (0x184, 0)])
def test_the_crc_that_a_python_300_sent(crc, passed):
    words = [int(word, 16) for word in CAPTURED.split()]
    result = Decoded(channels_of(line(168, LS, LE), *[[*words, crc]] * 4), stack_of(4, ":columns=even-first"))
    assert result.link["lane_crcs_passed"] == [passed] * 4
    assert result.frames[0].width == 672
    assert result.frames[0].pixels[0, [2, 3, 12, 13]].tolist() == [512, 523, 523, 536]


DATASHEET_ORDERS = {
    "even-first": ("0 1 15 14/2 3 13 12/4 5 11 10/6 7 9 8", "0 2 1 3 15 13 14 12/4 6 5 7 11 9 10 8",
                   "0 2 4 6 1 3 5 7 15 13 11 9 14 12 10 8"),
    "mono-subsampled": ("0 14/2 12/4 10/6 8", "0 2 14 12/4 6 10 8", "0 2 4 6 14 12 10 8"),
    "colour-subsampled": ("0 1/13 12/4 5/9 8", "0 13 1 12/4 9 5 8", "0 13 4 9 1 12 5 8"),
}  # fmt: skip


@pytest.mark.parametrize(
    ("order", "table"), [(order, own) for order, tables in DATASHEET_ORDERS.items() for own in tables]
)
def test_the_datasheets_column_orders(order, table):
    columns = [[int(column) + base for base in (0, 16) for column in own.split()] for own in table.split("/")]
    words = channels_of(line(len(columns[0])), *([*own, 0] for own in columns))
    (frame,) = Decoded(words, stack_of(len(columns), f":columns={order}")).frames
    assert frame.pixels.tolist() == [sorted(column for own in columns for column in own)]


@pytest.mark.parametrize("table", DATASHEET_ORDERS["even-first"])
def test_the_model_sends_the_datasheets_order(table):
    count = table.count("/") + 1
    words = python_lvds([np.arange(16)[None]], channels=count, black_lines=0, blank_words=1).words(
        10, 0, True
    )
    sent = (words[f"D{own}"].values[3 : 3 + 16 // count] for own in range(count))
    assert "/".join(" ".join(map(str, own)) for own in sent) == table


@pytest.mark.parametrize(("bits", "channels"), [(10, 1), (8, 2), (10, 4), (8, 4), (10, 8), (8, 16), (10, 32)])
def test_every_channel_count_with_skew(bits, channels):
    frames = pictures("random", 5 * max(8, 2 * channels), 3, f"raw{bits}", count=2)
    skew = [(17 * own + 9) % 61 - 30 for own in range(channels)]
    wave = python_lvds(frames, bits, channels, skew=skew, odd_first=bits == 8, window=5).oversampled(4.3)
    result = Decoded(wave, wave.stack.replace(f":bits={bits}", ""))
    result.assert_clean(frames)
    assert result.frames[0].checked
    assert result.link["windows"] == [5]
    assert result.report.timing["bit_rate"] == pytest.approx(720e6, 0.002)


@pytest.mark.parametrize(("width", "msb_first"), [(10, True), (8, False), (5, True)])
def test_words_from_a_deserialiser(width, msb_first):
    wave = python_lvds(FRAMES, skew=[3, -10, 0, 7], frame_end=0x3AA, crc_ones=True)
    Decoded(wave.words(width, 3, msb_first)).assert_clean(FRAMES)


def test_volts_with_and_without_the_clock():
    wave = python_lvds(FRAMES, channels=2).oversampled(7.3)
    for probed in (wave, wave.drop("CLK")):
        Decoded(probed.analog(1.1, 1.4, noise=0.005)).assert_clean(FRAMES)


def test_pixels_that_equal_the_training_word():
    frames = [frame.copy() for frame in FRAMES]
    frames[0][:3], frames[1][:, :16], frames[1][:, -16:] = TR, TR, TR
    Decoded(python_lvds(frames, skew=[0, 4, -3, 0], black_lines=0)).assert_clean(frames)


def test_black_lines_are_kept_beside_the_picture():
    result = Decoded(python_lvds(FRAMES, black_lines=3))
    result.assert_clean(FRAMES)
    black = (0x13, np.full(64, 15, "<u2").tobytes(), True)
    assert [frame.side_packets for frame in result.frames] == [(black,) * 3] * 2
    zeros = [0] * 9
    sync, data = [*line(8, 0x22A, LE, body=BL), TR, *line(8)], [*zeros, TR, *zeros]
    (frame,) = Decoded(channels_of(sync, data), stack_of(1)).frames
    assert (frame.pixels.shape, frame.complete, len(frame.side_packets)) == ((1, 8), True, 1)


def test_overlapping_windows_make_one_frame_and_a_warning():
    lines = [line(8, FS, LE), [LS, 0, IMG, FS, 1, IMG, LE, 1, CRC], [LS, 0, FE, 0, IMG, IMG, LE, 1, CRC]]
    sync = [word for own in (*lines, line(8, LS, FE, window=1)) for word in (*own, TR)]
    result = Decoded(channels_of(sync, [*[0] * 9, TR] * 4), stack_of(1))
    assert result.faults == {"python_lvds.windows": 1}
    assert (result.frames[0].height, result.frames[0].complete) == (4, True)


def test_a_wrong_bit_names_its_channel_and_the_line_is_kept():
    result = Decoded(python_lvds(FRAMES, faults=["pixel-bit"]))
    assert result.faults == {"python_lvds.crc": 1}
    assert "Channel 3 fails on 1 line. No line fails on channels 0, 1, 2." in result.message(
        "python_lvds.crc"
    )
    assert (result.frames[0].bad_lines, result.link["lane_crcs_failed"]) == ([4], [0, 0, 0, 1])
    assert np.argwhere(result.frames[0].pixels != FRAMES[0]).tolist() == [[4, 9]]


@pytest.mark.parametrize(
    ("word", "bit", "lacks"), [(0, 6, "start"), (5, 0, None), (5, 4, None), (14, 6, "end"), (16, 2, "CRC")]
)
def test_a_wrong_sync_word_costs_no_pixel(word, bit, lacks):
    result = Decoded(edited(python_lvds(FRAMES), "SYNC", flipped(word_at(2, word) + bit)))
    assert result.faults == {"sync.unknown": 1} | ({"sync.missing": 1} if lacks else {})
    assert not lacks or f"no {lacks} code" in result.message("sync.missing")
    assert result.frames[0].bad_lines == [2]
    assert result.shows(FRAMES)


def test_a_wrong_training_word_makes_no_line():
    result = Decoded(edited(python_lvds(FRAMES), "SYNC", flipped(word_at(2, 22) + 4)))
    assert (result.faults, result.frames[0].bad_lines) == ({"sync.unknown": 1}, [])
    assert result.shows(FRAMES)


@pytest.mark.parametrize("name", ["SYNC", "D2"])
def test_a_channel_that_slips_is_aligned_again(name):
    place = word_at(2, 6)
    result = Decoded(edited(python_lvds(FRAMES), name, lambda bits: bits[:place] + bits[place + 1 :] + "0"))
    assert [frame.bad_lines for frame in result.frames] == [[2], []]
    assert np.array_equal(np.delete(result.frames[0].pixels, 2, 0), np.delete(FRAMES[0], 2, 0))
    assert ("sync.line_bits" if name == "SYNC" else "python_lvds.crc") in result.faults


def test_a_channel_stuck_low_does_not_pass_for_its_crc_of_zero():
    result = Decoded(python_lvds(FRAMES).stick("D1"))
    assert result.link["lane_crcs_failed"] == [0, 20, 0, 0]
    assert "d1 (D1)" in result.message("wiring.dead")
    assert "channel 1" in result.message("python_lvds.training")


def test_another_training_word_on_the_data_channels():
    words = python_lvds([np.minimum(frame, 900) for frame in FRAMES]).words(10, 0, True)
    idle = words["SYNC"].values == TR
    data = {name: words[name].holding(np.where(idle, 0x155, words[name].values)) for name in ("D0", "D3")}
    Decoded(words.with_wires(data)).assert_clean(words.frames)


def test_only_training_words_and_only_black_lines():
    wave = python_lvds(FRAMES, blank_words=40)
    assert Decoded(wave.cut(0, 1100)).faults == {"python_lvds.only_training": 1, "decode.nothing": 1}
    assert "python_lvds.only_training" in Decoded(wave.cut(0, 1100), None).faults
    assert "sync.only_blanking" in Decoded(wave.cut(0, 2200)).faults


def test_no_cut_of_a_sound_link_is_a_fault():
    wave = python_lvds(FRAMES, skew=[0, 13, -12, 4]).words(1)
    sent = {row.tobytes() for frame in FRAMES for row in frame}
    for cut in range(1200, 1500, 7):
        result = Decoded(wave.cut(cut, wave.length - cut))
        assert result.faults == {}, cut
        assert [frame.complete for frame in result.frames] == [False, False], cut
        assert all(row.tobytes() in sent for frame in result.frames for row in frame.pixels)


@pytest.mark.parametrize("seed", seeds(6))
def test_chunk_size_changes_nothing(seed):
    wave = python_lvds(FRAMES, skew=[0, 11, -seed % 30, 2])
    times = np.random.default_rng(seed).uniform(0, wave.length - 2, 24)
    wave = wave.glitch("D1", times[:8], 0.25).glitch("SYNC", times[8:], 0.25).glitch("CLK", times[:2], 0.25)
    wave = wave.cut(197 * seed % 1100)
    whole = Decoded(wave).everything()
    assert whole[1]
    for rows in (1021, 53):
        assert Decoded(wave, chunk_rows=rows).everything() == whole


def test_annotations_cover_their_bits(tmp_path, capfd):
    wave = python_lvds([FRAMES[0][:2]], black_lines=1, faults=["pixel-bit"])
    path = write(wave, tmp_path / "link.sr")
    cli.main(["-i", str(path), "-P", wave.stack, "-A", "python_lvds", "--protocol-decoder-samplenum"])
    lines = capfd.readouterr().out.splitlines()

    def span(first_word, words):
        return f"{40 * first_word + 2}-{40 * (first_word + words) - 2} python_lvds-1:"

    assert f"{span(36, 17)} Black line, 64 pixels" in lines
    assert f"{span(65, 2)} FS window 0" in lines
    assert f"{span(94, 17)} Frame 0 line 1, bad" in lines
    assert any(own.startswith(f"{span(110, 1)} CRC") and own.endswith("bad on channel 3") for own in lines)


def test_stacks_that_cannot_be():
    with pytest.raises(UsageError, match="not 3"):
        Decoded(python_lvds(FRAMES).drop("D3"))
    wave = python_lvds(FRAMES, channels=8)
    with pytest.raises(UsageError, match="at most 4"):
        Decoded(wave, f"{wave.stack}:columns=mono-subsampled")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("--set odd_first --set crc_ones --format raw8 --lanes 2", 0),
        ("--fault pixel-bit", 1),
        ("--fault code-bit", 1),
    ],
)
def test_the_command_that_synth_prints(arguments, status, tmp_path, capfd):
    size = ["--width", "32", "--height", "6"]
    assert (
        cli.main(["synth", "python_lvds", *arguments.split(), *size, "-o", str(tmp_path / "link.ila.csv")])
        == 0
    )
    assert cli.main(shlex.split(capfd.readouterr().out)[1:]) == status
