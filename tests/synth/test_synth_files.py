"""Waveforms, the files written from them, and the command."""

import gzip
import shutil
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

from pixelwire.cli.synth import command
from pixelwire.model.errors import UsageError
from pixelwire.synth import Waveform, Wire, dvp, pictures, write
from pixelwire.synth.choices import SCOPE_SETTINGS
from pixelwire.synth.faults import WIRING_FAULTS
from pixelwire.synth.recipe import LINKS
from pixelwire.synth.writers import WRITERS, save

WAVE = Waveform(
    {"A": Wire(np.array([0, 1, 1, 0], np.uint8)), "B": Wire(np.array([3, 3, 0x1A, 7], np.uint8), width=5)},
    length=4,
    rate=50e6,
    stack="link:a=A:b=B",
    per_period=1,
)
PINS = dvp(pictures("random", 8, 2, "raw10"), "raw10")


def synth(*arguments):
    small = ["--width", "16", "--height", "4"]
    return CliRunner().invoke(command, [*small, *map(str, arguments)], catch_exceptions=False).output


@pytest.mark.parametrize("per_period", [1, 2.5, 3.3, 4, 7])
@pytest.mark.parametrize("delay", [-50, -1.25, 0, 0.3, 2, 50])
def test_sampling_matches_a_plain_loop(per_period, delay):
    values = np.random.default_rng(0).integers(0, 2, 30, np.uint8)
    wave = Waveform({"A": Wire(values)}, 30, 1e6).oversampled(per_period).delay("A", delay)
    places = [int(np.floor(tick / per_period - delay + 1e-9)) for tick in range(round(30 * per_period))]
    assert wave.samples()[:, 0].tolist() == [values[min(max(place, 0), 29)] for place in places]


def test_wiring_changes():
    assert WAVE.invert("B").levels("B").tolist() == [0x1C, 0x1C, 0x05, 0x18]
    assert WAVE.reverse("B").levels("B").tolist() == [0x18, 0x18, 0x0B, 0x1C]
    assert WAVE.stick("A", 1).cut(1, 3).samples().tolist() == [[0x07], [0x35]]
    assert np.array_equal(PINS.swap("D0", "D1").levels("D0"), PINS.levels("D1"))
    assert np.array_equal(PINS.bridge("D0", "D1").levels("D1"), PINS.levels("D0") & PINS.levels("D1"))


def test_the_stack_follows_names():
    assert WAVE.rename({"A": "X"}).drop("B").stack == "link:a=X"
    assert "d=D9..D2:" in PINS.drop("D0", "D1").stack
    shuffled = PINS.shuffle(3)
    roles = dict(term.split("=") for term in shuffled.stack.split(":")[1:])
    assert (shuffled[roles["pclk"]], shuffled[roles["d7"]]) == (PINS["PCLK"], PINS["D7"])


def test_captures():
    capture = WAVE.oversampled(2).capture(changes_only=True)
    (chunk,) = capture.chunks([0, 1])
    assert [channel.name for channel in capture.channels] == ["A", "B[4:0]"]
    assert (chunk.ticks.tolist(), chunk.rows[:, 0].tolist()) == ([0, 2, 4, 6], [6, 7, 0x35, 14])
    (chunk,) = WAVE.drop("B").oversampled(2).analog(noise=0).capture().chunks([0])
    assert chunk.analog[0] == pytest.approx([0, 0, 0.9, 1.8, 1.8, 1.8, 0.9, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("a.vcd", "#0\n0a\nb00011 b\n#2\n1a\n#4\nb11010 b\n#6\n0a\nb00111 b\n#8\n"),
        ("a.hex", "// {B[4:0], A}, 50000000 words per second\n06\n07\n35\n0e\n"),
        ("a.ila.csv", "UNSIGNED,HEX,HEX\n0,0,1,0,03\n1,1,0,1,03\n2,2,0,1,1a\n3,3,0,0,07\n"),
        ("a.csv", "0.000000040,1,0,1,0,1,1\n0.000000060,0,1,1,1,0,0\n0.000000080,0,1,1,1,0,0\n"),
        ("a-scope.csv", "4.000000000E-08,1.000,26.000\n6.000000000E-08,0.000,7.000\n"),
    ],
)
def test_text_files(tmp_path, name, ending):
    text = write(WAVE, tmp_path / name).read_text()
    assert text.endswith(ending)
    assert gzip.decompress(write(WAVE, tmp_path / f"{name}.gz").read_bytes()).decode() == text


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
@pytest.mark.parametrize(("name", "options"), [("a.sr", []), ("a.vcd", ["-I", "vcd"])])
def test_sigrok_reads_the_same_samples(tmp_path, name, options):
    call = ["sigrok-cli", "-i", write(PINS, tmp_path / name), *options]
    shown = subprocess.run([*call, "--show"], capture_output=True, text=True).stdout
    assert "Samplerate: 100000000" in shown and "HSYNC" in shown
    assert subprocess.run([*call, "-O", "binary"], capture_output=True).stdout.endswith(
        PINS.samples().tobytes()
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield b"new"
        raise KeyboardInterrupt

    path = save([b"old"], tmp_path / "a.bin")
    with pytest.raises(KeyboardInterrupt):
        save(pieces(), path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


@pytest.mark.parametrize(
    ("link", "ending"),
    [
        (link, ending)
        for link in LINKS
        for ending in (*WRITERS, "vcd.gz")
        if ending != "scope.csv" or link not in ("ppi", "axis_video")
    ],
)
def test_every_link_gives_the_same_file_twice(tmp_path, link, ending):
    paths = [tmp_path / f"{name}.{ending}" for name in ("one", "two")]
    for path in paths:
        assert synth(link, "-o", path, "--frames", 1).startswith("pixelwire decode ")
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_the_printed_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert synth("csi2", "-o", "a b.bin", "--lanes", 1, "--rate", "1G") == (
        "pixelwire decode 'a b.bin' -I binary:numchannels=4:samplerate=4000000000 "
        "-P dphy:clk=0:d0=1:lp0p=2:lp0n=3,csi2\n"
    )
    assert synth("dvp", "-o", "a.ila.csv").endswith("-P dvp:hsync=HSYNC:vsync=VSYNC:d=D:format=yuyv\n")
    assert synth("csi2", "-o", "a.bytes").endswith("-I binary -P csi2\n")
    assert len((tmp_path / "a.bytes").read_bytes()) == 2 * (4 + 4 * 26 + 4)


@pytest.mark.parametrize(
    ("arguments", "ending"),
    [
        ("axis_video -o a.ila.csv --set pixels=2 --set packing=intel", "pixels=2:packing=intel"),
        (
            "axis_video -o a.bin",
            "clk=0:tdata=24..1:tvalid=25:tready=26:tuser=27:tlast=28:format=rgb888:pixels=1",
        ),
        (
            "ppi -o a.hex --set packed --set transmit",
            "d0=#0[10:3]:d1=#0[18:11]:valid=#0[1]:ready=#0[2]:sync=no,csi2'",
        ),
        (
            "dvp -o a.vcd --per-clock --format rgb888 --set separate",
            "dvp:hsync=HSYNC:vsync=VSYNC:r=R:g=G:b=B:format=rgb888",
        ),
        ("dvp -o a.efinity.vcd --clutter neutral", "-P dvp:hsync=HSYNC:vsync=VSYNC:d=D:format=yuyv"),
        ("dvp -o a.vcd --clutter only", "decode a.vcd"),
        ("dsi -o a.vcd --set joined", "decode a.vcd"),
    ],
)
def test_settings_reach_the_printed_command(tmp_path, monkeypatch, arguments, ending):
    monkeypatch.chdir(tmp_path)
    assert synth(*arguments.split()).endswith(f"{ending}\n")


def test_unknown_levels_and_clutter_reach_the_file(tmp_path):
    synth(
        "dvp",
        "-o",
        tmp_path / "a.vcd",
        "--fault",
        "unknown=D0",
        "--fault",
        "floating=D1",
        "--clutter",
        "neutral",
    )
    words = (tmp_path / "a.vcd").read_text().split()
    assert "probe0" in words and [word[0] for word in words if word[0] in "xz" and len(word) > 1] == [
        "x",
        "z",
    ]


def test_every_setting_is_in_the_help():
    assert all(name in command.help for link in LINKS.values() for name in (*link.settings, *SCOPE_SETTINGS))


def test_the_oscilloscope_is_set_from_the_command(tmp_path):
    path = tmp_path / "a.scope.csv"
    synth(
        "csi2",
        "-o",
        path,
        "--scope",
        "swing=0.1",
        "--scope",
        "noise=0",
        "--scope",
        "bits=0",
        "--scope",
        "rise=0.1",
    )
    clock = np.loadtxt(path, delimiter=",", skiprows=2, usecols=1)
    assert (clock.min(), clock.max()) == (0.15, 0.25)


@pytest.mark.parametrize(
    ("link", "fault"),
    [(name, fault) for name, link in LINKS.items() for fault in link.faults]
    + [
        ("sav_eav", f"{name}=D4,D5" if name in ("swap", "bridge") else f"{name}=D4") for name in WIRING_FAULTS
    ],
)
def test_every_fault_is_in_the_help_and_changes_the_file(tmp_path, link, fault):
    synth(link, "-o", tmp_path / "good.sr")
    synth(link, "-o", tmp_path / "bad.sr", "--fault", fault)
    assert (tmp_path / "good.sr").read_bytes() != (tmp_path / "bad.sr").read_bytes()
    assert fault.partition("=")[0] in command.help


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("csi -o a.sr", "Did you mean csi2"),
        ("csi2 -o a.txt", "end it with .sr, .vcd"),
        ("csi2 -o a.sr --lanes 9", "lanes cannot be 9"),
        ("csi2 -o a.sr --format raw9", "CSI-2 has no format"),
        ("csi2 -o a.sr --fault crc-swaped", "Did you mean crc-swapped"),
        ("csi2 -o a.sr --fault swap=D0", "write that fault as swap="),
        ("csi2 -o a.sr --fault invert=D7", "no wire 'D7'"),
        ("csi2 -o a.sr --samplerate 1e17", "the limits are"),
        ("csi2 -o missing/a.sr", "cannot write"),
        ("sony_lvds -o a.sr --format raw8", "choose from raw10, raw12"),
        ("axis_video -o a.scope.csv", "has no volts"),
        ("axis_video -o a.vcd --set pixel=2", "Did you mean pixels"),
        ("axis_video -o a.vcd --set pixels", "needs a number"),
        ("axis_video -o a.vcd --fault bridge=TLAST,TDATA", "differ in width"),
        ("ppi -o a.vcd --set transmit=2", "needs yes or no"),
        ("ppi -o a.vcd --set skew=0,-1", "from 0 to 64"),
        ("bt656 -o a.vcd --set pixels=2", "it has none"),
        ("dvp -o a.sr --fault unknown=D0", "needs a .vcd file"),
        ("dvp -o a.vcd --fault floating=D9", "choose from PCLK"),
        ("dvp -o a.sr --lead-in 1us", "dvp has none"),
        ("csi2 -o a.sr --lead-in 10s", "lead-in must be"),
        ("dvp -o a.sr --clutter lots", "choose from named"),
        ("dvp -o a.scope.csv --clutter named", "holds volts"),
        ("dvp -o a.sr --image missing.png", "cannot use missing.png"),
        ("dvp -o a.sr --scope loss=3", "for csi2 and dsi"),
        ("csi2 -o a.sr --scope echo=2", "between -1 and 1"),
        ("csi2 -o a.sr --scope bandwidth=1k", "too many bits to settle"),
        ("dvp -o a.sr --lanes 2", "has no lanes"),
        ("dvp -o a.sr --format yuv420", "cannot carry"),
        ("dvp -o a.sr --width 32768 --height 32768", "pixels in all"),
    ],
)
def test_mistakes(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError, match=message):
        synth(*arguments.split())
    assert not list(tmp_path.iterdir())
