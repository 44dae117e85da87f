import pytest

from capture.formats import text_files
from capture.formats.instrument_files import reveal, reveal_project
from pixelwire.capture.formats import text_file
from pixelwire.model.errors import CaptureError

ROWS = ["100", "011", "110", "001"]
WIRES = ["rx/valid", "rx/d:0", "rx/d:1"]
VALUES = {"rx/valid": [1, 0, 1, 0], "rx/d[0]": [0, 1, 1, 0], "rx/d[1]": [0, 1, 0, 1]}


@pytest.mark.parametrize("block_bytes", [1, 7, 1 << 19])
@pytest.mark.parametrize("line_end", [b"\n", b" \r\n"])
def test_the_project_with_the_trace_s_signature_names_the_wires(tmp_path, monkeypatch, block_bytes, line_end):
    monkeypatch.setattr(text_file, "BLOCK_BYTES", block_bytes)
    (tmp_path / "a.rvl").write_bytes(reveal_project(["x", "y", "z"], signature=5))
    (tmp_path / "b.rvl").write_bytes(b"<damaged")
    (tmp_path / "c.rvl").write_bytes(reveal_project(WIRES))
    got = text_files.load(tmp_path, reveal(ROWS).replace(b"\n", line_end))
    assert (got.values, got.gaps, got.remarks, got.capture.timebase.rate) == (VALUES, [], {}, None)


def test_another_build_s_names_are_used_only_when_asked_for(tmp_path):
    (tmp_path / "a.rvl").write_bytes(reveal_project(WIRES, signature=5))
    got = text_files.load(tmp_path, reveal(ROWS))
    assert (list(got.values), "signature" in got.remarks["capture.assumed"]) == (["0", "1", "2"], True)
    assert text_files.load(tmp_path, reveal(ROWS), f"names={tmp_path / 'a.rvl'}").values == VALUES
    with pytest.raises(CaptureError, match=r"it has 2 wires, and .* names 3"):
        text_files.load(tmp_path, reveal(["10", "01"]), f"names={tmp_path / 'a.rvl'}")


def test_trigger_frames_are_kept_apart(tmp_path):
    assert text_files.load(tmp_path, reveal(ROWS, frames=(0, 2))).gaps == [2]


@pytest.mark.parametrize("lost", [3, 14])
def test_a_cut_trace(tmp_path, lost):
    got = text_files.load(tmp_path, reveal(ROWS)[:-lost])
    assert (got.values["0"], "capture.cut_short" in got.remarks) == ([1, 0, 1], True)


def test_damage_is_given_with_its_line(tmp_path):
    with pytest.raises(CaptureError, match="line 11: '7' in column '1' is not 0 or 1"):
        text_files.load(tmp_path, reveal(["100", "011", "170", "001"]))
