"""Which channels could be a trio. These tests are cheap and loose; only sync words and CRCs are evidence."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.links.cphy.roles import COMPARATORS, WIRES, Channels
from pixelwire.links.cphy.wiring import role_named
from pixelwire.phy.bus import WIDEST_BUS, Bus
from pixelwire.phy.thresholds import LOW_POWER_LOW
from pixelwire.phy.timeline import Ticks, median

Levels = NDArray[np.uint32]
"""A bit for each pin."""
Partner = tuple[int, bool]
"""A pin, and whether it is inverted."""

TRIO_NAMES = r"c_?phy|trio|(?<![a-z])(ab|bc|ca)(?![a-z])"
_FEWEST_CHANGES = 32  # of each comparator, in the shortest burst
_EDGES_SEARCHED = 1 << 16
_EDGES_JUDGED = 1 << 12
_MOST_PLACES = 2048
_MOST_PREAMBLES = 128
_MOST_PAIRS = 48
_MOST_ANALOG = 12
_ROWS_JUDGED = 1 << 18


def comparator_trios(survey: Survey) -> Iterator[Channels]:
    """The likeliest first. All trios send one preamble, but only a trio's own comparators are never all equal."""
    pins = _busy_pins(survey)
    bus, found = Bus([pin.wire[0] for pin in pins], np.uint32), []

    def levels_at(ticks: Ticks) -> Levels:
        return bus.at_rows(survey.chunk, survey.rows.at(ticks.ravel())).reshape(ticks.shape)

    for first, pin in enumerate(pins[:-2]):
        edges = pin.first_edges(_EDGES_SEARCHED)
        ticks = _possible_preambles(edges, survey.resolution)
        partners, places = _in_preambles(levels_at(ticks), first)
        if not partners:
            continue
        symbol = median(ticks[places, 1, 0] - ticks[places, 0, 0]) / 3
        levels = levels_at(edges[:_EDGES_JUDGED] + int(symbol / 2))
        for others in partners:
            trio = {first: False, **dict(sorted(others))}
            ones = np.sum([levels >> own & 1 ^ inverted for own, inverted in trio.items()], axis=0)
            found.append((float(np.mean(ones % 3 == 0)), sum(trio.values()), max(trio) - first, trio))
    for _, inversions, _, trio in sorted(found, key=lambda entry: entry[:3]):
        # Inverting all three changes nothing, so at most one need be.
        texts = ["~" * (inverted != (inversions == 2)) + pins[own].text for own, inverted in trio.items()]
        yield _by_names(COMPARATORS, texts)


def _in_preambles(levels: Levels, first: int) -> tuple[list[tuple[Partner, Partner]], NDArray[np.bool_]]:
    """In a preamble the comparators are three square waves, a third of a cycle apart.

    Returns the pairs of later pins that are so with the first, and the places at which any are.
    """
    # A bit for each pin: whether it differs from the first in each symbol, and whether it does so in every pulse.
    differs = levels ^ -(levels >> first & 1)
    steady = ~np.bitwise_or.reduce(differs ^ differs[:, :1], axis=(1, 2)) >> first << first
    early, middle, late = differs[:, 0].T
    second = steady & ~(early ^ middle) & (middle ^ late)
    third = steady & (early ^ middle) & ~(middle ^ late)
    places = (second != 0) & (third != 0)
    votes: Counter[tuple[Partner, Partner]] = Counter()
    for *masks, upright in np.column_stack([second, third, middle])[places][:_MOST_PREAMBLES].tolist():
        seconds, thirds = (
            [(pin, not upright >> pin & 1) for pin in range(mask.bit_length()) if mask >> pin & 1]
            for mask in masks
        )
        votes.update(product(seconds, thirds))
    return [pair for pair, _ in votes.most_common(_MOST_PAIRS)], places


def _possible_preambles(edges: Ticks, resolution: float) -> Ticks:
    """Where four pulses of one length begin, the middle of each third of each: [place, pulse, symbol]."""
    lengths = np.diff(edges)
    is_alike = (np.abs(np.diff(lengths)) <= lengths[1:] // 5 + resolution) & (lengths[1:] > 2 * resolution)
    is_even = is_alike[:-2] & is_alike[1:-1] & is_alike[2:]
    # A flat picture can make thousands in a row, and only the first two of a run are kept.
    places = np.flatnonzero(is_even & ~np.pad(is_even, (2, 0))[:-2])[:_MOST_PLACES, None] + np.arange(4)
    middles: Ticks = edges[places, None] + lengths[places, None] * np.array([1, 3, 5]) // 6
    return middles


def _busy_pins(survey: Survey) -> list[Signal]:
    """A simulator may hold the comparators in small vectors."""
    vectors = [bus for bus in survey.free if bus.width in (2, 3, 6, 9) and bus.changes >= _FEWEST_CHANGES]
    pins = [*survey.pins, *(pin for bus in vectors[:WIDEST_BUS] for pin in survey.pins_of(bus))]
    pins = [pin for pin in pins if pin.changes >= _FEWEST_CHANGES]
    likely = sorted(pins, key=lambda pin: (not pin.is_named(TRIO_NAMES), -pin.changes))
    kept = set([pin for pin in likely[: 2 * WIDEST_BUS] if pin.regularity < 0.99][:WIDEST_BUS])
    return [pin for pin in pins if pin in kept]


def volt_trios(survey: Survey) -> Iterator[Channels]:
    """A trio's wires add up to a constant. So do the outputs of three differential probes across them."""
    signals = [signal for signal in survey.free if survey.is_analog(signal)][:_MOST_ANALOG]
    if len(signals) < 3:
        return
    chunk = max(survey.window.held, key=len)
    volts = np.stack(
        [chunk.analog[survey.names.taps(signal.text)[0].channel][:_ROWS_JUDGED] for signal in signals]
    )
    with np.errstate(invalid="ignore"):
        volts = np.where(np.abs(volts) < LOW_POWER_LOW, volts, np.float32("nan"))
        steps = np.nan_to_num(volts[:, 8:] - volts[:, :-8])
    moving = [steps[:, _largest(np.abs(own))] for own in steps]
    found = []
    for trio in map(list, combinations(range(len(signals)), 3)):
        # Where each wire moves, how often the other two make up for it.
        cancelled = [np.abs(moving[own][trio].sum(axis=0)) < np.abs(moving[own][own]) / 2 for own in trio]
        share = min(float(own.mean()) if len(own) else 0.0 for own in cancelled)
        found.append((share, [signals[own].text for own in trio]))
    for share, texts in sorted(found, reverse=True):
        # With so few channels each way can be tried, and noise cannot hide them.
        if share > 0.5 or len(signals) <= 4:
            yield _by_names(WIRES, texts)
            yield _by_names(COMPARATORS, texts)


def _largest(steps: NDArray[np.float32]) -> NDArray[np.int64]:
    rows = np.flatnonzero(steps > min(0.3 * steps.max(initial=0), 0.08))
    return rows[:: len(rows) // 1024 + 1]


def _by_names(roles: tuple[str, ...], texts: list[str]) -> Channels:
    named = {role_named(roles, text): text for text in texts}
    return (
        {role: named[role] for role in roles}
        if named.keys() == set(roles)
        else dict(zip(roles, texts, strict=True))
    )


def word_trios(survey: Survey) -> Iterator[tuple[Channels, Channels]]:
    """Each bus that could hold a trio's words, with the clock that it may share with others."""
    from pixelwire.links.serial.lane_sets import word_clocks

    buses = [bus for bus in survey.buses if bus.width in (16, 32, 48, 64, 96) and bus.changes > 4]
    buses.sort(key=lambda bus: not bus.is_named(rf"{TRIO_NAMES}|lane|phy|csi|mipi|hs"))
    for bus in buses[:12]:
        taps = survey.names.taps(bus.text)
        is_one_channel = len({tap.channel for tap in taps}) == 1
        for size in (size for size in (32, 16) if bus.width % size == 0 and bus.width <= 3 * size):
            texts = [bus.text] * (size == bus.width) or [
                survey.names.bit_spelling(taps[0].channel, low, size)
                for low in range(0, bus.width * is_one_channel, size)
            ]
            for text in (text for text in texts if _has_header(survey.signal(text))):
                for clock in word_clocks(survey, [bus]):
                    yield {"d": text}, {"clk": clock.text} if clock else {}


def _has_header(bus: Signal) -> bool:
    """Whether its values show three words that come again, as a header does, whatever its clock."""
    values = bus.at(bus.first_edges(1 << 16))
    words = values.astype("<u4").view("<u2") if bus.width == 32 else values
    count = len(words) - 6
    if count <= 0:
        return False
    opens = words[:count] & 0xF8 == 0
    again = [
        np.logical_and.reduce([words[place:][:count] == words[gap + place :][:count] for place in range(3)])
        for gap in (3, 4)
    ]
    return bool((opens & (again[0] | again[1])).any())
