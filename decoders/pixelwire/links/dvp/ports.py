"""Pairs pins that could mark lines with buses that could carry pixels, and weighs the evidence for each pair.

Any pulse beside any bus fits DVP, so fitting counts for nothing. `Port.is_supported` has the rule.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pixelwire.capture.names import depth_of
from pixelwire.detect import naming
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.frames.jpeg import holds_jpeg
from pixelwire.frames.likeness import Likeness, likeness_of
from pixelwire.links.dvp import names
from pixelwire.links.dvp.sync_pins import (
    SHORTEST_LINE,
    LineLevel,
    choose_line_level,
    line_levels,
    marks_finer_lines,
)
from pixelwire.links.parallel.candidates import FEWEST_PINS, PIXEL_DATA, CandidateBus, clocked, loose_buses
from pixelwire.links.parallel.clocking import PIXEL_CLOCK
from pixelwire.links.parallel.sampled import Sampled, usual_length
from pixelwire.model.text import counted
from pixelwire.phy.bus import REVERSED_BITS, WIDEST_BUS, Words
from pixelwire.phy.timeline import median

_SHORTEST_NAMED_LINE = 8
_USUAL_LINE = 96
_FEWEST_WORDS = 512  # for a picture to be told from traffic that only repeats
_FEWEST_CHANGES = 5
_FOREIGN = f"{naming.CONTROL_BUS}|{naming.COUNTER}|{naming.PROCESSOR_BUS}"
_POSITION = naming.word("x", "y", "h", "v")
_MOST_LINE_PINS = 12
_MOST_BUSES = 64
_MOST_PAIRS = 16
_MOST_ENABLES = 8


@dataclass
class Port:
    """A bus, and a pin that could be its HSYNC."""

    bus: CandidateBus
    hsync: Signal
    sampled: Sampled
    level: LineLevel
    reason: str | None
    enable: Signal | None = None

    @cached_property
    def picture(self) -> Words:
        return self.sampled.lines(self.level.spans)

    @cached_property
    def _data(self) -> Words:
        """Loose pins may include the syncs, and counters."""
        pins = self.bus.pins[:WIDEST_BUS]
        others = () if self.bus.whole else self.bus.survey.counter_pins | set(filter(self._ticks, pins))
        mask = sum(1 << bit for bit, pin in enumerate(pins) if pin is not self.hsync and pin not in others)
        return self.picture & np.uint32(mask)

    def _ticks(self, pin: Signal) -> bool:
        """Whether it spends nearly all of the lines in levels of one length, as a counter's bit or a clock does."""
        edges = pin.first_edges(2048)
        pulses = np.searchsorted(self.hsync.edges, edges)
        lengths = np.diff(edges)[pulses[1:] == pulses[:-1]]
        if len(lengths) < 8:
            return False
        usual, resolution = median(lengths), pin.rows.resolution
        is_usual = np.abs(lengths - usual) <= resolution * (usual > 2 * resolution or pin.regularity > 0.9)
        return bool(lengths[is_usual].sum() > 0.75 * lengths.sum())

    @cached_property
    def likeness(self) -> Likeness:
        return likeness_of(self._data)

    @cached_property
    def jpeg_order(self) -> list[int] | None:
        """The order of 8 pins in which the lines' bytes hold JPEG's markers: as they are, or reversed."""
        spans = self.level.spans[:4096].tolist() if len(self.bus.pins) == 8 and self.bus.whole else []
        data = b"".join(self.sampled.words[first:stop].astype(np.uint8).tobytes() for first, stop in spans)
        if holds_jpeg(data):
            return list(range(8))
        return list(range(8))[::-1] if holds_jpeg(data.translate(REVERSED_BITS)) else None

    @cached_property
    def moving_pins(self) -> int:
        """How many pins change within lines."""
        return int(np.bitwise_or.reduce(self._data[:, 1:] ^ self._data[:, :-1], axis=None)).bit_count()

    @property
    def is_named(self) -> bool:
        return _line_name_weight(self.hsync) > 1

    @property
    def is_framed(self) -> bool:
        """The data changes within lines, and rests between them."""
        return self.level.coverage > 0.97

    @property
    def has_lines(self) -> bool:
        level = self.level
        if self.is_named:
            return level.length >= _SHORTEST_NAMED_LINE
        return level.length >= SHORTEST_LINE and len(self.picture) >= max(3, 0.7 * len(level.spans))

    @property
    def is_varied(self) -> bool:
        """Whether several pins change several times in a line, as even colour bars do. A status word does not."""
        changes = np.count_nonzero(self._data[:, 1:] != self._data[:, :-1]) / len(self._data)
        return self.moving_pins >= FEWEST_PINS and bool(changes >= _FEWEST_CHANGES)

    @property
    def follows_lines(self) -> bool:
        """Whether the bus changes only within lines or at their ends, as a plain picture does. Or not at all."""
        ticks, edges = (
            self.sampled.ticks,
            self.bus.whole.history[0] if self.bus.whole else self.hsync.edges[:0],
        )
        places = np.searchsorted(ticks, edges[(edges > ticks[0]) & (edges < ticks[-1])])
        inside = self.sampled.levels(self.hsync) == self.level.level
        return not len(places) or bool(
            np.mean(inside[places] | inside[places - 1]) > 0.9 and len(places) >= len(self.level.spans)
        )

    @property
    def is_supported(self) -> bool:
        """JPEG's markers are enough, and an address never is. Otherwise the names and the data must agree:

        - a pin named as a line's, and a bus named as pixels that is varied or follows the lines;
        - such a pin, and a varied bus that is no counter, and is a picture or moves only within lines;
        - or, with no such names, many even lines of what is a picture both along and down. If the
          names are those of something else, the lines must be long, busy, and the only place where data moves.
        """
        whole, likeness = self.bus.whole, self.likeness
        if self.jpeg_order or (whole and whole.is_named(_FOREIGN)):
            return bool(self.jpeg_order)
        if whole and whole.counts and whole.is_named(_POSITION):
            return False
        if self.is_named and whole and whole.is_named(PIXEL_DATA):
            return self.is_varied or self.follows_lines
        if not self.is_varied or (whole and whole.counts):
            return False
        if self.is_named:
            is_picture = likeness.along and (likeness.down if len(self.picture) >= 3 else likeness.is_busy)
            return is_picture or (self.is_framed and whole is not None)
        is_clocked = self.bus.clock is not None or self.bus.survey.instrument != "analyser"
        is_lively = likeness.is_busy or (self.is_framed and self.moving_pins >= (5 if self.bus.clock else 8))
        is_enough = self.picture.size >= _FEWEST_WORDS and not self.hsync.is_named(_FOREIGN)
        if self._has_other_names:
            is_lively = likeness.is_busy and self.is_framed and self.level.length >= _USUAL_LINE
        return likeness.along and likeness.down and is_enough and is_lively and is_clocked

    @property
    def _has_other_names(self) -> bool:
        """Whether the names mean something, and nothing to do with video. Loops and pulse trains repeat too."""
        is_video = self.hsync.has_video_name or (self.bus.whole or self.bus.pins[0]).has_video_name
        return not (is_video or naming.says_nothing(self.hsync.leaf) or self.hsync.is_named(names.FRAME_SYNC))

    @property
    def merit(self) -> tuple[float, ...]:
        """Among ports that are supported, the one nearest the sensor is the one whose data starts with its line."""
        bus, level = self.bus, self.level
        signs = (
            2.0 * self.is_framed
            + 2.0 * (level.coverage == 1)
            + self.likeness.along
            + self.likeness.down
            + 2.0 * (level.evenness > 0.7)
            + (bus.clock is not None and self.likeness.is_busy)
        )
        return (
            self.jpeg_order is not None,
            self.is_supported,
            round(promise(self.hsync, bus.whole) + signs, 1),
            bool(bus.margins and bus.margins.has_short_pulses),
            bus.clock is not None,
            round(level.evenness, 1),
            self.reason is not None,
            len(level.spans) > 2 and round(level.activity, 1),
            -len(bus.pins),
            -int(self.hsync.edges[-1]),
        )

    def evidence(self) -> str:
        level, whole = self.level, self.bus.whole
        if self.jpeg_order:
            return "its bytes hold JPEG markers"
        text = f"{self.hsync.text} has {counted(len(level.spans), 'pulse')}, most {level.length} words long"
        signs = {
            "the names fit": self.is_named and bool(whole and whole.is_named(PIXEL_DATA)),
            "the data rests between them": self.is_framed,
            "the data behaves as an image does": self.likeness.along
            and self.likeness.down
            and not (whole and whole.counts),
            "the data only counts, as an address or a test ramp does": bool(whole and whole.counts),
        }
        return "; ".join([text, *(sign for sign, holds in signs.items() if holds)])


def _line_name_weight(pin: Signal) -> int:
    if pin.is_named(names.EVENT):
        return -2
    if pin.is_named(names.LINE_VALID):
        return 6
    if pin.is_named(names.LINE_SYNC):
        return 4
    return -2 if pin.is_named(_FOREIGN) else 0


def promise(hsync: Signal, bus: Signal | None) -> float:
    """What the names and the kinds of two signals say, before any word is read."""
    weight = _line_name_weight(hsync) + naming.nearness(hsync.leaf) - depth_of(hsync.names[0]) / 8
    if not bus:
        return weight - 1
    weight += (
        2 * bus.is_named(PIXEL_DATA)
        - 8 * bus.is_named(naming.COUNTER)
        - 3 * bus.counts
        - 4 * (not bus.changes)
    )
    return weight + naming.nearness(bus.leaf) + 2 * hsync.affinity(bus) - (bus.width < 8)


def line_pins(survey: Survey) -> list[Signal]:
    """Those named as a line's, and those with long pulses that are mostly of one length."""
    pins = [pin for pin in survey.pins if not pin.is_named(f"{names.STREAM}|{naming.CLOCK}")]
    named = [pin for pin in pins if _line_name_weight(pin) > 1]
    others = [
        pin for pin in pins if pin not in named and pin not in survey.counter_pins and _has_long_pulses(pin)
    ]
    named.sort(key=lambda pin: -promise(pin, None))
    return (named + sorted(others, key=lambda pin: pin.changes < 8))[:_MOST_LINE_PINS]


def _has_long_pulses(pin: Signal) -> bool:
    lengths = np.diff(pin.first_edges(512))
    if len(lengths) < 5 or (pin.regularity > 0.99 and np.ptp(lengths) <= pin.rows.resolution):
        return False  # a slow clock, or a counter's bit
    is_even = (
        np.mean(np.abs(own - median(own)) <= median(own) / 4) > 0.7
        for own in (lengths[::2], lengths[1::2])
        if median(own) >= SHORTEST_LINE * pin.rows.resolution
    )
    return any(is_even) or pin.is_named(names.FRAME_SYNC)


def data_buses(survey: Survey) -> list[Signal]:
    """A bus that never changes is a black picture only where it has the name, and nothing else moves."""
    buses = [bus for bus in survey.buses if bus.width >= FEWEST_PINS]
    buses = buses or [
        bus
        for bus in survey.all_buses
        if bus.width >= 8 and bus.is_named(PIXEL_DATA) and len(survey.pins) < 6
    ]
    buses.sort(
        key=lambda bus: (bus.is_named(naming.COUNTER), not bus.is_named(PIXEL_DATA), depth_of(bus.names[0]))
    )
    return buses[:_MOST_BUSES]


def ports_of(survey: Survey) -> list[Port]:
    """The best first."""
    pins = line_pins(survey)
    pairs = [(pin, bus) for pin in pins for bus in data_buses(survey) if pin.wire[0] not in bus.wire]
    pairs.sort(key=lambda pair: -promise(*pair) - 3 * _share_inside(*pair))
    # Each pin gets a turn before any gets its third, so that every stage of a pipeline is seen.
    turns: Counter[Signal] = Counter()
    late = {pair for pair in pairs if turns.update([pair[0]]) or turns[pair[0]] > 2}
    chosen = sorted(pairs, key=late.__contains__)[:_MOST_PAIRS]
    candidates = [(pin, bus) for pin, whole in chosen for bus in _clockings(survey, whole, pin)]
    ports = [port for pin, bus in candidates if (port := _port(pin, bus))]
    if pins and not any(port.is_supported and port.is_named for port in ports):
        loose = list(survey.shared(loose_buses))
        ports += [port for bus in loose for pin in pins if pin is not bus.clock and (port := _port(pin, bus))]
    ports = [port for port in ports if not any(_are_exchanged(port, own) for own in ports)]
    ports.sort(key=lambda port: port.merit, reverse=True)
    for _ in ports:
        if not (before := next((port for port in ports[1:] if _is_upstream(port, ports[0])), None)):
            break
        ports = [before, *(port for port in ports if port is not before)]
    return ports


def _clockings(survey: Survey, whole: Signal, pin: Signal) -> list[CandidateBus]:
    """A pin that only behaves as a clock must do better than a row a clock."""
    choices = clocked(survey, whole, [pin])
    return choices[:1] if choices and choices[0].clock and choices[0].clock.is_named(PIXEL_CLOCK) else choices


def _is_upstream(port: Port, other: Port) -> bool:
    """Names mislead: a register called href may follow a pin called HSYNC. So of two sound ports with the same
    lines, the one whose lines come sooner is nearer the sensor; or else, the one whose words come faster."""
    bus = port.bus.whole
    if not port.is_supported or port.level.coverage < max(other.level.coverage, 0.999):
        return False
    if not bus or bus.counts or (other.is_named and not (port.is_named and bus.is_named(PIXEL_DATA))):
        return False
    own, theirs = (each.hsync.trace.pulses(each.level.level)[:16] for each in (port, other))
    if len(own) != len(theirs) or not len(own):
        return False
    delays, length = theirs - own, median(own[:, 1] - own[:, 0])
    if np.ptp(delays) > 2 * port.hsync.rows.resolution or delays.min() < 0 or delays.max() > length:
        return False
    if delays.max():
        return port.level.length >= other.level.length
    return port.level.length > other.level.length and port.likeness.is_busy and port.level.activity > 0.6


def _are_exchanged(port: Port, other: Port) -> bool:
    """Whether the pin that is named as VSYNC marks the lines, and this port's pin marks frames of them."""
    return other.hsync.is_named(names.FRAME_SYNC) and marks_finer_lines(other.level, port.level)


def _share_inside(pin: Signal, bus: Signal) -> float:
    """From 0 to 1: how nearly all of the bus's changes come at one level of the pin."""
    ticks = bus.history[0]
    return abs(2 * float(pin.trace.level_at(ticks).mean()) - 1) if len(ticks) else 0.0


def _port(pin: Signal, bus: CandidateBus) -> Port | None:
    sampled = Sampled(
        bus.pins,
        bus.clock,
        bus.samplings[0],
        int(pin.edges[0]) - 1024 * int(bus.margins.period if bus.margins else pin.rows.resolution),
    )
    if len(sampled.ticks) <= SHORTEST_LINE:
        return None
    port = with_enable(Port(bus, pin, sampled, *choose_line_level(pin, *line_levels(sampled, pin))))
    return port if len(port.level.spans) and (port.has_lines or port.jpeg_order) else None


def with_enable(port: Port) -> Port:
    """The port with its data enable, if a pin pauses within lines and either evens them or marks each new word."""
    survey, sampled, level = port.bus.survey, port.sampled, port.level
    own = {port.hsync, port.bus.clock, *(port.bus.pins if port.bus.whole else ())}
    pins = [
        pin
        for pin in survey.pins
        if pin not in own
        and pin.changes > 2 * port.hsync.changes
        and not pin.is_named(f"{naming.CLOCK}|{names.STREAM}")
    ]
    pins = [pin for pin in pins if pin.is_named(naming.ENABLE) or (level.evenness < 0.7 and port.bus.whole)]
    inside = sampled.levels(port.hsync) == level.level
    is_new = np.append(False, (sampled.words[1:] != sampled.words[:-1]) & inside[1:] & inside[:-1])
    for pin in sorted(pins, key=lambda pin: -pin.affinity(port.hsync))[
        : _MOST_ENABLES if len(level.spans) else 0
    ]:
        enabled = sampled.levels(pin)
        if not 0.02 < enabled[inside].mean() < 0.995:
            continue
        taken = sampled.only(enabled)
        spans = taken.spans(port.hsync, level.level)
        length, evenness = usual_length(spans)
        evens = len(spans) > 2 and evenness > 0.9 > level.evenness + 0.2
        marks_words = (
            np.count_nonzero(is_new) > 32 and enabled[is_new].mean() > 0.99 and evenness >= level.evenness
        )
        if length >= _SHORTEST_NAMED_LINE and (evens or marks_words):
            return replace(
                port,
                sampled=taken,
                level=level._replace(spans=spans, length=length, evenness=evenness),
                enable=pin,
            )
    return port
