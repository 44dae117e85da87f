"""The control bus beside the video is found and used."""

import numpy as np
import pytest

import pixelwire
from control.bus_traffic import I2cWave
from pixelwire.synth import Dphy, Pause, Wire, dphy, dvp, packets, pictures
from support import Decoded

RAW = pictures("scene", 96, 24, "raw10", count=2)


def with_bus(wave, traffic, names=("SCL", "SDA"), step=2.0):
    """The traffic ends before the video starts."""
    samples = np.array(traffic.samples, np.uint8)
    pins = {name: Wire(samples >> bit & 1, step) for bit, name in enumerate(names)}
    return wave.with_wires(pins)


def camera():
    return dphy([Pause(20e-6), *packets(RAW)], Dphy(2))


@pytest.mark.parametrize("names", [("SCL", "SDA"), ("probe7", "probe3")])
def test_an_identity_on_the_bus_applies_the_profile(names):
    result = Decoded(with_bus(camera(), I2cWave().read(0x10, [0, 0], 2, 0x19), names), None)
    assert result.report.stacks[1] == f"i2c:scl={names[0]}:sda={names[1]},sensor:model=imx219:address=0x10"
    assert "IMX219" in result.message("sensor.identified")
    assert (result.shows(RAW), result.report.verdict) == (True, "pass"), repr(result)


def test_traffic_that_only_suggests_a_sensor_offers_it():
    result = Decoded(with_bus(camera(), I2cWave().write(0x3C, 0x43, 0, 0x30)), None)
    assert "--sensor ov5640" in result.message("sensor.suggested")
    assert (result.report.sensor, result.faults) == (None, {})


def test_a_stack_that_is_given_runs_alone_unless_a_sensor_is_named():
    wave = with_bus(camera(), I2cWave().write(0x35, 0x30, 0x28, 1), ("probe7", "probe3"))
    assert len(Decoded(wave).report.stacks) == 1
    assert Decoded(wave, sensor="cv01j1").report.sensor["bayer"] == "GRBG"


def test_a_bus_alone_is_offered_and_with_a_sensor_is_run():
    samples = np.array(I2cWave().write(0x35, 0x30, 0x28, 1).write(0x35, 0x30, 0x28, 1).samples, np.uint8)
    capture = pixelwire.open({"A": samples & 2 == 2, "B": samples & 1 == 1})
    assert "try -P i2c:scl=B:sda=A" in Decoded(capture, None).message("decode.nothing")
    result = Decoded(capture, None, sensor="cv01j1")
    assert ("decode.nothing" in result.faults, result.report.sensor["bayer"]) == (False, "GRBG")


def test_the_registers_give_a_parallel_port_its_format(tmp_path):
    (tmp_path / "table.csv").write_text("0x4300,0x30\n")
    wave = dvp(pictures("scene", 96, 24, "yuyv"), "yuyv")
    settings = {"sensor": "ov5640", "registers": tmp_path / "table.csv"}
    assert Decoded(wave, None, **settings).shows(wave.frames)
    assert Decoded(wave, wave.stack.replace("yuyv", "raw8"), **settings).frames[0].format == "raw8"
