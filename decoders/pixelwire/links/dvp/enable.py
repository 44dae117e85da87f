"""Finds the data enable that pauses within a port's lines."""

from dataclasses import replace

import numpy as np

from pixelwire.detect import naming
from pixelwire.links.dvp import names
from pixelwire.links.dvp.port import SHORTEST_NAMED_LINE, Port
from pixelwire.links.parallel.sampled import usual_length

_MOST_ENABLES = 8


def with_enable(port: Port) -> Port:
    """The port with its data enable, if a pin pauses within lines and either evens them or marks each new word."""
    survey, sampled, level = port.bus.survey, port.sampled, port.level
    if not len(level.spans):
        return port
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
    for pin in sorted(pins, key=lambda pin: -pin.affinity(port.hsync))[:_MOST_ENABLES]:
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
        if length >= SHORTEST_NAMED_LINE and (evens or marks_words):
            level = level._replace(spans=spans, length=length, evenness=evenness)
            return replace(port, sampled=taken, level=level, enable=pin)
    return port
