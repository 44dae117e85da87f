"""What the page is told, against what was sent."""

import io
import sys
from base64 import b64decode

import numpy as np
import pytest

import pixelwire
from control.bus_traffic import I2cWave
from pixelwire import synth
from pixelwire.viewer import replay
from pixelwire.viewer.traffic import Filter
from support import CAPTURES
from viewer.opening import session_of

PICTURES = synth.pictures("random", 32, 6, "raw10", 3)


def pixel_on_the_wire(index, frame, y, x):
    """The entry of its line, its bytes, and the span of ticks in which each was sent."""
    entry = index.entry(index.line(frame, y)["entry"])
    pixels, steps = entry["pixels"], entry["steps"]
    group, within = divmod(x, len(pixels["owners"]))
    places = [pixels["first_byte"] + group * pixels["group_bytes"] + own for own in pixels["owners"][within]]
    starts, ends = (np.frombuffer(b64decode(steps[side])) for side in ("starts", "ends"))
    spans = [(starts[place // steps["size"]], ends[place // steps["size"]]) for place in places]
    return entry, places, spans


def word_at(index, role, tick):
    (signal,) = (each for each in index.overview()["signals"] if each["role"] == role)
    row = index.store.row_at(int(tick))
    bits = np.unpackbits(index.store.piece(row, row + 1).rows[0], bitorder="little")
    return sum(int(bits[place]) << number for number, place in enumerate(signal["bits"]))


def bits_in(index, role, span, count):
    return [word_at(index, role, span[0] + (span[1] - span[0]) * (bit + 0.5) / count) for bit in range(count)]


@pytest.mark.parametrize("path", sorted(CAPTURES.glob("*.[sc]*")), ids=lambda path: path.name)
def test_every_link_gives_what_decode_gives(path):
    run, index = pixelwire.decode(path), session_of(path).index
    frames = list(run.frames())
    assert index.report == run.report
    for frame in frames:
        assert np.array_equal(index.replayed(frame.index).frame.pixels, frame.pixels)
        entry = index.entry(index.line(frame.index, 5)["entry"])
        assert entry["pixels"]["values"] == frame.pixels[5].tolist()
        assert index.locate((entry["start"] + entry["end"]) // 2)["entry"] == entry["number"]
        assert entry["number"] in index.wave(entry["start"], entry["end"], 500)["entries"]


@pytest.mark.parametrize("changes_only", [False, True])
@pytest.mark.parametrize("lanes", [1, 4])
def test_a_pixels_bytes_are_the_bits_on_its_lanes(lanes, changes_only):
    wave = synth.dphy(synth.packets(PICTURES, "raw10"), synth.Dphy(lanes)).oversampled(4.7)
    index = session_of(wave.capture(changes_only=changes_only), wave.stack).index
    _, places, spans = pixel_on_the_wire(index, 2, 4, 29)
    high, low = (
        np.packbits(bits_in(index, f"d{place % lanes}", span, 8), bitorder="little").item()
        for place, span in zip(places, spans, strict=True)
    )
    assert high << 2 | low >> 2 & 3 == PICTURES[2][4, 29]


@pytest.mark.parametrize(
    "wave",
    [
        synth.sublvds(PICTURES, 10, 4),
        synth.hispi(PICTURES, 10, msb_first=True),
        synth.hispi(PICTURES, 10, msb_first=True, mode="streaming-sp"),
    ],
)
def test_a_pixel_on_lvds_lanes(wave):
    index = session_of(wave.capture(), wave.stack).index
    for x in (0, 13, 31):
        bits = bits_in(index, f"d{x % 4}", pixel_on_the_wire(index, 1, 3, x)[2][0], 10)
        assert int("".join(map(str, bits)), 2) == PICTURES[1][3, x]


def test_a_pixel_on_pythons_channels_lies_in_its_kernel():
    wave = synth.python_lvds(PICTURES)
    index = session_of(wave.capture(), wave.stack).index
    span = pixel_on_the_wire(index, 1, 3, 13)[2][0]
    words = [bits_in(index, f"d{lane}", span, 20) for lane in range(4)]
    values = [int("".join(map(str, bits[first : first + 10])), 2) for bits in words for first in (0, 10)]
    assert sorted(values) == sorted(PICTURES[1][3, 8:16].tolist())


@pytest.mark.parametrize(
    ("wave", "role"),
    [
        (synth.dvp(PICTURES, "raw10"), "d"),
        (synth.dvp(PICTURES, "raw10", edge="falling", clock="gated"), "d"),
        (synth.dvp(PICTURES, "raw10").per_clock(), "d"),
        (synth.sav_eav([np.clip(each, 4, 1019) for each in PICTURES], 10), "d"),
        (synth.axis_video(PICTURES, "raw10", gaps=0.3, stalls=0.3), "tdata"),
        (synth.axis_video(PICTURES, "raw10", gaps=0.3, stalls=0.3, clock=False), "tdata"),
    ],
)
def test_a_pixel_on_a_bus_is_found_across_stalls(wave, role):
    index = session_of(wave.capture(), wave.stack).index
    for x in (0, 13, 31):
        entry, _, ((start, end), *_) = pixel_on_the_wire(index, 1, 3, x)
        assert word_at(index, role, start + (end - start) / 4) == entry["pixels"]["values"][x]
        assert abs(entry["pixels"]["values"][x] - int(PICTURES[1][3, x])) <= 4


def test_a_payload_on_trios_lies_where_its_words_do_and_has_no_ecc():
    index = session_of(CAPTURES / "cphy.sr").index
    entry, _, ((start, _), _) = pixel_on_the_wire(index, 1, 3, 0)
    trios = index.wave(entry["start"], entry["end"], 2000)["lanes"][0]["marks"]
    assert start == pytest.approx(next(mark["start"] for mark in trios if mark["kind"] == "data"), abs=6)
    assert [field["name"] for field in entry["fields"]] == ["Data ID", "Word count", "Payload", "CRC"]


def test_volts_share_the_time_base_of_what_was_decoded():
    wave = synth.dphy_volts(synth.packets(PICTURES[:1], "raw10"), synth.Dphy(1))
    index = session_of(wave.capture(), wave.stack).index
    (channel,) = (each["volts"] for each in index.overview()["signals"] if each["role"] == "d0p")
    start, end = pixel_on_the_wire(index, 0, 2, 8)[2][0]
    answer = index.wave(int(start), int(end), 500)
    ticks, volts = (
        np.frombuffer(b64decode(answer["ticks"])),
        np.frombuffer(b64decode(answer["volts"][channel][0]), "f4"),
    )
    bits = volts[ticks.searchsorted(start + (end - start) * (np.arange(8) + 0.5) / 8)] > 0.2
    assert np.packbits(bits, bitorder="little").item() == PICTURES[0][2, 8] >> 2


@pytest.mark.parametrize(("stack", "tries"), [("csi2", 1), ("raw:format=raw8:width=1000:height=8", 2)])
def test_a_late_frame_is_decoded_from_near_its_start_and_again_if_it_differs(monkeypatch, stack, tries):
    """A frame buffer has no markers, so a lead-in shifts every pixel."""
    pictures = synth.pictures("random", 1000, 8, "raw8", 12)
    data = (
        synth.byte_stream(synth.packets(pictures, "raw8"))
        if stack == "csi2"
        else np.array(pictures, "u1").tobytes()
    )
    index, firsts, original = session_of(data, stack).index, [], replay.Replayer._pipeline
    monkeypatch.setattr(
        replay.Replayer, "_pipeline", lambda *given: firsts.append(given[2]) or original(*given)
    )
    assert np.array_equal(index.replayed(9).frame.pixels, pictures[9])
    assert len(firsts) == tries and min(firsts) > 8 * 8000


def test_a_file_that_changes_is_not_shown_as_it_was_decoded(tmp_path):
    (path := tmp_path / "packets.bin").write_bytes(synth.byte_stream(synth.packets(PICTURES, "raw10")))
    index = session_of(path, "csi2", input="binary").index
    path.write_bytes(synth.byte_stream(synth.packets(PICTURES[::-1], "raw10")))
    for ask in (index.frame, index.entry):
        with pytest.raises(pixelwire.CaptureError, match="has changed since it was opened"):
            ask(2)


def test_annotations_that_were_not_kept_are_decoded_when_they_are_looked_at(monkeypatch):
    whole = session_of(CAPTURES / "sublvds.sr").index
    monkeypatch.setattr("pixelwire.report.ledger.ledger._MOST_VIDEO_NOTES", 10)
    index, view = session_of(CAPTURES / "sublvds.sr").index, (300_000, 305_000, 2000)

    def texts(lane):
        return [(mark["start"], mark["text"]) for mark in lane["marks"]]

    assert index.overview()["lanes"][0]["kept_until"] < view[0] and not texts(index.wave(*view)["lanes"][0])
    assert texts(index.notes(*view)["lanes"][0]) == texts(whole.wave(*view)["lanes"][0]) != []


def test_interleaved_channels_in_the_list():
    one, two = synth.packets(PICTURES, "raw10", vc=0), synth.packets(PICTURES[::-1], "raw10", vc=1)
    two[10] = two[10].flip_payload(3)
    index = session_of(
        synth.byte_stream([each for pair in zip(one, two, strict=True) for each in pair]), "csi2"
    ).index

    def found(**wanted):
        return [row["number"] for row in index.traffic.page(Filter(**wanted), 0, 100, 0)["rows"]]

    assert found() == list(range(48)) and found(vc=1, kind="Frame End") == [15, 31, 47]
    assert found(only_faults=True) == found(search="CRC fail") == found(search="raw10 frame 3 line 1") == [21]
    assert index.overview()["streams"] == ["VC0", "VC1"] and index.line(3, 1)["entry"] == 21
    assert index.fault(-1, False)["entry"] == index.fault(0, True)["entry"] == 21
    assert np.array_equal(index.replayed(5).frame.pixels, PICTURES[0])
    dense = index.wave(*index.overview()["span"], 40)["lanes"][0]
    assert len(dense["bars"]) == len(dense["faults"]) == 1


def test_register_writes_are_listed_by_name_if_the_sensor_is_known():
    samples = bytes(I2cWave().write(0x10, 0x01, 0x00, 0x01).samples)
    assert session_of(samples, "i2c:scl=0:sda=1").index.traffic.kinds == {"Address write": 1, "Data write": 3}
    index = session_of(samples, "i2c:scl=0:sda=1", sensor="imx219").index
    assert index.traffic.kinds == {"Register write": 1} and index.entry(0)["text"].startswith(
        "Write 0x0100 = 01"
    )


def test_a_pipe_is_kept_and_can_be_decoded_again(monkeypatch):
    samples = synth.dphy(synth.packets(PICTURES, "raw10")).samples().tobytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(samples))))
    session = session_of("-", "i2c:scl=6:sda=7")
    session.load([])
    assert np.array_equal(session.index.replayed(2).frame.pixels, PICTURES[2])


def test_of_very_many_channels_those_of_the_stack_are_kept(tmp_path):
    widths = {**{f"other{number}": 64 for number in range(20)}, "scl": 1, "sda": 1}
    variables = "".join(f"$var wire {width} {name} {name} $end\n" for name, width in widths.items())
    (path := tmp_path / "dump.vcd").write_text(
        f"{variables}$enddefinitions $end\n#0\n1scl\n1sda\nbx other0\n#9\n0sda\n#20\n"
    )
    session = session_of(path, "i2c:scl=scl:sda=sda")
    overview = session.index.overview()
    assert ([each["name"] for each in overview["signals"][:2]], overview["hidden"]) == (["scl", "sda"], 12)
    unknown = np.unpackbits(session.index.store.piece(0, 1).rows[0], bitorder="little")
    assert [unknown[each["unknown"]].sum() for each in overview["signals"][:3]] == [0, 0, 64]
    session.load(["i2c:scl=other19[0]:sda=sda"])
    assert session.index.overview()["signals"][0]["name"] == "other19[0]"
