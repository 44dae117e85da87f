"""Connects stacks' roles to a capture's pins, putting comparators in front of analog channels."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names, Tap
from pixelwire.decoder import BYTES_ROLE, Pin, Wire, hs_zero_role
from pixelwire.errors import UsageError
from pixelwire.stack import Stack, find_decoder

if TYPE_CHECKING:
    from pixelwire.phy.thresholds import Use


class _Feed(NamedTuple):
    """What drives one role."""

    taps: list[Tap]
    use: "Use" = "logic"


class Wiring(NamedTuple):
    capture: Capture
    """The original, or its digitised form."""
    wires: list[dict[str, Wire]]
    """For each stack."""

    @property
    def wanted(self) -> list[int]:
        return sorted({pin.channel for wires in self.wires for wire in wires.values() for pin in wire})


def connect(capture: Capture, stacks: Sequence[Stack]) -> Wiring:
    names = Names(capture.channels, capture.name)
    return _connect(capture, [_feeds(capture, names, stack) for stack in stacks])


def connect_taps(capture: Capture, taps: Mapping[str, list[Tap]], use: "Use") -> Wiring:
    return _connect(capture, [{name: _Feed(own, use) for name, own in taps.items()}])


def _connect(capture: Capture, stacks: list[dict[str, _Feed]]) -> Wiring:
    analog = {
        (tap._replace(inverted=False), feed.use): None
        for feeds in stacks
        for feed in feeds.values()
        for tap in feed.taps
        if _is_analog(capture, tap)
    }
    outputs = {key: len(capture.channels) + number for number, key in enumerate(analog)}

    def pin_of(tap: Tap, use: "Use") -> Pin:
        return Pin(outputs.get((tap._replace(inverted=False), use), tap.channel), tap.bit, tap.inverted)

    wires = [
        {role: tuple(pin_of(tap, use) for tap in taps) for role, (taps, use) in feeds.items()}
        for feeds in stacks
    ]
    if analog:
        from pixelwire.phy.analog import Digitised, Probe
        from pixelwire.phy.thresholds import Levels

        probes = [Probe(tap.channel, tap.minus) for tap, _ in analog]
        levels = Levels(capture, probes)
        thresholds = [
            levels.threshold(probe, use, tap.threshold)
            for probe, (tap, use) in zip(probes, analog, strict=True)
        ]
        capture = Digitised(capture, thresholds)
    return Wiring(capture, wires)


def _is_analog(capture: Capture, tap: Tap) -> bool:
    return capture.channels[tap.channel].kind == "analog"


def _feeds(capture: Capture, names: Names, stack: Stack) -> dict[str, _Feed]:
    decoder = find_decoder(stack.link)
    if not decoder.roles:
        return {BYTES_ROLE: _Feed(_all_bits(capture, stack.link))}
    feeds = {role: _Feed(names.taps(text)) for role, text in stack.channels.items()}
    for role in decoder.roles:
        if role.required and role.name not in feeds:
            known = ", ".join(channel.name for channel in capture.channels[:40])
            raise UsageError(f"{decoder.id} needs {role.name}=NAME ({role.help}); {capture.name} has {known}")
        if not role.bus and role.name in feeds and (width := len(feeds[role.name].taps)) > 1:
            text = stack.channels[role.name]
            raise UsageError(
                f"{decoder.id}: {role.name} is one pin, but {text} has {width}; pick one, as in {text}[0]"
            )
    return _dphy_feeds(capture, feeds) if stack.link == "dphy" else feeds


def _all_bits(capture: Capture, link: str) -> list[Tap]:
    channels = capture.channels
    taps = [Tap(index, bit) for index, channel in enumerate(channels) for bit in range(channel.width)]
    is_dump = len(channels) == 1 or all(channel.kind == "logic" for channel in channels)
    if not is_dump or len(taps) % 8:
        advice = (
            "for lanes use dphy,csi2, or pick the byte-wide channel with -C"
            if link == "csi2"
            else "give -I binary"
        )
        raise UsageError(f"{link} by itself reads a file of bytes, which {capture.name} is not; {advice}")
    return taps


def _dphy_feeds(capture: Capture, given: dict[str, _Feed]) -> dict[str, _Feed]:
    """Dp and Dn in volts give a lane's high-speed bits and its low-power levels too."""
    feeds: dict[str, _Feed] = {}
    for role, feed in given.items():
        if not (pair := re.fullmatch(r"(clk|d\d)([pn])", role)):
            use: Literal["low_power", "logic", "high_speed"] = (
                "low_power" if role.startswith("lp") else "logic" if role == "valid" else "high_speed"
            )
            feeds[role] = feed._replace(use=use)
        elif pair[1] in given or f"{pair[1]}p" not in given:
            raise UsageError(f"dphy: give either {pair[1]}, or {pair[1]}p with or without {pair[1]}n")
        elif pair[2] == "p":
            feeds = _pair_feeds(capture, pair[1], feed.taps[0], given.get(f"{pair[1]}n")) | feeds
    for role in feeds:
        if re.fullmatch(r"lp.n", role) and f"{role[:-1]}p" not in feeds:
            raise UsageError(f"dphy: {role} needs {role[:-1]}p too")
    if "d0" not in feeds and (
        any(role[0] == "d" for role in feeds) or not any(role[:2] == "lp" for role in feeds)
    ):
        raise UsageError("dphy needs lane 0, as d0= or d0p=; or LP pins alone, as lp0p=")
    return feeds


def _pair_feeds(capture: Capture, role: str, plus: Tap, other: _Feed | None) -> dict[str, _Feed]:
    minus = other.taps[0] if other else None
    if not _is_analog(capture, plus) or plus.minus is not None or (minus and not _is_analog(capture, minus)):
        return {role: _Feed([plus], "high_speed")}  # a simulator's two wires: Dp alone has the bits
    lane = "c" if role == "clk" else role[1]
    level = plus._replace(threshold=None, inverted=False)
    feeds = {
        role: _Feed([plus._replace(minus=minus and minus.channel)], "high_speed"),
        f"lp{lane}p": _Feed([level], "low_power"),
    }
    if minus:
        feeds[f"lp{lane}n"] = _Feed([Tap(minus.channel)], "low_power")
        feeds[hs_zero_role(lane)] = _Feed([Tap(minus.channel, minus=plus.channel)], "hs_zero")
    return feeds
