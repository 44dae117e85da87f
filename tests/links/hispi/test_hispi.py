"""HiSPi with its stack given: known words, every mode, and damage."""

import shlex

import numpy as np
import pytest

from pixelwire import cli
from pixelwire.model.errors import UsageError
from pixelwire.synth import hispi, pictures, write
from pixelwire.synth.hispi import MODES
from pixelwire.synth.wire import Wire
from support import Decoded, seeds, with_zeros

FRAMES = pictures("scene", 64, 8, "raw12", count=2)
SOL, SOF, EOL, EOF, SOV = ([0xFFF, 0, 0, word] for word in (1, 3, 5, 7, 9))


def lanes_of(*lanes, bits=12, idle=4):
    """Each lane's words, lowest bit first, a row a bit."""
    ones = [(1 << bits) - 1] * idle
    return {
        f"D{lane}": (np.array([*ones, *words, *ones])[:, None] >> np.arange(bits) & 1).astype(bool).ravel()
        for lane, words in enumerate(lanes)
    }


def edited(wave, name, change):
    """A row a bit, with `change` given one lane's bits as text."""
    rows = wave.words(1)
    bits = change("".join(map(str, rows[name].values)))
    return rows.with_wires({name: Wire(np.array(list(bits), np.uint8))})


def code_at(bits, number):
    """Where the zeros of a lane's nth code start."""
    return len(("1" + "0" * 24 + "1").join(bits.split("1" + "0" * 24 + "1")[: number + 1])) + 1


def flipped(bits, place):
    return bits[:place] + "10"[int(bits[place])] + bits[place + 1 :]


@pytest.mark.parametrize(
    ("end", "bright", "dark"), [(EOL, [0x1CF, 0x139], [0x177, 0x1CA]), (EOF, [0x1EC, 0x10A], [0x154, 0x1F9])]
)
def test_the_checksums_that_an_ar0330_sent(end, bright, dark):
    lanes = [[*SOL, *[0x001] * 576, *end, *dark], [*SOL, *[0xFFF] * 576, *end, *bright]] * 2
    result = Decoded(lanes_of(*lanes), "hispi:d0=D0:d1=D1:d2=D2:d3=D3")
    assert result.faults == {}
    assert result.link["lane_crcs_passed"] == [1, 1, 1, 1]
    assert result.frames[0].checked
    assert result.shows([[[0x001, 0xFFF] * 1152]])


def test_the_model_sends_the_ar0330s_checksums():
    wave = hispi([np.tile([0, 0xFFF], (2, 576))], 12, 2, blank_lines=0, blank_words=1)
    words = wave.words(12)
    for name, expected in (("D0", [0x177, 0x1CA, 0x154, 0x1F9]), ("D1", [0x1CF, 0x139, 0x1EC, 0x10A])):
        assert words[name].values[[585, 586, 1172, 1173]].tolist() == expected


@pytest.mark.parametrize(
    ("bits", "pixels", "checksum"),
    [
        (10, [0x001, 0x155, 0x2AA, 0x3FF], [0x1CD, 0x15C]),
        (12, [0x001, 0x123, 0xABC, 0xFFF], [0x120, 0x13E]),
        (14, [0x001, 0x1234, 0x2BCD, 0x3FFF], [0x1FC, 0x132]),
    ],
)
@pytest.mark.parametrize("turned", [False, True])
def test_a_line_worked_out_at_each_depth(bits, pixels, checksum, turned):
    """The XGS sensors send the checksum's words top bit first."""
    preamble = [(1 << bits) - 1, 0, 0]
    checksum = [int(f"{word:0{bits}b}"[::-1], 2) for word in checksum] if turned else checksum
    lanes = lanes_of([*preamble, 3, *pixels, *preamble, 5, *checksum], bits=bits)
    result = Decoded(lanes, "hispi:d0=D0:bitorder=lsb-first:filler=no")
    assert (result.faults, result.link["crc_passed"], result.frames[0].bits) == ({}, 1, bits)
    assert result.shows([[pixels]])


def test_the_published_codes_of_the_modes_with_no_end_codes():
    idle, ones = [0xFFE, 1, 0xFFE], 0xFFF
    four = [[word, *idle, word, 5 + lane, *idle[:2], word, *idle] for lane, word in enumerate(SOV)]
    four[3][4] = 1
    Decoded(lanes_of(*four), "hispi:d0=D0:d1=D1:d2=D2:d3=D3:width=4:bitorder=lsb-first").assert_clean(
        [[[5, 6, 7, 8]]]
    )
    two = [[ones, 0, *idle, ones, 0, 5, 7, ones, 0, *idle], [0, 9, *idle, 0, 1, 6, 8, 0, 9, *idle]]
    Decoded(lanes_of(*two), "hispi:d0=D0:d1=D1:width=4:bitorder=lsb-first").assert_clean([[[5, 6, 7, 8]]])
    first, other = [ones, 0, ones, 0, ones, ones, ones, ones], [ones, 0] * 4
    result = Decoded(
        lanes_of([*first, 5, 6, 0, 0, *other, ones, 8, 0, 0, *first, 9]),
        "hispi:d0=D0:width=2:bitorder=lsb-first",
    )
    assert result.shows([[[5, 6], [ones, 8]], [[9, ones]]])
    assert [frame.complete for frame in result.frames] == [True, False]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("bits", "lanes"), [(10, 1), (12, 2), (14, 4), (10, 4)])
def test_every_mode(mode, bits, lanes):
    frames = pictures("random", 40, 5, f"raw{bits}", count=2)
    skew = [] if mode == "streaming-s" else [0, 29, 3, 17]
    wave = hispi(frames, bits, lanes, mode=mode, msb_first=bits == 14, skew=skew).oversampled(4.3)
    result = Decoded(wave, wave.stack.replace(f":bits={bits}:mode={mode}", ""))
    result.assert_clean(wave.frames)
    assert result.frames[0].checked == (mode == "packetized-sp")
    assert result.report.timing["bit_rate"] == pytest.approx(588e6, 0.002)


@pytest.mark.parametrize("lanes", [3, 8, 24])
def test_other_numbers_of_lanes_and_dummy_pixels(lanes):
    frames = pictures("random", 100, 3, "raw12", count=1)
    wave = hispi(frames, lanes=lanes)
    Decoded(wave).assert_clean(wave.frames)
    Decoded(wave, f"{wave.stack}:width=100").assert_clean([np.maximum(frames[0], 1)])


@pytest.mark.parametrize(("width", "msb_first"), [(12, False), (8, True), (6, False)])
def test_words_from_a_deserialiser(width, msb_first):
    wave = hispi(FRAMES, skew=[0, 5, 11, 2])
    Decoded(wave.words(width, 5, msb_first)).assert_clean(wave.frames)


def test_volts_with_and_without_the_clock():
    wave = hispi(FRAMES, lanes=2).oversampled(7.3)
    for probed in (wave, wave.drop("CLK")):
        result = Decoded(probed.analog(0.1, 0.3, noise=0.005))
        result.assert_clean(wave.frames)
        assert result.report.signal["swing"] == pytest.approx(0.2, 0.05)


@pytest.mark.parametrize("checksum", [True, False])
@pytest.mark.parametrize("filler", [True, False])
@pytest.mark.parametrize("msb_first", [True, False])
def test_checksum_filler_and_bit_order_are_found(checksum, filler, msb_first):
    wave = hispi(FRAMES, lanes=2, checksum=checksum, filler=filler, msb_first=msb_first)
    result = Decoded(wave, "hispi:clk=CLK:d0=D0:d1=D1")
    result.assert_clean(wave.frames)
    assert result.frames[0].checked == checksum


def test_idle_words_that_look_like_a_checksum_are_not_one():
    wave = hispi(FRAMES, checksum=False, idle=[0x155])
    Decoded(wave).assert_clean(wave.frames)


def test_embedded_lines_are_kept_beside_the_picture():
    wave = hispi(FRAMES, embedded={0x3000: 0x26, 0x3001: 0x04})
    result = Decoded(wave)
    result.assert_clean(wave.frames)
    first, second = result.frames[1].side_packets
    assert (first.data_type, first.good, first.data) == (0x12, True, second.data)
    # As an AR0330 starts its first line.
    assert " ".join(f"{word:03X}" for word in np.frombuffer(first.data, "<u2")[:9]) == (
        "0A0 AA0 300 A50 001 5A0 260 5A0 040"
    )


def test_a_wrong_bit_names_its_lane_and_the_line_is_kept():
    wave = hispi(FRAMES, faults=["pixel-bit"])
    result = Decoded(wave)
    assert result.faults == {"hispi.checksum": 1}
    assert "Lane 3 fails on 1 line. No line fails on lanes 0, 1, 2." in result.message("hispi.checksum")
    assert (result.frames[0].bad_lines, result.link["lane_crcs_failed"]) == ([4], [0, 0, 0, 1])
    assert np.argwhere(result.frames[0].pixels != wave.frames[0]).tolist() == [[4, 7]]


@pytest.mark.parametrize("number", [4, 5])
def test_a_lane_that_lacks_a_code_is_read_where_the_others_say(number):
    wave = hispi(FRAMES, skew=[0, 7, 0, 3])
    result = Decoded(edited(wave, "D1", lambda bits: flipped(bits, code_at(bits, number) + 9)))
    assert result.faults == {"sync.missing": 1} | ({"hispi.checksum": 1} if number == 5 else {})
    assert f"no {('start', 'end')[number - 4]} code on lane 1" in result.message("sync.missing")
    assert result.frames[0].bad_lines == [2]
    assert result.shows(wave.frames)


def test_on_one_lane_a_lost_start_loses_the_line_and_a_lost_end_keeps_it():
    wave = hispi(FRAMES, lanes=1)
    lost, kept = (
        Decoded(edited(wave, "D0", lambda bits, n=n: flipped(bits, code_at(bits, n) + 9))) for n in (4, 5)
    )
    assert lost.faults == kept.faults == {"sync.missing": 1}
    assert lost.frames[0].bad_lines == kept.frames[0].bad_lines == [2]
    assert lost.shows([with_zeros(wave.frames[0], 2), wave.frames[1]])
    assert kept.shows(wave.frames)


def test_lanes_outvote_a_wrong_code():
    wave = hispi(FRAMES)
    for place, code in ((25, "sync.out_of_step"), (33, "sync.unknown")):
        result = Decoded(edited(wave, "D0", lambda bits, n=place: flipped(bits, code_at(bits, 4) + n)))
        assert (result.faults, result.frames[0].bad_lines) == ({code: 1}, [2])
        assert result.shows(wave.frames)


@pytest.mark.parametrize("mode", ["packetized-sp", "streaming-sp"])
def test_a_lost_bit(mode):
    def slipped(bits):
        place = code_at(bits, 4) + 60
        return bits[:place] + bits[place + 1 :] + "1"

    result = Decoded(edited(hispi(FRAMES, lanes=2, mode=mode), "D1", slipped))
    assert result.faults["sync.line_bits"] == 1
    assert result.frames[0].bad_lines == [2]
    assert result.link["lane_crcs_failed"] == [0, mode == "packetized-sp"]


def test_a_short_line_is_told_beside_its_checksum():
    def shortened(bits):
        place = code_at(bits, 4) + 60
        return bits[:place] + bits[place + 36 :] + "1" * 36

    result = Decoded(edited(hispi(FRAMES, lanes=1), "D0", shortened))
    assert result.faults == {"hispi.checksum": 1, "frame.line_length": 1}
    assert "61 pixels, after a line of 64" in result.message("frame.line_length")


def test_a_wrong_width():
    streaming, packetized = hispi(FRAMES, mode="streaming-sp"), hispi(FRAMES)
    for width in (56, 72):
        result = Decoded(streaming, streaming.stack.replace("width=64", f"width={width}"))
        assert result.faults == {"hispi.width": 1}
        assert "after 64 pixels" in result.message("hispi.width")
    result = Decoded(streaming, streaming.stack.replace("width=64", "width=400"))
    assert "width=64" in result.message("wiring.other_stack")
    result = Decoded(packetized.drop("D2", "D3"), "hispi:clk=CLK:d0=D0:d1=D1:width=64")
    assert "lines of 32 pixels, not 64" in result.message("hispi.width")


def test_streaming_sp_may_have_end_codes():
    words = [*SOV, 9, 9, *SOF, 5, 6, *EOL, *SOL, 7, 8, *EOL, *SOV, 9, 9, *EOL]
    result = Decoded(lanes_of(words), "hispi:d0=D0:bitorder=lsb-first")
    result.assert_clean([[[5, 6], [7, 8]]])
    assert result.link["mode"] == "streaming-sp"


def test_a_second_exposure_is_left_out_and_said_to_be():
    second = [0xFFF, 0, 0, 0x41, 9, 9, 0xFFF, 0, 0, 0x45]
    result = Decoded(
        lanes_of([*SOF, 5, 6, *EOL, *second, *SOL, 7, 8, *EOF]), "hispi:d0=D0:bitorder=lsb-first"
    )
    assert result.faults == {"hispi.second_exposure": 1}
    assert result.shows([[[5, 6], [7, 8]]])


def test_only_blanking():
    wave = hispi(FRAMES, mode="streaming-sp", blank_lines=6)
    assert "sync.only_blanking" in Decoded(wave.cut(0, 6 * 32 * 12)).faults


@pytest.mark.parametrize("mode", MODES)
def test_no_cut_of_a_sound_link_is_a_fault(mode):
    wave = hispi(FRAMES, lanes=2, mode=mode, skew=[] if mode == "streaming-s" else [9, 0]).words(1)
    sent = {row.tobytes() for frame in wave.frames for row in frame}
    for cut in range(1500, 2200, 23):
        result = Decoded(wave.cut(cut, wave.length - cut))
        assert result.faults == {}, cut
        assert [frame.complete for frame in result.frames] == [False, False], cut
        assert all(row.tobytes() in sent for frame in result.frames for row in frame.pixels)


@pytest.mark.parametrize("seed", seeds(8))
def test_chunk_size_changes_nothing(seed):
    wave = hispi(FRAMES, lanes=2, mode=MODES[seed % 4], faults=["code-bit"], skew=[0, 11 * (seed % 4 != 2)])
    times = np.random.default_rng(seed).uniform(0, wave.length - 2, 12)
    wave = wave.glitch("D1", times, 0.25).glitch("CLK", times[:1], 0.25).cut(197 * seed % 1900)
    whole = Decoded(wave).everything()
    assert whole[1]
    for rows in (1021, 97):
        assert Decoded(wave, chunk_rows=rows).everything() == whole


def test_annotations_cover_their_bits(tmp_path, capfd):
    wave = hispi([FRAMES[0][:2]], lanes=2, embedded={0x3000: 1}, blank_lines=0, faults=["pixel-bit"])
    path = write(wave, tmp_path / "link.sr")
    cli.main(["-i", str(path), "-P", wave.stack, "-A", "hispi", "--protocol-decoder-samplenum"])
    lines = capfd.readouterr().out.splitlines()

    def span(first_word, words):
        return f"{48 * first_word + 2}-{48 * (first_word + words) - 2} hispi-1:"

    assert f"{span(12, 4)} SOF embedded" in lines
    assert f"{span(12, 42)} Embedded data, 64 words" in lines
    assert f"{span(120, 42)} Frame 0 line 0, bad" in lines
    assert any(
        line.startswith(f"{span(160, 2)} Checksum") and line.endswith("bad on lane 1") for line in lines
    )


def test_stacks_that_cannot_be():
    wave = hispi(FRAMES, lanes=3)
    with pytest.raises(UsageError, match="1, 2 or 4 lanes"):
        Decoded(wave, wave.stack.replace("packetized-sp", "streaming-s"))
    with pytest.raises(UsageError, match="has a checksum"):
        Decoded(wave, wave.stack.replace("packetized-sp", "streaming-sp:checksum=yes"))


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("hispi --set embedded --set filler --set msb_first", 0),
        ("hispi --set mode=streaming-s --lanes 2 --format raw10 --per-clock", 0),
        ("hispi --fault pixel-bit", 1),
        ("hispi --fault code-bit", 1),
    ],
)
def test_the_command_that_synth_prints(arguments, status, tmp_path, capfd):
    size = ["--width", "32", "--height", "6"]
    assert cli.main(["synth", *arguments.split(), *size, "-o", str(tmp_path / "link.bin")]) == 0
    assert cli.main(shlex.split(capfd.readouterr().out)[1:]) == status
