"""Volts as a capture of comparators' outputs."""

import numpy as np
import pytest

import pixelwire
from capture.formats.instrument_files import keysight
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Channel, Chunk, Timebase
from pixelwire.capture.pins import Pin
from pixelwire.phy.analog import Digitised, Probe, Threshold
from pixelwire.phy.bit_timing import first_edges
from pixelwire.synth import Dphy, dphy_volts, packets, pictures
from support import Decoded


@pytest.mark.filterwarnings("error")
def test_a_sample_that_is_not_finite_is_decoded_as_zero_volts(tmp_path):
    wave = dphy_volts(packets(pictures("scene", 160, 12, count=2)), Dphy(1, 400e6))

    def decoded(odd_values):
        traces = [(name, 0, 1, wave.levels(name).astype("<f4")) for name in wave.wires]
        for *_, volts in traces[::3]:
            volts[[0, len(volts) // 2, -1]] = odd_values
        (path := tmp_path / "scope.bin").write_bytes(keysight(traces))
        return Decoded(pixelwire.open(path, f"keysight:samplerate={wave.sample_rate}"), wave.stack)

    zeros = decoded([0, 0, 0])
    assert len(zeros.frames) == 2
    assert decoded([np.nan, np.inf, -np.inf]).everything() == zeros.everything()


@pytest.mark.parametrize("chunk_rows", [7, 1000])
def test_more_thresholds_than_a_word_holds_beside_a_logic_pin(chunk_rows):
    ramp, pin = (
        np.abs(np.arange(-100, 100, dtype=np.float32)),
        np.arange(200, dtype=np.uint8)[:, None] // 50 % 2,
    )
    chunk = Chunk(pin, {0: 0}, 0, 200, analog={1: ramp})
    original = MemoryCapture(
        [Channel("pin"), Channel("ramp", "analog")], Timebase(1e6), [chunk], "x", chunk_rows
    )
    thresholds = [
        Threshold(Probe(1), level + 0.25, level + 0.75, delay=level % 2 * 300) for level in range(70)
    ]
    *edges, own = first_edges(
        Digitised(original, thresholds), [Pin(2 + level, 0) for level in range(70)], [Pin(0, 0)]
    )
    assert own.tolist() == [50 * 64, 100 * 64, 150 * 64]
    for level, ticks in enumerate(edges):
        assert (ticks - 1 - level % 2 * 300).tolist() == [64 * (99.75 - level), 64 * (100.75 + level)]
