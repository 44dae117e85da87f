"""Finds SAV/EAV codes on pins of any order and polarity.

In a preamble every pin of the bus changes at once and then rests. That shows which pins they are and which
are inverted; the XY words then fix part of their order, and the picture the rest.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pixelwire.detect.evidence import Attempt, Found, Proposal, Strength, Trial
from pixelwire.detect.kinds import stillness
from pixelwire.detect.link import Link
from pixelwire.detect.naming import nearness
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.engine.stack import Stack
from pixelwire.frames.smoothness import BitOrder, order_bits
from pixelwire.links.coded.framing import XY_MEANINGS
from pixelwire.links.parallel.candidates import PIXEL_DATA, CandidateBus, clocked, conclude_order, loose_buses
from pixelwire.links.parallel.codes import STUCK_BIT
from pixelwire.links.parallel.margins import Sampling
from pixelwire.links.parallel.sampled import Sampled, usual_length
from pixelwire.model.findings import Fault
from pixelwire.model.text import counted
from pixelwire.phy.bus import WIDEST_BUS, Words

_WIDTHS = (8, 10, 12, 14, 16, 20)
_MOST_BUSES = 24
_CODE_KINDS = 8
_LEGAL_CODES = np.array([0x80, 0x9D, 0xAB, 0xB6, 0xC7, 0xDA, 0xEC, 0xF1])  # by F, V and H


def find_sav_eav(link: Link, survey: Survey) -> Iterator[Proposal]:
    wholes = [
        bus for bus in survey.buses if 8 <= bus.width <= WIDEST_BUS and bus.changes > 4 and not bus.counts
    ]
    wholes.sort(key=lambda bus: (not bus.is_named(PIXEL_DATA), -nearness(bus.leaf), -bus.changes))
    named = (
        bus
        for whole in wholes[:_MOST_BUSES]
        if _has_preambles(whole)
        for bus in clocked(survey, whole, most=2)
    )
    loose = (bus for bus in survey.shared(loose_buses) if len(bus.pins) >= 8)
    yield from filter(None, (_find_codes(link, bus) for bus in chain(named, loose)))
    yield Attempt(link.decoder.id, lambda: "no 8 or more pins carry sync codes (all ones, 0, 0, XY)")


def _has_preambles(bus: Signal) -> bool:
    """A quick look before any clock is sought: do eight pins ever change at about the same time?"""
    values = bus.at(bus.first_edges(1 << 16))
    return any((np.bitwise_count(values[lag:] ^ values[:-lag]) >= 8).any() for lag in (1, 2, 3, 4))


def _find_codes(link: Link, bus: CandidateBus) -> Found | None:
    for sampling in bus.samplings:
        words = Sampled(bus.pins, bus.clock, sampling).words
        flips = (words[:-3] ^ words[1:-2]) & ~(words[1:-2] ^ words[2:-1])
        places = np.flatnonzero(np.bitwise_count(flips) >= 8)[: 1 << 16]
        masks = Counter(flips[places].tolist())
        likeliest = sorted(masks, key=lambda mask: (masks[mask] < 2, -mask.bit_count(), -masks[mask]))
        for mask in [mask for mask in likeliest if mask.bit_count() in _WIDTHS][:8]:
            own = places[flips[places] & mask == mask]
            zero = Counter((words[own + 1] & mask).tolist()).most_common(1)[0][0]
            own = own[(words[own + 1] & mask == zero) & (words[own + 3] & mask != zero)]
            codes = _Codes((words ^ zero) & mask, own, mask)
            if 2 <= len(codes.kinds) <= max(_CODE_KINDS, len(own) // 8) and (
                found := _found(link, bus, sampling, codes, zero)
            ):
                return found
    return None


class _Codes:
    """Words with their polarity put right but not their order, and where their preambles start."""

    def __init__(self, words: Words, places: NDArray[np.int64], mask: int) -> None:
        self.words, self.places, self.values = words, places, words[places + 3]
        self.bits = [bit for bit in range(32) if mask >> bit & 1]
        self.kinds = np.array([value for value, _ in Counter(self.values.tolist()).most_common()], np.int64)
        once = (kind for kind in self.kinds[:_CODE_KINDS] if np.count_nonzero(self.values == kind) == 1)
        self.rare_kinds = list(once) if len(places) > 16 else []  # these may be damaged

    def active_spans(self) -> NDArray[np.int64]:
        """Those after the kind of code that the most happens after; if nothing does, after the plain SAV."""
        spans = np.column_stack([self.places[:-1] + 4, self.places[1:]])
        values = self.values[:-1][spans[:, 1] > spans[:, 0] + 4]
        spans = spans[spans[:, 1] > spans[:, 0] + 4]
        changes = np.append(0, np.cumsum(self.words[4:] != self.words[:-4]))
        busy = changes[spans[:, 1] - 4] - changes[spans[:, 0]]
        kinds = self.kinds[:_CODE_KINDS].tolist()
        kind = max(kinds, key=lambda kind: (int(busy[values == kind].sum()), -kind.bit_count()))
        return np.asarray(spans[values == kind])

    def are_blanking(self, order: BitOrder) -> bool:
        """Whether in this order all the codes are exactly those of blanking lines."""
        values = order.apply(self.kinds[:_CODE_KINDS]) >> len(self.bits) - 8
        return bool(np.isin(values, _LEGAL_CODES[[2, 3, 6, 7]]).all())

    def faults(self, order: BitOrder, first_span: NDArray[np.int64]) -> int:
        """By how many bits the codes miss legal ones in this order, the first line's being a SAV and an EAV."""
        low_bits = len(self.bits) - 8
        values = order.apply(np.append(self.kinds[:_CODE_KINDS], self.words[first_span + np.array([-1, 3])]))
        wrong = values[:, None] ^ _LEGAL_CODES << low_bits
        distances = np.bitwise_count(
            wrong >> low_bits if low_bits >= 8 else wrong
        )  # BT.1120 repeats XY below
        return int(distances[:-2].min(axis=1).sum() + distances[-2, ::4].min() + distances[-1, 1::2].min())


def _found(
    link: Link, bus: CandidateBus, sampling: Sampling | None, codes: _Codes, zero: int
) -> Found | None:
    if not len(spans := codes.active_spans()):
        return None
    width, tolerated = len(codes.bits), 2 * len(codes.rare_kinds)
    found = bus.found(link, sampling, {})
    found.strength = Strength.PROVEN
    found.conclude("link", "proven", f"{counted(len(codes.places), 'SAV/EAV code')} on {width} pins")
    bus.conclude_edge(found, sampling)
    order = bus.named_order(codes.bits)
    if order and (codes.faults(order, spans[0]) <= tolerated or codes.are_blanking(order)):
        found.conclude("bus order", "likely", "as named; the codes are legal in this order")
    elif width <= 16 and len(codes.places) >= 4:
        length = usual_length(spans)[0]
        picture = codes.words[spans[spans[:, 1] - spans[:, 0] == length, :1] + np.arange(length)]
        order = order_bits(picture, codes.bits, True, lambda order: codes.faults(order, spans[0]))
        if codes.faults(order, spans[0]) > tolerated:
            return None
        conclude_order(found, order)
    else:
        return None
    bus.connect(found, order._replace(inverted=[bool(zero >> bit & 1) for bit in order.bits]))
    after_ends = spans[spans[:, 1] + 8 <= len(codes.words), 1][:16, None] + np.arange(4, 8)
    _name_video_format(found, order.apply(codes.words[after_ends]), width)
    trial = Trial(bus.survey.window, found.stack)
    if trial.works:
        return found
    # Legal codes with too few whole active lines between them: decoding will say why.
    found.strength = Strength.PLAUSIBLE
    found.conclusions[0] = found.conclusions[0]._replace(confidence="likely")
    is_legal = order == bus.named_order(codes.bits) and (len(codes.places) >= 8 or not trial.errors)
    return found if is_legal else None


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
        found.conclude("format", "undecidable", "the blanking does not show which half of the bus is luma")


def trim_bus(found: Found, survey: Survey, sampled: Sampled) -> None:
    """A sensor in a narrower mode drives only the top or the bottom of its pins, as its preambles show."""
    words, width = sampled.words, len(sampled.pins)
    places = np.flatnonzero((words[1:-2] | words[2:-1] == 0) & (words[:-3] != 0) & (words[3:] != 0))
    for bits in range(width - width % 2, 7, -2):
        for low in dict.fromkeys((width - bits, 0)):
            own = places[words[places] == (1 << bits) - 1 << low]
            if np.count_nonzero(XY_MEANINGS[words[own + 3] >> low + bits - 8 & 0xFF]) > max(1, len(own) / 2):
                if bits < width and not (words & ~np.uint32((1 << bits) - 1 << low)).any():
                    kept = sampled.pins[low : low + bits]
                    found.stack = found.stack.with_bus(survey.bus_channels(kept))
                    found.conclude(
                        "word size",
                        "proven",
                        f"the codes fill only the {'top' if low else 'bottom'} {bits} pins",
                    )
                return


def stuck_pins(stack: Stack, surveys: list[Survey]) -> list[Fault]:
    if "d" not in stack.channels or not any(survey.signal(stack.channels["d"]).changes for survey in surveys):
        return []
    pins = zip(*(survey.pins_of(survey.signal(stack.channels["d"])) for survey in surveys), strict=True)
    stuck = [f"{own[0].text} {stillness(own[0])}" for own in pins if not any(pin.changes for pin in own)]
    message = f"no preamble can be all ones and then all zeros: {', '.join(stuck)}"
    return [(STUCK_BIT, message)] if stuck else []
