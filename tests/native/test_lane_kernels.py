"""The kernels of HiSPi and PYTHON LVDS against plain Python, and their checks."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pixelwire._native.hispi_codes import CodeGatherer, find_dealt_codes, find_sp8_codes
from pixelwire._native.lane_lines import LaneCrc, read_lines
from pixelwire.links.python_lvds import words

STREAMS = np.random.default_rng(0).integers(0, 256, (5, 2400), np.uint8)
BITS = np.unpackbits(STREAMS, axis=1, bitorder="little")


@pytest.mark.parametrize(
    ("width", "polynomial", "seed"), [(16, 0x8408, 0xFFFF), (10, 0x3C9, 0), (8, 0xB2, 0xFF)]
)
def test_a_crc_from_any_bit_to_any_other(width, polynomial, seed):
    crc = LaneCrc(width, polynomial, seed)
    for start in range(9):
        expected = [seed]
        for bit in BITS[0, start : start + 1500].tolist():
            expected.append(expected[-1] >> 1 ^ polynomial * ((expected[-1] ^ bit) & 1))
        assert crc.of(STREAMS[:1], np.full((1501, 1), start), np.arange(1501))[:, 0].tolist() == expected


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize("lanes", [1, 2, 4, 5])
@pytest.mark.parametrize("msb_first", [False, True])
def test_words_from_any_bit(bits, lanes, msb_first):
    random = np.random.default_rng(bits)
    counts = np.array([0, 1, 15, 16, 17, 512, 1111, 33, 34, 35])
    starts = random.integers(0, 99, (len(counts), lanes))
    weights = 1 << np.arange(bits)[:: -1 if msb_first else 1]
    for sources in (None, random.permutation(16), random.permutation(24)):
        read, offsets = read_lines(STREAMS[:lanes], starts, counts, bits, msb_first, sources)
        for own, count, offset in zip(starts, counts, offsets, strict=True):
            parts = [
                BITS[lane, at : at + count * bits].reshape(-1, bits) @ weights for lane, at in enumerate(own)
            ]
            expected = np.transpose(parts).ravel()
            if sources is not None:
                expected = np.pad(expected, (0, -len(expected) % len(sources))).reshape(-1, len(sources))
                expected = expected[:, sources].ravel()
            assert np.array_equal(read[offset : offset + len(expected)], expected)


def test_the_portable_code_gives_the_same():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "any_bit"]
    result = subprocess.run(
        command, env=os.environ | {"PIXELWIRE_PORTABLE": "1"}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


ONE, BEYOND = np.array([1]), 8 * STREAMS.shape[1]


@pytest.mark.parametrize(
    "call",
    [
        lambda: read_lines(STREAMS[:1], np.array([[-1]]), ONE, 12, False),
        lambda: read_lines(STREAMS[:1], np.array([[BEYOND - 260]]), ONE, 12, False),
        lambda: read_lines(STREAMS[:1], np.array([[0]]), ONE << 62, 12, False),
        lambda: read_lines(STREAMS[:2], np.array([[0]]), ONE, 12, False),
        lambda: read_lines(STREAMS[:1], np.array([[0]]), ONE, 12, False, np.array([0, 2])),
        lambda: LaneCrc(16, 0x8408, 0).of(STREAMS[:1], np.array([[0]]), ONE * BEYOND),
        lambda: find_sp8_codes(STREAMS[0], 0, BEYOND, 12),
        lambda: find_dealt_codes(STREAMS[:3], 0, 100, 12),
        lambda: CodeGatherer(2, 12).gather(np.array([[50, 2, 1, 1]]), 99),
        lambda: words.follower(10).feed(STREAMS[0], 0, BEYOND, True),
        lambda: words.follower(10).feed(STREAMS[0], 8, 100, True),
        lambda: words.aligner(10).align(STREAMS, 100, ONE, ONE * 101),
    ],
)
def test_what_lies_outside_is_refused(call):
    with pytest.raises(ValueError):
        call()
