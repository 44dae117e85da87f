import re

import numpy as np
import pytest

from control.bus_traffic import Bench, I2cWave
from pixelwire import cli
from pixelwire.control.i2c import DECODER
from pixelwire.model.facts import as_json
from support import CAPTURES

TRAFFIC = DECODER.rows["addr-data"]


def test_a_register_read_is_listed_as_sigrok_lists_it():
    bench = Bench({"i2c": {}}).feed(I2cWave().read(0x21, [0xF0], 0x10, 0x54))
    assert "|".join(bench.texts(*TRAFFIC)) == (
        "Start|Write|Address write: 21|ACK|Data write: F0|ACK|"
        "Start repeat|Read|Address read: 21|ACK|Data read: 10|ACK|Data read: 54|NACK|Stop"
    )
    assert bench.codes() == {}
    assert as_json(bench.stage.conclude()) == {
        "link": "i2c",
        "decoded": 5,
        "summary": "I2C: 5 bytes in 2 transfers to 0x21, clock up to 100 kHz",
        "transfers": 2,
        "nacks": 1,
        "addresses": ["0x21"],
        "clock": pytest.approx(100e3),
    }


def test_spans_run_from_clock_edge_to_clock_edge():
    bench = Bench({"i2c": {}}).feed(I2cWave().write(0x21))
    spans = [(annotation.start, annotation.end, annotation.text) for annotation in bench.annotations]
    assert spans[:3] == [(3, 3, "Start"), (34, 38, "0"), (30, 34, "1")]
    assert spans[9:] == [(34, 38, "Write"), (6, 34, "Address write: 21"), (38, 42, "ACK"), (43, 43, "Stop")]


def test_a_nack_does_not_stop_the_listing():
    bench = Bench({"i2c": {}}).feed(I2cWave().start().send(0x42, 0x12, 0x80, acknowledged=False).stop())
    assert bench.texts("data-write", "nack") == ["NACK", "Data write: 12", "NACK", "Data write: 80", "NACK"]
    assert bench.codes() == {}


@pytest.mark.parametrize(("form", "expected"), [("shifted", "21 f0 21 10"), ("unshifted", "42 f0 43 10")])
def test_binary_output_keeps_bus_order(form, expected):
    bench = Bench({"i2c": {"address_format": form}}, binaries={"i2c": DECODER.binaries})
    assert bench.feed(I2cWave().read(0x21, [0xF0], 0x10)).binary.hex(" ") == expected


def test_a_start_inside_a_byte_resynchronises():
    bench = Bench({"i2c": {}}).feed(I2cWave().start().bits([1, 0, 1]).write(0x35, 0x30))
    assert bench.texts("warnings", "data-write") == ["Byte cut short after 3 bits", "Data write: 30"]
    assert bench.codes() == {"i2c.cut_byte": 1}


def test_nothing_is_joined_across_a_gap():
    samples = I2cWave().write(0x35, 0x30, 0x00).samples
    bench = Bench({"i2c": {}}).feed(samples[:50])
    bench.stage.finish()
    assert bench.feed(samples[50:]).texts("data-write", "stop") == []


@pytest.mark.parametrize("chunk_rows", [1, 7])
def test_chunks_do_not_change_the_result(chunk_rows):
    noise = np.random.default_rng(1).integers(0, 4, 300).tolist()
    samples = noise + I2cWave().stop().read(0x35, [0x30, 0x02], 0x51, 0x13).write(0x35, 0x30, 0, 0).samples
    stack = {"i2c": {}, "sensor": {"model": "cv01j1"}}
    whole, pieces = Bench(stack).feed(samples), Bench(stack).feed(samples, chunk_rows)
    assert "STANDBY = 0: running" in whole.texts("field")
    assert pieces.annotations == whole.annotations
    assert (pieces.stage.conclude(), pieces.codes()) == (whole.stage.conclude(), whole.codes())


def test_detection_counts_the_bytes_that_decoding_finds(capsys):
    """The clock before each STOP is not part of a byte, however many transfers there are."""
    assert cli.main(["decode", str(CAPTURES / "csi2-i2c.sr")]) == 0
    assert re.findall(r"I2C: (\d+) bytes", capsys.readouterr().out) == ["95", "95"]
