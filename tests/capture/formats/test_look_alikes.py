"""Binary files that look like plain volts against time and are not, and whole files that look cut."""

import struct

import numpy as np
import pytest

from capture.formats import instrument_files as files
from capture.formats.instrument_files import names, opened, remarks, values
from pixelwire.model.errors import CaptureError

VOLTS = np.array([0.5, 1.5], "<f4")


def patched(content, offset, patch):
    return content[:offset] + patch + content[offset + len(patch) :]


def test_rigol_codes_that_are_declared_as_volts(tmp_path):
    content = files.rigol_codes([128, 203, 127] * 2000, [1, 2, 3] * 2000)
    capture = opened(tmp_path, content)
    assert (values(capture, 0), values(capture, 1)) == ([128, 203, 127] * 2000, [1, 2, 3] * 2000)
    assert (capture.timebase.rate, remarks(capture)) == (None, ["capture.unscaled"])
    assert remarks(opened(tmp_path, content[:-5])) == ["capture.unscaled", "capture.cut_short"]


def test_codes_under_any_other_header_are_refused(tmp_path):
    codes = np.frombuffer(bytes([120, 121, 119, 122] * 8), "<f4")
    with pytest.raises(CaptureError, match="not the voltages that the header declares"):
        opened(tmp_path, files.keysight([("1", 0, 1, codes)], b"RG01"))


def test_a_rigol_logic_pod(tmp_path):
    capture = opened(tmp_path, files.keysight([("LA", 0, 5, np.array([4, 0, 32772], "<f4"))], b"RG01"))
    assert (names(capture)[15], values(capture, 2), values(capture, 15)) == ("D15", [1, 0, 1], [0, 0, 1])
    with pytest.raises(CaptureError, match="byte 168 is not a word of 16 bits"):
        values(opened(tmp_path, files.keysight([("LA", 0, 5, np.array([4, 0.5], "<f4"))], b"RG01")))


def test_keysight_s_wide_sizes(tmp_path):
    capture = opened(tmp_path, files.keysight([("1", 0, 1, VOLTS)], b"AG03"))
    assert (values(capture), capture.timebase.origin, remarks(capture)) == ([0.5, 1.5], -1e-6, [])


@pytest.mark.parametrize(
    ("summary", "count", "said"), [(0, 3, []), (1, 2, ["capture.left_out"]), (2, 2, ["capture.left_out"])]
)
def test_a_fastframe_summary_is_no_acquisition(tmp_path, summary, count, said):
    capture = opened(tmp_path, patched(files.tektronix_wfm([[0], [4], [2]]), 154, struct.pack("<H", summary)))
    assert (values(capture), remarks(capture)) == ([1, 3, 2][:count], said)


def isf_spectrum(mark=b'XUNIT "Hz"'):
    return files.tektronix_isf([1, 2], "RF").replace(b"PT_OFF 0", mark)


@pytest.mark.parametrize(
    "content",
    [
        isf_spectrum(),
        isf_spectrum(b"DOMAIN FREQUENCY"),
        patched(files.tektronix_wfm([[1, 2]]), 508, b"Hz"),
        patched(files.lecroy([[1, 2]]), 11 + 244, b"Hz"),
        patched(files.keysight([("FFT", 0, 1, VOLTS)]), 12 + 48, b"\6"),
    ],
    ids=len,
)
def test_a_spectrum_is_refused(tmp_path, content):
    with pytest.raises(CaptureError, match="this is a spectrum"):
        opened(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        isf_spectrum() + files.tektronix_isf([1, 2], "1"),
        patched(files.keysight([("FFT", 0, 1, VOLTS), ("1", 0, 1, VOLTS)]), 12 + 48, b"\6"),
    ],
    ids=len,
)
def test_a_spectrum_beside_a_channel_is_left_out(tmp_path, content):
    capture = opened(tmp_path, content)
    assert (names(capture), remarks(capture)) == (["1"], ["capture.left_out"])


@pytest.mark.parametrize(
    ("blocks", "other", "said"),
    [(1, b"cd", []), (2, b"cd", ["capture.cut_short"]), (1, b"cde", ["capture.cut_short"])],
)
def test_a_dsview_range_is_whole_if_all_its_blocks_are_there(tmp_path, blocks, other, said):
    content = files.dsview(
        {"L-0/0": b"ab", "L-1/0": other}, f"9000\ntotal blocks = {blocks}", {0: "A", 1: "B"}
    )
    capture = opened(tmp_path, content)
    assert (len(values(capture)), remarks(capture)) == (16, said)
