"""What a production line's folders and expectation files hold, beyond one sound file for each board."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

import pixelwire
from batch.boards import STACK, Ran, pictures, verdicts, wave
from pixelwire import UsageError, synth
from pixelwire.batch.discovery import find_captures
from pixelwire.batch.expectations import load_expectations
from pixelwire.batch.runner import Runner
from support import ROOT

CHECK = ("check", "boards", "--expect", "boards/camera.toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


@pytest.mark.parametrize("text", ["", "\ufeff# to do\n", "version = 1\n[expect]\n[allow]\n"])
def test_an_expectation_file_that_sets_nothing_is_refused(text):
    write("e.toml", text)
    with pytest.raises(UsageError, match="it sets nothing"):
        load_expectations("e.toml")


@pytest.mark.parametrize(
    "text", [f'stack = "{STACK}"', '[allow]\n"csi2.crc" = 1', "[expect]\nmin_frames = 0"]
)
def test_one_key_is_enough(text):
    write("e.toml", text)
    assert pixelwire.check(wave().capture(), "e.toml")


def test_a_cut_file_is_no_verdict_on_the_board():
    whole = synth.write(wave(), "whole.vcd.gz").read_bytes()
    write("cut.vcd.gz", whole[: len(whole) * 3 // 4])
    expect = {"stack": STACK, "expect": {"min_frames": 2}}
    cut = pixelwire.check("cut.vcd.gz", expect)
    assert (cut.verdict, [reason.code for reason in cut.reasons]) == ("error", ["capture.cut_short"])
    assert pixelwire.check("whole.vcd.gz", expect).verdict == "pass"
    allowed = pixelwire.check("cut.vcd.gz", expect | {"allow": {"capture.cut_short": 9}})
    assert (allowed.verdict, allowed.reasons[-1].code) == ("fail", "expect.min_frames")


def test_what_lies_among_captures_is_not_a_board():
    for name in (
        "Thumbs.db",
        "desktop.ini",
        "~$lot.xlsx",
        "lot.xlsx",
        "lot.csv",
        "__MACOSX/a.sr",
        "old/a.sr",
        "x/old/b.sr",
    ):
        write(f"f/{name}", "serial,week\n1,2\n")
    write("f/notes.txt", "Lot 17, built in week 3\n2 boards were dropped\n")
    write("f/scope.txt", "Time\tChannel A\n(us)\t(V)\n\n-1.0\t0.5\n")
    write("f/damaged.txt", bytes(range(200)))
    write("f/empty.txt", "")
    np.save("f/samples.npy", np.zeros(9, np.uint8))
    np.save("f/frame.npy", np.zeros((9, 9), np.uint8))
    found = find_captures(["f"], {}, excluded=["LOT.*", "old/"])
    assert found.captures == ["f/damaged.txt", "f/empty.txt", "f/samples.npy", "f/scope.txt"]
    assert len(found.skipped) == 10
    assert "f/old/a.sr" in find_captures(["f"], {}, excluded=["x/old"]).captures


def test_exclude_and_input_format_on_the_command_line():
    write("f/1.bin", synth.byte_stream(synth.packets(pictures(), "raw10")))
    write("f/lot.csv", "serial,week\n1,2\n")
    ran = Ran("check", "f", "-I", "binary", "--exclude", "*.csv", "--json")
    assert (ran.status, verdicts(ran.json)) == (0, {"1.bin": ("pass", [])})
    assert ran.json["skipped"] == [{"file": "f/lot.csv", "reason": "excluded by *.csv"}]
    assert Ran("check", "f", "-I", "binray").status == 2


@pytest.mark.parametrize("place", ["spec/my.toml", "my.toml"])
def test_a_profile_is_found_from_the_file_s_folder_or_else_the_working_one(place):
    write("spec/e.toml", 'stack = "i2c:scl=A:sda=B,sensor:model=my.toml"\n[expect]\nsensor = "my.toml"\n')
    shutil.copy(next(ROOT.glob("decoders/pixelwire/control/**/gc1054.toml")), place)
    loaded = load_expectations("spec/e.toml")
    assert [Path(name).resolve() for name in loaded.files()] == [Path(place).resolve()] * 2


def split_into_channels(link, name):
    """A file for each of the clock and the lanes, named by `name`."""
    capture = link.capture()
    (chunk,) = capture.chunks(range(3))
    for index, channel in enumerate(capture.channels[:3]):
        path = Path(name.format(channel.name))
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, (chunk.rows[:, 0] >> chunk.offsets[index] & 1).astype(bool))


@pytest.mark.parametrize(
    ("name", "rule"), [("f/SN{}/{{}}.npy", "folder"), ("f/SN{}_{{}}.npy", "(SN[0-9]+)_")]
)
def test_a_board_of_several_files(name, rule):
    split_into_channels(wave(), name.format(1))
    split_into_channels(wave(bad_lines=[5]), name.format(2))
    write("e.toml", 'stack = "dphy:clk=#0:d0=#1:d1=#2,csi2"\n[expect]\nwidth = 32\n')
    words = ("check", "f", "--group", rule, "--expect", "e.toml", "--json", "--resume", "state")
    report = Ran(*words).json
    assert verdicts(report) == {"SN1": ("pass", []), "SN2": ("fail", ["csi2.crc"])}
    assert report["captures"][0]["files"] == [name.format(1).format(pin) for pin in ("CLK", "D0", "D1")]
    assert Ran(*words).json == report
    shutil.copy(name.format(1).format("D1"), name.format(2).format("D1"))
    assert "reusing 1 result " in Ran(*words).messages


@pytest.mark.parametrize("rule", ["(", "SN", "(a)(b)"])
def test_a_wrong_rule_for_groups(mixed, rule):
    ran = Ran(*CHECK, "--group", rule)
    assert (ran.status, "give 'folder', or a regular expression" in ran.messages) == (2, True)


def noisy(seed, spoiled=np.s_[:0], value=1023):
    frames = np.random.default_rng(seed).normal(300, 4, (2, 64, 128)).astype(np.uint16)
    frames[1][spoiled] = value
    return wave(list(frames))


@pytest.mark.parametrize(
    ("spoiled", "value", "code", "place"),
    [
        (np.s_[:, 17], 1023, "expect.column_tolerance", "column 17 of frame 1"),
        (np.s_[:, 17], 400, "expect.column_tolerance", "column 17 of frame 1"),
        (np.s_[9], 400, "expect.row_tolerance", "row 9 of frame 1"),
        (np.s_[5, 7], 0, "expect.pixel_tolerance", "the pixel in row 5, column 7 of frame 1"),
    ],
)
def test_a_blemish_that_the_mean_hides(spoiled, value, code, place):
    synth.write(noisy(0), "good.sr")
    Path("spec").mkdir()
    assert Ran("expect", "good.sr", "-o", "spec/e.toml", "--golden", "g.npy").status == 0
    write("spec/e.toml", re.sub(r"stuck_bits.*", "", Path("spec/e.toml").read_text()))
    assert pixelwire.check(noisy(1).capture(), "spec/e.toml")
    result = pixelwire.check(noisy(1, spoiled, value).capture(), "spec/e.toml")
    assert (result.reasons[0].code, result.reasons[0].message.startswith(place)) == (code, True)
    part = code.removeprefix("expect.").removesuffix("_tolerance")
    assert result.measured[f"golden_{part}"] == pytest.approx(abs(value - 300), abs=15)


def test_a_limit_for_pixels_alone_leaves_the_mean_free():
    np.save("g.npy", np.full((64, 128), 300))
    assert pixelwire.check(noisy(1).capture(), {"expect": {"golden": "g.npy", "pixel_tolerance": 40}})
    assert not pixelwire.check(noisy(1).capture(), {"expect": {"golden": "g.npy"}})


def linked_pages(page):
    links = re.findall(r'<a href="([^#"][^"]*)"><b>([^<]*)</b>', Path(page).read_text())
    return {name: Path(page).parent / unquote(link) for link, name in links}


def test_a_failed_row_gives_its_cause_and_opens_its_own_page(mixed):
    synth.write(wave(pictures(width=48), bad_lines=[5]), "boards/a #?.sr")
    words = (*CHECK, "--html", "lot 1.html", "--resume", "state")
    Ran(*words)
    pages = linked_pages("lot 1.html")
    assert sorted(pages) == ["a #?.sr", "board-2.sr", "board-9.sr"]
    assert "the width is 48; expected 32" in pages["board-9.sr"].read_text()
    assert "line 5" in pages["board-2.sr"].read_text()
    row = Path("lot 1.html").read_text().partition("<b>a #?.sr</b>")[2].partition("</td>")[0]
    assert re.search(r'root-cause"><code[^>]*>csi2.crc<.*<details>.*expect.width', row, re.DOTALL)

    pages["board-2.sr"].unlink()
    Path("boards/board-9.sr").unlink()
    write("lot 1-pages/mine.html", "my own")
    Ran(*words)
    kept = {*linked_pages("lot 1.html").values(), Path("lot 1-pages/mine.html")}
    assert (set(Path("lot 1-pages").iterdir()), len(kept)) == (kept, 3)


def test_captures_that_were_never_reached_are_counted_in_one_line(mixed, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Runner, "run", interrupt)
    ran = Ran(*CHECK)
    assert (ran.status, ran.output.count("check.not_run"), "board-1.sr" in ran.output) == (130, 1, False)
    assert len(json.loads(Ran(*CHECK, "--json").output)["captures"]) == 6
