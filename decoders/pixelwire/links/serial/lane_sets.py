"""The ways in which a window's signals could be serial lanes: DDR bits, or a deserialiser's words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from bitarray import bitarray
from numpy.typing import NDArray

from pixelwire.detect.survey import MOST_SIGNALS, Signal, Survey
from pixelwire.phy.lanes import WordLanes, open_lanes
from pixelwire.phy.timeline import Ticks

_MOST_BITS = 1 << 22
_MOST_VALID_PINS = 4


class LaneSet:
    """Signals sampled in one way. A lane is a signal's number, and whether it is to be inverted."""

    def __init__(
        self,
        signals: Sequence[Signal],
        clock: Signal | None,
        msb_first: bool = False,
        valid: Signal | None = None,
    ) -> None:
        self.signals, self.survey = signals, signals[0].survey
        self.clock = clock
        self.channels = {role: signal.text for role, signal in (("clk", clock), ("valid", valid)) if signal}
        self.options = {"bitorder": "msb-first"} if msb_first else {}
        wires = [signal.wire for signal in signals]
        self.lanes = open_lanes(
            wires,
            self.survey.timebase,
            clock.wire if clock else None,
            self.options.get("bitorder"),
            valid.wire if valid else None,
        )
        starts = [np.empty(0, np.int64)]
        for _ in self.lanes.feed(self.survey.chunk):
            if isinstance(self.lanes, WordLanes):
                starts.append(self.lanes.sampler.run_starts * self.lanes.word_bits)
            if self.lanes.length > _MOST_BITS:
                break
        self.valid_starts: Ticks = np.maximum(np.concatenate(starts), 0)
        self.length = min(self.lanes.length, _MOST_BITS)

    def stream(self, number: int, inverted: bool) -> NDArray[np.uint8]:
        stream: NDArray[np.uint8] = self.lanes.streams[number, : self.length // 8 + 40]
        return ~stream if inverted else stream

    def bits(self, number: int, inverted: bool) -> bitarray:
        return bitarray(buffer=self.stream(number, inverted), endian="little")[: self.length]

    def text(self, number: int, inverted: bool) -> str:
        return "~" * inverted + self.signals[number].text


def find_pattern(bits: bitarray, pattern: str, most: int) -> list[int]:
    """Where each of the first occurrences ends. Shifting whole arrays is far quicker than searching them."""
    inverse, found = ~bits, bitarray(len(bits), endian="little")
    found[len(pattern) - 1 :] = 1
    for distance, digit in enumerate(reversed(pattern)):
        found &= (bits if digit == "1" else inverse) >> distance
    return [last + 1 for last, _ in zip(found.search(1), range(most), strict=False)]


def lane_sets(survey: Survey) -> Iterator[LaneSet]:
    """The commonest arrangements first."""
    wide = [bus for bus in survey.buses if ".." not in bus.text]
    narrow_pins = [pin for bus in wide if bus.width <= 16 for pin in survey.pins_of(bus)]
    clock: Signal | None
    for clock in survey.clocks[:3]:
        for pins in (survey.pins, narrow_pins):
            if data := [pin for pin in pins if pin is not clock and pin.changes > 8][:MOST_SIGNALS]:
                yield LaneSet(data, clock)
    word_clocks: list[Signal | None] = [None] if survey.timebase.ticks_per_sample else []
    word_clocks += survey.clocks[:2]
    groups = _word_groups(survey, wide)
    valids = sorted(survey.pins, key=lambda pin: not pin.is_named("valid|vld|_en|active"))[:_MOST_VALID_PINS]
    for valid, clock, group, msb_first in product((None, *valids), word_clocks, groups, (False, True)):
        if valid is None or valid is not clock:
            yield LaneSet(group, clock, msb_first, valid)


def unclocked_lane_sets(survey: Survey) -> Iterator[LaneSet]:
    """Rarer arrangements: a row a bit, and raw samples whose bytes are each a lane's words."""
    if not survey.timebase.ticks_per_sample or not survey.pins:
        return
    yield LaneSet(survey.pins, None)
    names = [signal.text for signal in survey.signals]
    if len(names) >= 8 and names == [str(number) for number in range(len(names))]:
        group = [survey.signal(f"{low + 7}..{low}") for low in range(0, len(names) - 7, 8)]
        yield from (LaneSet(group, None, msb_first) for msb_first in (False, True))


def _word_groups(survey: Survey, wide: list[Signal]) -> list[list[Signal]]:
    by_width: dict[int, list[Signal]] = defaultdict(list)
    for bus in wide:
        by_width[bus.width].append(bus)
    groups = [group for _, group in sorted(by_width.items(), key=lambda item: item[0] % 8 > 0)]
    for index, channel in enumerate(survey.capture.channels):  # one probe for all the lanes' bytes
        if channel.width in (16, 24, 32, 64) and len(groups) < 8 and survey.has_channel(index):
            lows = range(0, channel.width, 8)
            groups.append([survey.signal(survey.names.bit_spelling(index, low, 8)) for low in lows])
    return groups


def arrangements(survey: Survey) -> Iterator[LaneSet]:
    """Every arrangement, each sampled only once however many links look at it."""
    return survey.shared(_arrangements)


def _arrangements(survey: Survey) -> Iterator[LaneSet]:
    yield from lane_sets(survey)
    yield from unclocked_lane_sets(survey)
