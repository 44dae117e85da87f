import pytest

from capture.formats.instrument_files import fst as trace
from capture.formats.text_files import load
from pixelwire.capture.formats import fst
from pixelwire.model.errors import CaptureError

pytest.importorskip("pywellen")


@pytest.mark.parametrize("wrapped", [False, True])
def test_changes(tmp_path, wrapped):
    content = trace(wrapped=wrapped)
    got = load(tmp_path, content)
    assert (got.capture.format, got.capture.timebase.rate, got.ticks, got.end) == ("fst", 1e9, [0, 5, 10], 21)
    assert got.values == {"top.clk": [0, 1, 0], "top.d": [0xB8, 0xB8, 0x2B]}


def test_a_cut_file(tmp_path):
    with pytest.raises(CaptureError, match="cut short or damaged in the block at byte 330"):
        load(tmp_path, trace()[:360])


def test_a_panic_becomes_a_message(tmp_path, capfd):
    with pytest.raises(CaptureError, match="the FST data is damaged"):
        load(tmp_path, trace().replace(b"\x02Z\x00\x00\x06", b"\x02Z\x00\x00\x7e"))
    assert capfd.readouterr() == ("", "")


def test_without_pywellen(tmp_path, monkeypatch):
    monkeypatch.setattr(fst, "find_spec", lambda name: None)
    with pytest.raises(CaptureError, match=r'pip install "\.\[fst\]"'):
        load(tmp_path, trace())


@pytest.mark.parametrize("how", [{}, {"names_kind": 6}, {"names_kind": 7}, {"wrapped": True}], ids=str)
def test_a_bus_keeps_its_declared_range(tmp_path, how):
    assert load(tmp_path, trace(b"d [9:2]", **how)).values["top.d[9:2]"] == [0xB8, 0xB8, 0x2B]


@pytest.mark.parametrize(
    ("bus", "scope", "name"),
    [
        (b"d[0:7]", b"top", "top.d[0:7]"),
        (b"mem[1] [11:4]", b"top", "top.mem[1][11:4]"),
        (b"d [9:2]", b"a\nb", "a_b.d[9:2]"),
        (b"d [9:2]", b"a $end b", "a _end b.d[9:2]"),
    ],
)
def test_names(tmp_path, bus, scope, name):
    assert list(load(tmp_path, trace(bus, scope)).values)[1] == name


def test_the_time_without_dumping_is_a_gap(tmp_path):
    got = load(tmp_path, trace(switches=[(0, 7), (1, 8)]))
    assert (got.ticks, got.gaps) == ([0, 5, 15], [15])
    assert got.values == {"top.clk": [0, 1, 0], "top.d": [0xB8, 0xB8, 0x2B]}


def test_an_old_pywellen_is_blamed_and_not_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(fst, "version", lambda name: "0.25.2")
    with pytest.raises(CaptureError, match=r"pywellen 0\.25\.2 is too old"):
        load(tmp_path, trace())


def test_names_that_cannot_be_unpacked(tmp_path):
    with pytest.raises(CaptureError, match=r"damaged in the block at byte \d+: the compressed data"):
        load(tmp_path, trace()[:-8] + bytes(8))
