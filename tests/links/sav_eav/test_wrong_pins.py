"""A bus that is given with the wrong pins is told as that."""

import numpy as np
import pytest

from pixelwire.synth import bt1120, pictures, sav_eav
from support import Decoded


@pytest.mark.parametrize("pins", ["D9..D0", "D10..D1"])
def test_codes_that_pass_for_blanking_among_unknown_ones_do_not_blame_the_source(pins):
    wave = sav_eav(pictures("scene", 64, 12, "raw12", count=3), 12)
    result = Decoded(wave, f"sav_eav:pclk=PCLK:d={pins}")
    assert "sync.only_blanking" not in result.faults
    assert "d=D11..D0" in result.message("wiring.word_size")


def test_a_bus_too_wide_for_raw_words_is_suggested_with_its_format():
    words = bt1120(pictures("scene", 64, 12, "uyvy", count=2)).as_bus().words(1)["D"].values.astype(np.uint32)
    luma, chroma = (np.where(half == 0xFF, 0x3FF, half << 2) for half in (words >> 8, words & 0xFF))
    result = Decoded({"D[19:0]": luma << 10 | chroma}, "sav_eav:d=D[12:3]")
    assert "d=D:format=yuyv10" in result.message("wiring.word_size")
