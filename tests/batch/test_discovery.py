import os

import pytest

from batch.boards import Ran, verdicts
from pixelwire import UsageError
from pixelwire.batch.discovery import find_captures


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text("content")

    return make


def test_every_file_is_a_capture_or_is_listed(make):
    make("f/b10.sr", "f/b9.sr", "f/day/x.unknown", "f/.git/HEAD", "f/e.toml", "f/spec", "f/frame.PNG")
    make("f/scope.bin", "f/scope.Wfm.bin", "f/alone.Wfm.bin")
    os.symlink("b9.sr", "f/link.sr")
    os.symlink("..", "f/day/loop")
    found = find_captures(["f", "f/b9.sr"], {"f/spec": "the expectation file"})
    assert found.captures == ["f/alone.Wfm.bin", "f/b9.sr", "f/b10.sr", "f/day/x.unknown", "f/scope.bin"]
    assert dict(found.skipped) == {
        "f/.git": "hidden",
        "f/e.toml": "settings",
        "f/frame.PNG": "an image",
        "f/link.sr": "the same file as f/b9.sr",
        "f/scope.Wfm.bin": "read as part of f/scope.bin",
        "f/spec": "the expectation file",
    }


def test_a_driver_s_files_are_not_captures(make):
    make("f/board.sr", "f/init.h", "f/driver.c", "f/camera.dts")
    assert find_captures(["f"], {}).captures == ["f/board.sr"]


def test_globs(make):
    make("a/1.sr", "a/b/2.sr", "a/b/3.vcd", "odd[1].sr")
    found = find_captures(["a/**/*.sr", "odd[1].sr", "*.fst"], {})
    assert found.captures == ["a/1.sr", "a/b/2.sr", "odd[1].sr"]
    assert [(result.file, result.verdict) for result in found.missing] == [("*.fst", "error")]


def test_a_report_never_replaces_a_capture(make):
    make("f/board.csv")
    with pytest.raises(UsageError, match="would be overwritten"):
        find_captures(["f"], {}, ["f/board.csv"])


def test_earlier_reports_are_not_captures_whatever_their_names(mixed):
    outputs = [
        word for flag in ("csv", "junit", "html", "resume") for word in (f"--{flag}", f"boards/{flag}")
    ]
    first = Ran("check", "boards", "--json", *outputs)
    for again in (Ran("check", "boards", "--json"), Ran("check", "boards", "--json", *outputs)):
        assert verdicts(again.json) == verdicts(first.json)
        assert len(again.json["skipped"]) == again.messages.count("skipped boards/") == 6
