"""I2C (NXP UM10204) and SCCB, with the channel names, options and annotation texts of sigrok's decoder.

A NACK is listed and decoding goes on, because an SCCB device need not acknowledge.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.i2c import I2cParser, Kind
from pixelwire.control.bus import BusStage, ControlBus
from pixelwire.control.traffic import BYTE, Transport
from pixelwire.detect.evidence import Found
from pixelwire.engine.stage import Context, Stage
from pixelwire.model.decoder import Decoder, Role
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code
from pixelwire.model.options import Option
from pixelwire.model.text import counted, quantity

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey

CUT_BYTE = Code(
    "i2c.cut_byte",
    "warning",
    "{count} byte{s} cut short by a START or STOP",
    "A bus recovery does this on purpose. Otherwise look for glitches, fewer than 4 samples per clock "
    "period, or swapped SCL and SDA.",
    meaning="A START or STOP condition came in the middle of an I2C byte. That byte is incomplete and was not used.",
    about="control",
)

# Each event's annotation class and text.
_LABELS: dict[int, tuple[str, str]] = {
    Kind.START: ("start", "Start"),
    Kind.REPEATED_START: ("repeat-start", "Start repeat"),
    Kind.STOP: ("stop", "Stop"),
    Kind.ACK: ("ack", "ACK"),
    Kind.NACK: ("nack", "NACK"),
    Kind.ADDRESS_READ: ("address-read", "Address read"),
    Kind.ADDRESS_WRITE: ("address-write", "Address write"),
    Kind.DATA_READ: ("data-read", "Data read"),
    Kind.DATA_WRITE: ("data-write", "Data write"),
}
_ADDRESSES = (Kind.ADDRESS_READ, Kind.ADDRESS_WRITE)
_BYTE_CLASSES = {name: text for kind, (name, text) in _LABELS.items() if kind >= Kind.ADDRESS_READ}
_MOST_ADDRESSES_SHOWN = 8

DECODER = Decoder(
    id="i2c",
    title="I2C and SCCB",
    description="The two-wire bus that sets most sensors' registers.",
    roles=(Role("scl", "clock", required=True, clock=True), Role("sda", "data", required=True)),
    options=(
        Option(
            "address_format",
            "show an address as 7 bits (shifted) or with its direction bit",
            "shifted",
            ("shifted", "unshifted"),
        ),
    ),
    annotations={
        "start": "Start condition",
        "repeat-start": "Repeat start condition",
        "stop": "Stop condition",
        "ack": "ACK",
        "nack": "NACK",
        "bit": "Data/address bit",
        **_BYTE_CLASSES,
        "warnings": "Bytes cut short",
    },
    listed=_BYTE_CLASSES,
    unlisted_texts=("Read", "Write"),
    rows={
        "bits": ("bit",),
        "addr-data": tuple(name for name, _ in _LABELS.values()),
        "warnings": ("warnings",),
    },
    binaries=_BYTE_CLASSES,
    row_titles={"addr-data": "Address/Data"},
)


@dataclass(frozen=True, kw_only=True)
class I2cFacts(Facts):
    transfers: int
    nacks: int
    addresses: list[str]
    clock: float | None


class I2cStage(BusStage):
    def __init__(self, context: Context) -> None:
        super().__init__(context, [context.wires["scl"][0], context.wires["sda"][0]], Transport("i2c"))
        self._address_shift = int(context.options["i2c"]["address_format"] == "shifted")
        self._counts = np.zeros(len(Kind), np.int64)
        self._addresses: set[int] = set()
        self._shortest_byte: int | None = None
        self._restart()

    def _restart(self) -> None:
        self._parser = I2cParser()
        self._unanswered: NDArray[np.void] | None = None

    def _parse(self, ticks: NDArray[np.int64], levels: NDArray[np.uint32]) -> None:
        events = self._parser.feed(ticks, levels)
        if not len(events):
            return
        self._count(events)
        self._write_binary(events)
        if not self.context.listing.wants("i2c"):
            self._pass_on(events)
            return
        # The sensor's annotations go between the bus's, so it is then fed an event at a time.
        in_step = self.context.listing.wants("sensor")
        for index, event in enumerate(events[["kind", "start", "end", "value"]].tolist()):
            self._list(events["edges"][index], *event)
            if in_step:
                self._pass_on(events[index : index + 1])
        if not in_step:
            self._pass_on(events)

    def _count(self, events: NDArray[np.void]) -> None:
        kinds = events["kind"]
        self._counts += np.bincount(kinds, minlength=len(Kind))
        self._addresses.update(np.unique(events["value"][np.isin(kinds, _ADDRESSES)] >> 1).tolist())
        self.context.findings.add(CUT_BYTE, events["start"][(kinds <= Kind.STOP) & (events["value"] > 0)])
        edges = events["edges"][kinds >= Kind.ADDRESS_READ]
        if len(edges):
            shortest = int((edges[:, 7] - edges[:, 0]).min())
            self._shortest_byte = min(shortest, self._shortest_byte or shortest)

    def _write_binary(self, events: NDArray[np.void]) -> None:
        listing = self.context.listing
        wanted = {kind: name for kind, (name, _) in _LABELS.items() if listing.wants_binary("i2c", name)}
        if wanted:
            chosen = events[np.isin(events["kind"], list(wanted))]
            shifts = np.isin(chosen["kind"], _ADDRESSES).astype(np.uint8) * self._address_shift
            # The classes share one stream, so their bytes go out together and stay in bus order.
            listing.write("i2c", next(iter(wanted.values())), (chosen["value"] >> shifts).tobytes())

    def _list(self, edges: NDArray[np.int64], kind: int, start: int, end: int, value: int) -> None:
        listing = self.context.listing
        name, text = _LABELS[kind]
        if kind < Kind.ADDRESS_READ:
            if value:
                listing.add("i2c", "warnings", start, end, f"Byte cut short after {counted(value, 'bit')}")
            listing.add("i2c", name, start, end, text)
            return
        bounds = [*edges.tolist(), end]
        if listing.wants("i2c", "bit"):
            for bit in range(8):
                listing.add("i2c", "bit", bounds[7 - bit], bounds[8 - bit], str(value >> bit & 1))
        if kind in _ADDRESSES:
            listing.add("i2c", name, bounds[7], end, "Read" if value & 1 else "Write")
            end, value = bounds[7], value >> self._address_shift
        listing.add("i2c", name, start, end, f"{text}: {value:02X}")

    def _pass_on(self, events: NDArray[np.void]) -> None:
        """A byte is passed on once its acknowledge has come."""
        if not self.follower:
            return
        if self._unanswered is not None:
            events = np.concatenate([self._unanswered, events])
        kinds = events["kind"]
        self._unanswered = events[-1:].copy() if kinds[-1] >= Kind.ADDRESS_READ else None
        answered = np.flatnonzero((kinds[1:] == Kind.ACK) | (kinds[1:] == Kind.NACK))
        if len(answered):
            sent = np.empty(len(answered), BYTE)
            for name in ("start", "end", "value"):
                sent[name] = events[name][answered]
            sent["reply"] = sent["value"]
            sent["first"] = kinds[answered] <= Kind.ADDRESS_WRITE
            sent["acknowledged"] = kinds[answered + 1] == Kind.ACK
            self.follower.take(sent)
        if (kinds[answered[-1] if len(answered) else 0 :] <= Kind.STOP).any():
            self.follower.end_transfer()

    def conclude(self) -> I2cFacts:
        transfers = int(self._counts[list(_ADDRESSES)].sum())
        decoded = int(self._counts[Kind.ADDRESS_READ :].sum())
        addresses = [f"0x{address:02X}" for address in sorted(self._addresses)]
        seconds = self.context.timebase.seconds(self._shortest_byte or 0)
        clock = 7 / seconds if seconds else None
        summary = f"I2C: {counted(decoded, 'byte')} in {counted(transfers, 'transfer')}"
        if 0 < len(addresses) <= _MOST_ADDRESSES_SHOWN:
            summary += f" to {', '.join(addresses)}"
        if clock:
            summary += f", clock up to {quantity(clock, 'Hz', 3)}"
        return I2cFacts(
            link=DECODER.id,
            decoded=decoded,
            summary=summary,
            transfers=transfers,
            nacks=int(self._counts[Kind.NACK]),
            addresses=addresses,
            clock=clock,
        )


class I2c(ControlBus):
    decoder = DECODER
    seconds_drawn = 400e-6

    def open_stage(self, context: Context) -> Stage:
        return I2cStage(context)

    def propose(self, survey: "Survey") -> Iterable[Found]:
        from pixelwire.control.find import find_i2c

        return find_i2c(self, survey)


LINK = I2c()
