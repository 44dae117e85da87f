"""Captures inside zip, gzip, xz, bzip2 and zstd, and the formats that are only named."""

import bz2
import gc
import gzip
import io
import lzma
import shutil
import sys
import tempfile

import numpy as np
import pytest

from capture.formats import instrument_files as files
from capture.formats.instrument_files import names, opened, remarks, values
from pixelwire.capture.formats import archive, compression, open_files
from pixelwire.model.errors import CaptureError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

STREAMS = {"gz": gzip.compress, "xz": lzma.compress, "bz2": bz2.compress, "zst": zstd.compress}
PACKERS = STREAMS | {
    "zip": lambda content: files.zipped({"day/": "", "day/run.dat": content, "__MACOSX/._run": "x"})
}
CAPTURES = {
    "vcd": (b"$var wire 1 ! a $end $enddefinitions $end #0 1! #1 0! #2 1!\n", [1, 0, 1]),
    "csv": (b"a,b\n1,0\n0,0\n1,1\n", [1, 0, 1]),
    "trc": (files.lecroy([[4, 8, 12]]), [0, 1, 2]),
    "srzip": (files.sigrok("capturefile=logic-1\nunitsize=1\nprobe1=A", {"logic-1-1": b"\1\0\1"}), [1, 0, 1]),
    "npy": (files.numpy_file(np.array([0.5, 1.5])), [0.5, 1.5]),
}
NOISE = np.random.default_rng(0).bytes(400_000)


@pytest.mark.parametrize("ending", PACKERS)
@pytest.mark.parametrize("format", CAPTURES)
@pytest.mark.parametrize("is_named", [False, True])
def test_any_format_in_any_wrapper(tmp_path, ending, format, is_named):
    content, expected = CAPTURES[format]
    capture = opened(tmp_path, PACKERS[ending](content), f"run.dat.{ending}", format if is_named else None)
    assert (capture.format, values(capture), remarks(capture)) == (format, expected, [])
    assert format != "npy" or names(capture) == ["run"]


def raw_bytes(capture):
    return b"".join(chunk.rows.tobytes() for chunk in capture.chunks([0]))


@pytest.mark.parametrize("pack", STREAMS.values(), ids=STREAMS)
def test_streams_end_to_end_are_one_and_a_damaged_one_is_not_skipped(tmp_path, pack):
    first, second = pack(bytes(3 << 20)), pack(NOISE)
    assert raw_bytes(opened(tmp_path, first + bytes(4) + second, input="binary")) == bytes(3 << 20) + NOISE
    with pytest.raises(CaptureError, match="the compressed data is damaged"):
        raw_bytes(opened(tmp_path, first + b"?" + second[1:], input="binary"))


@pytest.mark.parametrize("ending", PACKERS)
def test_a_cut_wrapper_gives_what_it_holds(tmp_path, ending):
    pack = (lambda content: bz2.compress(content, 1)) if ending == "bz2" else PACKERS[ending]
    capture = opened(tmp_path, pack(NOISE)[:300_000], input="binary")
    got = raw_bytes(capture)
    assert (len(got) > 190_000, NOISE.startswith(got), remarks(capture)) == (
        True,
        True,
        ["capture.cut_short"],
    )


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_the_limit_on_unpacked_size(tmp_path, monkeypatch, pack):
    for module in (archive, compression):
        monkeypatch.setattr(module, "MOST_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(CaptureError, match=r"limit .* 1048576"):
        raw_bytes(opened(tmp_path, pack(bytes(3 << 20)), input="binary"))


def test_an_unpacked_copy_is_removed_and_never_fills_the_disk(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    content = lzma.compress(CAPTURES["srzip"][0])
    capture = opened(tmp_path, content)
    assert len(list(scratch.iterdir())) == 1
    del capture
    gc.collect()
    assert list(scratch.iterdir()) == []
    usage = shutil.disk_usage(scratch)._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(CaptureError, match="half of the free space"):
        opened(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "name", "said"),
    [
        (files.zipped({"a.vcd": "1", "b.vcd": "2"}), "a.zip", "holds 2 files, 'a.vcd', 'b.vcd'; unpack it"),
        (files.zipped({"version": "2", "metadata": "x"})[:45], "a.sr", "cut short"),
        (gzip.compress(lzma.compress(b"a,b")), "a.gz", "compressed twice"),
        (lzma.compress(b""), "a.xz", "the file is empty"),
        (b"GHDLwave\n\x10\0", "a", "GHW.*--fst"),
        (b"\x7f\x01\x05\x01\x09Data save\3\0", "a", r"\.logicdata.*VCD or CSV"),
        (b"\x89HDF\r\n\x1a\n\0", "a", r"HDF5.*\.bin or CSV"),
        (b"\x01\xff\xff\xff\1\xa5\2\0DS1054Z\0", "a", r"Rigol \.wfm.*CSV or \.bin"),
        (b"\xa5\xa5\0\0" + bytes(40), "a.wfm", r"Rigol \.wfm"),
        (b"\2\0\0\0" + bytes(40), "a.WFM", r"Rigol \.wfm"),
        (b"\2\0\0\0" + bytes(40), "a.bin", "-I binary"),
        (b"$scope module t $end $var port 1 <0 a $end", "a", r"extended VCD.*\$dumpvars"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, content, name, said):
    with pytest.raises(CaptureError, match=said):
        opened(tmp_path, content, name)


@pytest.mark.parametrize(
    "content", [CAPTURES["srzip"][0], gzip.compress(NOISE[:9]), b"$timescale 1ns $end"], ids=len
)
def test_a_capture_file_on_standard_input_is_not_taken_for_samples(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    with pytest.raises(CaptureError, match="give the file's path"):
        open_files(["-"])
