"""Simulation dumps, and captures of several stages of one pipeline."""

import re

import numpy as np
import pytest

from pixelwire.cli import main
from pixelwire.synth import Dphy, Wire, axis_video, dphy, dvp, packets, pictures, write
from support import Decoded

FRAMES = pictures("scene", 96, 32, "raw8", count=2)


def as_simulated(wave, path, scopes=("tb", "tb.dut", "tb.dut.rx")):
    """Each net is declared again in every module that it enters, under the same code."""
    text = write(wave, path).read_text().replace("pixelwire synth", "Icarus Verilog")
    variables = "".join(re.findall(r"\$var .*?\$end\n", text))
    nested = "".join(f"$scope module {scope.split('.')[-1]} $end\n{variables}" for scope in scopes)
    body = text[text.index("$enddefinitions") :]
    path.write_text(text[: text.index("$scope")] + nested + "$upscope $end\n" * len(scopes) + body)
    return path


def test_the_aliases_of_a_net_are_one_signal(tmp_path):
    wave = dvp(FRAMES, "raw8").as_bus()
    path = as_simulated(wave, tmp_path / "dump.vcd")
    Decoded(path, wave.stack).assert_clean(FRAMES)
    found = Decoded(path, None)
    found.assert_clean(FRAMES)
    assert found.report.detection["others"] == []


def test_a_port_among_thousands_of_signals(tmp_path):
    wave, random = dvp(FRAMES, "raw8").as_bus(), np.random.default_rng(0)
    others = {}
    for number in range(3000):
        width = int(random.choice([1, 1, 8, 32]))
        values = random.integers(0, 1 << width, 12).astype(np.uint8 if width == 1 else np.uint32)
        others[f"reg_{number}"] = Wire(values, int(random.integers(50, wave.length // 12)), width=width)
    wave = wave.drop(*wave.wires).with_wires({**others, **wave.wires})
    Decoded(as_simulated(wave, tmp_path / "dump.vcd", ["tb"]), None).assert_clean(FRAMES)


def test_advice_for_a_simulation_speaks_of_no_probes(tmp_path):
    sent = packets(FRAMES, "raw8")
    sent[5] = sent[5].flip_payload(9)
    wave = dphy(sent, Dphy(2))
    assert "termination" in Decoded(write(wave, tmp_path / "board.sr")).message("csi2.crc")
    hint = Decoded(as_simulated(wave, tmp_path / "dump.vcd")).message("csi2.crc")
    assert not re.search("termination|probe", hint)


def pipeline(later_frames):
    sensor = (
        dvp(FRAMES, "raw8", blank_clocks=40)
        .per_clock("cam_data")
        .rename({"HSYNC": "cam_href", "VSYNC": "cam_vsync"})
    )
    stream = axis_video(later_frames, "raw8", clock=False, blank_clocks=30)
    stream = stream.rename({name: f"m_axis_video_{name.lower()}" for name in stream.wires})
    for name in stream.wires:
        stream = stream.delay(name, 600)
    return sensor.with_wires(stream.wires)


@pytest.mark.parametrize(
    ("later", "change"),
    [
        (FRAMES, None),
        ([frame[:29] for frame in FRAMES], "3 lines fewer in a frame"),
        ([frame * 0 for frame in FRAMES], "the image goes flat"),
    ],
)
def test_stages_are_set_side_by_side(later, change, tmp_path, capsys):
    path = write(pipeline(later), tmp_path / "stages.ila.csv")
    assert Decoded(path, None).report.stages == []
    stages = Decoded(path, None, all_buses=True).report.stages
    assert [(stage["name"].split()[0], stage["change"]) for stage in stages] == [
        ("dvp", None),
        ("axis_video", change),
    ]
    main(["decode", str(path), "--all"])
    assert (change or "m_axis_video_tdata") in capsys.readouterr().out


def test_columns_of_text_do_not_stop_a_run(tmp_path):
    path = write(axis_video(FRAMES, "raw8", stalls=0.2, clock=False), tmp_path / "system.ila.csv")
    names, radixes, *rows = path.read_text().splitlines()
    words = ["Stream Beat", "Inactive", "Active", "-"]
    rows = [f"{row},{words[place % 4]}" for place, row in enumerate(rows)]
    path.write_text("\n".join([f"{names},slot_0 : T Channel", f"{radixes},ASCII", *rows, ""]))
    assert Decoded(path, None).shows(FRAMES)
