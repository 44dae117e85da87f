import numpy as np
import pytest

import pixelwire
from control.bus_traffic import I2cWave
from pixelwire.control.planning import expected_video, recognise_sensor
from pixelwire.links.catalogue import CATALOGUE

BUS = "i2c:scl=SCL:sda=SDA"


def capture_of(wave):
    samples = np.array(wave.samples, np.uint8)
    return pixelwire.open({"SCL": samples & 1 == 1, "SDA": samples & 2 == 2})


@pytest.mark.parametrize(
    ("wave", "sensor", "messages"),
    [
        (
            I2cWave().read(0x10, [0, 0], 2, 0x19),
            "imx219:address=0x10",
            ["the driver reads the chip ID of the Sony IMX219"],
        ),
        (I2cWave().write(0x3C, 0x43, 0, 0x30), None, ["the control bus fits --sensor ov5640"]),
        (I2cWave().write(0x50, 0, 0, 1), None, []),
    ],
)
def test_traffic_identifies_or_suggests_a_sensor(wave, sensor, messages):
    found = recognise_sensor(capture_of(wave), CATALOGUE.parse(BUS))
    assert (found.sensor, [message for _, message in found.findings]) == (sensor, messages)


def test_the_format_comes_from_the_table_and_then_the_bus(tmp_path):
    (tmp_path / "table.csv").write_text("0x4300,0x30\n")
    assert expected_video("ov5640") == (None, None, None)
    assert expected_video("ov5640", tmp_path / "table.csv").format == "yuyv"
    bus = capture_of(I2cWave().write(0x3C, 0x43, 0, 0x32)), CATALOGUE.parse(BUS)
    assert expected_video("ov5640", tmp_path / "table.csv", bus=bus).format == "uyvy"


def test_a_sensor_that_is_named_follows_the_bus():
    run = pixelwire.decode(capture_of(I2cWave().write(0x35, 0x30, 0x28, 1)), BUS, sensor="cv01j1")
    assert run.report.sensor["bayer"] == "GRBG"
