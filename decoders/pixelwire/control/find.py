"""Recognises I2C and SPI among a capture's pins."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from pixelwire.detect import naming
from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.signal import Signal, Trace
from pixelwire.detect.survey import Survey
from pixelwire.model.text import counted

_MOST_PINS = 16
_FEWEST_BYTES = 3


def _slow_pins(survey: Survey) -> list[Signal]:
    pins = [pin for pin in survey.pins if pin.changes > 3 and pin not in survey.counter_pins]
    return sorted(pins, key=lambda pin: not pin.is_named(naming.CONTROL_BUS))[:_MOST_PINS]


def find_i2c(link: Link, survey: Survey) -> Iterator[Found]:
    """Between a start and the next start or stop come nine clocks for each byte, and one more."""
    for clock, data in permutations(_slow_pins(survey), 2):
        if clock.changes <= data.changes or clock.regularity < 0.5:
            continue
        edges, clock_edges = data.first_edges(4096), clock.first_edges(1 << 15)
        trace = Trace(clock_edges, clock.first_level)
        conditions = edges[(trace.level_at(edges - 1) & trace.level_at(edges)) == 1]
        is_start = Trace(edges, data.first_level).level_at(conditions) == 0
        clocks = np.diff(np.searchsorted(clock_edges[clock.first_level :: 2], conditions))[is_start[:-1]]
        whole = (clocks % 9 == 1) & (clocks > 9)
        count = int((clocks[whole] // 9).sum())
        if _FEWEST_BYTES <= count <= len(edges) - len(conditions) and whole.mean() > 0.8:
            found = Found(link.stack({"scl": clock.text, "sda": data.text}))
            found.conclude(
                "link", "likely", f"I2C: {counted(count, 'byte')} of nine clocks between starts and stops"
            )
            yield found


def find_spi(link: Link, survey: Survey) -> Iterator[Found]:
    """The clock runs only while the select is low, for whole bytes, and data changes more slowly than it."""
    pins = _slow_pins(survey)
    for clock, select in permutations(pins, 2):
        if (
            clock.changes < 6 * select.changes
            or clock.regularity < 0.6
            or len(pulses := select.trace.pulses(0)[:256]) < 2
        ):
            continue
        counts = np.diff(np.searchsorted(clock.edges, pulses), axis=1).ravel()
        every = np.diff(np.searchsorted(clock.edges, [pulses[0, 0], pulses[-1, 1]]))[0]
        is_framed = np.mean((counts % 16 == 0) & (counts > 0)) > 0.8 and counts.sum() > 0.95 * every
        data = [
            pin for pin in pins if pin not in (clock, select) and select.changes < pin.changes < clock.changes
        ]
        data = [pin for pin in data if np.mean(select.trace.level_at(pin.first_edges(4096)) == 0) > 0.6]
        if is_framed and 1 <= len(data) <= 2 and 64 * max(pin.changes for pin in data) > clock.changes:
            data.sort(key=lambda pin: pin.is_named("miso|sdo"))
            channels = {"clk": clock.text, "cs": select.text}
            found = Found(
                link.stack(channels | dict(zip(("mosi", "miso"), (pin.text for pin in data), strict=False)))
            )
            found.conclude(
                "link", "likely", f"SPI: {clock.text} runs for whole bytes while {select.text} is low"
            )
            yield found
            return
