import pytest

from capture.formats.instrument_files import dsview, names, opened, remarks, values

PLANES = {"L-0/0": b"\x01", "L-0/1": b"\x02", "L-10/0": b"\xf0", "L-10/1": b"\x01"}


@pytest.mark.parametrize("probes", [{0: "A", 10: "B"}, {0: "A", 1: "B"}, {0: "A", 1: "off", 10: "B"}])
def test_planes_become_rows(tmp_path, probes):
    capture = opened(tmp_path, dsview(PLANES, 10, probes))
    assert (names(capture), capture.timebase) == (["A", "B"], (25e6, 1, -2e-7))
    assert values(capture, 0) == [1, 0, 0, 0, 0, 0, 0, 0, 0, 1]
    assert values(capture, 1) == values(capture, 1, wanted=[1]) == [0, 0, 0, 0, 1, 1, 1, 1, 1, 0]


def test_more_channels_than_a_byte(tmp_path):
    capture = opened(tmp_path, dsview({f"L-{n}/0": bytes([n]) for n in range(12)}, 4, {}))
    assert values(capture, 11) == [1, 1, 0, 1]


def test_fewer_samples_than_claimed(tmp_path):
    capture = opened(tmp_path, dsview(PLANES, 1 << 40, {}))
    assert (len(values(capture)), remarks(capture)) == (16, ["capture.cut_short"])
