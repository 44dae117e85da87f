"""SPI, with the channel names, options and annotation texts of sigrok's decoder."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.spi import Kind, SpiParser
from pixelwire.control.bus import BusStage, ControlBus
from pixelwire.control.traffic import BYTE, Transport
from pixelwire.detect.evidence import Found
from pixelwire.engine.stage import Context, Stage
from pixelwire.model.decoder import Decoder, Role
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code
from pixelwire.model.options import Option, whole_number
from pixelwire.model.text import counted

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey

CUT_WORD = Code(
    "spi.cut_word",
    "warning",
    "{count} transfer{s} ended inside a word",
    "Check wordsize, cpol, cpha and cs_polarity, and look for glitches on the clock.",
    meaning="Chip select was released in the middle of an SPI word. That word is incomplete and was not used.",
    about="control",
)

_ROW_TITLES = {
    f"{wire}-{part}": f"{wire.upper()} {part}"
    for wire in ("miso", "mosi")
    for part in ("bits", "data", "transfer")
}

DECODER = Decoder(
    id="spi",
    title="SPI",
    description="A clock, one or two data wires and a chip select; also Sony's 4-wire serial bus.",
    roles=(
        Role("clk", "clock", required=True, clock=True),
        Role("miso", "data to the controller"),
        Role("mosi", "data from the controller"),
        Role("cs", "chip select; without it, every clock edge counts"),
    ),
    options=(
        Option("cs_polarity", "the active level of chip select", "active-low", ("active-low", "active-high")),
        Option("cpol", "the clock's idle level", "0", ("0", "1"), int),
        Option("cpha", "0 samples on a bit's first clock edge, 1 on its second", "0", ("0", "1"), int),
        Option("bitorder", "MSB first or LSB first", "msb-first", ("msb-first", "lsb-first")),
        Option("wordsize", "bits per word", "8", convert=whole_number(1, 64)),
    ),
    annotations={
        "miso-data": "MISO data",
        "mosi-data": "MOSI data",
        "miso-bits": "MISO bits",
        "mosi-bits": "MOSI bits",
        "warnings": "Human-readable warnings",
        "miso-transfer": "MISO transfer",
        "mosi-transfer": "MOSI transfer",
    },
    listed={"miso-data": "MISO data", "mosi-data": "MOSI data"},
    rows={name: (name,) for name in _ROW_TITLES} | {"other": ("warnings",)},
    row_titles=_ROW_TITLES,
    binaries={"miso": "MISO", "mosi": "MOSI"},
)


@dataclass(frozen=True, kw_only=True)
class SpiFacts(Facts):
    transfers: int | None


class SpiStage(BusStage):
    def __init__(self, context: Context) -> None:
        options = context.options["spi"]
        self._data_wires = [name for name in ("miso", "mosi") if name in context.wires]
        self._word_size: int = options["wordsize"]
        self._lsb_first: bool = options["bitorder"] == "lsb-first"
        if not self._data_wires:
            raise UsageError("spi needs a data channel: give mosi, miso or both")
        self._has_bytes = self._word_size == 8 and {"mosi", "cs"} <= set(context.wires)
        if "sensor" in context.options and not self._has_bytes:
            raise UsageError("sensor on spi needs the channels mosi and cs, and wordsize=8")

        # The kernel samples on a rising clock and takes a high select.
        inverted = {
            "clk": options["cpol"] != options["cpha"],
            "cs": options["cs_polarity"] == "active-low",
        }
        pins = {
            role.name: context.wires[role.name][0] for role in DECODER.roles if role.name in context.wires
        }
        self._masks = {name: 1 << place for place, name in enumerate(pins)}
        super().__init__(
            context,
            [pin._replace(inverted=pin.inverted != inverted.get(name, False)) for name, pin in pins.items()],
            Transport("spi", self._lsb_first),
        )
        self._counts = np.zeros(len(Kind), np.int64)
        self._restart()

    @property
    def can_carry_a_sensor(self) -> bool:
        return self._has_bytes

    def _restart(self) -> None:
        mosi, miso, select = (self._masks.get(name, 0) for name in ("mosi", "miso", "cs"))
        self._parser = SpiParser(mosi, miso, select, self._word_size, self._lsb_first)
        self._selected_at = 0
        self._transfer: dict[str, list[str]] = {}
        self._at_first_word = False
        self._joined_late = False

    def _parse(self, ticks: NDArray[np.int64], levels: NDArray[np.uint32]) -> None:
        events, edges = self._parser.feed(ticks, levels)
        if not len(events):
            return
        self._count(events)
        self._write_binary(events)
        if not self.context.listing.wants("spi"):
            self._pass_on(events)
            return
        # The sensor's annotations go between the bus's, so it is then fed an event at a time.
        in_step = self.context.listing.wants("sensor")
        edges_of_words = iter(edges)
        for index, (start, end, mosi, miso, kind, _) in enumerate(events.tolist()):
            if kind == Kind.WORD:
                self._list_word([*next(edges_of_words).tolist(), end], {"miso": miso, "mosi": mosi})
            else:
                self._change_select(kind, start)
            if in_step:
                self._pass_on(events[index : index + 1])
        if not in_step:
            self._pass_on(events)

    def _pass_on(self, events: NDArray[np.void]) -> None:
        if not self.follower:
            return
        kinds = events["kind"]
        after_select = np.concatenate([[self._at_first_word], kinds == Kind.SELECT])
        self._at_first_word = bool(after_select[-1])
        words = np.flatnonzero(kinds == Kind.WORD)
        if len(words):
            sent = np.empty(len(words), BYTE)
            sent["start"], sent["end"], sent["value"] = (
                events[name][words] for name in ("start", "end", "mosi")
            )
            sent["reply"] = events["miso"][words] if "miso" in self._data_wires else -1
            sent["first"], sent["acknowledged"] = after_select[words], True
            self.follower.take(sent)
        if kinds[-1] != Kind.WORD:
            self.follower.end_transfer()

    def _count(self, events: NDArray[np.void]) -> None:
        kinds = events["kind"]
        self._counts += np.bincount(kinds, minlength=len(Kind))
        releases = events[kinds == Kind.RELEASE]
        self._joined_late |= bool(kinds[0] == Kind.SELECTED_ALREADY)
        if self._joined_late and len(releases):
            # The capture's edge cut this transfer, so its odd length is no fault.
            releases, self._joined_late = releases[1:], False
        self.context.findings.add(CUT_WORD, releases["start"][releases["lost_bits"] > 0])

    def _write_binary(self, events: NDArray[np.void]) -> None:
        listing = self.context.listing
        wanted = [wire for wire in self._data_wires if listing.wants_binary("spi", wire)]
        if wanted:
            words = events[events["kind"] == Kind.WORD]
            big_endian = np.stack([words[wire] for wire in wanted], axis=1).astype(">u8").view(np.uint8)
            word_bytes = (self._word_size + 7) // 8
            listing.write("spi", wanted[0], big_endian.reshape(-1, 8)[:, -word_bytes:].tobytes())

    def _change_select(self, kind: int, tick: int) -> None:
        listing = self.context.listing
        if kind == Kind.RELEASE:
            for wire, words in self._transfer.items():
                listing.add("spi", f"{wire}-transfer", self._selected_at, tick, " ".join(words))
            return
        self._selected_at = tick
        self._transfer = {wire: [] for wire in self._data_wires if listing.wants("spi", f"{wire}-transfer")}

    def _list_word(self, bounds: list[int], words: dict[str, int]) -> None:
        listing = self.context.listing
        for wire in self._data_wires:
            if listing.wants("spi", f"{wire}-bits"):
                for bit in reversed(range(self._word_size)):
                    level = words[wire] >> (bit if self._lsb_first else self._word_size - 1 - bit) & 1
                    listing.add("spi", f"{wire}-bits", bounds[bit], bounds[bit + 1], str(level))
        for wire in self._data_wires:
            text = f"{words[wire]:02X}"
            listing.add("spi", f"{wire}-data", bounds[0], bounds[-1], text)
            if wire in self._transfer:
                self._transfer[wire].append(text)

    def conclude(self) -> SpiFacts:
        words = int(self._counts[Kind.WORD])
        summary = f"SPI: {counted(words, 'word')} of {counted(self._word_size, 'bit')}"
        transfers = None
        if "cs" in self._masks:
            transfers = int(self._counts[Kind.SELECT] + self._counts[Kind.SELECTED_ALREADY])
            summary += f" in {counted(transfers, 'transfer')}"
        return SpiFacts(link=DECODER.id, decoded=words, summary=summary, transfers=transfers)


class Spi(ControlBus):
    decoder = DECODER
    seconds_drawn = 40e-6

    def open_stage(self, context: Context) -> Stage:
        return SpiStage(context)

    def propose(self, survey: "Survey") -> Iterable[Found]:
        from pixelwire.control.find import find_spi

        return find_spi(self, survey)


LINK = Spi()
