"""Finds AXI4-Stream video: by the standard's names, or by trying pins until tlast makes even lines of a picture."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations, islice, product

import numpy as np

from pixelwire.detect import naming
from pixelwire.detect.evidence import Attempt, Found, Proposal, Strength
from pixelwire.detect.link import Link
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.frames.likeness import Likeness, likeness_of
from pixelwire.links.axis_video.decoder import CONVENTIONS, FEWEST_STALLED_CYCLES, STALLED, too_few_cycles
from pixelwire.links.parallel.beat_format import judge_beats
from pixelwire.links.parallel.candidates import CandidateBus, clocked
from pixelwire.links.parallel.margins import Margins, Sampling
from pixelwire.links.parallel.sampled import Sampled, Spans, usual_length
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import TOO_SHORT

_ROLES = {
    "tdata": "t?data",
    "tvalid": "t?valid|t?vld",
    "tready": "t?ready|t?rdy",
    "tlast": "t?last|eol",
    "tuser": "t?user|sof",
}
_SHORTEST_LINE = 8  # beats
_MOST_STREAMS = 8
_MOST_UNNAMED_PINS = 8


class AxisPort:
    """A bus and its control pins, with the lines that they make in the window."""

    def __init__(self, bus: CandidateBus, pins: Mapping[str, Signal]) -> None:
        self.bus, self.pins = bus, dict(pins)
        start = (
            int(pins["tvalid"].edges[0]) if pins["tvalid"].changes and not pins["tvalid"].first_level else 0
        )
        cycles = Sampled(bus.pins, bus.clock, Sampling("rising"), start)
        self.sampled = cycles.only(
            np.logical_and.reduce(
                [cycles.levels(pins[role]) for role in ("tvalid", "tready") if role in pins]
            )
        )
        starts = (
            np.flatnonzero(self.sampled.levels(pins["tuser"])) if "tuser" in pins else np.empty(0, np.int64)
        )
        ends = np.flatnonzero(self.sampled.levels(pins["tlast"])) + 1
        bounds = np.union1d(ends, starts[:1])
        bounds = bounds if len(bounds) > 1 else np.union1d(bounds, [0])
        self.spans: Spans = np.column_stack([bounds[:-1], bounds[1:]])
        self.length, self.evenness = usual_length(self.spans)
        self.marks_frames = (
            len(starts) > 0 and bool(np.isin(starts[1:], ends).all()) and 2 * len(starts) <= len(ends) + 1
        )

    @cached_property
    def likeness(self) -> Likeness:
        return likeness_of(self.sampled.lines(self.spans))

    def is_supported(self, is_named: bool) -> bool:
        """AXI4-Stream carries all kinds of data, so its names alone do not make it video."""
        if self.length < _SHORTEST_LINE:
            return False
        is_picture = self.likeness.along and (self.likeness.down or len(self.spans) < 3)
        if not is_named:
            return len(self.spans) >= 3 and self.evenness > 0.9 and is_picture and self.likeness.is_busy
        assert self.bus.whole
        is_even = len(self.spans) >= 3 and self.evenness > 0.7
        # With tready left out, a stall repeats its beat, tlast and all, and no line is like another.
        may_hide_stalls = "tready" not in self.pins and "tuser" in self.pins and self.likeness.along
        return (
            self.bus.whole.has_video_name
            or ((is_picture or may_hide_stalls) and not self.bus.whole.counts)
            or (self.marks_frames and (is_even or len(self.spans) < 3))
        )


def find_axis(link: Link, survey: Survey) -> Iterator[Proposal]:
    named = [port for bus, pins in _named_streams(survey) for port in _clocked(survey, bus, pins)]
    proposals = [_found(link, port, True) for port in named]
    proposals = proposals or [_found(link, port, False) for port in islice(_unnamed_streams(survey), 1)]
    # A pipeline starts with raw pixels, and its first stage has its line first.
    yield from sorted(
        proposals, key=lambda found: not found.stack.options.get("format", "").startswith("raw")
    )
    yield Attempt(link.decoder.id, lambda: "no bus has a tvalid and a tlast that make lines of an image")


def _named_streams(survey: Survey) -> Iterator[tuple[Signal, dict[str, Signal]]]:
    """Signals whose full names differ only in their role."""
    families: dict[str, dict[str, Signal]] = defaultdict(dict)
    for signal in survey.free:
        for name, (role, pattern) in product(signal.names[:8], _ROLES.items()):
            stem = naming.without_role(name, pattern)
            if stem and (signal.width >= 8 if role == "tdata" else signal.width == 1 or role == "tuser"):
                families[stem].setdefault(role, signal)
    whole = [family for family in families.values() if family.keys() >= {"tdata", "tvalid", "tlast"}]
    distinct = {(family["tdata"], family["tvalid"]): family for family in sorted(whole, key=len)}
    for family in sorted(
        distinct.values(),
        key=lambda family: (not family["tdata"].changes, family["tdata"].history[0][:1].sum()),
    )[:_MOST_STREAMS]:
        yield family.pop("tdata"), family


def _clocked(survey: Survey, bus: Signal, pins: dict[str, Signal]) -> list[AxisPort]:
    """A stream pauses, so its clock is told by its control pins as much as by its data."""
    candidates = clocked(survey, bus, [pins["tlast"], pins["tvalid"]], most=4)
    rising = [own for own in candidates if not (own.margins and own.margins.is_ddr)]
    rising.sort(
        key=lambda own: (
            not (own.clock and own.clock.is_named("aclk") and own.margins and own.margins.has_short_pulses)
        )
    )
    return [AxisPort(candidate, pins) for candidate in rising[:1]]


def _unnamed_streams(survey: Survey) -> Iterator[AxisPort]:
    """Where names say nothing: a pin that is seldom high as tlast, and one or two others as tvalid and tready."""
    pins = [
        pin
        for pin in survey.pins
        if pin.changes > 4 and pin not in survey.clocks[:1] + list(survey.counter_pins)
    ]
    buses = [bus for bus in survey.buses if bus.width >= 8 and bus not in survey.groups and not bus.counts]
    if not 2 <= len(pins) <= _MOST_UNNAMED_PINS or any(
        pin.is_named("sync|href|" + naming.word("de", "[hv]s", "[lf]v")) for pin in pins
    ):
        return
    highs = {
        pin: float(np.diff(pin.trace.pulses(1)).sum()) / (survey.chunk.end - survey.chunk.start)
        for pin in survey.pins
    }
    lasts = [pin for pin in pins if highs[pin] < 0.15]
    for bus, last in product(buses[:3], lasts):
        others = [
            pin
            for pin in pins
            if pin is not last and highs[pin] > highs[last] and pin.changes >= last.changes
        ]
        for gates in (*combinations(others, 2), *combinations(others, 1)):
            # A ready is high while nothing is offered, so of the two it is high for longer.
            roles = dict(zip(("tvalid", "tready"), sorted(gates, key=highs.__getitem__), strict=False)) | {
                "tlast": last
            }
            for port in _clocked(survey, bus, roles):
                if port.is_supported(False):
                    users = (
                        AxisPort(port.bus, roles | {"tuser": pin})
                        for pin in survey.pins
                        if pin not in roles.values()
                        and pin.changes < last.changes
                        and highs[pin] < 0.15
                        and pin.changes > 1
                    )
                    yield next(
                        (own for own in users if own.marks_frames and own.evenness >= port.evenness), port
                    )


def _found(link: Link, port: AxisPort, is_named: bool) -> Found:
    bus = port.bus
    assert bus.whole
    channels = {"clk": bus.clock.text} if bus.clock else {}
    channels |= {"tdata": bus.whole.text} | {
        role: port.pins[role].text for role in _ROLES if role in port.pins
    }
    found = Found(link.stack(channels))
    if not len(port.spans):
        return _without_lines(found, port)
    is_supported = port.is_supported(is_named)
    found.strength = Strength.SUPPORTED if is_supported else Strength.WEAK
    lines = f"{port.pins['tlast'].text} ends {counted(len(port.spans), 'line')}, most of {port.length} beats"
    found.conclude("link", "likely" if is_supported else "undecidable", f"AXI4-Stream video: {lines}")
    choose_format(found, port)
    return found


def _without_lines(found: Found, port: AxisPort) -> Found:
    """Only the names speak for it, and they are the same for any data."""
    assert port.bus.whole
    valid, ready, beats = port.pins["tvalid"], port.pins.get("tready"), len(port.sampled.ticks)
    found.conclude("link", "likely", "AXI4-Stream, by the channels' names")
    cycles = len(Sampled(port.bus.pins, port.bus.clock, Sampling("rising")).ticks)
    if not beats and cycles < FEWEST_STALLED_CYCLES:
        return found.blocked_by(*too_few_cycles(cycles))
    if ready and valid.changes + valid.first_level and not ready.changes + ready.first_level:
        return found.blocked_by(
            STALLED, f"the sink holds it up: {ready.text} stays low while {valid.text} is high"
        )
    if not beats:
        return found.blocked_by(
            STALLED, f"the source holds it up: {valid.text} never offers a beat in this capture"
        )
    return found.blocked_by(
        TOO_SHORT, f"{port.bus.whole.text} carries {counted(beats, 'beat')}, and none has tlast"
    )


def choose_format(found: Found, port: AxisPort) -> None:
    options = found.stack.converted_options()[found.stack.link]
    if (options["format"] and options["pixels"]) or not len(port.spans):
        return
    packings = [options["packing"]] if "packing" in found.stack.options else list(CONVENTIONS)
    judged = judge_beats(
        port.sampled.bits(port.spans),
        [CONVENTIONS[name] for name in packings],
        options["format"],
        options["pixels"],
    )
    if judged:
        choice, conclusion = judged
        found.stack = found.stack.with_options(format=choice.name, pixels=str(choice.pixels))
        if choice.convention != CONVENTIONS[options["packing"]]:
            found.stack = found.stack.with_options(packing=packings[-1])
        found.conclusions.append(conclusion)


def complete_axis(found: Found, survey: Survey) -> bool:
    """False if this window has no lines to go by."""
    channels = found.stack.channels
    data = survey.signal(channels["tdata"])
    clock = survey.signal(channels["clk"]) if "clk" in channels else None
    pins = {
        role: survey.pins_of(survey.signal(text))[0]
        for role, text in channels.items()
        if role not in ("clk", "tdata")
    }
    port = AxisPort(
        CandidateBus(survey, Margins(clock, []) if clock else None, survey.pins_of(data), data), pins
    )
    choose_format(found, port)
    return len(port.spans) > 0
