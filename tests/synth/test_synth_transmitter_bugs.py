"""Mistakes that a home-made CSI-2 transmitter makes in every packet."""

from dataclasses import replace

import pytest

from pixelwire import synth
from pixelwire.model.errors import UsageError
from pixelwire.synth import Packet
from pixelwire.synth.csi2 import crc
from pixelwire.synth.faults import damage

DIGITS = Packet(0x2A, b"123456789")


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({}, 0x6F91),
        ({"crc_seed": 0}, 0x2189),  # the check value of CRC-16/KERMIT
        ({"checksum": "msb-first"}, 0x29B1),  # of CRC-16/CCITT-FALSE
        ({"checksum": "msb-first", "crc_seed": 0}, 0x31C3),  # of CRC-16/XMODEM
        ({"checksum": "reversed"}, 0x89F6),
    ],
)
def test_other_crcs(changes, value):
    assert bytes(replace(DIGITS, **changes)) == bytes(DIGITS)[:-2] + value.to_bytes(2, "little")


def test_a_seed_is_the_register_as_a_crc_leaves_it():
    assert crc(b"6789", crc(b"12345")) == 0x6F91


@pytest.mark.parametrize(
    ("lanes", "payload"), [((1, 0), b"214365879"), ((1, 0, 2), b"124357689"), ((3, 2, 1, 0), b"432187659")]
)
def test_payload_on_other_lanes(lanes, payload):
    assert bytes(replace(DIGITS, payload_lanes=lanes)) == bytes(DIGITS).replace(DIGITS.payload, payload)


@pytest.mark.parametrize("format", ["raw10", "raw12", "uyvy", "rgb888"])
def test_a_word_count_in_pixels(format):
    good = synth.packets(synth.pictures("random", 16, 1, format, 1), format)
    start, line, end = map(bytes, damage(good, ["count-in-pixels"]))
    assert line[:4] == bytes(Packet(good[1].data_type, bytes(16)))[:4]
    assert (start, line[4:], end) == (bytes(good[0]), bytes(good[1])[4:], bytes(good[2]))


def test_lanes_are_exchanged_in_pairs():
    sent = [Packet(0), DIGITS, Packet(1)]
    assert [damage(sent, ["payload-lanes"], lanes)[1].payload_lanes for lanes in (3, 4)] == [
        (1, 0, 2),
        (1, 0, 3, 2),
    ]
    with pytest.raises(UsageError, match="at least 2 lanes"):
        damage(sent, ["payload-lanes"], 1)
    with pytest.raises(UsageError, match="each of 0 to 1 once"):
        bytes(replace(DIGITS, payload_lanes=(1, 1)))
