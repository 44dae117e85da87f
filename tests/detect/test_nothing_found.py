"""When there is no video link, the report leads somewhere."""

import numpy as np
import pytest

from pixelwire.cli import main
from pixelwire.synth import (
    Dphy,
    Wire,
    byte_stream,
    dphy,
    dphy_words,
    dsi_packets,
    dvp,
    packets,
    pictures,
    write,
)
from support import Decoded, seeds

FRAMES = pictures("scene", 96, 24, "raw8", count=2)
SENT = packets(FRAMES, "raw8")


def test_low_power_pins_alone_are_named_with_a_stack_that_works():
    wave = dphy(SENT, Dphy(1), lp=[0]).drop("CLK", "D0")
    assert "try -P dphy:lp0p=LP0_P:lp0n=LP0_N" in Decoded(wave, None).message("decode.nothing")
    assert Decoded(wave, "dphy:lp0p=LP0_P:lp0n=LP0_N").link["bursts"] == len(SENT)


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("lanes", [1, 2, 4])
def test_a_display_link_is_named(lanes, joined):
    sent = dsi_packets(pictures("scene", 64, 24, "rgb888"), joined=joined, start_up=True)
    result = Decoded(dphy(sent, Dphy(lanes), lp=[0]), None)
    assert (result.report.findings[0].code, result.frames) == ("csi2.display_link", []), repr(result)


def test_a_camera_that_sends_rgb888_is_no_display():
    frames = pictures("scene", 64, 24, "rgb888")
    Decoded(dphy(packets(frames, "rgb888", line_numbers=True), Dphy(2), lp=[0]), None).assert_clean(frames)


@pytest.mark.parametrize("alive", [(), ("HSYNC", "VSYNC", "D0", "D1", "D2", "D3", "D4", "D5", "D6", "D7")])
def test_a_dead_pixel_clock_beside_a_live_input_clock(alive, tmp_path):
    wave = dvp(FRAMES, "raw8", rate=6e6).sampled(100e6)
    wave = wave.with_wires({"XCLK": Wire((np.arange(int(wave.length * 8)) % 2).astype(np.uint8), 1 / 8)})
    for name in wave.wires:
        wave = wave if name in ("XCLK", *alive) else wave.stick(name)
    result = Decoded(write(wave, tmp_path / "a.sr"), None)
    assert ("PCLK" in result.message("wiring.dead"), result.frames) == (True, [])


def test_packet_bytes_are_read_with_no_input_format(tmp_path):
    (tmp_path / "dump.dat").write_bytes(byte_stream(SENT))
    result = Decoded(tmp_path / "dump.dat", None)
    result.assert_clean(FRAMES)
    assert "-I binary" in result.message("capture.bare_bytes")


@pytest.mark.parametrize("seed", seeds(3))
def test_a_file_of_noise_is_refused(seed, tmp_path, capsys):
    (tmp_path / "dump.dat").write_bytes(np.random.default_rng(seed).bytes(1 << 16))
    assert main(["decode", str(tmp_path / "dump.dat")]) == 2
    assert "-I" in capsys.readouterr().err


def test_lanes_with_no_sync_byte_get_a_count_for_each():
    wave = dphy_words(SENT, Dphy(2), junk=True)
    noise = np.random.default_rng(0).integers(1, 256, (2, len(wave["D0"].values))) | 0x11
    wave = wave.with_wires({f"D{lane}": wave[f"D{lane}"].holding(noise[lane]) for lane in range(2)})
    tried = {entry["link"]: entry["outcome"] for entry in Decoded(wave, None).report.detection["tried"]}
    assert "D0" in tried["dphy"]
    assert "D1" in tried["dphy"]
    assert "dphy.no_bursts" in Decoded(wave).faults


@pytest.mark.parametrize("stack", [None, "dphy,csi2"])
def test_one_lane_of_two_is_a_matter_of_lane_count(stack):
    wave = dphy_words(packets(pictures("scene", 320, 24, "raw10")), Dphy(2), junk=True).drop("D1")
    assert "wiring.lane_count" in Decoded(wave, stack).faults


def test_each_channel_is_said_to_be_what_it_is():
    wave = dvp(FRAMES, "raw8").as_bus()
    time = np.arange(int(wave.length))
    extra = {
        "count": Wire(time % 4096, width=12),
        "level": Wire(np.ones(1, np.uint8)),
        "later": wave.delay("D", 2)["D"],
    }
    result = Decoded(wave.with_wires(extra).stick("HSYNC").stick("VSYNC"), None)
    kinds = {entry["name"]: entry["kind"] for entry in result.report.detection["channels"]}
    assert kinds == {
        **dict.fromkeys(["HSYNC", "VSYNC", "level"], "constant"),
        "PCLK": "clock",
        "D": "data",
        "count": "counter",
        "later": "copy",
    }
