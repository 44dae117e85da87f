"""What `pixelwire info` says of each channel."""

import numpy as np
import pytest

import pixelwire
from pixelwire.detect.search import survey_channels
from pixelwire.synth import Dphy, Waveform, Wire, dphy, packets, pictures
from support import CAPTURES


def kinds_of(capture):
    return {capture.channels[index].name: entry[0] for index, entry in survey_channels(capture).items()}


@pytest.mark.parametrize("changes_only", [False, True])
def test_low_power_pins_are_no_syncs_whatever_they_are_called(changes_only):
    wave = dphy(packets(pictures("scene", 160, 24, "raw8"), "raw8"), Dphy(2), lp=[0])
    kinds = kinds_of(wave.rename({"LP0_P": "A", "LP0_N": "B"}).capture(1 << 20, changes_only))
    assert (kinds["A"], kinds["B"]) == ("low-power", "low-power")


def test_syncs_that_rise_together_are_still_syncs():
    """HSYNC and blanking of 1080p60, with no front porch."""
    column = np.arange(40 * 2200) % 2200
    wires = {"A": Wire((column < 44).astype(np.uint8)), "B": Wire((column < 192).astype(np.uint8))}
    assert kinds_of(Waveform(wires, len(column), 148.5e6, per_period=1).capture()) == {
        "A": "sync",
        "B": "sync",
    }


@pytest.mark.parametrize("name", ["dvp.sr", "bt656.sr"])
def test_a_data_pin_is_not_judged_by_the_top_of_the_picture(name):
    kinds = kinds_of(pixelwire.open(CAPTURES / name))
    assert {kind for pin, kind in kinds.items() if pin.startswith("D")} == {"data"}
