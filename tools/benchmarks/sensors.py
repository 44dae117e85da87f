"""Times the sensor layer on an hour of synthetic exposure updates, against the I2C decoder alone."""

import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from benchmarks.measuring import Row
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin
from pixelwire.control import i2c, sensor
from pixelwire.engine.stage import Context
from pixelwire.model.options import read_options

FRAMES_A_MINUTE = 30 * 60
SAMPLE_RATE = 1.6e6
MODEL, ADDRESS = "imx290", 0x1A


def updates() -> Iterator[list[int]]:
    """A minute of what automatic exposure sends: for each frame a hold, shutter, gain and the release."""
    for frame in range(FRAMES_A_MINUTE):
        shutter = 1 + frame * 37 % 1000
        writes = (
            (0x01, 1),
            (0x20, shutter & 0xFF),
            (0x21, shutter >> 8),
            (0x22, 0),
            (0x14, frame % 200),
            (0x01, 0),
        )
        yield from ([ADDRESS << 1, 0x30, register, value] for register, value in writes)


def waveform(transfers: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """SCL in bit 0 and SDA in bit 1, four samples a bit, with no idle time between transfers."""
    bits = np.pad(np.unpackbits(transfers[..., None], axis=2), ((0, 0), (0, 0), (0, 1)))
    body = (bits[..., None] << 1 | np.array([0, 1, 1, 0], np.uint8)).reshape(len(transfers), -1)
    start, stop = (
        np.tile(np.array(levels, np.uint8), (len(transfers), 1)) for levels in ([3, 1, 0], [0, 1, 3])
    )
    return np.hstack([start, body, stop]).reshape(-1, 1)


def seconds_for(rows: NDArray[np.uint8], minutes: int, with_sensor: bool, expected_writes: int) -> float:
    options = {"i2c": read_options("i2c", i2c.DECODER.options, {})}
    if with_sensor:
        options["sensor"] = sensor.sensor_options(MODEL)
    stage = i2c.I2cStage(Context({"scl": (Pin(0),), "sda": (Pin(1),)}, options, Timebase(SAMPLE_RATE)))
    began = time.process_time()
    for minute in range(minutes):
        stage.feed(Chunk(rows, {0: 0, 1: 1}, minute * len(rows), (minute + 1) * len(rows)))
    stage.finish()
    assert not stage.sensor or stage.sensor.conclude(None)["writes"] == expected_writes
    return time.process_time() - began


def rows(minutes: int = 60) -> Iterator[Row]:
    transfers = np.array(list(updates()), np.uint8)
    samples = waveform(transfers)
    bus, both = (seconds_for(samples, minutes, own, len(transfers) * minutes) for own in (False, True))
    yield "An hour of exposure updates on I2C: seconds of processor time", both, ""
    yield "That over the time for the bus alone", both / bus, ""
