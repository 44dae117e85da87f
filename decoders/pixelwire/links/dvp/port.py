"""Weighs the evidence that a pin and a bus are a DVP port.

Any pulse beside any bus fits DVP, so fitting counts for nothing. `Port.is_supported` has the rule.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pixelwire.capture.names import depth_of
from pixelwire.detect import naming
from pixelwire.detect.signal import Signal
from pixelwire.frames.jpeg import holds_jpeg
from pixelwire.frames.likeness import Likeness, likeness_of
from pixelwire.links.dvp import names
from pixelwire.links.dvp.sync_pins import SHORTEST_LINE, LineLevel, line_bytes
from pixelwire.links.parallel.candidates import FEWEST_PINS, PIXEL_DATA, CandidateBus
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.model.text import counted
from pixelwire.phy.bus import REVERSED_BITS, WIDEST_BUS, Words
from pixelwire.phy.timeline import median

SHORTEST_NAMED_LINE = 8
_USUAL_LINE = 96
_FEWEST_WORDS = 512  # for a picture to be told from traffic that only repeats
_FEWEST_CHANGES = 5
_FOREIGN = f"{naming.CONTROL_BUS}|{naming.COUNTER}|{naming.PROCESSOR_BUS}"
_POSITION = naming.word("x", "y", "h", "v")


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
        others = () if self.bus.whole else self.bus.survey.counter_pins | set(filter(self._is_periodic, pins))
        mask = sum(1 << bit for bit, pin in enumerate(pins) if pin is not self.hsync and pin not in others)
        return self.picture & np.uint32(mask)

    def _is_periodic(self, pin: Signal) -> bool:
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
        if len(self.bus.pins) != 8 or not self.bus.whole:
            return None
        data = b"".join(line_bytes(self.sampled, self.level))
        if holds_jpeg(data):
            return list(range(8))
        return list(range(8))[::-1] if holds_jpeg(data.translate(REVERSED_BITS)) else None

    @cached_property
    def moving_pins(self) -> int:
        """How many pins change within lines."""
        return int(np.bitwise_or.reduce(self._data[:, 1:] ^ self._data[:, :-1], axis=None)).bit_count()

    @property
    def is_named(self) -> bool:
        return line_name_weight(self.hsync) > 1

    @property
    def is_framed(self) -> bool:
        """The data changes within lines, and rests between them."""
        return self.level.coverage > 0.97

    @property
    def has_lines(self) -> bool:
        level = self.level
        if self.is_named:
            return level.length >= SHORTEST_NAMED_LINE
        return level.length >= SHORTEST_LINE and len(self.picture) >= max(3, 0.7 * len(level.spans))

    @property
    def is_varied(self) -> bool:
        """Whether several pins change several times in a line, as even colour bars do. A status word does not."""
        changes = np.count_nonzero(self._data[:, 1:] != self._data[:, :-1]) / len(self._data)
        return self.moving_pins >= FEWEST_PINS and bool(changes >= _FEWEST_CHANGES)

    @property
    def follows_lines(self) -> bool:
        """Whether the bus changes only within lines or at their ends, as a plain picture does. Or not at all."""
        ticks = self.sampled.ticks
        edges = self.bus.whole.history[0] if self.bus.whole else ticks[:0]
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


def line_name_weight(pin: Signal) -> int:
    if pin.is_named(names.EVENT):
        return -2
    if pin.is_named(names.LINE_VALID):
        return 6
    if pin.is_named(names.LINE_SYNC):
        return 4
    return -2 if pin.is_named(_FOREIGN) else 0


def promise(hsync: Signal, bus: Signal | None) -> float:
    """What the names and the kinds of two signals say, before any word is read."""
    weight = line_name_weight(hsync) + naming.nearness(hsync.leaf) - depth_of(hsync.names[0]) / 8
    if not bus:
        return weight - 1
    weight += (
        2 * bus.is_named(PIXEL_DATA)
        - 8 * bus.is_named(naming.COUNTER)
        - 3 * bus.counts
        - 4 * (not bus.changes)
    )
    return weight + naming.nearness(bus.leaf) + 2 * hsync.affinity(bus) - (bus.width < 8)
