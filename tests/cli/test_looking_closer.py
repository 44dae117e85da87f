"""--from, --to and --frames, and files that are given together."""

import io
import json
import sys

import pytest

from batch.boards import Ran, pictures, wave
from pixelwire import cli, synth
from support import CAPTURES

FAULTS = CAPTURES / "csi2-faults.sr"
FRAMES = pictures(8, 3, count=12)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synth.write(wave(FRAMES), "a.sr")


def test_a_few_lines_are_decoded_with_the_link_of_the_whole_capture():
    whole = Ran("decode", FAULTS, "--json").json
    close = Ran("decode", FAULTS, "--from", "104us", "--to", "108us", "--json").json
    first, second = (
        [f["where"][0]["sample"] for f in each["findings"] if f["code"] == "csi2.crc"]
        for each in (whole, close)
    )
    assert (close["stacks"], len(second), second) == (whole["stacks"], 1, first)


@pytest.mark.parametrize("command", ["decode", "info", "detect"])
def test_a_range_past_the_end_says_where_the_end_is(command):
    length = Ran("info", "a.sr", "--json").json["samples"]
    for start in ("5s", length):
        ran = Ran(command, "a.sr", "--from", start)
        assert (ran.status, f"past the end of a.sr, which ends at sample {length} (" in ran.messages) == (
            2,
            True,
        )
    assert Ran("info", "a.sr", "--from", length - 1, "--json").json["samples"] == 1


def test_a_range_inside_a_gap_says_where_the_samples_go_on(tmp_path):
    (tmp_path / "gap.csv").write_text("Time [s],a\n0,1\n10,0\n15,X\n50,0\n60,1\n70,1\n")
    assert "(50 s)" in Ran("info", "gap.csv", "--from", "20s", "--to", "30s").messages
    assert Ran("info", "gap.csv", "--from", "52s", "--to", "55s").status == 0


def test_a_range_past_the_end_of_a_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(synth.byte_stream(synth.packets(FRAMES)))))
    ran = Ran("decode", "-", "-P", "csi2", "--from", 10**6)
    assert (ran.status, "past the end of standard input" in ran.messages) == (2, True)


@pytest.mark.parametrize("listing", [("--packets", "jsonl"), ("-A", "csi2=packets")])
@pytest.mark.parametrize(("frames", "numbers"), [("0", [0]), ("1,9-", [1, 9, 10, 11]), ("40", [])])
def test_frames_filters_the_packets(listing, frames, numbers):
    every = Ran("decode", "a.sr", *listing).output.splitlines()
    assert len(every) == 5 * len(FRAMES)
    wanted = [line for number in numbers for line in every[5 * number : 5 * number + 5]]
    assert Ran("decode", "a.sr", *listing, "--frames", frames).output.splitlines() == wanted


def test_frames_filters_the_bytes(capfdbinary):
    def payload(*words):
        cli.main(["decode", "a.sr", "-B", "csi2=payload", *words])
        return capfdbinary.readouterr().out

    assert len(every := payload()) == 30 * len(FRAMES)
    assert payload("--frames", "2") == every[60:90]


def test_frames_keeps_interleaved_channels_apart():
    one, two = (synth.packets(FRAMES[:2], "raw10", vc=vc) for vc in (0, 1))
    synth.write(synth.dphy([packet for pair in zip(one, two, strict=True) for packet in pair]), "two.sr")
    rows = Ran("decode", "two.sr", "--packets", "jsonl", "--frames", 1).output.splitlines()
    assert [json.loads(row)["vc"] for row in rows] == [1] * 5
    lines = Ran("decode", "two.sr", "-A", "csi2=packets", "--frames", 2).output.splitlines()
    assert [line.split()[1] for line in lines] == ["VC0"] * 5


def test_frames_filters_a_parallel_link_s_lines():
    link = synth.dvp(synth.pictures("scene", 16, 4, "raw8", 3))
    synth.write(link, "dvp.sr")
    words = ("decode", "dvp.sr", "-P", link.stack, "-A", "dvp=lines", "--protocol-decoder-samplenum")
    every = Ran(*words).output.splitlines()
    assert (len(every), Ran(*words, "--frames", 1).output.splitlines()) == (12, every[4:8])


@pytest.mark.parametrize("other", ["b.sr", "b.vcd"])
def test_two_complete_captures_are_not_mixed(other):
    synth.write(wave(FRAMES), other)
    ran = Ran("decode", "a.sr", other)
    assert (ran.status, f"a.sr and {other} each hold a link of their own" in ran.messages) == (2, True)


def test_like_files_that_are_joined_on_purpose_get_a_warning_and_unlike_ones_none(tmp_path):
    synth.write(wave(FRAMES), "b.sr")
    report = Ran("decode", "a.sr", "b.sr", "-P", "dphy:clk=a/CLK:d0=a/D0:d1=b/D1,csi2", "--json").json
    assert "capture.same_channels" in [finding["code"] for finding in report["findings"]]
    for name, header in (("c.csv", "clk,d0"), ("d.csv", "clk,d1")):
        (tmp_path / name).write_text(f"{header}\n0,1\n1,1\n")
    assert Ran("info", "c.csv", "d.csv", "--json").json["remarks"] == []
