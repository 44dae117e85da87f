"""What a planner asks of the sensor side before the video is decoded."""

import os
from typing import NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.control.bus import BusStage
from pixelwire.control.identify import Identifier
from pixelwire.control.sensor import IDENTIFIED, open_sensor
from pixelwire.control.traffic import Bytes, Follower, Transport
from pixelwire.engine.pipeline import Pipeline
from pixelwire.engine.stack import Stack
from pixelwire.model.findings import Code, Fault, Findings

SUGGESTED = Code(
    "sensor.suggested",
    "note",
    "",
    "No chip ID was read, so no profile is applied. Name the model with --sensor to check the video against it.",
    meaning="The addresses and registers on the control bus fit a known sensor. No chip ID confirms it, "
    "so the video was not checked against the registers.",
)


class Recognition(NamedTuple):
    sensor: str | None
    """As --sensor takes it, if the driver reads an identity that we know."""
    findings: list[Fault]
    """Says so, or offers the models that the traffic only suggests."""


class Expected(NamedTuple):
    """What the registers say that the sensor sends. What they leave open, or only suggest, is None."""

    interface: str | None
    format: str | None
    """A pixel format's name, as in raw12 or yuyv."""
    bits: int | None


class _EnoughError(Exception):
    """The rest of the capture need not be read."""


class _Listener:
    def __init__(self) -> None:
        self.sensor: str | None = None
        self.title = ""
        self.identifier: Identifier | None = None
        self._transport: Transport | None = None

    def attach(self, transport: Transport) -> None:
        self._transport, self.identifier = transport, Identifier(transport, None)

    def take(self, sent: Bytes) -> None:
        assert self.identifier
        if profile := self.identifier.take(sent):
            address = self.identifier.address
            self.sensor = profile.name + ("" if address is None else f":address=0x{address:02X}")
            self.title = profile.title
        if profile or self.identifier.is_exhausted:
            raise _EnoughError

    def end_transfer(self) -> None:
        """Only a listing needs it."""

    def resume(self, tick: int) -> None:
        self.identifier = Identifier(self._transport, None)


def recognise_sensor(capture: Capture, bus: Stack) -> Recognition:
    """Reads the bus until an identity is found, or too much has gone by without one."""
    listener = _Listener()
    _follow(capture, bus, listener)
    if listener.sensor:
        return Recognition(
            listener.sensor, [(IDENTIFIED, f"the driver reads the chip ID of the {listener.title}")]
        )
    models = listener.identifier.suggestions() if listener.identifier else []
    offer = f"the control bus fits {' or '.join(f'--sensor {model}' for model in models)}"
    return Recognition(None, [(SUGGESTED, offer)] if models else [])


def expected_video(
    sensor_text: str,
    registers: str | os.PathLike[str] | None = None,
    table: str | None = None,
    bus: tuple[Capture, Stack] | None = None,
) -> Expected:
    """After the table and then all of the bus's traffic, which costs one pass over the bus's pins."""
    sensor = open_sensor(sensor_text, Findings())
    if registers:
        sensor.load_table(registers, table)
    if bus and sensor.can_follow(Transport("i2c" if bus[1].link == "i2c" else "spi")):
        _follow(*bus, sensor)
    state = sensor.state()
    # A default that was not seen must not decide how the wire is read, unless some of its grounds were seen.
    results = (state.mode(key) for key in ("interface", "format", "bits"))
    interface, name, bits = (
        result.value if result.seen or not result.assumed else None for result in results
    )
    if name == "raw":
        name = f"raw{bits}" if bits else None
    return Expected(
        str(interface) if interface else None, str(name) if name else None, int(bits) if bits else None
    )


def _follow(capture: Capture, bus: Stack, follower: Follower) -> None:
    pipeline = Pipeline(capture, [bus], Findings())
    stage = pipeline.tracks[0].stage
    if isinstance(stage, BusStage) and stage.can_carry_a_sensor:
        stage.hand_bytes_to(follower)
        try:
            for _ in pipeline.frames():
                pass
        except _EnoughError:
            return
