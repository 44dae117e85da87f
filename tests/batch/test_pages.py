import html
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from batch.boards import STACK, Ran, pictures, wave
from pixelwire import synth
from pixelwire.batch.overview import causes, spreads
from pixelwire.batch.result import Reason, Result
from pixelwire.report.decoding import Settings, start_decoding
from pixelwire.report.pages.timeline import Timeline
from pixelwire.report.pages.waveforms import waveforms

HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;<script>"
HOSTILE_CHANNEL = "<script>alert(1)<svg>&amp;"

needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")

# The page's own policy lets no other script run in it, so it is driven from a page round it.
_DRIVER = """<!doctype html><pre id="answer"></pre><script>
function drive(page) {{
  const all = (selector) => [...page.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((each) => each.textContent.replace(/\\s+/g, " ").trim());
  answer.textContent = JSON.stringify((() => {{ {script} }})());
}}
</script><iframe src="page.html" width="1200" height="900" onload="drive(this.contentDocument)"></iframe>"""


def in_browser(script):
    """What the script returns when it is run on page.html."""
    Path("driver.html").write_text(_DRIVER.format(script=script))
    command = [
        "chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        f"--user-data-dir={Path.cwd() / 'profile'}", "--dump-dom", Path("driver.html").resolve().as_uri(),
    ]  # fmt: skip
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r'<pre id="answer">(.*?)</pre>', dom, re.DOTALL)[1]))


@needs_browser
def test_the_batch_page_in_a_browser(mixed):
    synth.write(wave([each // 16 for each in pictures()]), mixed / f"{HOSTILE}.sr")
    synth.write(wave().rename({"CLK": HOSTILE_CHANNEL}), mixed / "renamed.sr")
    assert Ran("check", "boards", "--expect", "boards/camera.toml", "--html", "page.html").status == 1
    seen = in_browser("""
        const sorted = (title) => {
            all("th").find((each) => each.textContent == title).firstChild.click();
            return texts("tbody b");
        };
        return {
            figures: texts("#yield dd"), causes: texts("#causes .code"), outliers: texts("#outliers a"),
            thumbnails: all("img").map((each) => each.naturalWidth), scripts: all("script").length,
            text: page.body.innerText, byName: sorted("Capture"), up: sorted("Mean"), down: sorted("Mean"),
        };""")
    assert seen["figures"] == ["37.5%", "3", "2", "3"]
    assert seen["causes"] == ["check.unreadable", "csi2.crc", "expect.width"]
    assert f"{HOSTILE}.sr" in seen["outliers"]
    assert (sorted(seen["thumbnails"]), seen["scripts"]) == ([16, 16, 16, 16, 24], 1)
    assert HOSTILE_CHANNEL in seen["text"]
    assert seen["byName"][1:7] == [f"board-{n}.{'vcd' if n == 10 else 'sr'}" for n in (1, 2, 3, 9, 10, 11)]
    assert seen["up"][0] == seen["down"][4] == f"{HOSTILE}.sr"
    assert seen["up"][5:] == seen["down"][5:] == ["board-3.sr", "board-11.sr", "renamed.sr"]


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
            signals: texts("#waveforms .track > span").slice(0, 3), limits: texts("#timing tbody tr")[0],
        };""")
    assert (seen["title"], seen["scripts"]) == ([f"fail {HOSTILE}.sr"], 1)
    assert seen["sections"] == ["findings", "frames", "timeline", "waveforms", "timing", "decoding"]
    assert (seen["findings"], seen["images"], seen["histograms"]) == (["csi2.crc"], [32, 32], [64, 64])
    assert seen["badLine"] == pytest.approx(4, abs=0.1)
    assert seen["tracks"] == ["Frames 2", "Picture packets 32", "Short packets 4", "csi2.crc 1"]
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


def test_a_pipe_has_no_waveform_and_says_so(tmp_path, monkeypatch):
    samples = wave(bad_lines=[3]).samples().tobytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(samples))))
    assert Ran("decode", "-", "-P", "dphy:clk=0:d0=1:d1=2", "--html", tmp_path / "page.html").status == 1
    assert "A pipe cannot be read a second time" in (tmp_path / "page.html").read_text()


def test_a_page_about_nothing(tmp_path):
    (tmp_path / "zeros.bin").write_bytes(bytes(4096))
    assert Ran("decode", tmp_path / "zeros.bin", "-I", "binary", "--html", tmp_path / "page.html").status == 1
    assert "decode.nothing" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("form", [{}, {"chunk_rows": 101}, {"chunk_rows": 37, "changes_only": True}])
def test_the_waveform_shows_the_sync_byte_before_the_bad_packet(form):
    capture = wave(bad_lines=[3]).capture(**form)
    (drawn,) = waveforms(start_decoding(capture, [STACK], Settings()))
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


def test_outliers_and_causes():
    means = [500, 502, 498, 505, 495, 300, 560]
    results = [Result(str(mean), "pass", [], [], {"mean": mean, "fps": 30 + mean * 1e-6}) for mean in means]
    assert {spread.figure.key: [each.file for each in spread.outliers] for spread in spreads(results)} == {
        "fps": [],
        "mean": ["300", "560"],
    }
    assert spreads(results[:4]) == []
    failed = [Result("", "fail", [Reason(code, "", "") for code in codes]) for codes in ("ab", "b", "ba")]
    assert [(cause.example.code, len(cause.results)) for cause in causes(failed)] == [("b", 2), ("a", 1)]
