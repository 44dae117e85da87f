import csv
import gzip
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from pixelwire.cli import main
from pixelwire.synth import byte_stream, dvp, packets, pictures, write
from support import CAPTURES

GOOD, FAULTS = str(CAPTURES / "csi2-2lane.sr"), str(CAPTURES / "csi2-faults.sr")
STACK = "dphy:clk=CLK:d0=D0:d1=D1,csi2"
COMMAND = [sys.executable, "-m", "pixelwire"]
FRAMES = pictures("random", 8, 2, count=3)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "packets.bin").write_bytes(byte_stream(packets(FRAMES)))

    def run(*words):
        status = main(words)
        return status, *capfd.readouterr()

    return run


def test_the_summary_needs_no_options(run):
    status, out, err = run("decode", GOOD)
    assert (status, err) == (0, "")
    for text in (
        "2 lanes at 400 Mb/s",
        "480 RAW10",
        "2 complete, 320x240 raw10",
        "pass: no errors. Checked: header ECC, payload CRC",
    ):
        assert text in out
    assert "pixels not checked" in run("decode", str(CAPTURES / "dvp.sr"))[1]


def test_errors_give_status_1(run):
    status, out, _ = run("decode", FAULTS)
    assert status == 1
    assert re.search(
        r"error: csi2.crc: 1 of 191 lines failed, at frame 0 line 48 \(105.1\d* us\): got 0x", out
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ["decode", GOOD, "-P", "dphy:clk=CLCK:d0=D0,csi2"],
            "it has CLK, D0, D1, LP0_P, LP0_N. Did you mean CLK?",
        ),
        (["decode", GOOD, "-P", "dphi"], "Did you mean dphy?"),
        (["decode", GOOD, "-P", "dphy:clock=CLK"], "Did you mean clk?"),
        (["decode", GOOD, "-P", "dphy:clk=CLK:d0=D0:d2=D1"], "d1 is missing"),
        (["decode", GOOD, "-P", "dphy:clk=CLK:d0=D0,dvp"], "does not stack"),
        (["decode", GOOD, "-P", "dvp:pclk=CLK:d=D1..D0"], "needs hsync"),
        (["decode", GOOD, "-P", "sublvds:clk=CLK:d0=D0:bits=11"], "choose from 8, 10, 12"),
        (["decode", GOOD, "-P", "csi2"], "for lanes use dphy,csi2"),
        (["decode", GOOD, "-I", "vdc"], "Did you mean vcd?"),
        (["decode", GOOD, "-I", "samplerate=fast"], "not a rate"),
        (["decode", GOOD, "-A", "csi2=pakets"], "Did you mean packets?"),
        (["decode", GOOD, "-A", "csi2", "--json"], "both write"),
        (["decode", GOOD, "-o", "out", "--frame-format", "bmp"], "png, tiff, dng, npy"),
        (["decode", GOOD, "--bayer", "RGBG"], "RGGB, GRBG, GBRG, BGGR"),
        (["decode", GOOD, "--frames", "last"], "frame numbers"),
        (["decode", GOOD, "--crop"], "--sensor"),
        (["decode", GOOD, "--jason"], "--json"),
        (["decode", "absent.sr"], "No such file"),
        (["decode", "."], "folder"),
        (["decod", GOOD], "Did you mean decode?"),
        (["-P", "i2c"], "-i FILE"),
    ],
)
def test_a_wrong_call_gets_one_line_and_status_2(run, words, message):
    status, out, err = run(*words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_frames_are_written_and_never_mixed_with_an_earlier_runs(run, tmp_path):
    words = ["decode", "packets.bin", "-I", "binary", "-o", "out", "--frame-format", "npy,png"]
    report = json.loads(run(*words, "--json")[1])
    assert np.array_equal([np.load(tmp_path / "out" / frame["file"]) for frame in report["frames"]], FRAMES)
    status, _, err = run(*words)
    assert (status, "--overwrite" in err) == (2, True)
    (tmp_path / "out" / "notes.txt").touch()
    assert run(*words, "--overwrite", "--frames", "1")[0] == 0
    assert sorted(os.listdir(tmp_path / "out")) == ["frame-0001.npy", "frame-0001.png", "notes.txt"]


def test_annotations_are_in_sigroks_form(run):
    words = ["-i", "packets.bin", "-I", "binary", "-P", "csi2"]
    assert run(*words, "-A", "csi2=packets:frames", "--protocol-decoder-samplenum")[1].splitlines()[:5] == [
        "0-3 csi2-1: VC0 Frame Start 1",
        "4-19 csi2-1: VC0 RAW10 (0x2B), 10 bytes, CRC ok",
        "20-35 csi2-1: VC0 RAW10 (0x2B), 10 bytes, CRC ok",
        "36-39 csi2-1: VC0 Frame End 1",
        "0-39 csi2-1: Frame 0: VC0 8x2 raw10",
    ]
    assert run(*words)[1].count("csi2-1: Frame 2 line") == 2
    events = json.loads(run(*words, "-A", "csi2=frame", "--protocol-decoder-jsontrace")[1])["traceEvents"]
    assert [(event["ph"], event["ts"], event["pid"]) for event in events[:2]] == [
        ("B", 0, "csi2-1"),
        ("E", 39, "csi2-1"),
    ]


@pytest.mark.parametrize(
    ("name", "classes", "line"),
    [
        ("csi2-faults.sr", "csi2=warnings", "csi2-1: error: csi2.crc"),
        ("csi2-faults.sr", "dphy=state", "dphy-1: LP-01 on lane 0"),
        ("csi2-ila.csv", "dphy=bursts", "dphy-1: Sync B8"),
        ("sony-lvds.sr", "sony_lvds=codes", "sony_lvds-1: SOF 50 on lane 1"),
        ("sublvds.sr", "sublvds=sync", "sublvds-1: EAV 9D0 on lane 3"),
        ("bt656.sr", "sav_eav=sync", "sav_eav-1: SAV field 2 C7"),
        ("dvp.sr", "dvp=lines", "dvp-1: Frame 1 line 95"),
    ],
)
def test_every_decoder_annotates(run, name, classes, line):
    assert line in run("-i", str(CAPTURES / name), "-A", classes)[1].splitlines()


def test_the_packet_table(run):
    rows = list(csv.DictReader(io.StringIO(run("decode", FAULTS, "-P", STACK, "--packets", "csv")[1])))
    assert (len(rows), rows[25]["ecc"], rows[49]["status"], rows[73]["vc"]) == (196, "corrected", "crc", "")
    first = json.loads(run("decode", FAULTS, "-P", STACK, "--packets", "jsonl")[1].splitlines()[0])
    assert (first["name"], first["word_count"], first["header"]) == ("Frame Start", 1, "00 01 00 1A")


def test_a_time_range_and_renamed_channels(run):
    words = ["decode", GOOD, "-C", "CLK=c,D0,D1", "-P", "dphy:clk=c:d0=D0:d1=D1", "--json"]
    frames = json.loads(run(*words, "--from", "1ms", "--to", "2400000")[1])["frames"]
    assert [(frame["height"], frame["complete"]) for frame in frames] == [(21, False), (87, False)]


def test_listing_and_showing(run):
    assert re.search(r"  srzip +sigrok.*  sony_lvds +Sony", run("-L")[1], re.DOTALL)
    assert run("-V")[1].startswith("pixelwire 0.")
    assert run("-i", GOOD, "--show")[1].startswith("Samplerate: 1600000000\nChannels: 5\n- CLK: logic\n")
    assert "- hsync: HSYNC" in run("-P", "dvp", "--show")[1]
    assert "numchannels" in run("-I", "binary", "--show")[1]


def test_info_and_detect(run):
    channels = json.loads(run("info", GOOD, "--json")[1])["channels"]
    assert channels[3] == {
        "name": "LP0_P",
        "kind": "logic",
        "width": 1,
        "changes": 2 * 484,
        "behaviour": "low-power",
        "activity": "a lane's low-power pin: rises with LP0_N, and falls 60 ns before it",
    }
    status, out, _ = run("detect", str(CAPTURES / "csi2-miswired.sr"))
    assert (status, out.splitlines()[0]) == (0, "stack     -P 'dphy:clk=CLK:d0=D0:d1=D2:d2=D1:d3=~D3,csi2'")
    status, out, _ = run("detect", GOOD, "-C", "CLK")
    assert (status, out.splitlines()[1]) == (1, "channels  CLK: a clock of 200 MHz")


def test_a_cut_file_gives_what_it_holds_and_says_so(run, tmp_path):
    path = write(dvp(pictures("scene", 32, 8), "raw10"), tmp_path / "a.vcd.gz")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    report = json.loads(run("decode", "a.vcd.gz", "--json")[1])
    assert [frame["complete"] for frame in report["frames"]] == [True, False]
    assert "capture.cut_short" in [finding["code"] for finding in report["findings"]]


def test_names_cannot_drive_the_terminal(run, tmp_path):
    (tmp_path / "a\x1b[2J.csv").write_text("Time [s],x\x1b[31m\n0,0\n0.5,1\n")
    for words in (["info"], ["decode"], ["decode", "-P", "dphy:d0=y"], ["--show", "-i"]):
        _, out, err = run(*words, "a\x1b[2J.csv")
        assert "\x1b" not in out + err
        assert r"\x1b[" in out + err


def piped(*words, data=b""):
    return subprocess.run([*COMMAND, *words], input=data, capture_output=True, check=True).stdout


def test_standard_input_and_binary_output():
    stream = byte_stream(packets(FRAMES))
    assert piped("-i", "-", "-B", "csi2=packets", data=stream) == stream
    assert (
        piped("-i", "-", "-B", "csi2=pixels", "--frames", "1-", data=stream)
        == np.array(FRAMES[1:], "<u2").tobytes()
    )


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_pixels_feed_ffmpeg():
    pixels = piped("-i", GOOD, "-B", "csi2=pixels")
    ffmpeg = shlex.split("ffmpeg -v error -f rawvideo -pix_fmt gray10le -s 320x240 -i - -f framecrc -")
    assert (
        len(
            re.findall(
                rb"^0,",
                subprocess.run(ffmpeg, input=pixels, capture_output=True, check=True).stdout,
                re.MULTILINE,
            )
        )
        == 2
    )


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*COMMAND, "-i", GOOD, "-P", STACK], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_progress_bar_shows_on_a_terminal():
    screen, terminal = os.openpty()
    script = f"from pixelwire.cli import main, progress; progress._PATIENCE = -1; main(['decode', {GOOD!r}])"
    subprocess.run(
        [sys.executable, "-c", script],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert b"decoding" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


def test_the_command_leaves_no_unpacked_copy_behind(tmp_path):
    path, scratch = tmp_path / "board.sr.gz", tmp_path / "scratch"
    path.write_bytes(gzip.compress((CAPTURES / "csi2-2lane.sr").read_bytes()))
    scratch.mkdir()
    os.utime(scratch, (0, 0))
    subprocess.run([*COMMAND, "decode", path], env=os.environ | {"TMPDIR": str(scratch)}, check=True)
    assert scratch.stat().st_mtime and not list(scratch.iterdir())
