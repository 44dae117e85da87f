import pytest

from pixelwire import UsageError
from pixelwire.capture.model import Channel
from pixelwire.capture.names import Names, Tap

NAMES = Names(
    [
        Channel("top.rx/lane0[7:0]", "bus", 8),
        Channel("top.rx.clk"),
        Channel("top.tx.clk"),
        *(Channel(f"cam:inst|q[{bit}]") for bit in (2, 0, 1)),
        *(Channel(f"D{bit}") for bit in (8, 9, 10)),
        Channel("CH1", "analog"),
        Channel("CH2", "analog"),
        Channel("up[2:5]", "bus", 4),
        Channel("a,b"),
    ],
    "board.vcd",
)


@pytest.mark.parametrize(
    ("text", "taps"),
    [
        ("lane0", [Tap(0, bit) for bit in range(8)]),
        ("rx/lane0[7:0]", [Tap(0, bit) for bit in range(8)]),
        ("lane0[5:4]", [Tap(0, 4), Tap(0, 5)]),
        ("lane0[4:5]", [Tap(0, 5), Tap(0, 4)]),
        ("~lane0[3]", [Tap(0, 3, True)]),
        ("RX.CLK", [Tap(1)]),
        ("q", [Tap(4), Tap(5), Tap(3)]),
        ("q[2:1]", [Tap(5), Tap(3)]),
        ("D10..D8", [Tap(6), Tap(7), Tap(8)]),
        ("D8..9", [Tap(7), Tap(6)]),
        ("CH1-CH2@50mV", [Tap(9, minus=10, threshold=0.05)]),
        ("up[5]", [Tap(11, 0)]),
        ("#12", [Tap(12)]),
    ],
)
def test_ways_to_name_a_channel(text, taps):
    assert NAMES.taps(text) == taps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CH3", r"no channel 'CH3' in board.vcd; it has .*CH1, CH2.* Did you mean CH"),
        ("clk", r"several channels.*rx.clk.*tx.clk"),
        ("ane0", "no channel"),
        ("lane0[8]", "bits are 7 to 0"),
        ("D11..D8", "no channel 'D11'"),
        ("D8@1.5", "not an analog channel"),
    ],
)
def test_a_wrong_name_lists_the_choices(text, message):
    with pytest.raises(UsageError, match=message):
        NAMES.taps(text)


def test_each_channels_spelling_finds_it_again():
    spellings = [NAMES.spelling(index) for index in range(13)]
    assert spellings[:4] + spellings[-1:] == ["lane0", "rx.clk", "tx.clk", "q[2]", "#12"]
    assert [NAMES.taps(text)[0].channel for text in spellings] == list(range(13))
