"""The words of a parallel bus, taken at its clock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin, Wire
from pixelwire.engine.stage import LARGE_CHUNK_ROWS, Context, Intake, Stage, numbered_wires
from pixelwire.links.parallel.layout import BusLayout
from pixelwire.model.decoder import Role
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.options import Option
from pixelwire.model.text import quantity
from pixelwire.phy.beats import Beats
from pixelwire.phy.bus import Bus, Reader, Words
from pixelwire.phy.capture_limits import check_sample_rate
from pixelwire.phy.words import TRIGGERS, WordSampler

CLOCK_ROLE = Role("pclk", "the pixel clock; leave it out if the capture has one sample per clock", clock=True)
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


HEADROOM = 1 << 14  # words left free before a chunk's, so that an unfinished line joins them with no big copy


def bus_of(wires: Mapping[str, Wire]) -> Wire:
    if "d" in wires and any(role[1:].isdigit() for role in wires):
        raise UsageError("give the bus either as d= or pin by pin as d0=, d1=..., not both")
    return wires["d"] if "d" in wires else tuple(wire[0] for wire in numbered_wires(wires, "d"))


@dataclass(frozen=True, kw_only=True)
class BusFacts(Facts):
    bus_width: int
    edge: str | None
    pixel_clock: float | None
    word_rate: float | None
    bits_used: int
    lowest_bit_used: int


class HeldWords:
    """The words from number `base` on. Each addition makes a new array, since lines keep pointing at the old."""

    def __init__(self, layout: BusLayout) -> None:
        self.layout = layout
        self.reader: Reader = (
            Beats(layout.samples, layout.word_type, HEADROOM)
            if layout.samples
            else Bus(layout.pins, layout.word_type, HEADROOM)
        )
        self.word_bytes = np.dtype(layout.word_type).itemsize * (len(layout.samples) or 1)
        self._empty()

    def _empty(self) -> None:
        samples = len(self.layout.samples)
        self.words: Words = np.empty((0, samples) if samples else 0, self.layout.word_type)
        self.base = 0

    @property
    def data(self) -> NDArray[np.uint8]:
        return self.words.reshape(-1).view(np.uint8)

    def append(self, words: Words) -> None:
        whole = words.base
        if (
            isinstance(whole, np.ndarray)
            and len(whole) - len(words) == HEADROOM
            and len(words) >= HEADROOM >= len(self.words)
        ):
            unfinished, self.words = self.words, whole[HEADROOM - len(self.words) :]
            self.words[: len(unfinished)] = unfinished
        elif len(words):
            self.words = np.concatenate([self.words, words])

    def restart(self) -> None:
        self._empty()

    def release(self, before: int) -> None:
        dropped = max(before - self.base, 0)
        self.words, self.base = self.words[dropped:], self.base + dropped


class BusWords(HeldWords):
    """With `enable`, only the words during which that pin is high."""

    def __init__(
        self,
        context: Context,
        options: Mapping[str, Any],
        bus: Wire,
        layout: BusLayout,
        enable: Pin | None = None,
    ) -> None:
        super().__init__(layout)
        clock = context.wires["pclk"][0] if "pclk" in context.wires else None
        self.edge = (options["edge"] or "rising") if clock else None
        self.middle = bool(clock) and options["phase"] == "middle"
        self._context, self._bus = context, bus
        self._sampler = WordSampler(
            [self.reader], context.timebase, clock, self.edge or "rising", self.middle, enable
        )
        self.timeline, self.cycles = self._sampler.timeline, self._sampler.cycles
        self._used = {pin for pin in layout.pins if pin} | {
            pin for sample in layout.samples for pin in sample
        }
        self.intake = Intake(
            [pin for pin in bus if pin in self._used], clock, self.edge or "", [enable] if enable else []
        )

    def restart(self) -> None:
        super().restart()
        self._sampler.restart()

    @property
    def chunk_rows(self) -> int:
        return LARGE_CHUNK_ROWS if self.edge and self._sampler.is_light else Stage.chunk_rows

    def prefetch(self, chunk: Chunk) -> None:
        self._sampler.prefetch(chunk)

    def feed(self, chunk: Chunk) -> Iterator[None]:
        for (words,) in self._sampler.feed(chunk):
            self.append(words)
            yield

    def release(self, before: int) -> None:
        super().release(before)
        self.timeline.release(before)

    def facts(self, link: str, title: str) -> BusFacts:
        timeline, rate, width = self.cycles, self.cycles.rate, len(self._bus)
        if self.edge:
            unit = "word" if self.edge == "both" else "clock"
            check_sample_rate(self._context.findings, self._context.timebase, timeline.period, unit)
        clock = rate and rate / (2 if self.edge == "both" else 1)
        summary = f"{title}, {width}-bit bus" + (f" at {quantity(clock, 'Hz')}" if clock else "")
        summary += {None: ", one sample per clock", "both": ", both edges"}.get(
            self.edge, f", {self.edge} edge"
        )
        summary += ", sampled mid-word" * self.middle + ", clock pauses" * bool(self.edge and timeline.pauses)
        return BusFacts(
            link=link,
            summary=summary,
            bus_width=width,
            edge=self.edge,
            pixel_clock=clock,
            word_rate=rate,
            bits_used=len(self._used),
            lowest_bit_used=min(map(self._bus.index, self._used)),
        )
