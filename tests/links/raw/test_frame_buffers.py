"""Dumps from v4l2-ctl: the layout is found from the picture, and a wrong one does not pass."""

import numpy as np
import pytest

from pixelwire.synth import pack_lines, picture
from support import Decoded, seeds


def as_stream(pixels, bits):
    """Bits end to end, the lowest first."""
    spelled = pixels[..., None] >> np.arange(bits) & 1
    return np.packbits(spelled.reshape(len(pixels), -1).astype(np.uint8), axis=1, bitorder="little")


def buffer_of(pixels, bits, packing, align=1):
    if packing == "csi2":
        rows = np.array([np.frombuffer(line, np.uint8) for line in pack_lines(pixels, f"raw{bits}")])
    elif packing == "stream":
        rows = as_stream(pixels, bits)
    else:
        words = pixels << (16 - bits) * ("left" in packing)
        rows = words.astype(">u2" if packing.endswith("be") else "<u2").view(np.uint8)
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % align)))


def scene(bits, seed, width=328):
    return picture("scene", width, 120, f"raw{bits}", seed=seed)


def test_the_packings_by_hand():
    def pixels(data, packing):
        stack = f"raw:format=raw10:width=4:packing={packing}"
        return Decoded(bytes.fromhex(data), stack, "binary").frames[0].pixels.tolist()

    assert pixels("01 08 30 c0 ff", "stream") == [[1, 2, 3, 1023]]
    assert pixels("0040 0080 00c0 ffc0", "words-left-be") == [[1, 2, 3, 1023]]
    assert pixels("4000 8000 c000 c0ff", "words-left") == [[1, 2, 3, 1023]]
    assert pixels("0001 0002 0003 03ff", "words-be") == [[1, 2, 3, 1023]]


@pytest.mark.parametrize("packing", ["csi2", "stream", "words", "words-be", "words-left", "words-left-be"])
@pytest.mark.parametrize(("bits", "align"), [(10, 1), (10, 32), (12, 64)])
def test_the_layout_is_found_with_no_options(packing, bits, align, tmp_path):
    pixels = scene(bits, align)
    (tmp_path / "frame.raw").write_bytes(buffer_of(pixels, bits, packing, align).tobytes())
    result = Decoded(tmp_path / "frame.raw", None)
    assert (result.shows([pixels]), result.report.verdict) == (True, "pass"), repr(result)


@pytest.mark.parametrize("seed", seeds(3))
def test_padding_that_was_not_given(seed):
    data, stack = buffer_of(scene(10, seed), 10, "csi2", 32).tobytes(), "raw:format=raw10:width=328"
    assert "stride=416" in Decoded(data, stack, "binary").message("raw.stride")
    assert Decoded(data, f"{stack}:stride=416", "binary").faults == {}


@pytest.mark.parametrize(
    ("stored", "given"), [("words", "csi2"), ("stream", "csi2"), ("csi2", "stream"), ("csi2", "words")]
)
@pytest.mark.parametrize("seed", seeds(2))
def test_another_packing(stored, given, seed):
    data, stack = buffer_of(scene(10, seed, 320), 10, stored).tobytes(), "raw:format=raw10:width=320:packing="
    assert Decoded(data, stack + given, "binary").faults.keys() & {"raw.packing", "raw.too_deep"}
    assert Decoded(data, stack + stored, "binary").faults == {}


@pytest.mark.parametrize("seed", seeds(2))
def test_noise_does_not_pass_in_silence(seed):
    noise = np.random.default_rng(seed).bytes(400 * 120)
    assert "raw.no_picture" in Decoded(noise, "raw:format=raw10:width=320", "binary").faults
    assert Decoded(bytes(400 * 120), "raw:format=raw10:width=320", "binary").faults == {}
