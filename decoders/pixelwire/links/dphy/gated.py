"""The ways in which a window's words could be a PPI, whose bursts are marked by pins and not by sync bytes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from pixelwire.detect import naming
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.engine.stack import Stack
from pixelwire.links.dphy.ppi import open_dphy_lanes
from pixelwire.links.serial.lane_sets import LaneSet, word_clocks, word_groups
from pixelwire.links.serial.wiring import lanes_of

_VALID = r"valid|vld|active|request|_en"
_READY = r"ready|rdy"
_MOST_VALID_PINS = 4
_MOST_GROUPS = 8


def gated_arrangements(survey: Survey) -> Iterator[LaneSet]:
    for words in [group for group in word_groups(survey) if group[0].width % 8 == 0 and len(group) <= 8][
        :_MOST_GROUPS
    ]:
        for clock in word_clocks(survey, words)[:2]:
            for gates, msb_first in product(_gatings(survey, words, clock), (False, True)):
                yield _gated(survey, words, clock, gates, msb_first)


def gated_lanes_of(stack: Stack, survey: Survey) -> LaneSet:
    gates = {
        role: survey.signal(text)
        for role, text in stack.channels.items()
        if role.startswith(("valid", "ready"))
    }
    words, clock = [survey.signal(text) for text in lanes_of(stack)], stack.clock
    return _gated(
        survey,
        words,
        survey.signal(clock) if clock else None,
        gates,
        stack.options.get("bitorder") == "msb-first",
    )


def _gated(
    survey: Survey, words: Sequence[Signal], clock: Signal | None, gates: dict[str, Signal], msb_first: bool
) -> LaneSet:
    wires = {f"d{lane}": signal.wire for lane, signal in enumerate(words)}
    wires |= {role: pin.wire for role, pin in (gates | ({"clk": clock} if clock else {})).items()}
    lanes = open_dphy_lanes(wires, survey.timebase_for(clock), "msb-first" if msb_first else None)
    return LaneSet(survey, words, clock, msb_first, gates, lanes)


def _gatings(survey: Survey, words: Sequence[Signal], clock: Signal | None) -> Iterator[dict[str, Signal]]:
    """A valid for each lane first: with lanes that are not deskewed, one valid passes only some packets."""
    pins = [pin for pin in survey.pins if pin is not clock and 2 <= pin.changes < words[0].changes]
    pins.sort(
        key=lambda pin: (
            not pin.is_named(f"{_VALID}|{_READY}"),
            not pin.is_named("valid|vld"),
            -pin.affinity(words[0]),
        )
    )
    families: dict[object, list[Signal]] = defaultdict(list)
    for pin in pins:
        families[naming.without_numbers(pin.names[0])].append(pin)
    vectors = [
        survey.pins_of(bus) for bus in survey.buses if bus.width == len(words) and bus.is_named(_VALID)
    ]
    each = [sorted(own, key=survey.pins.index) for own in families.values() if len(own) == len(words) > 1]
    for valids in [*each, *vectors][:2]:
        yield {f"valid{lane}": pin for lane, pin in enumerate(valids)}
    readies = [pin for pin in pins if pin.is_named(_READY)]
    for pin in pins[:_MOST_VALID_PINS]:
        if readies and pin not in readies:
            yield {"valid": pin, "ready": max(readies, key=pin.affinity)}
        yield {"valid": pin}
