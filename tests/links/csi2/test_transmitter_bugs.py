"""Faults of a transmitter whose headers are exact. Each is named first, and nothing is blamed on the board."""

from dataclasses import replace

import pytest

from pixelwire.synth import Dphy, Pause, bt656, dphy, dphy_ppi, interleave, packets, pictures
from support import Decoded, seeds

FRAME_START, FRAME_END = 0, 1


def scene(seed, name="raw10", count=3):
    return pictures("scene", 160, 32, name, count=count, seed=seed)


def untidy(sent, seed, lanes=2):
    if seed % 3 == 2:
        return dphy_ppi(sent, Dphy(lanes), junk=True, seed=seed)
    return dphy(sent, Dphy(lanes), lp=[0], junk=True, seed=seed).oversampled(3.3)


def decoded(sent, seed, lanes=2):
    return Decoded(untidy(sent, seed, lanes), None if seed % 2 else ...)


def assert_root_cause(result, code):
    assert result.report.findings[0].code == code, repr(result)
    assert not [own for own in result.faults if own.startswith("wiring.")], repr(result)
    assert all(entry.cause == code for entry in result.report.findings[1:] if entry.severity == "error"), (
        repr(result)
    )


def lines_with(sent, **changes):
    return [replace(packet, **changes) if packet.payload else packet for packet in sent]


@pytest.mark.parametrize("seed", seeds(6))
def test_a_sound_transmitter(seed):
    decoded(packets(scene(seed)), seed).assert_clean(scene(seed))


@pytest.mark.parametrize("changes", [{"crc_seed": 0}, {"checksum": "msb-first"}, {"checksum": "reversed"}])
@pytest.mark.parametrize("seed", seeds(3))
def test_another_crc(changes, seed):
    result = decoded(lines_with(packets(scene(seed)), **changes), seed)
    assert_root_cause(result, "csi2.crc_variant")
    assert result.shows(scene(seed))


@pytest.mark.parametrize("order", [(1, 0), (1, 0, 3, 2), (3, 2, 1, 0)])
@pytest.mark.parametrize("seed", seeds(3))
def test_payload_bytes_on_the_wrong_lanes(order, seed):
    sent = lines_with(packets(scene(seed)), payload_lanes=order)
    assert_root_cause(decoded(sent, seed, len(order)), "csi2.payload_order")


@pytest.mark.parametrize("seed", seeds(3))
def test_a_word_count_in_pixels(seed):
    sent = [packet.counted_in_pixels() if packet.payload else packet for packet in packets(scene(seed))]
    result = decoded(sent, seed)
    assert_root_cause(result, "csi2.word_count")
    assert "200" in result.message("csi2.word_count")


@pytest.mark.parametrize(
    ("packed", "labelled"), [("raw10", 0x2A), ("raw12", 0x2A), ("raw10", 0x1E), ("raw12", 0x2B)]
)
@pytest.mark.parametrize("seed", seeds(2))
def test_a_wrong_data_type(packed, labelled, seed):
    result = decoded(lines_with(packets(scene(seed, packed), packed), data_type=labelled), seed)
    assert packed in result.message("csi2.wrong_type").lower()


@pytest.mark.parametrize("name", ["raw8", "raw12", "uyvy", "rgb888", "rgb565"])
@pytest.mark.parametrize("seed", seeds(2))
def test_a_right_data_type(name, seed):
    decoded(packets(scene(seed, name), name), seed).assert_clean(scene(seed, name))


@pytest.mark.parametrize("seed", seeds(3))
def test_markers_on_another_channel(seed):
    result = decoded(lines_with(packets(scene(seed)), vc=1), seed)
    assert_root_cause(result, "frame.no_start")
    assert "channel 0" in result.message("frame.no_start")


@pytest.mark.parametrize("seed", seeds(3))
def test_no_markers_at_all(seed):
    sent = [packet if packet.payload else Pause(20e-6) for packet in packets(scene(seed, count=4))]
    assert decoded(sent, seed).report.verdict == "fail"


@pytest.mark.parametrize("seed", seeds(3))
def test_two_cameras_on_one_channel(seed):
    one, other = scene(seed), [1023 - frame[::-1] for frame in scene(seed + 1)]
    assert_root_cause(decoded(interleave(packets(one), packets(other)), seed), "csi2.shared_channel")
    assert decoded(interleave(packets(one), packets(other, vc=1)), seed).faults == {}


@pytest.mark.parametrize("seed", seeds(2))
def test_frame_end_held_back(seed):
    def sent(pause_before):
        events = []
        for packet in packets(scene(seed)):
            events += [Pause(30e-6)] * (packet.data_type == pause_before) + [packet]
        return dphy(events, Dphy(2, frame_gap=0), lp=[0], junk=True, seed=seed)

    assert list(Decoded(sent(FRAME_END)).faults) == ["csi2.frame_gap"]
    assert Decoded(sent(FRAME_START)).faults == {}


@pytest.mark.parametrize("seed", seeds(2))
def test_interlaced_fields_are_no_fault_and_a_lost_line_is(seed):
    def fields(numbers):
        frames = [frame[: 32 - place % 2] for place, frame in enumerate(scene(seed, "uyvy", 4))]
        return [
            packet
            for frame, number in zip(frames, numbers, strict=True)
            for packet in packets([frame], "uyvy", first_number=number)
        ]

    assert decoded(fields([1, 2, 1, 2]), seed).faults == {}
    assert "frame.height" in decoded(fields([1, 2, 3, 4]), seed).faults


@pytest.mark.parametrize("stack", [None, ...])
def test_bt656_with_blanking_alone(stack):
    wave = bt656(scene(0, "uyvy", 1), blank_lines=40)
    whole = Decoded(wave, stack)
    assert whole.faults == {}
    result = Decoded(wave.cut(0, whole.frames[0].span[0] / wave.per_period - 400), stack)
    assert result.report.findings[0].code == "sync.only_blanking", repr(result)
