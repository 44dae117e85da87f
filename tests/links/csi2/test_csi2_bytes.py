from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import pixelwire
from pixelwire.links.csi2.packets import PICTURE_TYPES
from pixelwire.synth import Packet, byte_stream, embedded, interleave, packets, pictures
from support import Decoded, seeds, with_zeros

FRAMES = pictures("random", 32, 8, "raw10", count=3)
SENT = packets(FRAMES, "raw10")


def decoded(sent, **settings):
    return Decoded(sent if isinstance(sent, bytes) else byte_stream(sent), "csi2", **settings)


def edited(place, change, sent=SENT):
    return [*sent[:place], *change, *sent[place + 1 :]]


@pytest.mark.parametrize("name", [entry.name for entry in PICTURE_TYPES.values()])
def test_every_picture_type(name):
    frames = pictures("random", 56, 6, name, count=2)
    result = decoded(packets(frames, name))
    result.assert_clean(frames)
    assert {frame.format for frame in result.frames} == {name}


def test_packets_from_a_receivers_published_testbench():
    """Digilent's MIPI_CSI_2_RX bench: a header with bit 23 wrong, and a Frame End with one ECC bit wrong."""
    stream = bytes.fromhex("0001001A 2B0A802E 00000000E4 01010101E4 E9FB 0101000D")
    result = decoded(stream)
    assert result.frames[0].pixels.tolist() == [[0, 1, 2, 3, 4, 5, 6, 7]]
    assert result.faults == {"csi2.ecc_corrected": 2}
    assert result.frames[0].complete


def test_the_standards_header_with_an_extended_channel():
    payload = bytes(Packet(0x37, bytes(496)))[4:]
    result = decoded(bytes.fromhex("37F0013F") + payload + bytes.fromhex("37F00142") + payload)
    assert [(stream["vc"], stream["bytes"]) for stream in result.link["streams"]] == [(0, 496), (4, 496)]
    assert result.faults == {"csi2.no_picture": 1}


@pytest.mark.parametrize("bit", range(32))
def test_any_one_header_bit_is_repaired(bit):
    result = decoded(edited(4, [SENT[4].flip_header(bit)]))
    assert result.faults == {"csi2.ecc_corrected": 1}
    assert result.shows(FRAMES)
    assert f"bit {bit} of" in result.message("csi2.ecc_corrected")


def test_any_two_header_bits_lose_just_that_line():
    for bits in combinations(range(32), 2):
        result = decoded(edited(4, [SENT[4].flip_header(*bits)]))
        assert result.faults == {"csi2.ecc_uncorrectable": 1}, bits
        assert result.shows([with_zeros(FRAMES[0], 3), *FRAMES[1:]]), bits
        assert result.frames[0].bad_lines == [3]


def test_a_bad_crc_keeps_the_line_and_gives_its_place():
    result = decoded(edited(13, [SENT[13].flip_payload(0)]))
    (place,) = result.report.finding("csi2.crc").where
    assert (place.frame, place.line, place.sample) == (1, 2, len(byte_stream(SENT[:13])))
    assert np.argwhere(result.frames[1].pixels != FRAMES[1]).tolist() == [[2, 0]]
    assert result.message("csi2.crc").startswith("1 of 24 lines failed")


def test_dropped_bytes_cost_only_their_line():
    result = decoded(edited(3, [replace(SENT[3], keep=20)]))
    assert result.faults == {"csi2.truncated": 1}
    assert result.frames[0].bad_lines == [2]
    assert np.array_equal(result.frames[0].pixels[3:], FRAMES[0][3:])


def test_overwritten_lines_keep_their_places():
    noise = np.random.default_rng(0).bytes(len(byte_stream(SENT[3:6])))
    result = decoded(byte_stream(SENT[:3]) + noise + byte_stream(SENT[6:]))
    assert result.shows([with_zeros(FRAMES[0], 2, 3, 4), *FRAMES[1:]])
    assert "138 bytes skipped" in result.message("csi2.ecc_uncorrectable")


def test_a_dump_cut_at_both_ends_gives_partial_frames_and_only_notes():
    result = decoded(byte_stream(SENT)[70:-80])
    assert result.shows([FRAMES[0][2:], FRAMES[1], FRAMES[2][:6]])
    assert [frame.complete for frame in result.frames] == [False, True, False]
    assert result.faults == {}
    assert result.counts == {"capture.cut_line": 1, "csi2.skipped": 1, "frame.partial": 2}


@pytest.mark.parametrize("padding", [b"\0" * 2, b"\0" * 4, b"\0" * 11, b"\xff" * 6])
@pytest.mark.parametrize("first_number", [0, 1])
def test_padding_between_packets_starts_no_frame(padding, first_number):
    sent = packets(FRAMES, "raw10", first_number=first_number)
    stream = b"".join(bytes(packet) + padding * (packet.data_type > 1) for packet in sent)
    decoded(stream).assert_clean(FRAMES)


@pytest.mark.parametrize("seed", seeds(3))
def test_noise_and_zeros_give_nothing(seed):
    for data in (np.random.default_rng(seed).bytes(2_000_000), bytes(100_000), b"\xff" * 100_000):
        result = decoded(data)
        assert (result.frames, result.report.packets["total"], result.report.verdict) == ([], 0, "fail")


def test_channels_and_types_interleave():
    other = pictures("random", 16, 5, "raw12", count=2)
    result = decoded(interleave(SENT, packets(other, "raw12", vc=13)))
    assert result.faults == {}
    for vc, frames in ((0, FRAMES), (13, other)):
        assert [f.pixels.tolist() for f in result.frames if f.vc == vc] == [f.tolist() for f in frames]
    mixed = [SENT[0], *interleave(SENT[1:9], packets(other[:1], "raw12")[1:-1]), SENT[9]]
    decoded(mixed).assert_clean([FRAMES[0], other[0]])


def test_other_packets_are_kept_beside_the_picture():
    before = [
        embedded(0x0160, b"\x06\xe3"),
        Packet(0x37, bytes(40)),
        Packet(0x10, b"no"),
        Packet(0x08, number=7),
    ]
    result = decoded(packets(FRAMES, "raw10", before=before))
    result.assert_clean(FRAMES)
    assert [packet.data_type for packet in result.frames[0].side_packets] == [0x12, 0x37]
    assert result.frames[0].side_packets[0].data == before[0].payload
    assert result.report.receiver["embedded_lines"] == 1


def test_a_user_defined_type_can_be_named_as_the_picture():
    frames = pictures("random", 16, 4, "raw8")
    sent = [replace(p, data_type=0x30) if p.data_type == 0x2A else p for p in packets(frames, "raw8")]
    assert decoded(sent).faults == {"csi2.no_picture": 1}
    Decoded(byte_stream(sent), "csi2:user=raw8").assert_clean(frames)


def test_lost_frame_markers():
    assert decoded(edited(9, [])).faults == {"frame.no_end": 1}
    assert decoded(edited(10, [])).faults == {"frame.no_start": 1}
    assert "csi2.frame_number" in decoded(SENT[:9] + SENT[11:]).faults


@pytest.mark.parametrize(
    ("numbers", "is_legal"), [((1, 2, 1), True), ((0, 0, 0), True), ((65535, 0, 1), True), ((1, 2, 5), False)]
)
def test_frame_numbers(numbers, is_legal):
    sent = [replace(packet, number=numbers[place // 10]) for place, packet in enumerate(SENT)]
    assert decoded(sent).faults == ({} if is_legal else {"csi2.frame_sequence": 1})


def test_a_skipped_line_number_keeps_the_lines_place():
    sent = packets(FRAMES[:1], "raw10", line_numbers=True)
    result = decoded(sent[:7] + sent[10:])
    assert result.faults == {"frame.line_lost": 1}
    assert result.shows([with_zeros(FRAMES[0], 2)])
    assert decoded(edited(6, [], sent)).faults == {"csi2.line_sync": 1}


def test_sizes_are_checked_against_their_neighbours():
    assert decoded(edited(13, [])).faults == {"frame.height": 1}
    short = decoded(edited(3, [replace(SENT[3], payload=SENT[3].payload[:20])]))
    assert (short.faults, short.frames[0].bad_lines) == ({"frame.line_length": 1}, [2])
    assert "csi2.word_count" in decoded(edited(3, [replace(SENT[3], payload=bytes(41))])).faults


@pytest.mark.parametrize("seed", seeds(6))
def test_chunk_size_changes_nothing(seed):
    random = np.random.default_rng(seed)
    data = np.frombuffer(
        byte_stream(packets(pictures("random", 400, 30, count=3), line_numbers=True)), np.uint8
    ).copy()
    data[random.integers(0, len(data), 40)] ^= np.uint8(1 << seed % 8)
    data = np.delete(data, random.integers(0, len(data), 3))[seed * 7 :]
    results = []
    for rows in (1 << 20, 20_000, 333, 17):
        capture = pixelwire.open(data)
        capture.chunk_rows = rows
        results.append(Decoded(capture, "csi2").everything())
    assert results[0][1]
    assert all(result == results[0] for result in results)
