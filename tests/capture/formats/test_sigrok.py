import numpy as np
import pytest

from capture.formats.instrument_files import names, opened, remarks, sigrok, spans, values
from pixelwire.capture.model import CHUNK_BYTES
from pixelwire.model.errors import CaptureError

BYTE = "capturefile=logic-1\nunitsize=1\nprobe1=A\n"


def test_quirks_of_old_files(tmp_path):
    settings = "capturefile = logic-1\nunitsize = 1\ntotal probes = 32\nsamplerate = 2 mHz\n"
    settings += "probe2 = SDA\n trigger2 = 0\nprobe8 = \\sµ=1\nprobe9 = beyond"
    capture = opened(tmp_path, sigrok(settings, {"logic-1": bytes([2, 128, 130])}))
    assert (names(capture), capture.timebase.rate) == (["SDA", " µ=1"], 2e6)
    assert (values(capture, 0), values(capture, 1)) == ([1, 0, 1], [0, 1, 1])


def test_members_are_gathered_in_numeric_order(tmp_path):
    levels = [1, 0, 0, 1, 1, 1, 0, 1, 0, 0, 0, 1]
    members = {f"logic-1-{number}": bytes([0, 0, 0, 0, level]) for number, level in enumerate(levels, 1)}
    content = sigrok("capturefile=logic-1\nunitsize=5\nprobe33=top", dict(sorted(members.items())))
    capture = opened(tmp_path, content)
    assert (values(capture), spans(capture), capture.timebase.rate) == (levels, [(0, 12, False)], None)


def test_a_large_member_is_read_in_chunks(tmp_path):
    size = 2 * CHUNK_BYTES
    capture = opened(tmp_path, sigrok(BYTE, {"logic-1": bytes(size + 3)}))
    assert spans(capture) == [(0, size, False), (size, size + 3, False)]


def test_analog_beside_logic_and_alone(tmp_path):
    volts = np.array([0.5, np.nan, -2], "<f4").tobytes()
    members = {"logic-1-1": bytes([1, 0, 1]), "analog-1-9-1": volts[:4], "analog-1-9-2": volts[4:]}
    mixed = opened(tmp_path, sigrok(BYTE + "analog9=V", members))
    assert (values(mixed, 0), values(mixed, 1)) == ([1, 0, 1], [0.5, 0, -2])
    assert values(opened(tmp_path, sigrok("analog1=V", {"analog-1-1-1": volts}))) == [0.5, 0, -2]


def test_samples_are_not_joined_across_a_missing_member(tmp_path):
    capture = opened(tmp_path, sigrok(BYTE, {"logic-1-1": b"\1", "logic-1-3": b"\0"}))
    assert (values(capture), remarks(capture)) == ([1], ["capture.cut_short"])


def test_cut_short(tmp_path):
    samples = np.random.default_rng(1).integers(0, 256, 4000, np.uint8)
    content = sigrok(BYTE, {"logic-1-1": samples.tobytes()})
    capture = opened(tmp_path, content[:-1000])
    held = values(capture)
    assert len(held) > 3000 and held == (samples[: len(held)] & 1).tolist()
    assert remarks(capture) == ["capture.cut_short"]
    with pytest.raises(CaptureError, match="cut short at byte 90, and its member 'metadata' is lost"):
        opened(tmp_path, content[:90])
