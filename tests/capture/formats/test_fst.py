import gzip
import struct
import zlib
from math import e

import pytest

from capture.formats.text_files import load
from pixelwire.capture.formats import fst
from pixelwire.model.errors import CaptureError

pytest.importorskip("pywellen")


def block(kind, payload):
    return struct.pack(">BQ", kind, len(payload) + 8) + payload


def trace():
    """top.clk toggles at 0, 5 and 10 ns; top.d, of 8 bits, changes at 0 and 10. Each varint is one byte."""
    header = struct.pack(">QQ", 0, 20) + struct.pack("<d", e) + struct.pack(">QQQQQb", 0, 1, 2, 2, 1, -9)
    clock = bytes([0, 0 << 2 | 0 << 1, 1 << 2 | 1 << 1, 1 << 2 | 0 << 1])  # unpacked; time step and level
    data = bytes([0, 0 << 1, 0xB8, 2 << 1, 0x2B])
    starts, places, times = b"x" * 9, bytes([1 << 1 | 1, len(clock) << 1 | 1]), bytes([0, 5, 5])
    changes = (
        struct.pack(">QQQ", 0, 10, 64)
        + (bytes([9, 9, 2]) + starts)
        + (b"\x02Z" + clock + data)
        + (places + struct.pack(">Q", len(places)))
        + (times + struct.pack(">QQQ", 3, 3, 3))
    )
    names = b"\xfe\x00top\x00\x00" + b"\x10\x00clk\x00\x01\x00" + b"\x10\x00d\x00\x08\x00" + b"\xff"
    return (
        block(0, header.ljust(321, b"\0"))
        + block(8, changes)
        + block(3, struct.pack(">QQ", 2, 2) + bytes([1, 8]))
        + block(4, struct.pack(">Q", len(names)) + zlib.compress(names, wbits=31))
    )


@pytest.mark.parametrize("wrapped", [False, True])
def test_changes(tmp_path, wrapped):
    content = block(254, struct.pack(">Q", len(trace())) + gzip.compress(trace())) if wrapped else trace()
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
