"""Joins a sensor to a run: the one that is stacked on a bus, or the one that --sensor names."""

from collections.abc import Sequence

from pixelwire.control.bus import BusStage
from pixelwire.control.sensor import Sensor, open_sensor
from pixelwire.engine.pipeline import Pipeline
from pixelwire.model.errors import UsageError


def attach_sensor(pipeline: Pipeline, sensor_text: str | None) -> Sensor | None:
    """A sensor that is named follows the run's control bus, if there is just one of its kind."""
    buses: Sequence[BusStage] = [
        track.stage for track in pipeline.tracks if isinstance(track.stage, BusStage)
    ]
    stacked = [bus.sensor for bus in buses if bus.sensor]
    if len(stacked) + bool(sensor_text) > 1:
        raise UsageError("name the sensor once: with --sensor, or stacked on one control bus")
    if not sensor_text:
        return stacked[0] if stacked else None
    listing = buses[0].context.listing if len(buses) == 1 else None
    sensor = open_sensor(sensor_text, pipeline.findings, listing)
    fitting = [bus for bus in buses if bus.can_carry_a_sensor and sensor.can_follow(bus.transport)]
    if len(fitting) == 1:
        fitting[0].hand_bytes_to(sensor)
    return sensor
