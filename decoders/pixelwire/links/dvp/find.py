"""Finds a DVP port. Nothing on it is checked by a code, so it is never more than likely."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Signal
from pixelwire.frames.jpeg import START_OF_IMAGE
from pixelwire.frames.smoothness import order_bits, roughness, roughness_across
from pixelwire.links.dvp.sync_pins import (
    LineLevel,
    choose_frame_level,
    choose_line_level,
    follow_slow_pins,
    frame_marks,
    line_levels,
    set_polarity,
)
from pixelwire.links.parallel.candidates import BUS_NAMES, FEWEST_PINS, CandidateBus, conclude_order
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.model.text import counted
from pixelwire.phy.bus import Words

_HSYNC_NAMES = r"h_?(sync|ref|act|s\b|d\b)|hs$|l(ine)?_?v|\bde\b"
_VSYNC_NAMES = r"v_?(sync|act|s\b|d\b)|vs$|f(rame)?_?v"
_PCLK_NAMES = r"p(ix(el)?)?_?cl(oc)?k"
_SHORTEST_LINE = 16
_MOST_QUIET_PINS = 24


class _Port(NamedTuple):
    """A bus, and a pin that could be its HSYNC."""

    bus: CandidateBus
    sampled: Sampled
    hsync: Signal
    level: LineLevel
    reason: str | None
    is_jpeg: bool

    @property
    def merit(self) -> tuple[float, ...]:
        bus, level, margins = self.bus, self.level, self.bus.margins
        return (
            self.is_jpeg,
            self.hsync.is_named(_HSYNC_NAMES),
            bool(bus.clock and bus.clock.is_named(_PCLK_NAMES) and margins and margins.is_clean),
            not margins or margins.has_short_pulses or not level.activity,  # else the clock is too fast
            bool(bus.whole and bus.whole.is_named(BUS_NAMES)),
            level.coverage > 0.97 or not level.activity,
            bool(bus.whole),
            bool(bus.clock),
            bool(margins and margins.is_clean),
            bool(bus.clock and bus.clock.is_named("cl?k|clock")),
            round(level.evenness, 1),
            self.reason is not None,
            len(level.spans),
            bool(margins and not margins.is_ddr),
            level.activity,
        )


def find_dvp(link: Link, buses: Iterable[CandidateBus]) -> Found | None:
    port = max((port for bus in buses for port in _ports(bus)), key=lambda port: port.merit, default=None)
    if not port:
        return None
    bus, level = port.bus, port.level
    found = bus.found(link, bus.samplings[0], {"hsync": port.hsync.text})
    pulses = f"{port.hsync.text} has {counted(len(level.spans), 'pulse')}, most {level.length} words long"
    found.conclude("link", "likely", f"DVP: {'its bytes hold JPEG markers' if port.is_jpeg else pulses}")
    found.is_supported = True
    bus.conclude_edge(found, bus.samplings[0])
    set_polarity(found, "hsync", level.level, port.reason)
    vsync = _find_vsync(found, port)
    if port.is_jpeg and (named := bus.named_order(list(range(8)))):
        found.stack = found.stack.with_options(format="jpeg")
        bus.connect(found, named)
    else:
        _find_data(found, port, vsync)
    width = len(bus.survey.names.bus_taps(found.stack.channels))
    return found if width >= FEWEST_PINS else None


def _ports(bus: CandidateBus) -> Iterator[_Port]:
    sampled = Sampled(bus.pins, bus.clock, bus.samplings[0])
    for pin in bus.survey.pins if len(sampled.words) > _SHORTEST_LINE else ():
        named = pin.is_named(_HSYNC_NAMES)
        is_taken = pin is bus.clock or (bus.whole and pin.wire[0] in bus.whole.wire)
        if is_taken or pin.changes > len(sampled.words) / (2 if named or bus.whole else 8):
            continue
        low, high = line_levels(sampled, pin)
        level, reason = choose_line_level(low, high)
        if not named and low.length == high.length and low.evenness == high.evenness == 1:
            continue  # a slow clock, or a counter's bit
        is_jpeg = bool(bus.whole) and _is_jpeg(sampled, level)
        has_lines = len(level.spans) >= (1 if named else 3) and level.length >= _SHORTEST_LINE
        has_lines &= level.evenness >= (0.5 if named else 0.7) and bool(
            level.activity or named or (bus.whole and bus.whole.changes)
        )
        if (is_jpeg or has_lines) and (bus.clock or not _has_clock(bus, pin, level.level)):
            yield _Port(bus, sampled, pin, level, reason, is_jpeg)


def _has_clock(bus: CandidateBus, hsync: Signal, level: int) -> bool:
    """If so, rows are not words. A pin that toggles only within lines may just be a counting data bit."""
    clocks = [clock for clock in bus.survey.clocks if clock is not hsync and clock.regularity > 0.9]
    return any(np.mean(hsync.trace.level_at(clock.first_edges(1 << 16)) == level) < 0.97 for clock in clocks)


def _is_jpeg(sampled: Sampled, level: LineLevel) -> bool:
    spans = level.spans[:4096].tolist() if len(sampled.pins) == 8 else []
    data = b"".join(sampled.words[first:stop].astype(np.uint8).tobytes() for first, stop in spans)
    opens = any(START_OF_IMAGE + bytes([marker]) in data for marker in (0xE0, 0xE1, 0xDB))
    return opens and b"\xff\xda\x00" in data


def _find_vsync(found: Found, port: _Port) -> Signal | None:
    bus, hsync = port.bus, port.hsync
    taken = {pin for signal in (bus.whole, bus.clock, hsync) if signal for pin in signal.wire}
    quiet = [signal for signal in bus.survey.signals if signal.width == 1 and signal.wire[0] not in taken]
    quiet = [signal for signal in quiet if signal.changes <= hsync.changes]
    quiet = sorted(quiet, key=lambda signal: not signal.is_named(_VSYNC_NAMES))[:_MOST_QUIET_PINS]
    line_pin, *slow = follow_slow_pins(bus.survey, hsync, quiet)
    lines = line_pin.pulses(port.level.level)
    merits = [
        (pin.is_named(_VSYNC_NAMES), frame_marks(lines, own)) for pin, own in zip(quiet, slow, strict=True)
    ]
    if not merits or not any(max(merits)):
        return None
    best = merits.index(max(merits))
    found.stack = found.stack.with_channels(vsync=quiet[best].text)
    set_polarity(found, "vsync", *choose_frame_level(port.sampled, lines, slow[best]))
    return quiet[best]


def _find_data(found: Found, port: _Port, vsync: Signal | None) -> None:
    """A bus's own order stands unless another is far smoother."""
    bus, picture = port.bus, port.sampled.lines(port.level.spans)
    others = [bit for bit, pin in enumerate(bus.pins) if pin not in (port.hsync, vsync)]
    bits = [bit for bit in others if bus.whole or _is_data(picture >> bit & 1, bus.pins[bit], port.hsync)]
    bits = (bits or others)[-16:]
    named = bus.named_order(bits)
    in_named_order = named.apply(picture) if named else picture
    as_named = roughness(in_named_order) if named else np.inf
    is_smooth = named and min(as_named, roughness_across(in_named_order)) < (1 << len(bits)) / 64
    order = named if named and is_smooth else order_bits(picture, bits, False)
    if named and roughness(order.apply(picture)) >= as_named / 3:
        order = named
        found.conclude("bus order", "likely", "as named; no other order found is much smoother")
    else:
        conclude_order(found, order)
    bus.connect(found, order)
    if any(order.inverted):
        found.conclude("bus polarity", "undecidable", "some pins are inverted, or else all the others are")
    used = [bus.clock, port.hsync, vsync, *(bus.pins[bit] for bit in bits)]
    unused = [pin.text for pin in bus.survey.signals if pin.width == 1 and pin not in used]
    if unused and not bus.whole:  # a bit that the picture never changes looks like a probe on nothing
        evidence = (
            f"{len(bits)} pins carry the picture, which may never change others: {', '.join(unused[:8])}"
        )
        found.conclude(
            "bus width", "likely" if len(bits) % 2 == 0 and not order.doubtful else "undecidable", evidence
        )


def _is_data(bit: Words, pin: Signal, hsync: Signal) -> bool:
    """A data pin changes often, or at much the same places in every other line, or with the line itself."""
    if np.count_nonzero(bit[:, 1:] != bit[:, :-1]) > bit.size / 12:
        return True
    if np.isin(pin.edges[:64], hsync.edges).mean() > 0.5:
        return True
    changed = bit[:, 2:] != bit[:, :-2]
    near = changed.copy()
    for shift in (1, 2, 3, 4, 6, 8):
        near[:, shift:] |= changed[:, :-shift]
        near[:, :-shift] |= changed[:, shift:]
    repeats = changed[2:].any() and near[:-2][changed[2:]].mean() > max(0.3, 2 * near.mean())
    return bool(repeats or near.mean() > 0.45)
