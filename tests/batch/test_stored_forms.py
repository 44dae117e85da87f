"""The files in stored/ are version 1 as it was released. They must never be edited, and must always open."""

import json

import pytest

from batch.boards import STORED, Ran
from pixelwire import UsageError
from pixelwire.batch.expectations import load_expectations
from pixelwire.batch.journal import read_journal
from pixelwire.batch.result import Batch


def test_expectations():
    found = load_expectations(STORED / "expectations-1.toml")
    assert (found.input, found.stacks[1]) == ("binary:samplerate=1600M", "i2c:scl=3:sda=4,sensor")
    assert found.allow == {"csi2.crc": 2, "csi2.ecc_corrected": 0}
    assert found.expect == {
        "width": 32, "height": 16, "format": "raw10", "lanes": 2, "virtual_channels": [0], "min_frames": 2,
        "fps": (29.5, 30.5), "bit_rate": (392e6, 408e6), "pixel_clock": (24.75e6, 25.25e6),
        "sensor": "cv01j1",
        "mode": {"name": "full", "width": 32, "height": 16, "bits": 10, "lanes": 2, "interface": "csi2",
                 "fps": (29, 31)},
        "golden": str(STORED / "golden-1.npy"), "tolerance": 2.5, "mean": (400, 600), "black_level": (0, 64),
        "stuck_bits": 0,
    }  # fmt: skip


def test_report():
    stored = json.loads((STORED / "report-1.json").read_text())
    batch = Batch.from_dict(stored)
    assert batch.counts == {"pass": 2, "fail": 2, "error": 2}
    assert str(batch.results[3].reasons[0]) == "expect.width: the width is 48; expected 32"
    assert Batch.from_dict({key: stored[key] for key in stored if key != "schema"}) == batch
    with pytest.raises(UsageError, match=r"schema 2.*upgrade pixelwire"):
        Batch.from_dict(stored | {"schema": 2})


def test_a_new_report_has_every_key_of_the_first(mixed):
    stored = json.loads((STORED / "report-1.json").read_text())
    new = Ran("check", "boards/board-2.sr", "--json").json
    old_board, new_board = stored["captures"][1], new["captures"][0]
    assert new.keys() >= stored.keys()
    assert new_board.keys() >= old_board.keys()
    assert new_board["measured"].keys() >= old_board["measured"].keys()
    assert new_board["reasons"][0].keys() >= old_board["reasons"][0].keys()


def test_resume_state(tmp_path):
    outcomes = read_journal(STORED / "resume-1.jsonl")
    assert [outcome.result.verdict for outcome in outcomes.values()] == ["pass", "fail", "fail", "pass"]
    assert all(outcome.thumbnail.startswith("data:image/jpeg") for outcome in outcomes.values())
    text, other = (STORED / "resume-1.jsonl").read_text(), tmp_path / "state"
    other.write_text(text.replace(', "schema": 1', ""))
    assert read_journal(other) == outcomes
    other.write_text(text.replace('"schema": 1', '"schema": 2'))
    with pytest.raises(UsageError, match=r"schema 2.*upgrade pixelwire"):
        read_journal(other)
