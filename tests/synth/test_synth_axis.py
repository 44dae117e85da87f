"""AXI4-Stream video, read back by a plain sink."""

from itertools import pairwise

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.model.errors import UsageError
from pixelwire.synth import axis_video, pictures

FRAMES = pictures("random", 12, 6, "raw8")


def rows(wave):
    """Valid, ready, user, last and data, just before each rising edge."""
    names = ("TVALID", "TREADY", "TUSER", "TLAST", "TDATA")
    edges = np.flatnonzero(np.diff(wave.levels("ACLK").astype(int)) > 0) if "ACLK" in wave.wires else ...
    return list(zip(*(wave.levels(name)[edges].tolist() for name in names), strict=True))


def received(wave):
    """Frames, each a list of lines of beats."""
    frames, line = [], []
    for valid, ready, user, last, data in rows(wave):
        if valid and ready:
            frames += [[]] * user
            line.append(data)
            if last:
                frames[-1].append(line)
                line = []
    return frames


def changes_in_stalls(wave):
    table = rows(wave)
    stalled = [(one, two) for one, two in pairwise(table) if one[0] and not one[1]]
    return sum(not two[0] or one[2:] != two[2:] for one, two in stalled)


@pytest.mark.parametrize(
    ("format", "packing", "line", "width", "beat"),
    [
        ("raw10", "amd", [0x123, 0x3AB], 24, 0x0EAD23),
        ("raw10", "amd", [0x001, 0x155, 0x2AA, 0x3FF], 40, 0xFFEAA55401),
        ("rgb888", "amd", [(0x11, 0x22, 0x33)], 24, 0x113322),
        ("yuyv", "amd", [(0x10, 0x80, 0x90), (0x20, 0x80, 0x90)], 32, 0x90208010),
        ("raw10", "intel", [0x123, 0x3AB], 32, 0x03AB0123),
        ("rgb888", "intel", [(0x11, 0x22, 0x33)], 24, 0x112233),
    ],
)
def test_known_beats(format, packing, line, width, beat):
    wave = axis_video([np.array([line])], format, pixels=len(line), packing=packing)
    assert (wave["TDATA"].width, received(wave)) == (width, [[[beat]]])
    assert wave.stack.endswith(
        f":format={format}:pixels={len(line)}" + ":packing=intel" * (packing == "intel")
    )


@pytest.mark.parametrize("pixels", [1, 2, 3, 8])
@pytest.mark.parametrize(
    ("packing", "step", "shifts"), [("amd", 36, (24, 0, 12)), ("intel", 40, (24, 12, 0))]
)
def test_wide_beats_survive_gaps_stalls_and_junk(pixels, packing, step, shifts):
    frames = pictures("random", 12, 3, "rgb121212")
    wave = axis_video(frames, "rgb121212", pixels=pixels, packing=packing, gaps=0.3, stalls=0.3, junk=True)
    for frame, lines in zip(frames, received(wave), strict=True):
        words = [[beat >> step * place for beat in line for place in range(pixels)][:12] for line in lines]
        assert [[[word >> at & 0xFFF for at in shifts] for word in line] for line in words] == frame.tolist()
    assert changes_in_stalls(wave) == 0
    assert rows(wave) == rows(wave.per_clock())


def test_a_wide_bus_in_files_and_captures(tmp_path):
    wave = axis_video(pictures("random", 16, 2, "raw16"), "raw16", pixels=8, clock=False)
    words = wave.levels("TDATA").tolist()
    table = synth.write(wave, tmp_path / "a.ila.csv").read_text().splitlines()[2:]
    assert [int(row.split(",")[3], 16) for row in table] == words
    assert f"b{words[-1]:0128b} a\n" in synth.write(wave, tmp_path / "a.vcd").read_text()
    assert [int.from_bytes(row[:16], "little") for row in wave.samples()] == words
    assert len(synth.cluttered(wave, 0, kinds=synth.CLUTTER).samples()) == len(words)


def test_shares_and_missing_wires():
    frames = pictures("flat", 200, 20, "raw8", 1)
    valid, ready, *_ = np.array(rows(axis_video(frames, stalls=0.25))).T
    assert 1 - ready[valid == 1].mean() == pytest.approx(0.25, abs=0.03)
    valid, *_ = np.array(rows(axis_video(frames, gaps=0.4, blank_clocks=0))).T
    assert 1 - valid.mean() == pytest.approx(0.4, abs=0.03)
    bare = axis_video(FRAMES, ready=False, user=False, clock=False, pixels=2, bus_width=32).numbered()
    assert bare.stack == "axis_video:tdata=0:tvalid=1:tlast=2:format=raw8:pixels=2"
    assert bare.drop("2").stack.endswith("pixels=2") and bare["0"].width == 32


def test_faults_of_framing():
    frames = received(axis_video(FRAMES, faults=["early-tlast", "late-tlast", "no-start"]))
    assert [[len(line) for line in frame] for frame in frames] == [[12, 12, 11, 12, 13, 12] + [12] * 6]


def test_unstable_data_is_right_when_taken():
    wave = axis_video(FRAMES, faults=["unstable-data"])
    assert (changes_in_stalls(wave), received(wave)) == (1, np.array(FRAMES).tolist())


@pytest.mark.parametrize(("fault", "levels"), [("source-stops", (0, 1)), ("sink-stops", (1, 0))])
def test_a_stream_that_stops(fault, levels):
    wave = axis_video(FRAMES, faults=[fault])
    assert {row[:2] for row in rows(wave)[-1000:]} == {levels}
    assert ([len(frame) for frame in received(wave)], changes_in_stalls(wave)) == ([6, 3], 0)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"format": "rgb565"}, "cannot carry"),
        ({"pixels": 9}, "cannot be 9"),
        ({"stalls": 1}, "from 0 to 0.95"),
        ({"pixels": 2, "bus_width": 8}, "needs 16 bits"),
        ({"faults": ["late"]}, "choose from early-tlast"),
    ],
)
def test_mistakes(choices, message):
    with pytest.raises(UsageError, match=message):
        axis_video(FRAMES, **choices)
