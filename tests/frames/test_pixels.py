import numpy as np
import pytest

from pixelwire import UsageError
from pixelwire.frames import assembler
from pixelwire.synth import Packet, byte_stream, packets, pictures
from support import Decoded


@pytest.mark.parametrize(
    ("name", "data", "pixels"),
    [
        ("raw6", "815AF9", [0x01, 0x2A, 0x15, 0x3E]),
        ("raw7", "01C98856B49EF1", [0x01, 0x12, 0x23, 0x34, 0x45, 0x56, 0x67, 0x78]),
        ("raw10", "FF00AA55E4", [0x3FC, 0x001, 0x2AA, 0x157]),
        ("raw12", "AB123C", [0xABC, 0x123]),
        ("raw14", "FF04AA55C1A85E", [0x3FC1, 0x0123, 0x2AAA, 0x1557]),
        ("raw16", "1234ABCD", [0x1234, 0xABCD]),
        ("raw20", "12D1AB37B4", [0x12345, 0xABCDE]),
        ("raw24", "124563", [0x123456]),
        ("uyvy", "80109011", [[0x10, 0x80, 0x90], [0x11, 0x80, 0x90]]),
        ("yvyu", "10901180", [[0x10, 0x80, 0x90], [0x11, 0x80, 0x90]]),
        ("uyvy10", "80107FEBE4", [[0x041, 0x200, 0x1FE], [0x3AF, 0x200, 0x1FE]]),
        ("rgb888", "332211", [[0x11, 0x22, 0x33]]),
        ("rgb666", "00F0033FF003C02004", [[63, 0, 0], [0, 63, 0], [0, 0, 63], [1, 2, 3]]),
        ("rgb565", "438C", [[0x11, 0x22, 3]]),
        ("rgb565be", "8C43", [[0x11, 0x22, 3]]),
        ("rgb555", "838C", [[0x11, 0x12, 3]]),
        ("rgb444", "C7AA", [[10, 5, 3]]),
    ],
)
def test_bytes_worked_out_from_the_standards_figures(name, data, pixels):
    Decoded(bytes.fromhex(data), f"raw:format={name}:width={len(pixels)}").assert_clean([[pixels]])


@pytest.mark.parametrize(
    ("data_type", "lines", "chroma"),
    [(0x18, ("1011", "80209021"), (0x80, 0x90)), (0x1A, ("801011", "902021"), (0x80, 0x90))],
)
def test_yuv420_shares_chroma_between_two_lines(data_type, lines, chroma):
    sent = [
        Packet(0, number=1),
        *(Packet(data_type, bytes.fromhex(line)) for line in lines),
        Packet(1, number=1),
    ]
    expected = [[[luma, *chroma] for luma in row] for row in ((0x10, 0x11), (0x20, 0x21))]
    Decoded(byte_stream(sent), "csi2").assert_clean([expected])


def test_a_frame_buffer_with_a_stride_and_a_height():
    lines = [bytes([number]) * 4 + b"\xe4pad" for number in range(1, 6)]
    stack = "raw:format=raw10:width=4:stride=8:height=2"
    result = Decoded(b"".join(lines)[:-3], stack)
    assert [frame.pixels[:, 1].tolist() for frame in result.frames] == [[5, 9], [13, 17], [21]]
    assert [frame.complete for frame in result.frames] == [True, True, False]
    assert "3 bytes after the last complete line" in Decoded(b"".join(lines)[:-5], stack).message(
        "raw.left_over"
    )


def test_a_frame_buffer_of_words():
    words = np.array([[1, 1023], [512, 7]], "<u2")
    Decoded(words.tobytes(), "raw:format=raw10:width=2:packing=words").assert_clean([words])
    assert "raw.too_deep" in Decoded((words << 6).tobytes(), "raw:format=raw10:width=2:packing=words").faults


@pytest.mark.parametrize(
    ("stack", "message"),
    [
        ("raw:width=4", "needs format"),
        ("raw:format=raw10:width=6", "multiple"),
        ("raw:format=raw8:width=9:stride=8", "stride"),
    ],
)
def test_a_frame_buffer_that_cannot_be(stack, message):
    with pytest.raises(UsageError, match=message):
        Decoded(bytes(99), stack)


def test_lines_with_no_frame_markers_are_cut_at_the_limit_and_none_is_lost(monkeypatch):
    monkeypatch.setattr(assembler, "_MOST_UNMARKED_BYTES", 400)
    frames = pictures("random", 32, 25, count=1)
    result = Decoded(byte_stream(packets(frames)[1:-1]), "csi2")
    assert [frame.height for frame in result.frames] == [10, 10, 5]
    assert np.array_equal(np.vstack([frame.pixels for frame in result.frames]), frames[0])
    assert result.faults == {"frame.split": 2}
