"""Finds DVP ports. Nothing on one is checked by a code, so it is never more than likely."""

from collections.abc import Iterator

from pixelwire.capture.pins import Pin
from pixelwire.detect.codes import DEAD, wrong_names
from pixelwire.detect.evidence import Attempt, Found, Proposal, Strength
from pixelwire.detect.kinds import stillness
from pixelwire.detect.link import Link
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.links.dvp import names
from pixelwire.links.dvp.data_pins import connect_data
from pixelwire.links.dvp.decoder import NO_CLOCK
from pixelwire.links.dvp.line_checks import check_lines
from pixelwire.links.dvp.partial import partial_port
from pixelwire.links.dvp.port import Port
from pixelwire.links.dvp.ports import ports_of
from pixelwire.links.dvp.sync_pins import set_polarity
from pixelwire.links.dvp.vsync import find_vsync
from pixelwire.links.parallel.candidates import FEWEST_PINS
from pixelwire.links.parallel.clocking import PIXEL_CLOCK, samples_a_word, undersampling

_MOST_PORTS = 4


def find_dvp(link: Link, survey: Survey) -> Iterator[Proposal]:
    ports, used = ports_of(survey), set[Pin]()
    supported = [port for port in ports if port.is_supported]
    lines: list[Signal] = []
    for port in supported:
        wires = {pin.wire[0] for pin in (port.hsync, *port.bus.pins)}
        if used.isdisjoint(wires) and len(lines) < _MOST_PORTS and (port.is_named or not lines):
            used |= wires
            lines.append(port.hsync)
            found = _found(link, port)
            if not port.is_named:
                _doubt_the_choice(found, port, supported)
            yield found
    if supported:
        return
    if partial := partial_port(link, survey):
        yield partial
    elif guess := next(
        (port for port in ports if port.moving_pins or port.is_framed or port.bus.clock), None
    ):
        yield _found(link, guess)
    yield Attempt(link.decoder.id, lambda: _why_not(survey, ports))


def _doubt_the_choice(found: Found, port: Port, supported: list[Port]) -> None:
    """With no names, nothing says whether the sensor's own pins are among those that carry a picture."""
    own_pins = {pin.wire[0] for pin in port.bus.pins}
    rivals = (other.bus for other in supported if own_pins.isdisjoint(pin.wire[0] for pin in other.bus.pins))
    others = [bus.whole.text if bus.whole else "single pins" for bus in rivals]
    if others:
        texts = ", ".join(list(dict.fromkeys(others))[:4])
        found.conclude(
            "data bus", "undecidable", f"no name shows which is the sensor's; an image is also on {texts}"
        )


def _why_not(survey: Survey, ports: list[Port]) -> str:
    if ports:
        return f"{ports[0].hsync.text} could mark lines, but the data beside it does not behave as an image"
    if not any(bus.width >= FEWEST_PINS for bus in survey.buses) and len(survey.pins) < FEWEST_PINS + 1:
        return "too few pins change for a bus and its HSYNC"
    return "no pin has the long, even pulses of HSYNC or HREF"


def _found(link: Link, port: Port) -> Found:
    bus = port.bus
    found = bus.found(link, bus.samplings[0], {"hsync": port.hsync.text})
    found.strength = Strength.SUPPORTED if port.is_supported else Strength.WEAK
    found.conclude("link", "likely" if port.is_supported else "undecidable", f"DVP: {port.evidence()}")
    bus.conclude_edge(found, bus.samplings[0])
    set_polarity(found, "hsync", port.level.level, port.reason)
    vsync = find_vsync(
        found, bus.survey, port.hsync, port.sampled, port.level.level, bus.pins if bus.whole else []
    )
    if port.enable:
        found.stack = found.stack.with_channels(enable=port.enable.text)
        found.conclude("data enable", "likely", f"{port.enable.text} marks each new word within the lines")
    connect_data(found, port, vsync)
    if port.hsync.is_named(names.FRAME_SYNC) and not port.is_named:
        frames = f", and {vsync.text} the frames" if vsync else ""
        found.findings.append(wrong_names(f"{port.hsync.text} marks the lines{frames}"))
    if port.is_supported:
        _check_clocking(found, port)
        check_lines(found, bus.survey, port.sampled, port.hsync, port.level)
    return found


def _check_clocking(found: Found, port: Port) -> None:
    """A clock that the names offer and the data refuses, or rows that are not words."""
    survey, pins, clock = port.bus.survey, port.bus.pins, port.bus.clock
    named = [pin for pin in survey.all_pins if pin.is_named(PIXEL_CLOCK)]
    offered = clock or max(named, key=port.hsync.affinity, default=None)
    is_analyser = survey.instrument == "analyser"
    if clock and is_analyser and named and not any(pin.changes for pin in named):
        # The sensor's input clock keeps step with the data too, but is not its clock.
        _check_rows(found, port, named[0])
    elif offered and (fault := undersampling(survey, offered, pins)):
        found.stack = found.stack.with_channels(pclk=offered.text)
        found.blocked_by(*fault)
    elif not clock:
        _check_rows(found, port, offered)
    elif not clock.is_named(PIXEL_CLOCK) and not port.enable:
        cycle = (clock.period or 0) / (survey.rows.period or survey.resolution)
        if cycle and (cycles := (samples_a_word(survey, pins) or 0) / cycle) > 1.7:
            evidence = (
                f"taken as {clock.text}, but every value lasts {cycles:.0f} of its cycles: "
                "the pixel clock may be slower"
            )
            found.conclude("clock", "undecidable", evidence)


def _check_rows(found: Found, port: Port, offered: Signal | None) -> None:
    survey, pins = port.bus.survey, port.bus.pins
    is_analyser, samples = survey.instrument == "analyser", samples_a_word(survey, pins)
    free = next((pin for pin in survey.clocks if pin.runs_freely and pin.regularity > 0.9), None)
    if offered and not offered.changes and (samples or is_analyser):
        found.stack = found.stack.with_channels(pclk=offered.text)
        found.blocked_by(
            DEAD, f"{offered.text} {stillness(offered)} while {port.hsync.text} and the data run"
        )
    elif samples and (is_analyser or abs(samples - round(samples)) > 0.05):
        found.blocked_by(NO_CLOCK, f"each word lasts about {samples:.1f} samples, and no channel clocks them")
    elif is_analyser and free and (fault := undersampling(survey, free, pins)):
        found.blocked_by(*fault)
    elif samples:
        evidence = (
            f"assumed one sample per clock, but values last {samples:.0f}: the pixel clock may be slower"
        )
        found.conclude("clock", "undecidable", evidence)
    elif is_analyser or (offered and offered.changes > 4):
        why = f"{offered.text} does not keep step with the data" if offered else "no channel clocks the data"
        found.conclude("clock", "undecidable", f"taken as one sample per clock, since {why}")
    else:
        found.conclude(
            "clock",
            "likely",
            "one sample per clock"
            + (f"; {offered.text} rests, as the sampling clock does" if offered else ""),
        )
