"""What the two parallel links share: how a format lies on the bus, and the words taken from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin, Wire
from pixelwire.engine.stage import LARGE_CHUNK_ROWS, Context, Stage, numbered_wires
from pixelwire.model.decoder import Role
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.options import Option
from pixelwire.model.pixel_format import FORMATS, PixelFormat, raw_words
from pixelwire.model.text import quantity
from pixelwire.phy.bus import Bus, Words
from pixelwire.phy.capture_limits import check_sample_rate
from pixelwire.phy.words import TRIGGERS, WordSampler

BUS_FORMATS = (
    *(f"raw{bits}" for bits in range(1, 17)),
    *(name for name, entry in FORMATS.items() if entry.colour == "yuv422"),
    "rgb565",
    "rgb565be",
)
CLOCK_ROLE = Role("pclk", "the pixel clock; leave it out if the capture has one row a clock", clock=True)
BUS_ROLES = (
    Role("d", "the data bus: a wide channel, a stem, or a range such as D9..D0", bus=True),
    *(Role(f"d{bit}", f"in place of d: bit {bit}") for bit in range(20)),
)
CLOCK_OPTIONS = (
    Option("edge", "the clock edge to sample on", choices=tuple(TRIGGERS)),
    Option(
        "phase",
        "middle samples half way to the next edge, for DDR data that changes at the edges",
        choices=("edge", "middle"),
    ),
)


_HEADROOM = (
    1 << 14
)  # words left free before a chunk's, so that an unfinished line joins them with no big copy


class BusLayout(NamedTuple):
    """How words are gathered so that, seen as bytes, they are lines of `format`."""

    format: PixelFormat
    pins: list[Pin | None]
    word_type: type[np.unsignedinteger[Any]]
    code_shift: int
    """Where a sync code's XY byte lies in a word."""

    @property
    def all_ones(self) -> int:
        return sum(1 << bit for bit, pin in enumerate(self.pins) if pin)


def bus_of(wires: Mapping[str, Wire]) -> Wire:
    if "d" in wires and any(role[1:].isdigit() for role in wires):
        raise UsageError("give the bus either as d= or pin by pin as d0=, d1=..., not both")
    return wires["d"] if "d" in wires else tuple(wire[0] for wire in numbered_wires(wires, "d"))


def lay_out(bus: Wire, name: str | None) -> BusLayout:
    """A format narrower than the bus lies on its top pins. On a bus twice as wide, the high half comes first."""
    width = len(bus)
    if name is None or name.startswith("raw"):
        bits = int(name[3:]) if name else width
        if bits > min(width, 16):
            raise UsageError(f"raw{bits} does not fit: the bus has {width} pins, and 16 is the most for raw")
        entry = FORMATS["raw8"] if bits == 8 else raw_words(bits)
        return BusLayout(entry, list(bus[-bits:]), np.uint8 if bits == 8 else np.uint16, max(bits - 8, 0))
    entry = FORMATS[name]
    bits = entry.bits if entry.colour == "yuv422" else 8
    if width < bits:
        raise UsageError(f"{name} needs a bus of at least {bits} pins; this one has {width}")
    entry = entry if bits == 8 else entry.as_words()
    if width != 2 * bits or entry.colour == "jpeg":
        return BusLayout(entry, list(bus[-bits:]), np.uint8 if bits == 8 else np.uint16, bits - 8)
    if entry.colour == "rgb":
        return BusLayout(FORMATS["rgb565"], list(bus), np.uint16, 8)
    padding = [None] * (-bits % 8)
    return BusLayout(
        entry, [*bus[bits:], *padding, *bus[:bits]], np.uint16 if bits == 8 else np.uint32, bits - 8
    )


@dataclass(frozen=True, kw_only=True)
class BusFacts(Facts):
    bus_width: int
    edge: str | None
    pixel_clock: float | None
    word_rate: float | None


class BusWords:
    """The words from number `base` on. Each feed makes a new array, since lines keep pointing at the old."""

    def __init__(self, context: Context, options: Mapping[str, Any]) -> None:
        bus, clock = bus_of(context.wires), context.wires.get("pclk")
        self.layout = lay_out(bus, options["format"])
        self.width, self.edge = len(bus), (options["edge"] or "rising") if clock else None
        self.middle = bool(clock) and options["phase"] == "middle"
        self._context = context
        reader = Bus(self.layout.pins, self.layout.word_type, _HEADROOM)
        self._sampler = WordSampler(
            [reader], context.timebase, clock[0] if clock else None, self.edge or "rising", self.middle
        )
        self.timeline = self._sampler.timeline
        self.restart()

    def restart(self) -> None:
        self._sampler.restart()
        self.words: Words = np.empty(0, self.layout.word_type)
        self.base = 0

    @property
    def chunk_rows(self) -> int:
        return LARGE_CHUNK_ROWS if self.edge and self._sampler.is_light else Stage.chunk_rows

    def prefetch(self, chunk: Chunk) -> None:
        self._sampler.prefetch(chunk)

    def feed(self, chunk: Chunk) -> Iterator[None]:
        for (words,) in self._sampler.feed(chunk):
            if len(words) >= _HEADROOM >= len(self.words) and isinstance(words.base, np.ndarray):
                unfinished, self.words = self.words, words.base[_HEADROOM - len(self.words) :]
                self.words[: len(unfinished)] = unfinished
            elif len(words):
                self.words = np.concatenate([self.words, words])
            yield

    def release(self, before: int) -> None:
        dropped = max(before - self.base, 0)
        self.words, self.base = self.words[dropped:], self.base + dropped
        self.timeline.release(before)

    def facts(self, link: str, title: str) -> BusFacts:
        timeline, rate = self.timeline, self.timeline.rate
        if self.edge:
            unit = "word" if self.edge == "both" else "clock"
            check_sample_rate(self._context.findings, self._context.timebase, timeline.period, unit)
        clock = rate and rate / (2 if self.edge == "both" else 1)
        summary = f"{title}, {self.width}-bit bus" + (f" at {quantity(clock, 'Hz')}" if clock else "")
        summary += {None: ", a row a clock", "both": ", both edges"}.get(self.edge, f", {self.edge} edge")
        summary += ", sampled mid-word" * self.middle + ", clock pauses" * bool(self.edge and timeline.pauses)
        return BusFacts(
            link=link,
            summary=summary,
            bus_width=self.width,
            edge=self.edge,
            pixel_clock=clock,
            word_rate=rate,
        )
