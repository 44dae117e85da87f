"""Finds a parallel link: its clock and edge, then SAV/EAV codes or sync pins, then the order of its bus."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from pixelwire._native.line_pairs import Meaning
from pixelwire.diagnose.evidence import Found, Trial
from pixelwire.diagnose.margins import Margins, Sampling
from pixelwire.diagnose.signals import Signal, Survey, name_order
from pixelwire.diagnose.smoothness import BitOrder, order_bits, roughness
from pixelwire.diagnose.sync_pins import (
    LineLevel,
    Sampled,
    choose_frame_level,
    choose_line_level,
    follow_slow_pins,
    frame_marks,
    line_levels,
    set_polarity,
)
from pixelwire.frames.jpeg import START_OF_IMAGE
from pixelwire.link.framing import XY_MEANINGS, XY_REPAIRED
from pixelwire.phy.bus import Words
from pixelwire.stack import new_stack
from pixelwire.text import counted

_HSYNC_NAMES = r"h_?(sync|ref|act|s\b|d\b)|hs$|l(ine)?_?v|\bde\b"
_VSYNC_NAMES = r"v_?(sync|act|s\b|d\b)|vs$|f(rame)?_?v"
_SHORTEST_LINE = 16
_FEWEST_PINS = 4


class _Bus:
    """Candidate pins, sampled by one clock. `whole` is set when they come as a bus, and so in an order."""

    def __init__(self, clock: Signal | None, pins: list[Signal], whole: Signal | None) -> None:
        self.survey, self.clock, self.whole = pins[0].survey, clock, whole
        self.margins = Margins(clock, pins) if clock else None
        if clock and self.margins and not whole:
            pins = [pin for pin in pins if self.margins.locks(pin) and not _runs_freely(pin)] or pins
            self.margins = Margins(clock, pins)
        self.pins = pins[:32]
        self.samplings: Sequence[Sampling | None] = self.margins.ranked() if self.margins else [None]

    def found(self, link: str, sampling: Sampling | None, channels: dict[str, str], **options: str) -> Found:
        clock = {"pclk": self.clock.text} if self.clock else {}
        return Found(new_stack(link, clock | channels, **(sampling.options if sampling else {}), **options))

    def conclude_edge(self, found: Found, sampling: Sampling | None) -> None:
        if self.margins and sampling:
            others = [other for other in self.margins.ranked() if other != sampling]
            found.conclude("clock edge", "likely", "; ".join(map(self.margins.describe, [sampling, *others])))


def _runs_freely(pin: Signal) -> bool:
    chunk = pin.survey.chunk
    return (
        pin.regularity > 0.99
        and int(np.diff(pin.edges, prepend=chunk.start, append=chunk.end).max())
        < 4 * np.diff(pin.edges[:3]).sum()
    )


def _buses(survey: Survey) -> Iterator[_Bus]:
    clocks: list[Signal | None] = [*survey.clocks, *([None] if survey.timebase.ticks_per_sample else [])]
    wholes = sorted(
        (bus for bus in survey.buses if bus.width >= _FEWEST_PINS), key=lambda bus: -len(bus.edges)
    )[:4]
    for whole in wholes:
        for clock in clocks:
            if not clock or clock.wire[0] not in whole.wire:
                yield _Bus(clock, survey.pins_of(whole), whole)
    for clock in clocks:
        if len(pins := [pin for pin in survey.pins if pin is not clock]) >= _FEWEST_PINS:
            yield _Bus(clock, pins, None)


def find_parallel(survey: Survey, links: Collection[str]) -> Found | None:
    ports: list[tuple[tuple[Any, ...], _Bus, Sampled, Signal, LineLevel]] = []
    for bus in _buses(survey):
        for sampling in bus.samplings if "sav_eav" in links else ():
            if found := _find_codes(bus, sampling):
                return found
        sampled = Sampled(bus.pins, bus.clock, bus.samplings[0])
        for pin in survey.pins if "dvp" in links and len(sampled.words) > _SHORTEST_LINE else ():
            if pin is not bus.clock and (not bus.whole or pin.wire[0] not in bus.whole.wire):
                ports += [(score, bus, sampled, pin, level) for score, level in _as_hsync(bus, sampled, pin)]
    return _port(*max(ports, key=lambda port: port[0])[1:]) if ports else None


def _bus_channels(bus: _Bus, order: BitOrder) -> dict[str, str]:
    return bus.survey.bus_channels([bus.pins[bit] for bit in order.bits], order.inverted)


def _settle_order(found: Found, bus: _Bus, picture: Words, hinted: BitOrder | None, search: Any) -> None:
    """A bus's own order stands unless another is far smoother. `search` finds the smoothest."""
    order = hinted
    if hinted and roughness(hinted.apply(picture)) < (1 << len(hinted.bits)) / 64:
        found.conclude("bus order", "likely", "as named, it gives a smooth picture")
    else:
        order = search()
        if hinted and roughness(order.apply(picture)) >= roughness(hinted.apply(picture)) / 3:
            order = hinted
            found.conclude("bus order", "likely", "as named; no other order gives a much smoother picture")
        elif order.doubtful:
            found.conclude(
                "bus order",
                "undecidable",
                f"the picture does not settle bits {', '.join(map(str, order.doubtful))}",
            )
        else:
            found.conclude("bus order", "likely", "it gives the smoothest picture")
    assert order
    found.stack = found.stack.with_channels(**_bus_channels(bus, order))
    if found.stack.link == "dvp" and any(order.inverted):
        found.conclude("bus polarity", "undecidable", "some pins are inverted, or else all the others are")


def _hinted_bits(bus: _Bus, bits: list[int]) -> list[int] | None:
    if bus.whole:
        return bits
    named = name_order([bus.pins[bit] for bit in bits])
    return named and [bus.pins.index(pin) for pin in named]


def _find_codes(bus: _Bus, sampling: Sampling | None) -> Found | None:
    """In a preamble every pin of the bus changes at once and then rests, whatever their order or polarity."""
    words = Sampled(bus.pins, bus.clock, sampling).words
    flips = (words[:-3] ^ words[1:-2]) & ~(words[1:-2] ^ words[2:-1])
    places = np.flatnonzero(np.bitwise_count(flips) >= 8)[: 1 << 16]
    masks = Counter(flips[places].tolist())
    for mask in sorted(masks, key=lambda mask: (masks[mask] < 2, -mask.bit_count(), -masks[mask]))[:8]:
        own = places[flips[places] & mask == mask]
        zero = Counter((words[own + 1] & mask).tolist()).most_common(1)[0][0]
        own = own[words[own + 1] & mask == zero]
        own = own[words[own + 3] & mask != zero]
        codes = (words[own + 3] ^ zero) & mask
        kinds = len(set(codes.tolist()))
        if 2 <= kinds <= max(8, len(own) // 8) and mask.bit_count() in (8, 10, 12, 14, 16, 20):
            if found := _with_codes(bus, sampling, (words ^ zero) & mask, own, mask, zero):
                return found
    return None


def _with_codes(
    bus: _Bus, sampling: Sampling | None, words: Words, places: Any, mask: int, zero: int
) -> Found | None:
    bits = [bit for bit in range(32) if mask >> bit & 1]
    kinds = np.array([code for code, _ in Counter(words[places + 3].tolist()).most_common(8)])
    # SAV of an active line has one bit set, or four in a second field; those of blanking have five.
    is_start = np.bitwise_count(words[places[:-1] + 3]) <= np.bitwise_count(kinds).min()
    spans = np.column_stack([places[:-1] + 4, places[1:]])[is_start]
    spans = spans[spans[:, 1] > spans[:, 0] + 2]
    if not len(spans):
        return None
    lengths = spans[:, 1] - spans[:, 0]
    length = int(np.bincount(lengths).argmax())
    picture = words[spans[lengths == length, :1] + np.arange(length)]

    def faults(order: BitOrder) -> int:
        codes = order.apply(kinds) >> len(bits) - 8
        strays = np.count_nonzero(order.apply(kinds) & (1 << len(bits) - 8) - 1) if len(bits) <= 14 else 0
        wrong = (XY_MEANINGS[codes] == 0) * 2 + XY_REPAIRED[codes] + (codes < 0x80)
        follows = XY_MEANINGS[order.apply(words[spans[:1, 1] + 3]) >> len(bits) - 8] & Meaning.END
        return int(wrong.sum() + strays + (not follows[0]))

    def with_polarity(order: BitOrder) -> BitOrder:
        return order._replace(inverted=[bool(zero >> bit & 1) for bit in order.bits])

    hint = _hinted_bits(bus, bits)
    hinted = BitOrder(hint, [False] * len(bits), []) if hint else None
    hinted = hinted if hinted and faults(hinted) <= len(kinds) // 4 else None
    if not hinted and (len(bits) > 16 or len(places) < 4):
        return None
    found = bus.found("sav_eav", sampling, {})
    found.conclude("link", "proven", f"{counted(len(places), 'SAV/EAV code')} on a {len(bits)}-bit bus")
    bus.conclude_edge(found, sampling)
    if hinted:
        found.conclude("bus order", "likely", "as named; the codes confirm the top bits")
        found.stack = found.stack.with_channels(**_bus_channels(bus, with_polarity(hinted)))
    else:
        order = order_bits(picture, bits, True, faults)
        if faults(order) > len(kinds) // 4:
            return None
        _settle_order(found, bus, picture, None, lambda: with_polarity(order))
    order = hinted or order
    _name_video_format(
        found,
        order.apply(words[spans[:, 1][spans[:, 1] + 8 <= len(words)][:16, None] + np.arange(4, 8)]),
        len(bits),
    )
    return found if Trial(bus.survey.window, found.stack).works else None


def _name_video_format(found: Found, blanking: Words, width: int) -> None:
    """BT.656 and BT.1120 fill blanking with black, which shows where luma and chroma lie."""
    top, half = blanking >> width - 8, blanking >> max(width // 2 - 8, 0) & 0xFF
    name = None
    if width in (8, 10) and len(top) and np.mean(top == [0x80, 0x10, 0x80, 0x10]) > 0.9:
        name = "uyvy"
    elif width in (16, 20) and len(top):
        name = {(0x10, 0x80): "yuyv", (0x80, 0x10): "uyvy"}.get((int(top[0, -1]), int(half[0, -1])))
    if name:
        found.stack = found.stack.with_options(format=name + "10" * (width in (10, 20)))
        found.conclude("format", "likely", "blanking is black in YUV, as BT.656 and BT.1120 have it")
    elif width == 20:
        found.stack = found.stack.with_options(format="yuyv10")
        found.conclude(
            "format",
            "undecidable",
            "a 20-bit bus is BT.1120, but its blanking does not show which half is luma",
        )


def _is_jpeg(sampled: Sampled, level: LineLevel) -> bool:
    spans = level.spans[:4096]
    data = b"".join(sampled.words[first:stop].astype(np.uint8).tobytes() for first, stop in spans.tolist())
    return (
        len(sampled.pins) == 8
        and any(START_OF_IMAGE + bytes([marker]) in data for marker in (0xE0, 0xE1, 0xDB))
        and b"\xff\xda\x00" in data
    )


def _as_hsync(bus: _Bus, sampled: Sampled, pin: Signal) -> Iterator[tuple[tuple[Any, ...], LineLevel]]:
    """If the pin could be HSYNC: a score by which to compare it with others, and its valid level."""
    named = pin.is_named(_HSYNC_NAMES)
    if len(pin.edges) > len(sampled.words) / (2 if named or bus.whole else 8):
        return
    levels = line_levels(sampled, pin)
    level, reason = choose_line_level(*levels)
    is_jpeg = bool(bus.whole) and _is_jpeg(sampled, level)
    enough = len(level.spans) >= (1 if named else 3) and level.length >= _SHORTEST_LINE
    if not is_jpeg and not (
        enough and level.evenness >= (0.5 if named else 0.7) and (level.activity or named or bus.whole)
    ):
        return
    if not bus.clock and any(
        clock.regularity > 0.9 and not _moves_only_with(clock, pin, level.level)
        for clock in bus.survey.clocks
        if clock is not pin
    ):
        return  # there is a clock, so rows are not words
    right_rate = not bus.margins or bus.margins.has_short_pulses or not level.activity
    covers = level.coverage > 0.97 or not level.activity
    clock_named = bool(bus.clock and bus.clock.is_named("cl?k|clock"))
    yield (
        (
            is_jpeg,
            named,
            right_rate,
            covers,
            bool(bus.whole),
            clock_named,
            bool(bus.clock),
            round(level.evenness, 1),
            reason is not None,
            len(level.spans),
            level.length,
        ),
        level,
    )


def _moves_only_with(pin: Signal, gate: Signal, level: int) -> bool:
    """Whether the pin changes only while the gate is at this level, as a counting data bit would."""
    return bool(np.mean(gate.level_at(pin.edges[: 1 << 16]) == level) > 0.97)


def _port(bus: _Bus, sampled: Sampled, hsync: Signal, level: LineLevel) -> Found:
    survey, sampling = bus.survey, bus.samplings[0]
    taken = {*(bus.whole.wire if bus.whole else ()), *hsync.wire, *(bus.clock.wire if bus.clock else ())}
    quiet = [
        s
        for s in survey.signals
        if s.width == 1 and s.wire[0] not in taken and len(s.edges) <= len(hsync.edges)
    ][:24]
    line_pin, *slow = follow_slow_pins(survey, hsync, quiet)
    lines = line_pin.pulses(level.level)
    marks = [
        (pin.is_named(_VSYNC_NAMES) and len(own.edges) < len(lines), frame_marks(lines, own))
        for pin, own in zip(quiet, slow, strict=True)
    ]
    vsync = quiet[marks.index(max(marks))] if marks and any(max(marks)) else None

    found = bus.found("dvp", sampling, {"hsync": hsync.text} | ({"vsync": vsync.text} if vsync else {}))
    is_jpeg = bool(bus.whole) and _is_jpeg(sampled, level)
    evidence = (
        "its bytes hold a JPEG's markers"
        if is_jpeg
        else f"{counted(len(level.spans), 'pulse')} of {hsync.text}, most {level.length} words long"
    )
    found.conclude("link", "likely", f"DVP: {evidence}")
    bus.conclude_edge(found, sampling)
    set_polarity(found, "hsync", level.level, choose_line_level(*line_levels(sampled, hsync))[1])
    if vsync:
        set_polarity(found, "vsync", *choose_frame_level(lines, slow[quiet.index(vsync)]))
    if is_jpeg:
        found.stack = found.stack.with_options(format="jpeg")
    picture = sampled.lines(level.spans)
    bits = [
        bit
        for bit, pin in enumerate(bus.pins)
        if bus.whole or (pin not in (hsync, vsync) and _is_data(picture >> bit & 1, pin, hsync))
    ]
    bits = bits[-16:] or [bit for bit, pin in enumerate(bus.pins) if pin is not hsync][:16]
    hint = _hinted_bits(bus, bits)
    hinted = BitOrder(hint, [False] * len(bits), []) if hint else None
    if hinted and is_jpeg:
        found.stack = found.stack.with_channels(**_bus_channels(bus, hinted))
    else:
        _settle_order(found, bus, picture, hinted, lambda: order_bits(picture, bits, False))
    if not bus.whole:
        _conclude_width(found, survey, len(bits), vsync)
    return found


def _conclude_width(found: Found, survey: Survey, width: int, vsync: Signal | None) -> None:
    """A pin that never changes in the picture looks just like a probe on nothing."""
    used = {text.lstrip("~") for text in found.stack.channels.values()}
    unused = [signal.text for signal in survey.signals if signal.width == 1 and signal.text not in used]
    if "d" not in found.stack.channels and unused:
        confidence: Any = (
            "likely"
            if width in (6, 8, 10, 12, 14, 16) and found.conclusions[-1].confidence == "likely"
            else "undecidable"
        )
        found.conclude(
            "bus width",
            confidence,
            f"{width} pins carry the picture; {', '.join(unused[:8])} could be bits that it never uses",
        )


def _is_data(bit: Words, pin: Signal, hsync: Signal) -> bool:
    """A data pin changes often, or at much the same places in every other line, or with the line itself."""
    changed = bit[:, 2:] != bit[:, :-2]
    if (
        np.count_nonzero(bit[:, 1:] != bit[:, :-1]) > bit.size / 12
        or np.isin(pin.edges[:64], hsync.edges).mean() > 0.5
    ):
        return True
    near = changed.copy()
    for shift in (1, 2, 3, 4, 6, 8):
        near[:, shift:] |= changed[:, :-shift]
        near[:, :-shift] |= changed[:, shift:]
    return bool(
        changed[2:].any() and near[:-2][changed[2:]].mean() > max(0.3, 2 * near.mean()) or near.mean() > 0.45
    )
