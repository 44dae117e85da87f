"""No output replaces something that the user may want."""

import os
import shutil
from pathlib import Path

import pytest

from batch.boards import Ran, wave
from pixelwire import synth
from pixelwire.cli import decode

REPORTS = [("check", "--csv"), ("check", "--junit"), ("check", "--html"), ("decode", "--html")]


@pytest.fixture(autouse=True)
def capture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synth.write(wave(), "a.sr")
    shutil.copy("a.sr", "b.sr")
    return Path("a.sr").read_bytes()


@pytest.mark.parametrize(("command", "flag"), REPORTS)
def test_a_flag_that_swallows_a_capture_is_refused(capture, command, flag):
    ran = Ran(command, flag, "a.sr", "b.sr")
    assert (ran.status, ran.output, Path("a.sr").read_bytes()) == (2, "", capture)
    assert "a.sr would be overwritten" in ran.messages and "--overwrite" in ran.messages


@pytest.mark.parametrize(("command", "flag"), REPORTS)
def test_an_empty_file_or_an_earlier_report_is_replaced(command, flag):
    Path("report").touch()
    for name in ("a.sr", "b.sr"):
        assert Ran(command, flag, "report", name).status == 0
        assert name in Path("report").read_text()


@pytest.mark.parametrize(
    ("flag", "content"),
    [
        ("--html", "<!doctype html>\n<p>My notes</p>"),
        ("--junit", "<?xml version='1.0' encoding='utf-8'?>\n<testsuites><testsuite name=\"pytest\"/>"),
        ("--html", '"file","verdict","reasons","warnings"'),
    ],
)
def test_a_report_of_another_kind_or_program_needs_overwrite(flag, content):
    Path("report").write_text(content)
    assert (Ran("check", "a.sr", flag, "report").status, Path("report").read_text()) == (2, content)
    assert Ran("check", "a.sr", flag, "report", "--overwrite").status == 0
    assert "a.sr" in Path("report").read_text()


@pytest.mark.parametrize("name", ["a.sr", "link"])
@pytest.mark.parametrize(("command", "flag"), [("check", "--csv"), ("decode", "--html"), ("expect", "-o")])
def test_an_input_is_never_replaced(capture, command, flag, name):
    os.symlink("a.sr", "link")
    assert Ran(command, "a.sr", flag, name, "--overwrite").status == 2
    assert Path(name).read_bytes() == capture


def test_an_input_is_not_removed_as_an_earlier_frame(capture):
    os.rename("a.sr", "frame-0000.npy")
    ran = Ran("decode", "frame-0000.npy", "-o", ".", "--overwrite")
    assert (ran.status, "is an input" in ran.messages) == (2, True)
    assert Path("frame-0000.npy").read_bytes() == capture


def test_a_picture_s_name_is_not_made_a_folder():
    ran = Ran("decode", "a.sr", "-o", "one.png")
    assert (ran.status, "takes a folder" in ran.messages, os.path.exists("one.png")) == (2, True, False)


def test_a_page_that_cannot_be_written_does_not_cost_the_result(monkeypatch):
    def full_disk(path):
        raise OSError("No space left on device")

    monkeypatch.setattr(decode, "whole_file", full_disk)
    ran = Ran("decode", "a.sr", "--json", "--html", "page.html")
    assert (ran.status, ran.json["verdict"], "No space" in ran.messages) == (2, "pass", True)


def test_a_wrong_call_removes_no_earlier_frames():
    synth.write(synth.dvp(synth.pictures("scene", 32, 16, "raw8")), "dvp.sr")
    assert Ran("decode", "dvp.sr", "-o", "frames").status == 0
    ran = Ran("decode", "dvp.sr", "-o", "frames", "--overwrite", "--packets", "csv")
    assert (ran.status, len(os.listdir("frames"))) == (2, 2)
