import pytest

from capture.formats.instrument_files import changes, names, opened, remarks, siglent, siglent_4, values
from pixelwire.model.errors import CaptureError


def test_the_layout_of_2_kib(tmp_path):
    capture = opened(tmp_path, siglent({1: [128, 153, 78], 3: [128, 128, 178]}))
    assert (names(capture), capture.timebase.rate, remarks(capture)) == (["C2", "C4"], 250e6, [])
    assert values(capture, 0) + values(capture, 1) == pytest.approx([0, 0.5, -1, 0, 0, 1], abs=1e-6)


@pytest.mark.parametrize(("input", "volts", "said"), [(None, -1, ["capture.assumed"]), ("offset=add", 1, [])])
def test_the_sign_of_its_offset_is_not_certain(tmp_path, input, volts, said):
    capture = opened(tmp_path, siglent({0: [128]}, offset=1.0), input=input)
    assert (values(capture), remarks(capture)) == ([pytest.approx(volts)], said)


def test_a_cut_file_is_read_and_a_longer_one_is_something_else(tmp_path):
    capture = opened(tmp_path, siglent({0: [128] * 9})[:-2])
    assert (len(values(capture)), remarks(capture)) == (7, ["capture.cut_short"])
    for content in (siglent({0: [128] * 9}) + bytes(9), b"\1" + bytes(4000)):
        with pytest.raises(CaptureError, match="-I binary"):
            opened(tmp_path, content)


def test_version_4_volts(tmp_path):
    capture = opened(tmp_path, siglent_4([32768, 33768], []))
    assert (names(capture), capture.timebase.rate, remarks(capture)) == (["C2"], 1e9, [])
    assert values(capture) == pytest.approx([-0.5, 0.5], abs=1e-5)


@pytest.mark.parametrize(
    ("input", "edges", "said"),
    [(None, [(0, 1), (2, 0)], ["capture.assumed"]), ("bitorder=msb", [(0, 0), (6, 1)], [])],
)
def test_version_4_logic(tmp_path, input, edges, said):
    capture = opened(tmp_path, siglent_4([], [b"\0", b"\3"]), input=input)
    assert (names(capture), changes(capture, 1), remarks(capture)) == (["D1", "D2"], edges, said)


def test_logic_is_found_after_maths_and_shares_the_time_of_the_volts(tmp_path):
    capture = opened(tmp_path, siglent_4([32768] * 14, [b"\3"], maths=b"\xff" * 28), input="bitorder=lsb")
    (_, high), (tick, low) = changes(capture, 1)
    assert (high, capture.timebase.time(tick), low) == (1, pytest.approx(4e-9), 0)
    assert remarks(capture) == ["capture.left_out"]
