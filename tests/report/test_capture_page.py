import io
import re
import sys

import numpy as np
import pytest

from batch.boards import STACK, Ran, pictures, wave
from control.bus_traffic import I2cWave
from pages import HOSTILE, HOSTILE_CHANNEL, in_browser, needs_browser
from pixelwire import synth
from pixelwire.report.decoding import Settings, start_decoding
from pixelwire.report.ledger.ledger import Ledger
from pixelwire.report.pages.timeline import Timeline
from pixelwire.report.pages.waveforms import _analog, waveforms
from support import CAPTURES


def drawn_for(capture, stack):
    decoding = start_decoding(capture, [stack], Settings())
    ledger = Ledger(decoding.pipeline)
    assert decoding.report.frames
    ledger.close()
    return waveforms(decoding, ledger)


def page_of(tmp_path, *arguments):
    Ran("decode", *arguments, "--html", tmp_path / "page.html")
    return (tmp_path / "page.html").read_text()


@needs_browser
def test_the_capture_page_in_a_browser(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sent = synth.packets(pictures(), "raw10")
    sent[5] = sent[5].flip_payload(7)
    synth.write(synth.dphy(sent, lp=[0]).rename({"CLK": HOSTILE_CHANNEL}), f"{HOSTILE}.sr")
    assert Ran("decode", f"{HOSTILE}.sr", "--html", "page.html").status == 1
    seen = in_browser("""
        const [mark, picture] = [".bad", ".picture"].map((each) => all(each)[0].getBoundingClientRect());
        return {
            title: texts("h1"), sections: all("section").map((each) => each.id),
            scripts: all("script").length,
            findings: texts("#findings .code"), images: all("img").map((each) => each.naturalWidth),
            badLine: (mark.top - picture.top) / picture.height * 16, tracks: texts("#timeline .between"),
            histograms: all(".histogram path").map((each) => each.getBBox().width),
            signals: texts("#waveforms .track:not(.decoded) > span").slice(0, 3),
            marked: texts("#waveforms .marked td").slice(1),
            limits: texts("#timing tbody tr")[0],
        };""")
    assert (seen["title"], seen["scripts"]) == ([f"fail {HOSTILE}.sr"], 1)
    assert seen["sections"] == ["findings", "frames", "timeline", "waveforms", "timing", "decoding"]
    assert (seen["findings"], seen["images"], seen["histograms"]) == (["csi2.crc"], [32, 32], [64, 64])
    assert seen["badLine"] == pytest.approx(4, abs=0.1)
    assert seen["tracks"] == ["Frames 2", "Image packets 32", "Short packets 4", "csi2.crc 1"]
    assert seen["marked"] == ["frame 0 line 4", "VC0 RAW10 (0x2B), 40 bytes, CRC failed"]
    assert seen["signals"] == [HOSTILE_CHANNEL, "D0", "D1"]
    assert re.fullmatch(r"T_LPX pass 60 ns . [\d.]+ ns at least 50 ns", seen["limits"])


def test_a_page_stays_small_and_loads_nothing(tmp_path):
    frames = synth.pictures("random", 1920, 1080, "raw8", 1) * 12
    sent = synth.packets(frames, "raw8")
    sent = [
        each.flip_payload(1) if each.payload and n > 4400 and n % 2 else each for n, each in enumerate(sent)
    ]
    (tmp_path / "large.bin").write_bytes(synth.byte_stream(sent))
    Ran("decode", tmp_path / "large.bin", "-I", "binary", "-P", "csi2", "--html", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert len(page) < 3e6
    assert (page.count("<figure"), "10 of 12" in page, "counted but not placed" in page) == (10, True, True)
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}
    assert "url(" not in page


@pytest.mark.parametrize("idle", [0, 33 << 20])
def test_a_pipe_has_waveforms_only_near_its_start(tmp_path, monkeypatch, idle):
    samples = wave().samples().tobytes() + bytes(idle) + wave(bad_lines=[3]).samples().tobytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(samples))))
    page = page_of(tmp_path, "-", "-P", "dphy:clk=0:d0=1:d1=2")
    assert ("Only the start of a pipe is kept" in page, 'class="trace"' in page) == (bool(idle), not idle)
    assert "CRC failed" in page


def test_a_page_about_nothing(tmp_path):
    (tmp_path / "zeros.bin").write_bytes(bytes(4096))
    assert Ran("decode", tmp_path / "zeros.bin", "-I", "binary", "--html", tmp_path / "page.html").status == 1
    assert "decode.nothing" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("form", [{}, {"chunk_rows": 101}, {"chunk_rows": 37, "changes_only": True}])
def test_the_waveform_shows_the_sync_byte_before_the_bad_packet(form):
    capture = wave(bad_lines=[3]).capture(**form)
    (drawn,) = drawn_for(capture, STACK)
    steps = [(int(y) == 2, float(x)) for y, x in re.findall(r"V(\d+)H([\d.]+)", drawn.traces[1].path)]
    bit = 1000 / 96
    middles = [drawn.marker * 1000 - (count - 0.25) * bit for count in range(8, 0, -1)]
    assert [next(high for high, end in steps if end > x) for x in middles] == [0, 0, 0, 1, 1, 1, 0, 1]


def test_the_timeline_keeps_places_as_it_coarsens():
    timeline = Timeline()
    for start in (0, 250_000_000, 900_000_000):
        timeline.add_packets("Short packets", np.array([start]), np.array([start + 50_000_000]))
    (track,) = timeline.tracks([], (0, 10**9))
    bars = np.array(re.findall(r"M([\d.]+) 0v10h([\d.]+)", track.path), float)
    assert np.allclose(bars, [[0, 50], [250, 50], [900, 50]], atol=0.6)


def test_a_steady_rise_is_not_drawn_as_ringing():
    volts = np.concatenate([np.linspace(0, 1, 6000), np.linspace(1, 0, 6000)])
    volts[9000] = 0.9  # a spike of one sample
    path = _analog("D0", np.linspace(0, 1000, len(volts)), volts).path
    across, down = np.array(path[1:].split(), float).reshape(-1, 2).T
    assert len(across) < 1100 and (np.diff(across) >= 0).all()
    assert (np.diff(down[across < 499]) <= 0).all()
    assert (np.diff(down[across > 501]) < -1).sum() == 1 and (np.diff(down[across > 752]) >= 0).all()


@pytest.mark.parametrize("make", [synth.dphy, synth.dphy_volts])
def test_fields_are_bracketed_where_their_bits_are(make):
    sent = synth.packets(pictures(16, 4, 1), "raw10")
    sent[2] = sent[2].flip_payload(7)
    signals = make(sent, synth.Dphy(1))
    (drawn,) = drawn_for(signals.capture(), signals.stack)
    fields = dict(drawn.brackets)["Fields"]
    assert [each.text.split(":")[0] for each in fields] == ["Data ID", "Word count", "ECC", "Payload"]
    assert [96 * (each.start - drawn.marker) for each in fields] == pytest.approx(
        [-0.5, 7.5, 23.5, 31.5], abs=0.4
    )
    assert [(row.place, row.tint) for row in drawn.rows if row.is_marked] == [("frame 0 line 1", "error")]
    assert [row.text.split()[1] for row in drawn.rows] == ["Frame", *["RAW10"] * 4, "Frame"]


def test_a_capture_that_passes_shows_its_first_line(tmp_path):
    page = page_of(tmp_path, CAPTURES / "sublvds.sr")
    assert "<summary>Frame 0 line 0</summary>" in page and page.count('class="trace"') == 5
    assert re.search(r'<b class="packet" title="SAV', page)


def test_a_capture_that_does_not_decode_shows_its_first_changes(tmp_path):
    (path := tmp_path / "late.bin").write_bytes(bytes(100_000) + bytes([1, 1, 0, 0]) * 10 + bytes(1000))
    page = page_of(tmp_path, path, "-I", "binary:numchannels=2")
    moving, still = re.findall(r'<svg viewBox="0 0 1000 20".*?<path d="([^"]*)"', page)
    assert ("decode.nothing" in page, moving.count("V2H"), still.count("V")) == (True, 10, 1)


def test_register_writes_are_listed(tmp_path):
    (path := tmp_path / "bus.bin").write_bytes(bytes(I2cWave().write(0x10, 0x01, 0x00, 0x01).samples))
    arguments = path, "-I", "binary", "-P", "i2c:scl=0:sda=1"
    assert (
        "Write 0x0100 = 01"
        in page_of(tmp_path, *arguments, "--sensor", "imx219").partition('id="registers"')[2]
    )
    assert "Address write: 10" in page_of(tmp_path, *arguments).partition('id="registers"')[2]
