"""The ways in which a window's signals could be serial lanes: DDR bits, or a deserialiser's words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

import numpy as np
from bitarray import bitarray
from numpy.typing import NDArray

from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.model import Chunk
from pixelwire.capture.names import depth_of
from pixelwire.detect.naming import COUNTER, without_numbers
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.phy.bus import WIDEST_BUS
from pixelwire.phy.lanes import Lanes, open_lanes
from pixelwire.phy.timeline import Ticks

_MOST_BITS = 1 << 22
_MOST_PINS = 48
_MOST_GROUPS = 24
_MOST_UNCLOCKED = 16
MOST_WORD_LANES = 16
LANE_NAMES = r"lane|phy|csi|mipi|lvds|slvs|hi_?spi|ser|hs|byte"


class LaneSet:
    """Signals sampled in one way. A lane is a signal's number, and whether it is to be inverted."""

    def __init__(
        self,
        survey: Survey,
        signals: Sequence[Signal],
        clock: Signal | None,
        msb_first: bool = False,
        gates: Mapping[str, Signal] | None = None,
        lanes: Lanes | None = None,
        chunk: Chunk | None = None,
    ) -> None:
        """`lanes` reads them if they have `gates`, which are the roles of pins that mark the words to take.
        With a `chunk`, it reads that in place of the window."""
        self.survey, self.signals, self.clock = survey, signals, clock
        self.channels = {"clk": clock.text} if clock else {}
        self.gates = dict(gates or {})
        self.options = {"bitorder": "msb-first"} if msb_first else {}
        wires = [signal.wire for signal in signals]
        self.lanes = lanes or open_lanes(
            wires, survey.timebase_for(clock), clock.wire if clock else None, self.options.get("bitorder")
        )
        starts = [np.empty(0, np.int64)]
        for _ in self.lanes.feed(survey.chunk if chunk is None else chunk):
            starts.append(self.lanes.run_starts * self.lanes.word_bits)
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


def with_recovered_clock(survey: Survey, pins: Sequence[Signal]) -> LaneSet | None:
    from pixelwire.phy.recovery import recover_clock

    is_free = survey.capture.traits.instrument == "analyser" or survey.is_analog(pins[0])
    if not (recovered := recover_clock(survey.as_logic(), [pin.wire[0] for pin in pins], is_free)):
        return None
    chunk = join_chunks(list(islice(recovered.chunks([recovered.clock.channel]), _MOST_BITS >> 18)))
    lanes = open_lanes([(pin,) for pin in recovered.lanes], survey.timebase, (recovered.clock,), None)
    return LaneSet(survey, pins, None, lanes=lanes, chunk=chunk)


def _without_their_clock(survey: Survey, pins: list[Signal]) -> Iterator[LaneSet]:
    """The clock was not probed, or is too skewed to sample them. One that runs at their rate stays in the stack
    if they are volts, which are lined up with it."""
    data = [pin for pin in pins if pin not in survey.regular_pins or pin.regularity < 0.9]
    data = [pin for pin in data if 16 * pin.changes > max(own.changes for own in data)]
    if not 0 < len(data) <= _MOST_UNCLOCKED or not (lanes := with_recovered_clock(survey, data)):
        return
    period = lanes.lanes.timeline.period or 0
    clocks = [
        clock
        for clock in survey.clocks
        if clock not in data and abs((clock.period or 0) - 2 * period) < period / 8
    ]
    if clocks and not survey.is_analog(data[0]):
        return
    lanes.channels = {"clk": clocks[0].text} if clocks else {}
    yield lanes


def find_pattern(bits: bitarray, pattern: str, most: int) -> list[int]:
    """Where each of the first occurrences ends. Shifting whole arrays is far quicker than searching them."""
    inverse, found = ~bits, bitarray(len(bits), endian="little")
    found[len(pattern) - 1 :] = 1
    for distance, digit in enumerate(reversed(pattern)):
        found &= (bits if digit == "1" else inverse) >> distance
    return [last + 1 for last, _ in zip(found.search(1), range(most), strict=False)]


def arrangements(survey: Survey) -> Iterator[LaneSet]:
    """Every arrangement, the commonest first, each sampled only once however many links look at it."""
    return survey.shared(_arrangements)


def _arrangements(survey: Survey) -> Iterator[LaneSet]:
    pins = _busiest(survey.pins)
    narrow = [bus for bus in _word_buses(survey) if bus.width <= 16]
    vector_pins = _busiest(
        [
            pin
            for bus in sorted(narrow, key=lambda bus: bus.width)[:_MOST_GROUPS]
            for pin in survey.pins_of(bus)
        ]
    )
    for group, clock in product([*_sibling_pins(survey), pins, vector_pins], survey.clocks[:3]):
        if data := [pin for pin in group if pin.wire != clock.wire and pin.changes > 8]:
            yield LaneSet(survey, data, clock)
    for words in word_groups(survey):
        for word_clock, msb_first in product(word_clocks(survey, words), (False, True)):
            yield LaneSet(survey, words, word_clock, msb_first)
    if len(survey.free) <= 2 * _MOST_UNCLOCKED:
        yield from _without_their_clock(survey, pins)
    if survey.rows.period and pins:
        yield LaneSet(survey, pins, None)  # a row a bit
        names = [signal.text if signal.width == 1 else "" for signal in survey.free]
        if len(names) >= 8 and names == [str(number) for number in range(len(names))]:
            # Raw samples whose bytes are each a lane's words.
            group = [survey.signal(f"{low + 7}..{low}") for low in range(0, len(names) - 7, 8)]
            yield from (LaneSet(survey, group, None, msb_first) for msb_first in (False, True))


def _sibling_pins(survey: Survey) -> list[list[Signal]]:
    """In a whole design, the lanes have many copies. So pins whose names differ only in a number go first."""
    siblings: dict[str, list[Signal]] = defaultdict(list)
    for pin in survey.pins if len(survey.pins) > _MOST_PINS // 2 else ():
        siblings[without_numbers(pin.names[0])].append(pin)
    groups = [
        group
        for group in siblings.values()
        if 1 < len(group) <= 16 and min(pin.changes for pin in group) > 256
    ]
    return sorted(groups, key=lambda group: depth_of(group[0].names[0]))[:3]


def _busiest(pins: list[Signal]) -> list[Signal]:
    """In their own order. Of very many, those named as lanes and those nearest the top of a design go first."""
    kept = sorted(pins, key=lambda pin: (not pin.is_named(LANE_NAMES), depth_of(pin.names[0]), -pin.changes))
    kept = [pin for pin in kept if pin.changes > 8][:_MOST_PINS]
    return [pin for pin in pins if pin in kept]


def _word_buses(survey: Survey) -> list[Signal]:
    """Pins that are only numbered, as D0 and D1 are, are more likely to be lanes than a word's bits."""
    buses = [
        bus for bus in survey.buses if ".." not in bus.text and " to " not in bus.text and bus.changes > 4
    ]
    buses = [bus for bus in buses if not bus.is_named(COUNTER) and not bus.counts]
    return sorted(buses, key=lambda bus: (not bus.is_named(LANE_NAMES), depth_of(bus.names[0])))


def word_groups(survey: Survey) -> list[list[Signal]]:
    """Buses whose names differ only in a number; all the buses of one width; and one bus cut into lanes."""
    buses = _word_buses(survey)
    siblings: dict[object, list[Signal]] = defaultdict(list)
    for bus in (bus for bus in buses if bus.width <= WIDEST_BUS):
        siblings[bus.width, without_numbers(bus.names[0])].append(bus)
        siblings[bus.width].append(bus)
    groups = [
        group[:MOST_WORD_LANES] for key, group in siblings.items() if len(group) > 1 or isinstance(key, int)
    ]
    groups.sort(
        key=lambda group: (group[0].width % 8 > 0, len({without_numbers(bus.names[0]) for bus in group}) > 1)
    )
    groups = groups[: _MOST_GROUPS // 2]
    # Wide lanes go first, since their bytes would also pass as more lanes in another order.
    for bus, size in product(buses, (32, 16, 8, 12, 10)):
        if (
            bus.width % size == 0
            and 2 <= bus.width // size <= 8
            and bus not in survey.groups
            and len(groups) < _MOST_GROUPS
            and (size == 8 or bus.is_named(LANE_NAMES))
        ):
            groups.append(_parts(survey, bus, size))
    return list({tuple(signal.text for signal in group): group for group in groups}.values())


def _parts(survey: Survey, bus: Signal, size: int) -> list[Signal]:
    channel = survey.names.taps(bus.text)[0].channel
    return [survey.signal(survey.names.bit_spelling(channel, low, size)) for low in range(0, bus.width, size)]


def widened(lanes: LaneSet, known: Signal) -> LaneSet | None:
    """Once one signal has shown a link, all that could be its other lanes, sampled in the same way.

    They may be more than an arrangement holds, or lie in a vector while this one does not.
    """
    survey, size = lanes.survey, known.width
    if not lanes.clock and not survey.rows.period:
        return None
    buses = [bus for bus in _word_buses(survey) if bus not in survey.groups or bus.width == size]
    wholes = [own for own in (survey.pins if size == 1 else buses) if own.width == size]
    wide = [bus for bus in buses if bus.width % size == 0 and 1 < bus.width // size <= 32]
    signals = {own.wire: own for own in (known, *wholes)}
    for bus in wide[:_MOST_GROUPS]:
        signals |= {own.wire: own for own in _parts(survey, bus, size) if own.wire not in signals}
    others = [own for own in signals.values() if own.changes > 4 and own is not lanes.clock]
    if {own.wire for own in others} <= {own.wire for own in lanes.signals}:
        return None
    return LaneSet(survey, others[:_MOST_PINS], lanes.clock, bool(lanes.options))


def word_clocks(survey: Survey, words: Sequence[Signal]) -> list[Signal | None]:
    """None stands for a row a word. A word clock's period is the shortest time for which a word lasts."""
    lasts = np.concatenate([np.diff(signal.history[0]) for signal in words[:4]])
    shortest = float(np.sort(lasts)[len(lasts) // 8]) if len(lasts) else 0.0
    clocks = sorted(
        survey.clocks, key=lambda clock: abs(np.log((shortest + 1) / ((clock.period or 0) + 1))) > 0.25
    )
    return [*([None] if survey.rows.period else []), *clocks[:2]]
