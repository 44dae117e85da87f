import json
import threading
from dataclasses import replace

import numpy as np
import pytest

import pixelwire
from pixelwire.capture.memory import MemoryCapture
from pixelwire.synth import Dphy, byte_stream, dphy, dvp, packets, pictures, sony_lvds
from support import CAPTURES, Decoded

FRAMES = pictures("random", 32, 8, count=3)
STREAM = byte_stream(packets(FRAMES))


def test_the_public_names():
    assert sorted(pixelwire.__all__) == [
        *(
            "Capture",
            "CaptureError",
            "Finding",
            "Frame",
            "Packet",
            "PixelwireError",
            "Report",
            "Run",
            "UsageError",
        ),
        *("__version__", "check", "decode", "open", "save_frame"),
    ]


def test_the_json_keys_that_never_change():
    report = json.loads(
        json.dumps(pixelwire.decode(CAPTURES / "csi2-faults.sr").report.to_dict(), allow_nan=False)
    )
    assert (report["schema"], report["verdict"], report["sensor"]) == (1, "fail", None)
    assert report["packets"] == {"total": 195, "by_type": {"0x00": 2, "0x01": 2, "0x2B": 191}}
    expected = {"index": 0, "vc": 0, "format": "raw10", "bits": 10, "width": 128, "height": 96, "bayer": None}
    assert (
        report["frames"][0].items()
        >= (expected | {"complete": True, "bad_lines": [48, 72], "file": None}).items()
    )
    finding = report["findings"][0]
    assert finding.keys() >= {"code", "severity", "count", "message", "hint", "where"}
    assert finding["where"] == [
        {"sample": 168218, "time": pytest.approx(168218 / 1.6e9), "frame": 0, "line": 48}
    ]
    assert report["timing"].keys() >= {"bit_rate", "pixel_clock", "fps"}
    assert report["timing"]["pixel_clock"] is None


def test_a_loop_may_be_left_resumed_and_repeated():
    run = pixelwire.decode(STREAM)
    assert next(run.frames()).index == 0
    assert [frame.index for frame in run.frames()] == [1, 2]
    assert [frame.index for frame in run.frames()] == [0, 1, 2]
    assert (run.report.verdict, len(run.report.frames), run.stacks) == ("pass", 3, ["csi2"])


def test_each_frame_owns_its_pixels():
    data = bytearray(STREAM)
    frames = list(pixelwire.decode(data, "csi2").frames())
    data[:] = bytes(len(data))
    assert all(frame.pixels.flags.owndata and frame.pixels.flags.writeable for frame in frames)
    assert np.array_equal([frame.pixels for frame in frames], FRAMES)


def test_a_capture_may_be_opened_first_or_be_an_array():
    wave = dvp(FRAMES, "raw10").numbered()
    words = wave.samples().view("<u2").ravel()
    capture = pixelwire.open(words, "binary:samplerate=100M")
    assert (len(capture.channels), capture.timebase.sample_rate) == (16, 100e6)
    assert Decoded(capture, wave.stack).report.timing["pixel_clock"] == pytest.approx(25e6)
    assert Decoded(words.astype(">u2"), wave.stack).shows(FRAMES)


@pytest.mark.parametrize("source", [b"", 7, np.zeros(4), {"a": [1], "b": [1, 2]}, []])
def test_what_cannot_be_a_capture(source):
    with pytest.raises(pixelwire.UsageError):
        pixelwire.decode(source)


@pytest.mark.parametrize("wave", [dphy(packets(FRAMES), lp=[0]), dvp(FRAMES, "raw10"), sony_lvds(FRAMES, 10)])
def test_nothing_is_joined_across_a_gap(wave):
    whole = wave.capture()
    (chunk,) = whole.held
    pieces = [chunk.cut(0, len(chunk) // 2), replace(chunk.cut(len(chunk) // 2, len(chunk)), after_gap=True)]
    result = Decoded(MemoryCapture(whole.channels, whole.timebase, pieces), wave.stack)
    assert [frame.complete for frame in result.frames] == [True, False, False, True]
    assert (result.faults, result.report.capture["segments"]) == ({}, 2)


@pytest.mark.parametrize("link", ["bytes", "dphy", "dvp", "sony"])
def test_threads_change_nothing(link, tmp_path, monkeypatch):
    monkeypatch.setattr("pixelwire.capture.formats.binary._CHUNK_BYTES", 1 << 20)
    frames = pictures("random", 1280, 820 if link == "bytes" else 140, count=3)
    sent = packets(frames)
    sent[9] = sent[9].flip_payload(3)
    data, stack, input = byte_stream(sent), "csi2", "binary"
    if link != "bytes":
        waves = {
            "dphy": lambda: dphy(sent, Dphy(4), lp=[0]),
            "dvp": lambda: dvp(frames, "raw10"),
            "sony": lambda: sony_lvds(frames, 10, 2),
        }
        wave = waves[link]().numbered()
        data, stack, input = (
            wave.samples().tobytes(),
            wave.stack,
            f"binary:numchannels={len(wave.wires)}:samplerate=1.6G",
        )
    (tmp_path / "a.bin").write_bytes(data)
    threaded = Decoded(tmp_path / "a.bin", stack, input)
    for thread in threading.enumerate():
        if thread.name == "pixelwire":
            thread.join()
    monkeypatch.setenv("PIXELWIRE_THREADS", "1")
    assert Decoded(tmp_path / "a.bin", stack, input).everything() == threaded.everything()
    assert [frame.height for frame in threaded.frames] == [len(frames[0])] * 3


def test_every_public_name_is_listed_and_can_be_imported():
    assert set(pixelwire.__all__) <= set(dir(pixelwire))
    for name in set(pixelwire.__all__) - {"__version__"}:
        assert getattr(pixelwire, name).__name__ == name
    assert not hasattr(pixelwire, "encode")
