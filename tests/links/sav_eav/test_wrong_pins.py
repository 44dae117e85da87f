"""A bus that is given with the wrong pins is told as that."""

import pytest

from pixelwire.synth import pictures, sav_eav
from support import Decoded


@pytest.mark.parametrize("pins", ["D9..D0", "D10..D1"])
def test_codes_that_pass_for_blanking_among_unknown_ones_do_not_blame_the_source(pins):
    wave = sav_eav(pictures("scene", 64, 12, "raw12", count=3), 12)
    result = Decoded(wave, f"sav_eav:pclk=PCLK:d={pins}")
    assert "sync.only_blanking" not in result.faults
    assert "d=D11..D0" in result.message("wiring.word_size")
