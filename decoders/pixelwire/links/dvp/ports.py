"""Pairs pins that could mark lines with buses that could carry pixels, and ranks the pairs."""

from collections import Counter

import numpy as np

from pixelwire.capture.names import depth_of
from pixelwire.detect import naming
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.links.dvp import names
from pixelwire.links.dvp.enable import with_enable
from pixelwire.links.dvp.port import Port, line_name_weight, promise
from pixelwire.links.dvp.sync_pins import (
    SHORTEST_LINE,
    choose_line_level,
    line_levels,
    marks_finer_lines,
)
from pixelwire.links.parallel.candidates import FEWEST_PINS, PIXEL_DATA, CandidateBus, clocked, loose_buses
from pixelwire.links.parallel.clocking import PIXEL_CLOCK
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.phy.timeline import median

_MOST_LINE_PINS = 12
_MOST_BUSES = 64
_MOST_PAIRS = 16


def line_pins(survey: Survey) -> list[Signal]:
    """Those named as a line's, and those with long pulses that are mostly of one length."""
    pins = [pin for pin in survey.pins if not pin.is_named(f"{names.STREAM}|{naming.CLOCK}")]
    named = [pin for pin in pins if line_name_weight(pin) > 1]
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
    late = set()
    for pin, whole in pairs:
        turns[pin] += 1
        if turns[pin] > 2:
            late.add((pin, whole))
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
    start = int(pin.edges[0]) - 1024 * int(bus.margins.period if bus.margins else pin.rows.resolution)
    sampled = Sampled(bus.pins, bus.clock, bus.samplings[0], start)
    if len(sampled.ticks) <= SHORTEST_LINE:
        return None
    port = with_enable(Port(bus, pin, sampled, *choose_line_level(pin, *line_levels(sampled, pin))))
    return port if len(port.level.spans) and (port.has_lines or port.jpeg_order) else None
