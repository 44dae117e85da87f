"""Which of a port's pins carry the picture, in which order, and in which format."""

import numpy as np

from pixelwire.detect.copies import copy_among
from pixelwire.detect.evidence import Found
from pixelwire.detect.naming import without_role
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.frames.smoothness import order_bits, roughness
from pixelwire.links.dvp.decoder import convention_of, is_in_nibbles
from pixelwire.links.dvp.port import Port
from pixelwire.links.parallel.beat_format import judge_beats
from pixelwire.links.parallel.candidates import FEWEST_PINS, CandidateBus, conclude_order
from pixelwire.links.parallel.layout import BEAT_FORMATS
from pixelwire.links.parallel.pin_order import plain_order, smoother_order
from pixelwire.links.parallel.sampled import Sampled, Spans
from pixelwire.model.pixel_format import COMPONENT_DEPTHS
from pixelwire.phy.bus import Words

_COLOURS = {"r": "red|r", "g": "green|g", "b": "blue|b"}


def connect_data(found: Found, port: Port, vsync: Signal | None) -> None:
    bus = port.bus
    if port.jpeg_order:
        found.stack = found.stack.with_options(format="jpeg")
        bus.connect(found, plain_order(port.jpeg_order))
    elif bus.whole and (colours := _colours(bus.survey, bus.whole)):
        found.stack = found.stack.with_channels(**{role: signal.text for role, signal in colours.items()})
    elif bus.is_one_channel or (len(bus.pins) > 16 and bus.whole):
        bus.connect(found, plain_order(range(len(bus.pins))))
    else:
        _order_pins(found, port, vsync)
    if bus.whole and "r" not in found.stack.channels:
        choose_format(found, port.sampled, port.level.spans)


def _colours(survey: Survey, bus: Signal) -> dict[str, Signal] | None:
    """Three buses whose names differ only in red, green and blue."""

    def stem(signal: Signal, role: str) -> str | None:
        return without_role(signal.names[0], _COLOURS[role])

    for own in filter(None, (stem(bus, role) for role in _COLOURS)):
        found = {role: other for role in _COLOURS for other in survey.all_buses if stem(other, role) == own}
        if len(found) == 3 and "rgb" + "".join(str(found[role].width) for role in "rgb") in COMPONENT_DEPTHS:
            return found
    return None


def choose_format(found: Found, sampled: Sampled, spans: Spans) -> None:
    """A bus of up to 16 pins is raw at its own width unless the user says otherwise. Others need the picture."""
    options, width = found.stack.converted_options()[found.stack.link], len(sampled.pins)
    name, pixels = options["format"], options["pixels"]
    if width == 4 and not options["nibbles"] and (not name or is_in_nibbles(width, name)):
        _choose_nibbles(found, sampled.lines(spans))
    elif (width > 16 or (pixels or 1) > 1) and (name is None or name in BEAT_FORMATS):
        ends = [options["first"]] if options["first"] else ["low", "high"]
        conventions = [convention_of(end) for end in ends]
        is_settled = name and pixels and (pixels == 1 or options["first"])
        if not is_settled and (
            judged := judge_beats(sampled.bits(spans), conventions, name, pixels or (1 if name else None))
        ):
            choice, conclusion = judged
            more = {"pixels": str(choice.pixels)} if choice.pixels > 1 else {}
            more |= {"first": "high"} if choice.convention.first_pixel_high else {}
            found.stack = found.stack.with_options(format=choice.name, **more)
            if not name or "first" in more:
                found.conclusions.append(conclusion)


def _choose_nibbles(found: Found, lines: Words) -> None:
    """Of a byte's two halves, the high one is by far the smoother."""
    if lines.shape[1] % 2:
        return
    first, second = (roughness(lines[:, half::2]) for half in (0, 1))
    is_clear, order = (
        max(first, second) > 2 * min(first, second) + 0.5,
        "low-first" if first > second else "high-first",
    )
    if is_clear:
        found.stack = found.stack.with_options(nibbles=order)
        found.conclude(
            "nibbles", "likely", f"{order}: every other word is smooth, as the high half of a byte is"
        )
    elif "format" in found.stack.options:
        found.conclude(
            "nibbles",
            "undecidable",
            "taken as low-first; the image does not show which half is the high one",
        )


def _order_pins(found: Found, port: Port, vsync: Signal | None) -> None:
    """The order of the names stands unless another is far smoother."""
    bus, picture = port.bus, port.picture
    others = [bit for bit, pin in enumerate(bus.pins) if pin not in (port.hsync, vsync, port.enable)]
    others = others or list(range(len(bus.pins)))  # a weak guess may have no pin left but its own sync
    bits = [bit for bit in others if bus.whole or _is_data(picture >> bit & 1, bus.pins[bit], port.hsync)]
    bits = bits if len(bits) >= FEWEST_PINS else others
    strangers = [] if bus.whole else _strangers(bus, bits)
    bits = [bit for bit in bits if bit not in strangers][-16:]
    named = bus.named_order(bits)
    order = smoother_order(picture, named) if named else order_bits(picture, bits, False)
    if order:
        conclude_order(found, order)
    else:
        found.conclude("bus order", "likely", "as named; no other order found is much smoother")
    order = order or named
    assert order
    bus.connect(found, order)
    if any(order.inverted):
        found.conclude("bus polarity", "undecidable", "some pins are inverted, or else all the others are")
    used = [bus.clock, port.hsync, vsync, port.enable, *(bus.pins[bit] for bit in bits)]
    unused = [pin for pin in bus.survey.all_pins if pin not in used]
    if unused and not bus.whole:  # a bit that the picture never changes looks like a probe on nothing
        is_clear = len(bits) % 2 == 0 and not order.doubtful and not strangers and len(bits) < 16
        texts = ", ".join(pin.text for pin in unused[:8])
        evidence = f"{len(bits)} pins carry the image, which may never change others: {texts}"
        found.conclude("bus width", "likely" if is_clear else "undecidable", evidence)


def _strangers(bus: CandidateBus, bits: list[int]) -> list[int]:
    """Among loose pins that move with the lines: those of a counter, and late copies of other pins."""
    pins = [bus.pins[bit] for bit in bits]
    copies = {pin for pin in pins if (copy := copy_among(pin, pins)) and copy.delay}
    strangers = [bit for bit in bits if bus.pins[bit] in copies or bus.pins[bit] in bus.survey.counter_pins]
    return strangers if len(bits) - len(strangers) >= FEWEST_PINS else []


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
