"""Pictures, packing and CSI-2 packets against published and separately derived vectors."""

from dataclasses import replace

import numpy as np
import pytest

from pixelwire.model.errors import UsageError
from pixelwire.model.pixel_format import FORMATS
from pixelwire.synth import Packet, byte_stream, embedded, interleave, pack_lines, packets, picture, pictures
from pixelwire.synth.csi2 import DATA_TYPES, crc
from pixelwire.synth.faults import damage
from pixelwire.synth.patterns import PATTERNS

LINE = Packet(0x2B, bytes.fromhex("FF 00 AA 55 E4"))


@pytest.mark.parametrize(
    ("vc", "data_type", "count", "header"),
    [(0, 0x37, 496, "37 F0 01 3F"), (4, 0x37, 496, "37 F0 01 42"), (15, 0x3F, 65535, "FF FF FF FF")],
)
def test_published_headers(vc, data_type, count, header):
    assert bytes(Packet(data_type, bytes(count), vc))[:4] == bytes.fromhex(header)


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ("FF 00 00 02 B9 DC F3 72 BB D4 B8 5A C8 75 C2 7C 81 F8 05 DF FF 00 00 01", 0x00F0),
        ("FF 00 00 00 1E F0 1E C7 4F 82 78 C5 82 E0 8C 70 D2 3C 78 E9 FF 00 00 01", 0xE569),
        ("", 0xFFFF),
    ],
)
def test_published_crcs(payload, expected):
    assert crc(bytes.fromhex(payload)) == expected


@pytest.mark.parametrize(
    ("format", "pixels", "lines"),
    [
        ("raw6", [[0x01, 0x2A, 0x15, 0x3E]], ["815AF9"]),
        ("raw7", [[0x01, 0x12, 0x23, 0x34, 0x45, 0x56, 0x67, 0x78]], ["01C98856B49EF1"]),
        ("raw8", [[0x12, 0x34]], ["1234"]),
        ("raw10", [[0x3FC, 0x001, 0x2AA, 0x157]], ["FF00AA55E4"]),
        ("raw12", [[0xABC, 0x123]], ["AB123C"]),
        ("raw14", [[0x3FC1, 0x0123, 0x2AAA, 0x1557]], ["FF04AA55C1A85E"]),
        ("raw16", [[0x1234, 0xABCD]], ["1234ABCD"]),
        ("raw20", [[0x12345, 0xABCDE]], ["12D1AB37B4"]),
        ("raw24", [[0x123456]], ["124563"]),
        ("uyvy", [[(0x10, 0x80, 0x90), (0x11, 0x80, 0x90)]], ["80109011"]),
        ("yvyu", [[(0x10, 0x80, 0x90), (0x11, 0x80, 0x90)]], ["10901180"]),
        ("uyvy10", [[(0x041, 0x200, 0x1FE), (0x3AF, 0x200, 0x1FE)]], ["80107FEBE4"]),
        (
            "yuv420",
            [[(16, 128, 144), (17, 128, 144)], [(32, 128, 144), (33, 128, 144)]],
            ["1011", "80209021"],
        ),
        (
            "yuv420_legacy",
            [[(16, 128, 144), (17, 128, 144)], [(32, 128, 144), (33, 128, 144)]],
            ["801011", "902021"],
        ),
        ("rgb888", [[(0x11, 0x22, 0x33)]], ["332211"]),
        ("rgb666", [[(63, 0, 0), (0, 63, 0), (0, 0, 63), (1, 2, 3)]], ["00F0033FF003C02004"]),
        ("rgb565", [[(0x11, 0x22, 0x03)]], ["438C"]),
        ("rgb565be", [[(0x11, 0x22, 0x03)]], ["8C43"]),
        ("rgb555", [[(0x11, 0x12, 0x03)]], ["838C"]),
        ("rgb444", [[(0xA, 0x5, 0x3)]], ["C7AA"]),
    ],
)
def test_packing(format, pixels, lines):
    assert [line.hex().upper() for line in pack_lines(np.array(pixels), format)] == lines


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"jpeg"}))
def test_every_pattern_fits_every_format(format, pattern):
    layout, pixels = FORMATS[format], picture(pattern, 16, 6, format)
    assert pixels.shape == ((6, 16) if layout.colour == "raw" else (6, 16, 3))
    assert pixels.max() < 1 << layout.bits
    first_line = packets([pixels], format)[1]
    assert (first_line.data_type, layout.width_of(len(first_line.payload))) == (DATA_TYPES[format], 16)


def test_colour_bars():
    assert picture("bars", 8, 1, "rgb565")[0, :3].tolist() == [[31, 63, 31], [31, 63, 0], [0, 63, 31]]
    assert picture("bars", 16, 1, "uyvy")[0, [0, 2, 14]].tolist() == [
        [235, 128, 128],
        [210, 16, 146],
        [16, 128, 128],
    ]
    assert picture("bars", 16, 2, "raw10", bayer="GRBG")[:, 10:12].tolist() == [[0, 1023], [0, 0]]  # red


def test_chroma_is_shared_and_noise_is_seeded():
    pixels = picture("random", 4, 2, "yuv420")
    assert (pixels[:, :2, 1:] == pixels[0, 0, 1:]).all()
    assert np.array_equal(picture("scene", 32, 24), picture("scene", 32, 24))
    assert not np.array_equal(picture("scene", 32, 24), picture("scene", 32, 24, seed=1))


def test_a_frame_of_packets():
    sent = packets([np.array([[0x3FC, 0x001, 0x2AA, 0x157]])], line_numbers=True)
    assert byte_stream(sent) == bytes.fromhex("0001001A 02010011 2B05002E FF00AA55E4 1AB5 03010016 0101001D")


def test_frame_numbers_skip_zero_and_channels_interleave():
    frames = pictures("flat", 4, 1)
    sent = interleave(packets(frames, first_number=0xFFFF), packets(frames[:1], vc=9, first_number=0))
    starts = [(packet.vc, packet.number) for packet in sent if packet.data_type == 0]
    assert starts == [(0, 0xFFFF), (9, 0), (0, 1)]


def test_embedded_registers():
    assert embedded(0x0160, b"\x06\xe3").payload == bytes.fromhex("0AAA01A555 605A065A55 E307070755")


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (LINE.flip_header(0, 9), "2A07002E FF00AA55E4 1AB5"),
        (LINE.flip_payload(8), "2B05002E FF01AA55E4 1AB5"),
        (replace(LINE, checksum="swapped"), "2B05002E FF00AA55E4 B51A"),
        (replace(LINE, checksum="zero"), "2B05002E FF00AA55E4 0000"),
        (replace(LINE, wrong_ecc=True), "2B050011 FF00AA55E4 1AB5"),
        (replace(LINE, keep=6), "2B05002E FF00"),
    ],
)
def test_packet_faults(packet, expected):
    assert bytes(packet) == bytes.fromhex(expected)


def test_named_faults_fall_where_the_manual_says():
    sent = damage(packets(pictures("flat", 4, 4)), ["payload-bit", "drop-fe", "drop-fs"])
    assert [packet.data_type for packet in sent] == [0, *[0x2B] * 8, 1]
    assert [place for place, packet in enumerate(sent) if packet.flips] == [3]


def test_a_width_that_does_not_pack():
    with pytest.raises(UsageError, match="multiple of 4, and 6 is not"):
        packets(pictures("flat", 6, 2))
