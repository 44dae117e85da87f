"""Ports that the names show and the capture does not: a dead clock, less than a line, or no data pins."""

from pixelwire.detect import naming
from pixelwire.detect.codes import DEAD
from pixelwire.detect.evidence import Found
from pixelwire.detect.kinds import stillness
from pixelwire.detect.link import Link
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.links.dvp import names
from pixelwire.links.dvp.port import promise
from pixelwire.links.dvp.ports import data_buses
from pixelwire.links.dvp.sync_pins import SHORTEST_LINE, choose_line_level, line_levels, set_polarity
from pixelwire.links.dvp.vsync import find_vsync
from pixelwire.links.parallel.candidates import PIXEL_DATA, CandidateBus, clocked
from pixelwire.links.parallel.clocking import PIXEL_CLOCK, undersampling
from pixelwire.links.parallel.margins import Margins
from pixelwire.links.parallel.sampled import Sampled
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import TOO_SHORT

_LONGEST_LINE_TIME = 8192  # clocks


def partial_port(link: Link, survey: Survey) -> Found | None:
    hsyncs = [pin for pin in survey.all_pins if pin.is_named(f"{names.LINE_VALID}|{names.LINE_SYNC}")]
    hsync = max(hsyncs, key=lambda pin: (pin.changes > 1, promise(pin, None), pin.changes), default=None)
    buses = [
        bus
        for bus in data_buses(survey)
        if bus.is_named(PIXEL_DATA) and not bus.is_named(f"{naming.COUNTER}|{naming.PROCESSOR_BUS}")
    ]
    bus = next((bus for bus in buses if bus.changes > 8), None)
    clock = next((pin for pin in survey.all_pins if pin.is_named(PIXEL_CLOCK)), None)
    supply = next((pin for pin in survey.pins if pin.is_named(names.SENSOR_CLOCK) and pin.changes > 16), None)
    # A run of pins that no one text names is shown as "A to B", which a stack cannot take.
    roles = {"pclk": clock, "hsync": hsync, "d": bus}
    found = Found(
        link.stack(
            {role: signal.text for role, signal in roles.items() if signal and " to " not in signal.text}
        )
    )
    found.conclude("link", "likely", "DVP, by the channels' names")
    if clock and not clock.changes and supply and not bus and not (hsync and hsync.changes):
        message = (
            f"{clock.text} {stillness(clock)} while {supply.text} runs: "
            "the sensor has its clock and gives none back"
        )
        return found.blocked_by(DEAD, message)
    if hsync and bus:
        return _without_lines(found, survey, hsync, bus)
    return _syncs_alone(link, survey, hsync) if hsync and hsync.changes > 3 else None


def _without_lines(found: Found, survey: Survey, hsync: Signal, bus: Signal) -> Found | None:
    pins = survey.pins_of(bus)
    if (text := found.stack.clock) and (fault := undersampling(survey, survey.signal(text), pins)):
        return found.blocked_by(*fault)
    candidate = next(iter(clocked(survey, bus, [hsync])), None)
    words = len(Sampled(pins, candidate.clock, candidate.samplings[0]).ticks) if candidate else bus.changes
    if hsync.changes > 2:
        return None
    if not hsync.changes and words > _LONGEST_LINE_TIME:
        return found.blocked_by(
            DEAD, f"{hsync.text} {stillness(hsync)} for {words} clocks while {bus.text} changes"
        )
    how = f"changes {('only once', 'only twice')[hsync.changes - 1]}" if hsync.changes else stillness(hsync)
    return found.blocked_by(
        TOO_SHORT,
        f"{bus.text} carries data, but {hsync.text} {how} in the {words} clocks captured, so no line is whole",
    )


def _syncs_alone(link: Link, survey: Survey, hsync: Signal) -> Found | None:
    """With no data to judge a clock by, only a name can offer one."""
    clocks = [clock for clock in survey.regular_pins if clock.is_named(PIXEL_CLOCK)]
    margins = Margins(clocks[0], [hsync]) if clocks else None
    if not margins and (not survey.rows.period or survey.instrument == "analyser"):
        return None
    bus = CandidateBus(survey, margins, [hsync], None)
    sampled = Sampled([hsync], bus.clock, bus.samplings[0])
    level, reason = choose_line_level(hsync, *line_levels(sampled, hsync))
    if level.length < SHORTEST_LINE:
        return None
    found = bus.found(link, bus.samplings[0], {"hsync": hsync.text})
    pulses = f"{hsync.text} has {counted(len(level.spans), 'pulse')}, most {level.length} clocks long"
    found.conclude("link", "likely", f"the sync pins of a DVP port: {pulses}")
    set_polarity(found, "hsync", level.level, reason)
    find_vsync(found, survey, hsync, sampled, level.level, [])
    return found
