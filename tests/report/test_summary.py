from pathlib import Path

from batch.boards import STACK, Ran
from pixelwire import synth


def test_one_link_s_crc_does_not_vouch_for_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frames = synth.pictures("scene", 32, 16, "raw8")
    serial = synth.dphy(synth.packets(frames, "raw8"), synth.Dphy())
    port = synth.dvp(frames, "raw8", blank_clocks=400).rename({f"D{bit}": f"P{bit}" for bit in range(8)})
    synth.write(port.with_wires(serial.wires), "both.sr")
    ran = Ran("decode", "both.sr", "-P", STACK, "-P", port.stack, "--html", "page.html")
    assert "2 complete, 32x16 raw8; every line passed its CRC" in ran.output
    assert "2 complete, 32x16 raw8; pixels not checked" in ran.output
    assert "One of the links has no CRC" in Path("page.html").read_text()
