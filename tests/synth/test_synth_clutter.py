"""Clutter round a port, a row a clock, and the odd kinds of VCD."""

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.model.errors import UsageError
from pixelwire.synth import CLUTTER, Unknown, Waveform, Wire, cluttered, write_vcd

FRAMES = synth.pictures("random", 16, 4, "raw8")
PINS = synth.dvp(FRAMES, hsync_high=False)
ROWS = PINS.per_clock()
SMALL = Waveform(
    {"A": Wire(np.array([0, 1, 1, 1], np.uint8)), "B": Wire(np.array([3, 3, 3, 1], np.uint8), width=2)},
    length=4,
    rate=50e6,
    per_period=1,
)


def added(kind, seed=1):
    """The first signal of one kind, put together again if it came as pins."""
    wave = cluttered(ROWS, seed, kinds=[kind])
    names = [name for name in wave.wires if name not in ROWS.wires]
    return sum(wave.levels(name).astype(int) << bit for bit, name in enumerate(names))


def test_a_row_a_clock():
    assert (ROWS.stack, list(ROWS.wires)) == ("dvp:hsync=HSYNC:vsync=VSYNC:d=D", ["HSYNC", "VSYNC", "D"])
    assert np.array_equal(ROWS.levels("D")[ROWS.levels("HSYNC") == 0], np.ravel(FRAMES))
    shuffled = PINS.shuffle(1).per_clock("data")
    assert shuffled.stack.endswith(":d=data")
    assert np.array_equal(shuffled.levels("data"), ROWS.levels("D"))
    assert ROWS.per_clock().stack == ROWS.stack


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "wave", [PINS, ROWS, PINS.cut(100.3, 300).shuffle(), synth.dphy_words(synth.packets(FRAMES, "raw8"))]
)
def test_the_port_is_untouched_and_can_be_taken_away(wave, seed):
    whole, bare = cluttered(wave, seed), cluttered(wave, seed, port=False)
    assert all(whole[name] is wire for name, wire in wave.wires.items())
    assert (whole.stack, whole.frames) == (wave.stack, wave.frames)
    assert bare.wires and not set(bare.wires) & set(wave.wires)
    assert all(np.array_equal(bare.levels(name), whole.levels(name)) for name in bare.wires)
    neutral = cluttered(wave, seed, named=False)
    assert all(name.startswith("probe") for name in set(neutral.wires) - set(wave.wires))
    assert np.array_equal(neutral.samples(), whole.samples())
    assert list(whole.wires) != list(cluttered(wave, seed + 1).wires)


def test_nothing_of_the_picture_is_left_without_the_port():
    other = synth.dvp(synth.pictures("bars", 16, 4, "raw8"), hsync_high=False)
    one, two = (cluttered(wave, 3, port=False, kinds=CLUTTER) for wave in (PINS, other))
    assert np.array_equal(one.samples(), two.samples())


def test_counters_enables_and_copies_follow_the_port():
    line = np.flatnonzero(ROWS.levels("HSYNC") == 0)[:16]
    assert added("write-enable")[line + 1].tolist() == [0, 1] * 8
    assert added("pixel-counter")[line + 1][-1] in (8, 16)
    assert np.array_equal(added("inverted-data")[line + 1] & 15, ~FRAMES[0][0] & 15)
    assert added("word-register")[line[1] + 1] == int(FRAMES[0][0, 0]) << 8 | int(FRAMES[0][0, 1])
    assert added("trigger").sum() == 1


def test_the_control_bus_writes_to_a_sensor():
    wave = cluttered(PINS, 0, port=False, kinds=["i2c"])
    clock, data = (wave.levels(name).astype(int) for name in wave.wires)
    assert "".join(map(str, data[1:][np.diff(clock) > 0][:9])) == "011110000"


def test_vivado_has_one_trigger_column(tmp_path):
    wave = cluttered(ROWS, 2, kinds=["trigger"])
    names, _, *rows = synth.write(wave, tmp_path / "a.ila.csv").read_text().splitlines()
    assert names.count("TRIGGER") == 1
    assert [int(row.split(",")[2]) for row in rows] == wave.levels("TRIGGER").tolist()


def test_mistakes(tmp_path):
    with pytest.raises(UsageError, match="holds volts"):
        cluttered(PINS.analog(), 0)
    with pytest.raises(UsageError, match="choose from pixel-counter"):
        cluttered(PINS, 0, kinds=["dust"])
    with pytest.raises(UsageError, match="choose from A, B"):
        write_vcd(SMALL, tmp_path / "a.vcd", unknown=[Unknown("C")])


def test_unknown_levels(tmp_path):
    path = write_vcd(SMALL, tmp_path / "a.vcd", unknown=[Unknown("A", 0, 2), Unknown("B", 1, level="z")])
    assert "#0\nxa\nb11 b\n#2\nbzz b\n#4\n1a\n#6\n#8\n" in path.read_text()


def test_efinity_counts_samples(tmp_path):
    text = synth.write(SMALL, tmp_path / "a.efinity.vcd").read_text()
    assert "$timescale 1 ns $end\n" in text and "$var wire 2 1 B $end\n" in text
    assert text.endswith("$dumpvars\nx0\nbx 1\n$end\n#0 $dumpon\n00\nb11 1\n#1\n10\n#3\n10\nb01 1\n")
    text = write_vcd(SMALL, tmp_path / "b.vcd", efinity=True, stray_line=True).read_text()
    assert text.startswith("#0 $dumpon\n$date") and "$dumpvars\n00\nb11 1\n$end\n#1\n" in text
