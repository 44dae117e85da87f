"""The ways in which a window's signals could be a parallel bus and its clock."""

from collections.abc import Iterator, Sequence

import numpy as np

from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Signal, Survey, in_name_order
from pixelwire.frames.smoothness import BitOrder
from pixelwire.links.parallel.margins import Margins, Sampling

BUS_NAMES = r"(^|[^a-z])(d|do|data?|pix|pixel|y)([^a-z]|$)"
FEWEST_PINS = 4
_MOST_WHOLE_BUSES = 6


class CandidateBus:
    """Some pins and a clock. `whole` is set when the pins come as a bus, and so in an order."""

    def __init__(self, clock: Signal | None, pins: list[Signal], whole: Signal | None) -> None:
        self.survey, self.clock, self.whole = pins[0].survey, clock, whole
        self.margins = Margins(clock, pins) if clock else None
        if clock and self.margins and not whole:
            pins = [pin for pin in pins if self.margins.locks(pin) and not _runs_freely(pin)] or pins
            self.margins = Margins(clock, pins)
        self.pins = pins[:32]
        self.samplings: Sequence[Sampling | None] = self.margins.ranked() if self.margins else [None]

    def found(self, link: Link, sampling: Sampling | None, channels: dict[str, str]) -> Found:
        clock = {"pclk": self.clock.text} if self.clock else {}
        return Found(link.stack(clock | channels, **(sampling.options if sampling else {})))

    def conclude_edge(self, found: Found, sampling: Sampling | None) -> None:
        if self.margins and sampling:
            others = [other for other in self.margins.ranked() if other != sampling]
            found.conclude("clock edge", "likely", "; ".join(map(self.margins.describe, [sampling, *others])))

    def named_order(self, bits: list[int]) -> BitOrder | None:
        """The order that the bus or the names of these pins suggest."""
        pins = [self.pins[bit] for bit in bits]
        if not (named := pins if self.whole else in_name_order(pins)):
            return None
        return BitOrder([self.pins.index(pin) for pin in named], [False] * len(bits), [])

    def connect(self, found: Found, order: BitOrder) -> None:
        pins = [self.pins[bit] for bit in order.bits]
        found.stack = found.stack.with_bus(self.survey.bus_channels(pins, order.inverted))


def conclude_order(found: Found, order: BitOrder) -> None:
    if order.doubtful:
        bits = ", ".join(map(str, order.doubtful))
        found.conclude("bus order", "undecidable", f"the picture does not settle bits {bits}")
    else:
        found.conclude("bus order", "likely", "it gives the smoothest picture")


def _runs_freely(pin: Signal) -> bool:
    chunk = pin.survey.chunk
    longest = np.diff(pin.edges, prepend=chunk.start, append=chunk.end).max()
    return pin.regularity > 0.99 and bool(longest < 4 * (pin.edges[2] - pin.edges[0]))


def candidate_buses(survey: Survey) -> Iterator[CandidateBus]:
    clocks: list[Signal | None] = [*survey.clocks, *([None] if survey.timebase.ticks_per_sample else [])]
    wholes = [bus for bus in survey.buses if bus.width >= FEWEST_PINS]
    if not wholes and len(survey.pins) < FEWEST_PINS + 2:  # a black picture: only the names can tell
        wholes = [bus for bus in survey.all_buses if bus.width >= 8 and bus.is_named(BUS_NAMES)]
    wholes.sort(key=lambda bus: (not bus.is_named(BUS_NAMES), -bus.changes))
    for whole in wholes[:_MOST_WHOLE_BUSES]:
        for clock in clocks:
            if not clock or clock.wire[0] not in whole.wire:
                yield CandidateBus(clock, survey.pins_of(whole), whole)
    for clock in clocks:
        if len(pins := [pin for pin in survey.pins if pin is not clock]) >= FEWEST_PINS:
            yield CandidateBus(clock, pins, None)
