import os

import numpy as np
import pytest

from capture.formats.instrument_files import names, numpy_file, opened, remarks, values
from pixelwire.capture.formats import numpy_files
from pixelwire.capture.model import Timebase
from pixelwire.model.errors import CaptureError


@pytest.fixture(autouse=True, params=[16, 1 << 20])
def chunk_bytes(request, monkeypatch):
    monkeypatch.setattr(numpy_files, "CHUNK_BYTES", request.param)


def everything(capture):
    return {name: values(capture, index) for index, name in enumerate(names(capture))}


def test_members_are_channels(tmp_path):
    arrays = {"clk": [True, False, True], "d[9:0]": np.array([1, 1023, 4], ">u2"), "v": [0.5, np.nan, -2.0]}
    capture = opened(tmp_path, numpy_file(**arrays, samplerate=2e6))
    assert everything(capture) == {"clk": [1, 0, 1], "d[9:0]": [1, 1023, 4], "v": [0.5, 0, -2]}
    assert (capture.timebase.rate, capture.channels[1].width, remarks(capture)) == (2e6, 10, [])
    assert remarks(opened(tmp_path, numpy_file(**arrays, gain=3))) == ["capture.left_out"]


def test_times_give_the_time_base_and_are_no_channel(tmp_path):
    capture = opened(tmp_path, numpy_file(time=np.arange(-2, 7) * 1e-9, v=np.arange(9.0)))
    assert (everything(capture), capture.timebase) == ({"v": list(range(9))}, Timebase(1e9, 1, -2e-9))


def test_one_array_of_integers_is_raw_samples(tmp_path):
    capture = opened(tmp_path, numpy_file(np.array([1, 0x200, 3], np.uint16)))
    assert (len(capture.channels), values(capture, 0), values(capture, 9)) == (16, [1, 0, 1], [0, 1, 0])


@pytest.mark.parametrize("order", "CF")
def test_columns_are_channels(tmp_path, order):
    table = np.array([[1, 2], [3, 4], [5, 6]], np.float64, order=order)
    assert everything(opened(tmp_path, numpy_file(table))) == {"0": [1, 3, 5], "1": [2, 4, 6]}


def test_fields_are_channels(tmp_path):
    records = np.array([(True, 7), (False, 300)], [("clk", "?"), ("d", "<u2")])
    assert everything(opened(tmp_path, numpy_file(records))) == {"clk": [1, 0], "d": [7, 300]}


def test_a_cut_array(tmp_path):
    capture = opened(tmp_path, numpy_file(np.arange(9.0))[:-12])
    assert (values(capture), remarks(capture)) == (list(range(7)), ["capture.cut_short"])


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (numpy_file(np.array([Trap()])), "never unpickled"),
        (numpy_file(a=np.array([(Trap(),)] * 2, [("x", "O")])), "never unpickled"),
        (numpy_file(np.zeros((24, 32), np.uint16)), r"the shape \(24, 32\)"),
        (numpy_file(np.zeros(4, complex)), "complex128"),
        (numpy_file(np.zeros(0)), "no samples"),
        (numpy_file(a=[1, 2], b=[1, 2, 3]), "'a' has 2 samples and 'b' has 3"),
        (numpy_file(**{"d[3:0]": [1, 16]}), "do not fit its 4 bits"),
        (numpy_file(t=[0.0, 1, 2, 3, 9, 10], v=np.zeros(6)), "not evenly spaced"),
        (numpy_file(np.zeros(4)).replace(b"shape", b"shap("), "header of the array cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_capture(tmp_path, monkeypatch, content, said):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CaptureError, match=said):
        values(opened(tmp_path, content))
    assert not os.path.exists("unpickled")


def test_a_given_rate_overrides_the_times(tmp_path):
    capture = opened(tmp_path, numpy_file(time=np.arange(9.0), v=np.arange(9.0)), input="samplerate=5M")
    assert (values(capture), capture.timebase.rate) == (list(range(9)), 5e6)
