import numpy as np
import pytest

from capture.formats.instrument_files import (
    changes,
    names,
    opened,
    remarks,
    saleae_analog,
    saleae_digital,
    saleae_member,
    saleae_session,
    spans,
    values,
)
from pixelwire._native.saleae_runs import decode_runs
from pixelwire.capture.formats import saleae_binary, toggles
from pixelwire.capture.formats import saleae_session as session
from pixelwire.model.errors import CaptureError


@pytest.fixture(params=[None, 1, 2])
def any_chunk_size(request, monkeypatch):
    for module in (toggles, saleae_binary) if request.param else ():
        monkeypatch.setattr(module, "TOGGLES_A_CHUNK", request.param)


def test_run_lengths():
    ticks = np.zeros(16, np.int64)
    data = bytes([0x00, 0x3F, 0x40, 0x40, 0x41, 0x80, 0x00, 0x41])
    assert decode_runs(data, 10, 1 << 20, ticks) == (4, 7, 10 + 1 + 64 + 65 + 16385)
    assert ticks[:4].tolist() == [10, 11, 75, 140]
    assert decode_runs(b"\x05", 0, 5, ticks)[2] == decode_runs(b"\xff" * 12, 0, 1 << 62, ticks)[2] == -1


@pytest.mark.usefixtures("any_chunk_size")
@pytest.mark.parametrize("version", [1, 2])
def test_session(tmp_path, version):
    clock = saleae_member(version, [(1, [4, 6, 100]), (0, [100, 20_000, 30_000]), (0, [30_000, 30_001])])
    data = saleae_member(version, [(0, [4, 6, 7, 30_001])])
    content = saleae_session({10: ("DATA", data), 2: ("CLK", clock)}, early=version == 1, analog=[0])
    capture = opened(tmp_path, content)
    assert (names(capture), capture.timebase) == (["CLK", "DATA"], (8e6, 1, 0))
    assert changes(capture, 0) == [(4, 1), (6, 0), (20_000, 1), (30_000, 0)]
    assert changes(capture, 1) == [(4, 0), (6, 1), (7, 0)]
    assert remarks(capture) == ["capture.analog_skipped"]


def test_session_runs_split_between_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "TOGGLES_A_CHUNK", 1)
    capture = opened(
        tmp_path, saleae_session({0: ("A", saleae_member(2, [(1, [0, 70_000, 70_100, 70_101])]))})
    )
    assert changes(capture) == [(0, 1), (70_000, 0), (70_100, 1)]


def test_trimmed_session_with_a_gap(tmp_path):
    member = saleae_member(2, [(0, [0, 5]), (0, [5, 8, 12, 20]), (1, [50, 60])], first_valid=10)
    capture = opened(tmp_path, saleae_session({0: ("A", member)}))
    assert changes(capture) == [(10, 1), (12, 0), (50, 1)]
    assert spans(capture) == [(10, 20, False), (50, 60, True)]


def test_cut_session_does_without_its_settings(tmp_path):
    content = saleae_session({3: ("A", saleae_member(1, [(1, [0, 5, 9])]))})
    capture = opened(tmp_path, content[: content.index(b"meta.json") + 20])
    assert (names(capture), changes(capture)) == (["Channel 3"], [(0, 1), (5, 0)])
    assert remarks(capture) == ["capture.cut_short"]


def test_runs_that_do_not_fill_their_block(tmp_path):
    member = saleae_member(2, [(1, [0, 5, 9])])[:-1] + b"\0"
    with pytest.raises(CaptureError, match=r"digital-0\.bin.*do not add up"):
        changes(opened(tmp_path, saleae_session({0: ("A", member)})))


@pytest.mark.usefixtures("any_chunk_size")
@pytest.mark.parametrize("version", [0, 1])
def test_digital_export(tmp_path, version):
    content = saleae_digital(version, (0, -1e-6, 2e-6, [-1e-6, -0.5e-6, 0, 1e-6]))
    capture = opened(tmp_path, content, "digital_4.bin")
    assert (names(capture), capture.timebase.origin) == (["digital_4"], -1e-6)
    assert capture.timebase.sample_rate == (1e8 if version else None)
    assert changes(capture) == [(0, 1), (500_000, 0), (1_000_000, 1), (2_000_000, 0)]
    assert spans(capture)[-1][1] == 3_000_000


def test_only_missing_time_is_a_gap(tmp_path):
    windows = (0, 0, 1e-6, []), (1, 1.000001e-6, 2e-6, []), (1, 5e-6, 6e-6, [])
    capture = opened(tmp_path, saleae_digital(1, *windows))
    assert spans(capture) == [(0, 2_000_000, False), (5_000_000, 6_000_000, True)]


def test_cut_and_disordered_exports(tmp_path):
    capture = opened(tmp_path, saleae_digital(0, (0, 0, 1, [1e-9, 2e-9]))[:-3])
    assert (changes(capture), remarks(capture)) == ([(0, 0), (1000, 1)], ["capture.cut_short"])
    with pytest.raises(CaptureError, match="edge at byte 52 is no later"):
        changes(opened(tmp_path, saleae_digital(0, (0, 0, 1, [0.5, 0.25]))))


def test_analog_exports(tmp_path):
    capture = opened(tmp_path, saleae_analog(0, (0.5, [1, 2.5])))
    assert (values(capture), capture.timebase) == ([1, 2.5], (1e6, 1, 0.5))
    capture = opened(tmp_path, saleae_analog(1, (0, [1, 2]), (1e-3, [3])))
    assert (values(capture), spans(capture)) == ([1, 2, 3], [(0, 2, False), (1000, 1001, True)])
