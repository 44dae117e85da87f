"""The `sensor` decoder: a sensor's registers, from its bus or a table, set beside its frames."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from pixelwire.control.cross_check import check_frame, check_pins
from pixelwire.control.device import Device
from pixelwire.control.embedded import embedded_registers
from pixelwire.control.formula import shift_bayer
from pixelwire.control.identify import Identifier
from pixelwire.control.link_check import LINK_KEYS, Observed, check_link
from pixelwire.control.picture import Areas, crop_frame, find_areas, optical_black_level
from pixelwire.control.port import Port, open_port
from pixelwire.control.profile import Profile
from pixelwire.control.profile_file import load_profile
from pixelwire.control.state import Content, State
from pixelwire.control.summary import describe_state, summary_line
from pixelwire.control.tables import read_table
from pixelwire.control.traffic import Bytes, Transport
from pixelwire.frames.frame import Frame
from pixelwire.model.decoder import Decoder
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import Code, Findings
from pixelwire.model.listing import Listing
from pixelwire.model.options import Option, read_options, split_terms, whole_number
from pixelwire.model.text import counted, parse_rate, printable

STANDBY = Code(
    "sensor.standby",
    "warning",
    "",
    "A sensor in standby sends nothing. Drivers often start streaming in a separate step, after the register table.",
    meaning="No write takes the sensor out of standby, and no frame was seen. The sensor sends no video "
    "in this state.",
)
ASSUMED = Code(
    "sensor.assumed",
    "note",
    "",
    "Capture the complete initialisation, or give its table with --registers and the input clock with clock=.",
    meaning="Some registers that the results depend on were not seen, so their default values were used. "
    "The results are wrong if the driver changed those registers.",
)
TABLE_SKIPPED = Code(
    "sensor.table_skipped",
    "warning",
    "",
    "pixelwire reads a table but never runs it. Put the headers that define its names beside it, or add "
    "NAME=NUMBER to --table.",
    meaning="Some writes in the register table could not be used, for example because a value is a "
    "variable. The reported mode may be incomplete.",
)
TABLE_GUESSED = Code(
    "sensor.table_guessed",
    "warning",
    "",
    "To choose the branch of an #if, add NAME=NUMBER to --table.",
    meaning="The register table depends on something that the file does not define, such as the name in "
    "an #if. pixelwire made an assumption, which may select the wrong writes.",
)
IDENTIFIED = Code(
    "sensor.identified",
    "note",
    "",
    "Its profile is applied. Use --sensor to choose another profile, or to give the input clock.",
    meaning="The driver read the chip ID of a known sensor. The profile of that sensor is used to name "
    "the registers and check the video.",
)
NOT_CROPPED = Code(
    "sensor.not_cropped",
    "note",
    "{count} frame{s} left uncropped",
    "A frame is cropped only if its size fits a layout in the sensor's profile. Check the model and the mode.",
    meaning="Cropping was requested, but the size of a frame fits no layout in the sensor's profile. The "
    "frame keeps its margins and optical black.",
)

_FRAMES_SEARCHED = 8

DECODER = Decoder(
    id="sensor",
    title="Image sensor registers",
    description="Registers by name, the mode that they set, and a check of the video against that mode.",
    stacks_on=("i2c", "spi"),
    options=(
        Option(
            "model",
            "a built-in name such as imx219, or a profile's .toml file; by default, detected from the chip ID",
        ),
        Option("clock", "the sensor's input clock, as in 24M", convert=parse_rate),
        Option("address", "its 7-bit I2C address, if not the profile's", convert=whole_number(0, 0x7F)),
        Option("vc", "its CSI-2 virtual channel, if the link has others", convert=whole_number(0, 15)),
        Option(
            "radix",
            "the radix of a register table's numbers that have no 0x",
            choices=("10", "16"),
            convert=int,
        ),
    ),
    annotations={
        "write": "A register byte written",
        "read": "A register byte read",
        "field": "A field's value and meaning, after the transfer that touched it",
        "warnings": "A wrong chip ID, or a register that does not read back",
    },
    rows={"registers": ("write", "read"), "fields": ("field",), "warnings": ("warnings",)},
    listed={"write": "Register write", "read": "Register read"},
    binaries={"table": "The writes as CSV, which --registers reads"},
)


def sensor_options(text: str) -> dict[str, Any]:
    """From 'imx122:clock=37.125M', as --sensor takes it."""
    if not text or text.startswith(":"):
        raise UsageError("--sensor needs a model, as in --sensor imx122:clock=37.125M")
    return read_options("sensor", DECODER.options, split_terms(f"model={text}", "sensor"))


class Sensor:
    def __init__(self, options: Mapping[str, Any], findings: Findings, listing: Listing) -> None:
        self._options = options
        self._findings = findings
        self._listing = listing
        self._transport: Transport | None = None
        self._port: Port | None = None
        self._identifier: Identifier | None = None
        self._identified_at = 0
        model = options.get("model")
        self._device = Device(load_profile(model), findings, listing) if model else None
        # What the frames so far have shown.
        self._frame_state: State | None = None
        self._areas: Areas | None = None
        self._embedded: dict[int, Content] = {}
        self._changed: set[str] = set()
        self._black_sum = 0.0
        self._black_count = 0
        self._assumed_for_frames: set[str] = set()
        self._frames = 0
        self._numbers: dict[int, list[int]] = {}

    @property
    def profile(self) -> Profile | None:
        return self._device.profile if self._device else None

    @property
    def frame_state(self) -> State | None:
        """The registers at the start of the last frame that was inspected."""
        return self._frame_state

    def state(self, measured: Mapping[str, float | None] | None = None) -> State:
        """The registers as they stand now."""
        device = self._known_device()
        contents = self._embedded | device.registers.contents
        return State(device.profile, contents, self._options.get("clock"), measured=measured)

    def can_follow(self, transport: Transport) -> bool:
        bus = self._known_device().profile.bus
        has_address = bus.kind == "spi" or bool(bus.addresses) or self._options.get("address") is not None
        return bus.kind == transport.kind and has_address

    def attach(self, transport: Transport) -> None:
        """Called by the stage that will feed this sensor."""
        self._transport = transport
        if self._device:
            self._port = open_port(self._device.profile, transport, self._options.get("address"))
        else:
            self._identifier = Identifier(transport, self._options.get("address"))

    def take(self, sent: Bytes) -> None:
        if self._port and self._device:
            self._device.take(self._port.take(sent))
        elif self._identifier and (profile := self._identifier.take(sent)):
            self._adopt(profile, self._identifier)
        elif self._identifier and self._identifier.is_exhausted:
            raise self._identifier.failure()

    def end_transfer(self) -> None:
        if self._device:
            self._device.end_transfer()

    def resume(self, tick: int) -> None:
        """The capture goes on here after a gap, in which anything may have been written."""
        if self._port and self._device:
            self._port.lose_track()
            self._device.registers.doubt(tick)
        elif self._transport:
            self.attach(self._transport)

    def load_table(self, path: str | os.PathLike[str], choice: str | None = None) -> None:
        """Put a driver's table in force from the start of the capture. `choice` is what --table takes."""
        device = self._known_device()
        table = read_table(
            path, device.profile, choice, self._options.get("address"), self._options.get("radix")
        )
        device.load(table.writes)
        if table.skipped:
            detail = f"{counted(len(table.skipped), 'write')} in the table could not be used"
            first = table.skipped[0]
            self._findings.add(
                TABLE_SKIPPED, None, printable(f"{detail}, first on line {first.line}: it {first.why}")
            )
        if table.guesses:
            self._findings.add(TABLE_GUESSED, None, printable("; ".join(table.guesses)))

    def inspect(
        self, frame: Frame, interface: Literal["csi2", "lvds", "parallel"] | None, crop: bool
    ) -> Frame:
        """Check a frame against the mode in force at its start, and give it what the registers know."""
        device = self._device
        if (
            not device
            or frame.span[1] < self._identified_at
            or self._options.get("vc") not in (None, frame.vc)
        ):
            return frame
        state, areas = self._state_of(frame, device)
        # A commit may restart the frame under way.
        whole = frame.complete and not device.registers.committed_within(*frame.span)
        check_frame(state, frame, interface, whole, self._findings)
        self._frames += 1
        if interface == "parallel" and self._frames <= _FRAMES_SEARCHED:
            check_pins(state, frame, self._findings)
        if frame.number is not None and self._frames <= _FRAMES_SEARCHED:
            self._numbers.setdefault(frame.vc, []).append(frame.number)
        if frame.pixels.ndim == 2:
            bayer, black_level = self._bayer(frame, state, areas), self._black_level(frame, state, areas)
            frame = replace(frame, bayer=bayer or frame.bayer, black_level=black_level)
        if crop and areas:
            return crop_frame(frame, areas.picture)
        if crop and device.profile.layouts:
            detail = f"{frame.width}x{frame.height} fits no layout of this mode of the {device.profile.title}"
            self._findings.add(NOT_CROPPED, frame.span[0], detail)
        return frame

    def conclude(self, observed: Observed | None) -> dict[str, Any]:
        """Add the findings that need the whole capture, and describe the mode at its end."""
        device = self._known_device()
        state = self.state(observed.measured if observed else None)
        if self._areas and all(state.could_hold(*implied) for implied in self._areas.implied.items()):
            state = state.with_fields(self._areas.implied)
        if self._port:
            self._port.conclude(self._findings)
        device.check_commit(is_table=not self._port)
        device.check_values(state, None)
        self._check_standby(state, device)
        fitting_clock = None
        if observed and self._frame_state:
            numbers = next(iter(self._numbers.values()), [])
            counts_frames = any(numbers) if len(numbers) > 1 else None
            shown = observed._replace(counts_frames=counts_frames)
            fitting_clock = check_link(self._frame_state, shown, self._changed, self._findings)

        described = describe_state(state)
        described["assumed"] = sorted({*described["assumed"], *self._assumed_for_frames})
        if described["assumed"]:
            detail = f"not seen, so the defaults are assumed: {', '.join(described['assumed'])}"
            self._findings.add(ASSUMED, None, detail)
        areas = self._areas
        shown_fields = [name for name in device.profile.fields if _is_shown(state, name)]
        return {
            "model": device.profile.name,
            "summary": summary_line(device.profile.title, described),
            **described,
            "optical_black": self._black_sum / self._black_count if self._black_count else None,
            "picture": areas and {"layout": areas.layout, **areas.picture._asdict()},
            "id_matches": device.id_matches,
            "writes": device.writes,
            "reads": device.reads,
            "fitting_clock": fitting_clock,
            "fields": {name: state[name].value for name in shown_fields},
            "fields_in_part": [name for name in shown_fields if state[name].assumed],
        }

    def _known_device(self) -> Device:
        if not self._device:
            raise (self._identifier or Identifier(None, None)).failure()
        return self._device

    def _adopt(self, profile: Profile, identifier: Identifier) -> None:
        assert self._transport
        self._device = Device(profile, self._findings, self._listing)
        self._identifier, self._identified_at = None, identifier.identified_at
        self._port = open_port(profile, self._transport, identifier.address)
        self._findings.add(IDENTIFIED, None, f"the driver reads the chip ID of the {profile.title}")
        for sent in identifier.held:
            self.take(sent)

    def _state_of(self, frame: Frame, device: Device) -> tuple[State, Areas | None]:
        profile = device.profile
        # An embedded line is the sensor's own word on this very frame, so it outranks the bus.
        embedded = {
            address: Content(byte)
            for address, byte in embedded_registers(frame).items()
            if address in profile.parts_at
        }
        self._embedded |= embedded
        state = State(profile, device.registers.at(frame.span[0]) | embedded, self._options.get("clock"))
        if areas := find_areas(state, frame):
            state, self._areas = state.with_fields(areas.implied), areas
        last = self._frame_state
        if last and (last.contents, last.given) == (state.contents, state.given):
            return last, areas
        if last:
            self._changed.update(key for key in LINK_KEYS if last.mode(key).value != state.mode(key).value)
        self._frame_state = state
        device.check_values(state, frame.span[0])
        return state, areas

    def _bayer(self, frame: Frame, state: State, areas: Areas | None) -> str | None:
        """The profile gives the order at the picture's first pixel, so that pixel must be found."""
        order = state["bayer"]
        has_first_line = frame.complete or frame.has_start or frame.height == state["height"].value
        if not isinstance(order.value, str) or not (areas if state.profile.layouts else has_first_line):
            return None
        self._assumed_for_frames |= order.assumed
        return shift_bayer(order.value, areas.picture.left, areas.picture.top) if areas else order.value

    def _black_level(self, frame: Frame, state: State, areas: Areas | None) -> float | None:
        """As the registers set it; failing that, as measured; failing that, the default."""
        area = areas.optical_black if areas else None
        measured = optical_black_level(frame, area, state.profile.optical_black_type)
        if measured is not None:
            self._black_sum += measured
            self._black_count += 1
        level = state["black_level"]
        usable = level.number is not None and state["bits"].value in (None, frame.bits)
        if not usable or (level.assumed and (measured is not None or not state.contents)):
            return frame.black_level if measured is None else measured
        self._assumed_for_frames |= level.assumed
        return max(level.number or 0, 0)  # a level below zero is clipped on the wire

    def _check_standby(self, state: State, device: Device) -> None:
        standby = state["standby"]
        if not standby.value or self._frame_state or device.has_run:
            return
        if standby.seen:
            names = ", ".join(sorted(standby.seen))
            self._findings.add(STANDBY, None, f"the sensor was left in standby by {names}")
        elif device.writes:
            names = ", ".join(sorted(standby.assumed))
            detail = f"{names} is never written, so the sensor is in standby unless it was started earlier"
            self._findings.add(STANDBY, None, detail)


def _is_shown(state: State, name: str) -> bool:
    """A field counts even if only one of its bytes, or other bits of its register, were written."""
    contents = (state.contents.get(part.address) for part in state.profile.fields[name].parts)
    return bool(state[name].seen) or any(content and content.sure and content.known for content in contents)


def open_sensor(text: str, findings: Findings, listing: Listing | None = None) -> Sensor:
    """A sensor with no bus in the capture."""
    return Sensor(sensor_options(text), findings, listing or Listing())
