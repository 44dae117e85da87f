"""Connects stacks' roles to a capture's pins, putting comparators in front of analog channels."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names, Tap
from pixelwire.capture.pins import Pin, Wire
from pixelwire.engine.stack import Feed, Stack
from pixelwire.engine.stage import BYTES_ROLE, Retiming
from pixelwire.model.decoder import Decoder
from pixelwire.model.errors import UsageError

if TYPE_CHECKING:
    from pixelwire.phy.thresholds import Use


class Wiring(NamedTuple):
    capture: Capture
    """The original, or its digitised form."""
    wires: list[dict[str, Wire]]
    """For each stack."""
    retimings: list[Retiming]

    @property
    def wanted(self) -> list[int]:
        return sorted({pin.channel for wires in self.wires for wire in wires.values() for pin in wire})


def connect(capture: Capture, stacks: Sequence[Stack]) -> Wiring:
    feeds = [feeds_of(capture, stack) for stack in stacks]
    serial = [stack.kind.serial_roles(own) for stack, own in zip(stacks, feeds, strict=True)]
    wiring = _connect(capture, feeds, serial)
    for place, roles in enumerate(serial):
        if roles and "clk" not in feeds[place]:
            is_free = capture.traits.instrument == "analyser" or is_analog(
                capture, feeds[place][roles[0]].taps[0]
            )
            wiring = _with_recovered_clock(wiring, place, roles, is_free)
    return wiring


def _with_recovered_clock(wiring: Wiring, place: int, roles: list[str], is_sampled_freely: bool) -> Wiring:
    from pixelwire.phy.recovery import recover_clock

    wires = wiring.wires[place]
    if not (
        recovered := recover_clock(wiring.capture, [wires[role][0] for role in roles], is_sampled_freely)
    ):
        return wiring
    wires |= {
        role: (pin,) for role, pin in zip(["clk", *roles], [recovered.clock, *recovered.lanes], strict=True)
    }
    wiring.retimings[place] = Retiming(recovered.period, round(recovered.period + recovered.delays[0]))
    return wiring._replace(capture=recovered)


def connect_taps(capture: Capture, taps: Mapping[str, list[Tap]], use: "Use") -> Wiring:
    return _connect(capture, [{name: Feed(own, use) for name, own in taps.items()}], [[]])


def _connect(capture: Capture, stacks: list[dict[str, Feed]], serial: list[list[str]]) -> Wiring:
    analog = {
        (tap._replace(inverted=False), feed.use): None
        for feeds in stacks
        for feed in feeds.values()
        for tap in feed.taps
        if is_analog(capture, tap)
    }
    outputs = {key: len(capture.channels) + number for number, key in enumerate(analog)}

    def pin_of(tap: Tap, use: "Use") -> Pin:
        return Pin(outputs.get((tap._replace(inverted=False), use), tap.channel), tap.bit, tap.inverted)

    wires = [
        {role: tuple(pin_of(tap, use) for tap in taps) for role, (taps, use) in feeds.items()}
        for feeds in stacks
    ]
    retimings = [Retiming() for _ in stacks]
    if not analog:
        return Wiring(capture, wires, retimings)
    from pixelwire.phy.analog import Digitised, Probe
    from pixelwire.phy.bit_timing import delays_to_clock, first_edges
    from pixelwire.phy.thresholds import Levels, is_standard

    asked = [(Probe(tap.channel, tap.minus), use, tap.threshold) for tap, use in analog]
    levels = Levels(capture, [probe for probe, use, given in asked if not is_standard(use, given)])
    thresholds = [levels.threshold(*entry) for entry in asked]
    for place, (own, roles) in enumerate(zip(wires, serial, strict=True)):
        lanes = [own[role][0] for role in roles]
        if lanes and "clk" in own and all(pin.channel >= len(capture.channels) for pin in lanes):
            *edges, clock = first_edges(Digitised(capture, thresholds), lanes, own["clk"])
            delays = delays_to_clock(edges, clock)
            for pin, delay in zip(lanes, delays, strict=True):
                number = pin.channel - len(capture.channels)
                thresholds[number] = thresholds[number]._replace(delay=thresholds[number].delay + delay)
            retimings[place] = Retiming(lag=delays[0])
    return Wiring(Digitised(capture, thresholds), wires, retimings)


def is_same_pin(one: Pin, other: Pin) -> bool:
    """In either polarity."""
    return (one.channel, one.bit) == (other.channel, other.bit)


def is_analog(capture: Capture, tap: Tap) -> bool:
    return capture.channels[tap.channel].kind == "analog"


def feeds_of(capture: Capture, stack: Stack) -> dict[str, Feed]:
    decoder, names = stack.kind.decoder, Names.of(capture)
    if not decoder.roles:
        return {BYTES_ROLE: Feed(_all_bits(capture, decoder))}
    feeds = {role: Feed(names.taps(text)) for role, text in stack.channels.items()}
    for role in decoder.roles:
        if role.required and role.name not in feeds:
            known = ", ".join(channel.name for channel in capture.channels[:40])
            raise UsageError(f"{decoder.id} needs {role.name}=NAME ({role.help}); {capture.name} has {known}")
        if not role.bus and role.name in feeds and (width := len(feeds[role.name].taps)) > 1:
            text = stack.channels[role.name]
            raise UsageError(
                f"{decoder.id}: {role.name} is one pin, but {text} has {width}; pick one, as in {text}[0]"
            )
    return stack.kind.arrange(capture, feeds)


def _all_bits(capture: Capture, decoder: Decoder) -> list[Tap]:
    channels = capture.channels
    taps = [Tap(index, bit) for index, channel in enumerate(channels) for bit in range(channel.width)]
    is_dump = len(channels) == 1 or all(channel.kind == "logic" for channel in channels)
    if not is_dump or len(taps) % 8:
        raise UsageError(
            f"{decoder.id} by itself reads a file of bytes, which {capture.name} is not; {decoder.takes_bytes}"
        )
    return taps
