import pytest

from capture.formats.text_files import load
from pixelwire.capture.formats import text_file
from pixelwire.capture.model import Channel
from pixelwire.model.errors import CaptureError


@pytest.mark.parametrize("block_bytes", [1, 6, 1 << 20])
def test_words_comments_and_addresses(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(text_file, "BLOCK_BYTES", block_bytes)
    text = "// from 0\r\n@0 0b8 /* not\n 123 / */ 2_B_f\txXz // 456 789\n@3 1x1\n@10\nFFF"
    got = load(tmp_path, text, name="lane0.hex")
    assert got.capture.channels == (Channel("lane0", "bus", 12),)
    assert (got.values["lane0"], got.gaps, got.remarks) == ([0xB8, 0x2BF, 0, 0x101, 0xFFF], [4], {})


def test_width_can_be_given(tmp_path):
    assert load(tmp_path, "3ff 001\n", "readmemh:width=10").capture.channels[0].width == 10
    with pytest.raises(CaptureError, match="line 3: '400' is not a hex word of 10 bits"):
        load(tmp_path, "// a\n3_ff\n400\n", "readmemh:width=10")


def test_only_zeros_and_ones_are_ambiguous(tmp_path):
    got = load(tmp_path, "0101\n1100\n0001\n")
    assert got.values["file"] == [5, 12, 1] and "radix=binary" in got.remarks["capture.assumed"]
    settled = load(tmp_path, "0101\n1100\n0001\n", "readmemh:radix=hex")
    assert (settled.values["file"], settled.remarks) == ([0x101, 0x1100, 1], {})


def test_a_word_cut_in_two_is_left_out(tmp_path):
    got = load(tmp_path, "12\n34\n5")
    assert got.values["file"] == [0x12, 0x34] and "line 3" in got.remarks["capture.cut_short"]


def test_a_file_of_comments_has_no_words(tmp_path):
    with pytest.raises(CaptureError, match="holds no words"):
        load(tmp_path, "// nothing\n")
