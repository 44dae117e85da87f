"""DOL-HDR on sub-LVDS."""

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.synth import exposed, pictures, sublvds_dol
from pixelwire.synth.sublvds import serialised
from support import Decoded

PAIRS = exposed(pictures("scene", 64, 12, "raw12"))


def exposures(result):
    return [frame.exposure for frame in result.frames]


def from_codes(rows, bits=12):
    """One lane. Each row is its SAV, its EAV and the value of its 16 pixels."""
    preamble = [(1 << bits) - 1, 0, 0]
    words = [[1, 1, *preamble, start, *[value] * 16, *preamble, end, 1] for start, end, value in rows]
    return serialised([np.ravel(words)], bits, 400e6, ())


CODES = {
    12: [((0x801, 0x9D1), (0x802, 0x9D2), (0x2B0, 0x360)), ((0xC01, 0xDD1), (0xC02, 0xDD2), (0x6B0, 0x760))],
    10: [((0x001, 0x075), (0x002, 0x076), (0x0AC, 0x0D8)), ((0x101, 0x175), (0x102, 0x176), (0x1AC, 0x1D8))],
}


@pytest.mark.parametrize("bits", CODES)
def test_the_codes_that_receivers_compare(bits):
    rows = []
    for number, (long, short, blank) in enumerate(CODES[bits]):
        long, short, blank = (*long, 400 + number), (*short, 100 + number), (*blank, 1)
        rows += [blank, blank, long, blank, long, short, long, short, blank, short, blank, blank]
    result = Decoded(from_codes(rows, bits), None)
    result.assert_clean([np.full((3, 16), value) for value in (400, 100, 401, 101)])
    assert exposures(result) == [0, 1, 0, 1] and {frame.vc for frame in result.frames} == {0}


def test_the_short_exposure_may_run_into_the_next_frame():
    rows = [(0x2B0, 0x360, 1)] * 4
    for turn in range(14):
        for exposure, row in enumerate((turn, turn - 2)):
            sent = 0 <= row < 12
            rows += [(*CODES[12][row // 4 % 2][exposure if sent else 2], 100 * exposure + 10 + row // 4)]
    result = Decoded(from_codes(rows + rows[:4]))
    result.assert_clean(
        [np.full((4, 16), 100 * exposure + 10 + frame) for frame in range(3) for exposure in (0, 1)]
    )


@pytest.mark.parametrize(
    ("bits", "lanes", "count", "lag"), [(12, 4, 2, 3), (10, 2, 2, 0), (12, 1, 3, 2), (12, 8, 2, 9)]
)
def test_exposures_are_noticed(bits, lanes, count, lag):
    wave = sublvds_dol(exposed(pictures("scene", 64, 12, f"raw{bits}"), count), bits, lanes, lag=lag)
    for stack in (wave.stack, wave.stack.split(":bits")[0], None):
        result = Decoded(wave.cut(5).oversampled(4.3), stack)
        result.assert_clean(wave.frames)
        assert exposures(result) == [*range(count)] * 2 and "hdr=dol" in result.report.stacks[0]


@pytest.mark.parametrize("gap", [0, 8])
def test_both_rows_in_one_line(gap):
    wave = sublvds_dol(PAIRS, gap=gap)
    Decoded(wave).assert_clean(wave.frames)
    guessed = Decoded(wave, None)
    assert guessed.shows(wave.frames) and guessed.faults == {"hdr.gap": 1}


@pytest.mark.parametrize("how", [{}, {"gap": 4}])
def test_a_frame_is_complete_only_if_both_its_ends_were_seen(how):
    wave = sublvds_dol(PAIRS, lanes=2, **how)
    for cut in np.linspace(0, 0.4, 23) * wave.length:
        part = wave.cut(cut, wave.length - cut)
        result = Decoded(part)
        assert result.faults == {}, (cut, result)
        assert all(
            frame.width == 64 and (frame.height == 12 or not frame.complete) for frame in result.frames
        )
    part = wave.cut(wave.length * 0.4)
    assert Decoded(part, chunk_rows=173).everything() == Decoded(part).everything()


@pytest.mark.parametrize(
    ("start", "code"), [(0x803, "hdr.codes_differ"), (0xC02, "hdr.codes_differ"), (0x812, "sync.unknown")]
)
def test_a_wrong_code_spoils_only_its_own_row(start, code):
    long, short, blank = (0x801, 0x9D1, 400), (0x802, 0x9D2, 100), (0x2B0, 0x360, 1)
    rows = [*[blank] * 4, *[long, short] * 3, long, (start, 0x9D2, 100), *[long, short] * 3, *[blank] * 4]
    result = Decoded(from_codes(rows))
    assert result.faults == {code: 1} and [frame.bad_lines for frame in result.frames] == [[], [3]]
    assert result.shows([np.full((7, 16), 400), np.full((7, 16), 100)])


def test_one_wrong_bit_in_a_plain_code_is_not_hdr():
    line, blank = (0x800, 0x9D0, 400), (0xAB0, 0xB60, 1)
    for stack in (..., None):
        result = Decoded(from_codes([blank, (0x801, 0x9D0, 400), *[line] * 7, blank]), stack)
        assert result.faults == {"sync.unknown": 1} and exposures(result) == [None]


def test_the_wrong_mode_is_named():
    plain, hdr = synth.sublvds(PAIRS[0]), sublvds_dol(PAIRS)
    assert "hdr=off" in Decoded(plain, f"{plain.stack}:hdr=dol").message("hdr.mode")
    assert "hdr=dol" in Decoded(hdr, hdr.stack.replace("=dol", "=off")).message("hdr.mode")
