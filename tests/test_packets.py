"""Packets, ranges and notebook displays in the Python API."""

import csv
import io
from difflib import get_close_matches

import numpy as np
import pandas
import pytest
from PIL import Image

import pixelwire
from batch.boards import Ran
from make_findings_page import all_codes
from pixelwire import synth
from pixelwire.report.report import SLIP_LIKENESS
from support import CAPTURES

FAULTS = CAPTURES / "csi2-faults.sr"
PICTURES = synth.pictures("random", 16, 6, "raw8", 3)


@pytest.mark.parametrize("chunk_rows", [1 << 20, 211])
def test_packets_of_interleaved_channels_know_their_frame_and_line(chunk_rows):
    one, two = synth.packets(PICTURES, "raw8", vc=0), synth.packets(PICTURES[::-1], "raw8", vc=1)
    wave = synth.dphy([packet for pair in zip(one, two, strict=True) for packet in pair])
    run = pixelwire.decode(wave.capture(chunk_rows), wave.stack)
    frames, packets = list(run.frames()), list(run.packets())
    assert (len(packets), list(run.packets())) == (48, packets)
    assert [each.sample for each in packets] == sorted(each.sample for each in packets)
    for packet in packets:
        assert frames[packet.frame].vc == packet.vc
        if packet.data_type == 0x2A:
            assert packet.payload == frames[packet.frame].pixels[packet.line].tobytes()
            assert packet.crc == packet.computed_crc is not None
        else:
            assert (packet.line, packet.crc, packet.computed_crc, packet.payload) == (None, None, None, b"")


def test_an_unreadable_header_keeps_its_line():
    sent = synth.packets(PICTURES[:1], "raw8")
    sent[3] = sent[3].flip_header(1).flip_header(9)
    wave = synth.dphy(sent)
    lost = list(pixelwire.decode(wave.capture(), wave.stack).packets())[3]
    assert (lost.status, lost.vc, lost.frame, lost.line, lost.payload) == ("unreadable", None, 0, 2, b"")


def test_pandas_and_the_command_line_have_the_same_table():
    table = pandas.DataFrame(pixelwire.decode(FAULTS).packets())
    rows = list(csv.DictReader(io.StringIO(Ran("decode", FAULTS, "--packets", "csv", "--payload").output)))
    assert list(table.columns) == list(rows[0])
    assert list(rows[0])[-5:] == ["status", "frame", "line", "computed_crc", "payload"]
    (bad,) = table[table.status == "crc"].itertuples()
    row = rows[bad.Index]
    assert (row["frame"], row["line"], bytes.fromhex(row["payload"])) == ("0", "48", bad.payload)
    assert int(row["computed_crc"], 16) == bad.computed_crc != bad.crc


def test_a_link_without_packets_says_so():
    with pytest.raises(pixelwire.UsageError, match="has no packets"):
        pixelwire.decode(CAPTURES / "dvp.sr").packets()


@pytest.mark.parametrize(
    ("start", "end"), [(104e-6, 108e-6), ("104us", "108us"), (166_400, np.int64(172_800))]
)
def test_start_and_end(start, end):
    packets = list(pixelwire.decode(FAULTS, start=start, end=end).packets())
    assert [each.status for each in packets if 104e-6 < each.time < 108e-6] == ["crc"] * len(packets) != []


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ({"start": 5.0}, "start 5.0s is past the end"),
        ({"start": 9, "end": 3}, "end must be later"),
        ({"end": -1}, "end takes"),
    ],
)
def test_a_wrong_range(ends, message):
    with pytest.raises(pixelwire.UsageError, match=message):
        pixelwire.decode(FAULTS, **ends)


def test_things_show_themselves(tmp_path):
    (path := tmp_path / "<b>.sr").write_bytes(FAULTS.read_bytes())
    run = pixelwire.decode(path, bayer="RGGB")
    frame, packet = next(run.frames()), next(run.packets())
    for thing in (run, frame, packet, run.report, pixelwire.open(path)):
        assert len(repr(thing).replace(str(tmp_path), "")) < 140 and " at 0x" not in repr(thing)
    assert f"{frame.width}x{frame.height}" in repr(frame)
    assert np.asarray(frame) is frame.pixels and np.array(frame, float).dtype == float
    assert np.asarray(Image.open(io.BytesIO(frame._repr_png_()))).shape == (frame.height, frame.width, 3)
    assert "&lt;b&gt;.sr" in run.report._repr_html_() and "csi2.crc" in run.report._repr_html_()


def test_a_frame_goes_to_an_open_file_and_a_run_to_a_page(tmp_path):
    run, picture, array = pixelwire.decode(FAULTS), io.BytesIO(), io.BytesIO()
    frame = next(run.frames())
    pixelwire.save_frame(frame, picture)
    pixelwire.save_frame(frame, array, "npy")
    assert Image.open(picture).size == (128, 96)
    assert np.array_equal(np.load(io.BytesIO(array.getvalue())), frame.pixels)
    run.save_page(tmp_path / "own.html")
    Ran("decode", FAULTS, "--html", tmp_path / "page.html")
    assert (tmp_path / "own.html").read_text() == (tmp_path / "page.html").read_text()
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(pixelwire.UsageError, match="would be overwritten"):
        run.save_page(tmp_path / "notes.txt")


def test_a_slip_in_a_findings_code_warns_and_a_real_code_never_does():
    report = pixelwire.decode(FAULTS).report
    for slip in ("csi2.CRC", "csi2.ecc_corected"):
        with pytest.warns(UserWarning, match="this report has 'csi2"):
            assert report.finding(slip) is None
    codes = [code.name for code in all_codes()]
    assert all(get_close_matches(code, codes, 2, SLIP_LIKENESS) == [code] for code in codes)


def test_a_data_frame_is_a_capture():
    valid = np.tile([False] * 4 + [True] * 16, 4)[:-16]
    table = pandas.DataFrame({"de": valid, "d": np.where(valid, np.arange(len(valid)), 0).astype(np.uint8)})
    assert next(pixelwire.decode(table, "dvp:hsync=de:d=d").frames()).pixels.shape == (3, 16)
