"""The PPI of a D-PHY, and a display's packets."""

from itertools import groupby

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.model.errors import UsageError
from pixelwire.synth import Dphy, Packet, dphy_ppi, dsi_packets

SENT = synth.packets(synth.pictures("random", 20, 3, "raw10"), "raw10")
RED_THEN_DARK = [np.array([[(255, 0, 0), (1, 2, 3)]])]


def bursts(wave, name, valid):
    size = wave[name].width // 8
    runs = groupby(zip(valid.tolist(), wave.levels(name).tolist(), strict=True), lambda row: row[0])
    return [b"".join(word.to_bytes(size, "little") for _, word in run) for on, run in runs if on]


def spelled(packets):
    return [bytes(packet).hex(" ").upper() for packet in packets]


def test_frame_start_on_two_wide_lanes():
    wave = dphy_ppi([Packet(0, number=1)], width=16)
    first = wave.levels("dl0_rxvalidhs").argmax()
    assert [wave.levels(f"dl{lane}_rxdatahs")[first] for lane in (0, 1)] == [0x0000, 0x1A01]
    assert np.flatnonzero(wave.levels("dl0_rxsynchs")).tolist() == [first - 1]
    assert wave.stack == (
        "dphy:d0=dl0_rxdatahs:d1=dl1_rxdatahs:valid0=dl0_rxvalidhs:valid1=dl1_rxvalidhs:sync=no,csi2"
    )


@pytest.mark.parametrize("width", [8, 16, 32])
@pytest.mark.parametrize("link", [Dphy(1, 80e6), Dphy(3), Dphy(4, 1.5e9)])
def test_each_lane_receives_its_share_and_a_trailer(link, width):
    skew = [0, 2, 1, 0][: link.lanes]
    wave = dphy_ppi(SENT, link, width=width, skew=skew, junk=True)
    for lane, late in enumerate(skew):
        valid = wave.levels(f"dl{lane}_rxvalidhs")
        assert valid.argmax() - wave.levels("dl0_rxvalidhs").argmax() == late
        for packet, burst in zip(SENT, bursts(wave, f"dl{lane}_rxdatahs", valid), strict=True):
            share = bytes(packet)[lane :: link.lanes]
            assert burst.startswith(share)
            assert set(burst[len(share) :]) == {0x00 if share[-1] & 0x80 else 0xFF}


@pytest.mark.parametrize("width", [8, 16, 32])
@pytest.mark.parametrize("link", [Dphy(1, 80e6), Dphy(4)])
def test_a_request_waits_for_ready(link, width):
    wave = dphy_ppi(SENT, link, width=width, transmit=True, junk=True)
    request, ready = wave.levels("txrequesths"), wave.levels("txreadyhs")
    waiting = np.flatnonzero(request > ready)
    assert len(waiting) >= len(SENT) and request[waiting + 1].all()
    assert wave.stack.endswith(":valid=txrequesths:ready=txreadyhs:sync=no,csi2")
    for lane in range(link.lanes):
        name = f"dl{lane}_txdatahs"
        assert np.array_equal(wave.levels(name)[waiting], wave.levels(name)[waiting + 1])
        for packet, burst in zip(SENT, bursts(wave, name, request & ready), strict=True):
            assert burst == bytes(packet)[lane :: link.lanes].ljust(len(burst), b"\0")


def test_lanes_in_one_bus():
    apart, packed = dphy_ppi(SENT), dphy_ppi(SENT, packed=True, clock=True).per_clock()
    assert np.array_equal(packed.levels("rxdatahs") >> 8, apart.levels("dl1_rxdatahs"))
    assert packed.rename({"rxdatahs": "q"}).stack.startswith("dphy:d0=q[7:0]:d1=q[15:8]:valid0=")
    assert packed.drop("rxdatahs").stack.startswith("dphy:valid0=")
    pins = synth.dphy(SENT, Dphy(1), lp=[0]).packed("LP", "LP0_N", "LP0_P")
    assert ":lp0p=LP[1]:lp0n=LP[0]," in pins.stack and pins.levels("LP")[0] == 3
    with pytest.raises(UsageError, match="change together"):
        pins.packed("both", "CLK", "D0")
    with pytest.raises(UsageError, match="has none"):
        dphy_ppi(SENT, transmit=True, skew=[0, 1])


def test_known_display_packets():
    sent = dsi_packets(RED_THEN_DARK, end_packet=False, sync_ends=True, start_up=True, blank_lines=0)
    assert spelled(sent) == [
        *("05 11 00 36", "05 29 00 1C", "01 00 00 07", "31 00 00 01", "11 00 00 14", "31 00 00 01"),
        *("21 00 00 12", "31 00 00 01", "3E 06 00 31 FF 00 00 01 02 03 AD AE"),
    ]
    assert dsi_packets([np.array([[(1, 0, 31)]])], "rgb565")[-1].payload == b"\x01\xf8"


def test_a_display_line_in_one_burst():
    sent, porch = dsi_packets(RED_THEN_DARK, joined=True), "19 04 00 39 00 00 00 00 21 03"
    assert spelled(sent)[-1] == f"21 00 00 12 {porch} 3E 06 00 31 FF 00 00 01 02 03 AD AE {porch} 08 0F 0F 01"
    wave = dphy_ppi(sent, Dphy(1), transmit=True)
    assert bursts(wave, "dl0_txdatahs", wave.levels("txreadyhs")) == list(map(bytes, sent))
