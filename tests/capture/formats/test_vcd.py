import gzip
import random
from collections import Counter
from itertools import groupby

import pytest

from capture.formats.text_files import load
from pixelwire.capture.describe import describe
from pixelwire.capture.formats import text_file
from pixelwire.capture.model import Channel, Timebase
from pixelwire.capture.views import Selection
from pixelwire.model.errors import CaptureError

HEADER = """$timescale 10 ns $end
$scope module top $end
$var wire 1 ! clk $end
$scope module rx $end
$var wire 4 # data [3:0] $end
$upscope $end
$upscope $end
$enddefinitions $end
"""
DATA = "top.rx.data[3:0]"


def test_a_row_for_each_change(tmp_path):
    got = load(tmp_path, HEADER + "#0\n$dumpvars\n0!\nb0 #\n$end\n#5\n1!\nb101 #\n#7\n1!\n#9 0!\n#20\n")
    assert got.capture.channels == (Channel("top.clk"), Channel(DATA, "bus", 4))
    assert got.capture.timebase == Timebase(1e8, None)
    assert (got.ticks, got.end, got.remarks) == ([0, 5, 9], 21, {})
    assert got.values == {"top.clk": [0, 1, 0], DATA: [0, 5, 5]}


def test_only_wanted_channels_make_rows(tmp_path):
    got = load(tmp_path, HEADER + "#3 0! b1 #\n#4 1!\n#5 0! b10 #\n#6 1!\n", only=[DATA])
    assert (got.ticks, got.values[DATA], got.end) == ([3, 5], [1, 2], 7)


def test_unknown_and_weak_levels(tmp_path):
    got = load(tmp_path, HEADER + "#0 x! bx #\n#1 H! b1z1U #\n#2 b0 ! bHL-W #\n#3 b1 ! b0 #\n")
    assert got.values == {"top.clk": [0, 1, 0, 1], DATA: [0, 10, 8, 0]}


def test_codes_may_look_like_syntax_and_be_shared(tmp_path):
    header = "$var reg 2 $ a $end $var reg 2 $end b $end $var reg 2 $ c $end $var reg 1 0 d $end "
    got = load(tmp_path, header + "$enddefinitions $end #0 b1 $ b10 $end 10 $comment #9 0! $end #1 b11 $\n")
    assert got.values == {"a": [1, 3], "b": [2, 2], "c": [1, 3], "d": [1, 1]}


def test_reals_are_analog_and_strings_are_left_out(tmp_path):
    header = "$var real 64 ! volts $end $var string 0 % state $end $enddefinitions $end\n"
    got = load(tmp_path, header + "#0 r1.25 ! sidle %\n#1 sbusy %\n#2 r-2e-3 !\n#3 rnan !\n")
    assert (got.ticks, got.values) == ([0, 2, 3], {"volts": [1.25, -0.002, 0]})


def test_a_pulse_of_no_duration_is_counted_but_makes_no_row(tmp_path):
    got = load(tmp_path, HEADER + "#0 1! 0!\n#1 1! 0!\n#2 1!\n")
    assert (got.ticks, got.capture.instant_pulses[0]) == ([0, 2], 1)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("ending", ["\n", "\r\n", " "])
def test_wires_among_unknown_levels_pulses_and_repeated_times(tmp_path, monkeypatch, seed, ending):
    """Plain tokens and the others are read by two loops, which hand their state to each other."""
    monkeypatch.setattr(text_file, "BLOCK_BYTES", 300)
    chance, codes = random.Random(seed), {"a": "!", "b": "0", "c": "#", "d": "!!", "copy": "!"}
    words = [f"$var wire 1 {code} {name} $end" for name, code in codes.items()]
    words += ["$var wire 1 ? other $end", "$enddefinitions $end", "#0"]
    levels, pulses, time = dict.fromkeys([*codes.values(), "?"], 0), Counter(), 0
    states, before = {0: dict(levels)}, None
    for _ in range(2000):
        if chance.random() < 0.4:
            if step := chance.choice([0, 1, 1, 7, 10**9]):
                time, before = time + step, dict(levels)
            words.append(f"#{time}")
        else:
            code, level = chance.choice(list(levels)), chance.choice("01" * 20 + "xzH")
            words.append(level + code)
            pulses[code] += bool(before) and levels[code] != before[code] == (level in "1H")
            levels[code] = int(level in "1H")
        states[time] = dict(levels)
    got = load(tmp_path, ending.join(words) + ending, only=list(codes))
    rows = [(time, [state[code] for code in codes.values()]) for time, state in states.items()]
    rows = [next(same) for _, same in groupby(rows, key=lambda row: row[1])]
    assert got.ticks == [time for time, _ in rows]
    assert list(map(list, zip(*got.values.values(), strict=True))) == [values for _, values in rows]
    assert list(got.capture.instant_pulses.values()) == [pulses[code] for code in codes.values()]


def test_fractional_times(tmp_path):
    got = load(tmp_path, "$var wire 1 ! a $end\n$enddefinitions $end\n#0\n0!\n#3.2\n1!\n#6.0\n0!\n")
    assert (got.ticks, got.capture.timebase.rate) == ([0, 3200, 6000], None)


def test_femtoseconds_need_64_bits(tmp_path):
    got = load(tmp_path, HEADER.replace("10 ns", "\n1\nfs\n") + f"#0 0!\n#{2**62 + 1} 1!\n")
    assert (got.ticks, got.capture.timebase.rate) == ([0, 2**62 + 1], 1e15)


def test_sigrok_gives_its_rate_in_a_comment(tmp_path):
    comment = "META samplerate: 4000000\n$comment Acquisition with 2/8 channels at 4 MHz $end\n"
    assert load(tmp_path, comment + HEADER + "#0 0!\n").capture.timebase == Timebase(1e8, 25)


def test_vivado_counts_samples_and_marks_windows(tmp_path):
    header = "$timescale 1ps $end $var reg 1 ! a/b $end $var reg 1 ? _TRIGGER $end $var reg 1 @ _WINDOW $end "
    got = load(tmp_path, header + "$enddefinitions $end #0 0! 1@ #2 1! #4 0@ #5 0! #8 1@\n", only=["a/b"])
    assert (got.capture.timebase, got.gaps) == (Timebase(None, 1), [4, 8])


@pytest.mark.parametrize(("scale", "rate"), [("1ps", None), ("5000ps", 2e8)])
def test_litescope_has_two_ticks_a_sample(tmp_path, scale, rate):
    got = load(
        tmp_path,
        f"$timescale {scale} $end $scope dumped_signals $end $var wire 1 ! scope_clk $end "
        "$var wire 1 % scope_trig $end $unscope $end $enddefinitions $end "
        "$dumpvars bx ! $end #0 b1 ! #1 b0 !\n",
    )
    assert (got.capture.timebase, got.values["dumped_signals.scope_clk"]) == (Timebase(rate, 2), [1, 0])


@pytest.mark.parametrize("block_bytes", [1, 7, 64, 1 << 20])
@pytest.mark.parametrize(
    "save", [str.encode, lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())]
)
def test_random_changes_whatever_the_blocks(tmp_path, monkeypatch, block_bytes, save):
    monkeypatch.setattr(text_file, "BLOCK_BYTES", block_bytes)
    chance = random.Random(1)
    widths = {"!": 1, "#a": 7, "long_code": 63, "%": 64, "&&": 65, "(": 200}
    lines = [f"$var wire {width} {code} w{width} $end" for code, width in widths.items()]
    lines.append("$enddefinitions $end")
    now, expected = dict.fromkeys(widths, 0), {f"w{width}": [] for width in widths.values()}
    for tick in range(60):
        now["!"] ^= 1
        lines += [f"#{tick * 99}", f"{now['!']}!", "$comment b1 ! $end"]
        for code in chance.sample(list(widths)[1:], 2):
            now[code] = chance.getrandbits(chance.choice([1, widths[code]]))
            lines.append(f"b{now[code]:b} {code}")
        for code, width in widths.items():
            expected[f"w{width}"].append(now[code])
    got = load(tmp_path, save("\r\n".join(lines)))
    assert (got.values, got.remarks) == (expected, {})


@pytest.mark.parametrize("tail", ["b10", "b10 ", "#1", "#", "1", "$comment and"])
def test_a_cut_file_gives_what_it_holds(tmp_path, tail):
    got = load(tmp_path, HEADER + "#0 0!\n#50 1!\n" + tail)
    assert got.values["top.clk"] == [0, 1]
    assert "line 11" in got.remarks["capture.cut_short"]


def test_a_cut_gzip_stream(tmp_path):
    body = "".join(f"#{tick} {tick & 1}!\n" for tick in range(5000))
    got = load(tmp_path, gzip.compress((HEADER + body).encode())[:-3000])
    assert got.ticks[:1000] == list(range(1000)) and "capture.cut_short" in got.remarks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "#5\n#4\n", "line 10: the time stamp '#4' is earlier"),
        (HEADER + "#0\n1?\n", r"line 10: '1\?' changes a signal that no \$var"),
        (HEADER + "#0\nb12 #\n", "line 10: 'b12 #' has a value that is not binary"),
        (HEADER + "#0\n\x01\x02\n", "line 10: .* is not a time stamp or a value change"),
        (HEADER + f"#{2**63}\n", "line 9: .* 63 bits"),
        (HEADER + "#0 b" + "1" * (2 << 20), "longer than the limit"),
        (HEADER, "holds no values"),
        (HEADER[:60], "the file ends inside"),
        (HEADER.replace("10 ns", "soon"), "line 1: the time scale 'soon'"),
        (HEADER.replace("wire 4", "wire 999999999"), "bits wide; the limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_damage_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(CaptureError, match=message):
        load(tmp_path, text)


def test_a_pulse_of_no_duration_is_counted_in_a_selection_too(tmp_path):
    text = "$var wire 1 ! a $end $var wire 1 @ b $end $enddefinitions $end #0 0! 0@ #1 1@ 0@ #2 1!\n"
    capture = load(tmp_path, text).capture
    whole = describe(capture)["channels"][1]
    assert (whole["changes"], describe(Selection(capture, "b"))["channels"]) == (2, [whole])
