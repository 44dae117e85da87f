import random
import struct
import zipfile

import pytest

from capture.formats.instrument_files import zipped
from pixelwire.capture.formats import archive
from pixelwire.capture.formats.archive import Archive, open_member
from pixelwire.capture.formats.source import Source
from pixelwire.model.errors import CaptureError

NOISE = random.Random(1).randbytes(20_000)
MEMBERS = {"first": b"abc" * 1000, "empty": b"", "second": NOISE}


def source_of(folder, content):
    (folder / "a.zip").write_bytes(content)
    return Source(folder / "a.zip")


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("step", [7, 3000, 1 << 20])
def test_members_stream_end_to_end(tmp_path, method, step):
    opened = Archive(source_of(tmp_path, zipped(MEMBERS, method)))
    with opened.open() as file:
        stream = opened.stream(file, MEMBERS)
        parts = list(iter(lambda: stream.read(step), b""))
    assert b"".join(parts) == b"".join(MEMBERS.values())
    assert all(len(part) == step for part in parts[:-1])
    assert (stream.progress, stream.cut, opened.cut) == (1, False, False)


@pytest.mark.parametrize("how", [{}, {"streamed": True}, {"method": zipfile.ZIP_STORED}])
def test_a_cut_archive_gives_what_it_holds(tmp_path, how):
    source = source_of(tmp_path, zipped(MEMBERS, **how)[:-5000])
    assert Archive(source).read("first") == MEMBERS["first"]
    with open_member(source, "second") as stream:
        held = stream.read(1 << 20)
    assert stream.cut and len(held) > 15_000 and NOISE.startswith(held)


def test_a_wrong_checksum_names_the_member(tmp_path):
    content = zipped(MEMBERS, zipfile.ZIP_STORED).replace(b"abcabc", b"abdabc", 1)
    with pytest.raises(CaptureError, match="'first' at byte 0 is damaged: its checksum"):
        Archive(source_of(tmp_path, content)).read("first")


@pytest.mark.parametrize(("claim", "message"), [(3001, "ends 1 bytes before"), (1 << 31, "claims more")])
def test_a_size_that_is_too_large(tmp_path, claim, message):
    content = zipped({"first": MEMBERS["first"]}).replace(struct.pack("<I", 3000), struct.pack("<I", claim))
    with pytest.raises(CaptureError, match=message):
        Archive(source_of(tmp_path, content)).read("first")


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_MOST_SETTINGS_BYTES", 100)
    with pytest.raises(CaptureError, match="3000 bytes; the limit is 100"):
        Archive(source_of(tmp_path, zipped(MEMBERS))).read("first")
    monkeypatch.setattr(archive, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(CaptureError, match="23000 bytes; the limit is 1000"):
        Archive(source_of(tmp_path, zipped(MEMBERS)))
