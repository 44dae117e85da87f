import gzip
import struct

import numpy as np
import pytest

from capture.formats.instrument_files import (
    keysight,
    lecroy,
    names,
    opened,
    remarks,
    rohde_schwarz_header,
    spans,
    tektronix_isf,
    tektronix_wfm,
    values,
)
from pixelwire.capture.formats import open_files, waveform
from pixelwire.model.errors import CaptureError

TWO_SEGMENTS = [(0, 2, False), (1000, 1002, True)]


def volts(*samples):
    return np.array(samples, "<f4")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_tektronix_fast_frames(tmp_path, version, order):
    capture = opened(tmp_path, tektronix_wfm([[-4, 0], [2, 300]], version, order), "clock.wfm")
    assert (names(capture), capture.timebase) == (["clock"], (1e9, 1, -2e-9))
    assert (values(capture), spans(capture)) == ([-1, 1, 2, 151], TWO_SEGMENTS)


@pytest.mark.parametrize("order", "<>")
def test_tektronix_digital(tmp_path, order):
    capture = opened(tmp_path, tektronix_wfm([[1, 0x200, 0x201]], order=order, kind=6))
    assert (values(capture, 0), values(capture, 9)) == ([1, 0, 1], [0, 1, 1])


def test_tektronix_iq_is_refused(tmp_path):
    with pytest.raises(CaptureError, match="IQ waveform"):
        opened(tmp_path, tektronix_wfm([[1, 2]]) + b"tekmeta!....IQ_span")


def test_isf_with_two_curves_and_short_keys(tmp_path):
    short = b':WFMP:BYT_N 1;BN_F RP;WFI "Ch2";XIN 2E-9;XZE 0;PT_O 2;YMU 2;YOF 128;YZE 0;:CURV #12\x7f\x82'
    capture = opened(tmp_path, tektronix_isf([-2, 260]) + b"\n" + short)
    assert (names(capture), capture.timebase) == (["Ch1", "Ch2"], (5e8, 1, -4e-9))
    assert (values(capture, 0), values(capture, 1)) == ([8, 139], [-2, 4])


def test_isf_envelope(tmp_path):
    capture = opened(tmp_path, tektronix_isf([2, 4, 6, 8], form="ENV"))
    assert names(capture) == ["Ch1 min", "Ch1 max"]
    assert (values(capture, 0), values(capture, 1)) == ([10, 12], [11, 13])


def test_keysight_segments_of_analog_and_logic(tmp_path):
    pod = [("POD", segment, 6, np.array([segment, 3], np.uint8)) for segment in (1, 2)]
    capture = opened(tmp_path, keysight([("1", 1, 1, volts(1, 2)), ("1", 2, 1, volts(3, 4)), *pod]))
    assert (names(capture)[:3], capture.timebase) == (["1", "POD.0", "POD.1"], (1e9, 1, -1e-6))
    assert (values(capture, 0), values(capture, 2)) == ([1, 2, 3, 4], [0, 1, 1, 1])
    assert spans(capture) == TWO_SEGMENTS


@pytest.mark.parametrize("magic", [b"RG01", b"RG03"])
def test_rigol_has_no_labels_and_a_positive_start(tmp_path, magic):
    capture = opened(tmp_path, keysight([("", 1, 1, volts(1)), ("", 1, 1, volts(2))], magic, origin=1e-6))
    assert (names(capture), capture.timebase.origin, values(capture, 1)) == (["CH1", "CH2"], -1e-6, [2])


def test_keysight_cut_before_its_second_channel(tmp_path):
    capture = opened(tmp_path, keysight([("1", 0, 1, volts(1, 2)), ("2", 0, 1, volts(3, 4))])[:-20])
    assert (names(capture), values(capture), remarks(capture)) == (["1"], [1, 2], ["capture.cut_short"])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("size", [1, 2])
def test_lecroy(tmp_path, order, size):
    capture = opened(tmp_path, lecroy([[-4, 0], [4, 100]], order, size))
    assert (names(capture), capture.timebase) == (["C3"], (1e9, 1, -5e-9))
    assert (values(capture), spans(capture)) == ([-2, -1, 0, 24], TWO_SEGMENTS)


def test_only_a_segments_first_chunk_follows_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(waveform, "CHUNK_BYTES", 1)
    capture = opened(tmp_path, lecroy([[-4, 0], [4, 100]]))
    assert (values(capture), [gap for *_, gap in spans(capture)]) == ([-2, -1, 0, 24], [0, 0, 1, 0])


def test_cut_samples(tmp_path):
    content = lecroy([[4, 8, 12]])
    capture = opened(tmp_path, content[:-1])
    assert (values(capture), remarks(capture)) == ([0, 1], ["capture.cut_short"])
    with pytest.raises(CaptureError, match="claims 3 samples, but the file ends at byte 373"):
        opened(tmp_path, content[:-6])


def rohde_schwarz(folder, code, samples, **settings):
    (folder / "run.Wfm.bin").write_bytes(struct.pack("<II", code, 5) + samples.tobytes())
    return opened(folder, rohde_schwarz_header(**settings), "run.bin")


def test_rohde_schwarz_by_either_name(tmp_path):
    by_header = rohde_schwarz(tmp_path, 0, np.array([9, -50, 0, 100, 9], "i1"))
    for capture in (by_header, open_files([tmp_path / "run.Wfm.bin"])):
        assert (names(capture), capture.timebase) == (["CH2"], (5e8, 1, -1e-6))
        assert values(capture) == pytest.approx([0, 0.5, 1.5])


def test_rohde_schwarz_channels_and_acquisitions(tmp_path):
    on, off = "eRS_ONOFF_ON", "eRS_ONOFF_OFF"
    settings = {"MultiChannelExport": on, "MultiChannelExportState": [on, off, on], "NumberOfAcquisitions": 2}
    capture = rohde_schwarz(tmp_path, 4, volts(*range(20)), **settings)
    assert (names(capture), values(capture, 1)) == (["CH1", "CH3"], [3, 5, 7, 13, 15, 17])
    assert spans(capture) == [(0, 3, False), (3, 6, True)]


def test_rohde_schwarz_with_a_time_for_each_sample(tmp_path):
    rows = np.array([(0, sample) for sample in range(5)], "<f8,<f4")
    assert values(rohde_schwarz(tmp_path, 6, rows)) == [1, 2, 3]


def test_rohde_schwarz_samples_as_text(tmp_path):
    (tmp_path / "run.bin").write_bytes(rohde_schwarz_header())
    capture = opened(tmp_path, b"0\r\n-0.5\r\n1.25\r\n", "run.Wfm.csv")
    assert (names(capture), capture.timebase, values(capture)) == (["CH2"], (5e8, 1, -1e-6), [0, -0.5, 1.25])


def test_rohde_schwarz_needs_both_files(tmp_path):
    with pytest.raises(CaptureError, match=r"samples are in run\.Wfm\.bin, which is not beside it"):
        opened(tmp_path, rohde_schwarz_header(), "run.bin")


@pytest.mark.parametrize("name", ["run.bin.gz", "run.Wfm.bin.gz"])
def test_rohde_schwarz_with_both_files_compressed(tmp_path, name):
    (tmp_path / "run.bin.gz").write_bytes(gzip.compress(rohde_schwarz_header()))
    samples = struct.pack("<II", 4, 5) + volts(9, 1, 2, 3, 9).tobytes()
    (tmp_path / "run.Wfm.bin.gz").write_bytes(gzip.compress(samples))
    assert values(open_files([tmp_path / name])) == [1, 2, 3]
