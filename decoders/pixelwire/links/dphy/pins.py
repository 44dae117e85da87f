"""Once the lanes are known: their low-power pins, or on an oscilloscope the other wire of each pair."""

import re
from itertools import islice

import numpy as np

from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.engine.stack import Stack
from pixelwire.engine.wiring import is_analog
from pixelwire.links.csi2.codes import NO_SYNC
from pixelwire.links.dphy.facts import LowPowerFacts
from pixelwire.links.dphy.low_power import ILLEGAL_SEQUENCE
from pixelwire.links.dphy.roles import has_valid
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.phy.timeline import Ticks

_LOW_POWER_NAMES = r"(?<![a-z])lp|lp(?![a-z])|low_?p"
_FEW_SIGNALS = 32


def add_low_power_pins(found: Found, lanes: LaneSet, starts: list[int]) -> None:
    """`starts` are the bits at which some proven packets begin."""
    survey, ticks = lanes.survey, lanes.lanes.ticks(np.array(starts))
    if any(survey.is_analog(signal) for signal in lanes.signals):
        _use_pairs(found, survey)
    if has_valid(found.stack) or any(role.endswith("p") for role in found.stack.channels):
        return
    if lanes.lanes.word_bits == 1 and _use_shared_wires(
        found, survey, lanes.lanes.ticks(np.add.outer(starts, np.arange(32)).ravel())
    ):
        return
    used = {pin.channel for text in found.stack.channels.values() for pin in survey.signal(text).wire}
    # A low-power pin is low all through each burst's leader.
    early = lanes.lanes.ticks(np.array(starts) - 16)
    spare = [
        pin for pin in survey.pins if pin.wire[0].channel not in used and not pin.trace.level_at(ticks).any()
    ]
    spare = [pin for pin in spare if np.array_equal(*np.searchsorted(pin.edges, [early, ticks], "right"))]
    # A design is full of pins that are low during bursts. There, only those that are named so are tried.
    named = [pin for pin in spare if pin.is_named(_LOW_POWER_NAMES)]
    spare = named if named or len(survey.free) > _FEW_SIGNALS else spare
    stack, plain = found.stack, Trial(survey.window, found.stack) if spare else None
    for plus, minus in _pairs(spare, ticks):
        assert plain
        trials = [
            Trial(survey.window, stack.with_channels(**{f"lp{lane}p": plus.text, f"lp{lane}n": minus.text}))
            for lane in _lanes_to_try(stack, plus, lanes, ticks)
        ]
        best = min(trials, key=lambda trial: trial.errors, default=None)
        if best and best.good >= plain.good and _gates_well(best):
            stack = best.stack
            found.conclude(
                "low-power pins", "likely", f"{plus.text} and then {minus.text} fall before each burst"
            )
    found.stack = stack


def _use_shared_wires(found: Found, survey: Survey, ticks: Ticks) -> bool:
    """In a simulation, lane 0's two wires may carry the low-power states too. Both are then high between bursts."""
    text = found.stack.channels["d0"]
    own = survey.signal(text.lstrip("~"))
    others = (pin for pin in survey.pins if pin is not own and (pin.at(ticks - 1) != own.at(ticks - 1)).all())
    for other in islice(others, 4):
        edges = np.union1d(own.first_edges(1 << 14), other.first_edges(1 << 14))
        stop_states = np.diff(edges)[(own.at(edges) & other.at(edges))[:-1] == 1]
        if np.count_nonzero(stop_states > 8 * (ticks[1] - ticks[0])) > 0:
            plus, minus = (other, own) if text.startswith("~") else (own, other)
            trial = Trial(survey.window, found.stack.with_channels(lp0p=plus.text, lp0n=minus.text))
            if trial.good and _gates_well(trial):
                found.stack = trial.stack
                found.conclude(
                    "low-power pins", "likely", f"{plus.text} and {minus.text} are both high between bursts"
                )
                return True
    return False


def _gates_well(trial: Trial) -> bool:
    """Pins that only happen to be low during bursts open gates with nothing in them."""
    assert isinstance(trial.facts, LowPowerFacts)
    misses = trial.findings.count(NO_SYNC) + trial.findings.count(ILLEGAL_SEQUENCE)
    gates, bursts = trial.facts.low_power_bursts, trial.facts.bursts
    return misses <= trial.good / 2 and (gates is None or 2 * gates >= bursts - 2)


def _falls(pin: Signal, ticks: Ticks) -> Ticks | None:
    """When the pin last changed before each tick; None if it never had."""
    places = np.searchsorted(pin.edges, ticks, "right")
    return pin.edges[places[places > 0] - 1] if places.any() else None


def _pairs(pins: list[Signal], ticks: Ticks) -> list[tuple[Signal, Signal]]:
    """Dp falls before Dn, and they rise together. Of equal choices, the nearest in the file."""
    pairs: list[tuple[Signal, Signal]] = []
    last = ticks.max(keepdims=True)
    falls = {pin: int(fell[0]) for pin in pins if (fell := _falls(pin, last)) is not None}
    for plus in sorted(falls, key=lambda pin: (falls[pin], pins.index(pin))):
        taken = [pin for pair in pairs for pin in pair]
        partners = [
            pin
            for pin in falls
            if pin not in taken
            and falls[pin] > falls[plus]
            and not _are_of_two_lanes(plus, pin)
            and abs(pin.changes - plus.changes) <= 2 + plus.changes // 4
        ]
        if partners and plus not in taken:
            soonest = min(falls[pin] for pin in partners) - falls[plus]
            near = [pin for pin in partners if falls[pin] - falls[plus] <= 1.5 * soonest]
            pairs.append(
                (
                    plus,
                    min(
                        near,
                        key=lambda pin: (
                            pin.text[:-1] != plus.text[:-1],
                            abs(pins.index(pin) - pins.index(plus)),
                        ),
                    ),
                )
            )
    return sorted(pairs, key=lambda pair: pins.index(pair[0]))


def _are_of_two_lanes(one: Signal, other: Signal) -> bool:
    """By their names, as LP0_P and LP1_N are."""
    are_named = one.is_named(_LOW_POWER_NAMES) and other.is_named(_LOW_POWER_NAMES)
    stems = {re.sub(r"[pnm+-]$|\[\d\]$", "", pin.leaf) for pin in (one, other)}
    return are_named and len(stems) > 1 and all(re.search(r"[pnm+-]$", pin.leaf) for pin in (one, other))


def _lanes_to_try(stack: Stack, plus: Signal, lanes: LaneSet, ticks: Ticks) -> list[str]:
    """The clock lane leaves its Stop state while the clock is still; a data lane, once it is running."""
    fell, clock = _falls(plus, ticks.max(keepdims=True)), lanes.clock
    if clock and fell is not None and lanes.lanes.word_bits == 1:
        period = lanes.lanes.timeline.period or 1
        before, after = np.searchsorted(clock.edges, [fell[0] - 6 * period, fell[0]])
        if after - before < 3:
            return [] if "lpcp" in stack.channels else ["c"]
    free = [
        role[1]
        for role in stack.channels
        if re.fullmatch(r"d\d", role) and f"lp{role[1]}p" not in stack.channels
    ]
    named = re.search(r"(?i)lp\D*(\d)|(\d)\D*lp", plus.text)
    return sorted(free, key=lambda lane: not named or lane not in named.groups())


def _use_pairs(found: Found, survey: Survey) -> None:
    """A wire is given as Dp if another mirrors it, or if it has low-power levels."""
    from pixelwire.phy.analog import Probe
    from pixelwire.phy.thresholds import Levels

    taps = {role: survey.names.taps(text)[0] for role, text in found.stack.channels.items()}
    analog = [tap.channel for tap in taps.values() if is_analog(survey.capture, tap)]
    levels = Levels(survey.window, map(Probe, analog))
    channels: dict[str, str] = {}
    for role, text in found.stack.channels.items():
        tap = taps[role]
        has_low_power = tap.channel in analog and levels.has_low_power_levels(Probe(tap.channel))
        if tap.channel in survey.partners:
            wires = [survey.names.spelling(index) for index in (tap.channel, survey.partners[tap.channel])]
            channels |= zip((f"{role}p", f"{role}n"), wires[::-1] if tap.inverted else wires, strict=True)
        else:
            channels[f"{role}p" if has_low_power and not tap.inverted and role != "clk" else role] = text
    choices = [found.stack._replace(channels=channels)]
    if "clkn" in channels:  # only its low-power sequence tells which wire of the clock is which
        choices.append(choices[0].with_channels(clkp=channels["clkn"], clkn=channels["clkp"]))
    found.stack = min(
        (Trial(survey.window, stack) for stack in choices), key=lambda trial: trial.errors
    ).stack
