"""How trios are wired, against their names or against another stack.

Turning the three wires round (B, C, A) or inverting all three comparators changes no symbol, so neither is a
fault. Exchanging any two wires has one and the same effect, so which two they are cannot be known.
"""

import re

from pixelwire.capture.names import Names, Tap
from pixelwire.detect import codes
from pixelwire.engine.stack import Stack
from pixelwire.links.cphy.roles import COMPARATORS, WIRES, Channels, trios_of
from pixelwire.links.serial.wiring import label_faults
from pixelwire.model.findings import Fault
from pixelwire.model.text import counted

_SWAP_HINT = (
    "Swap any two of that trio's probes. If the board is wired so, swap two wires in the receiver: "
    "line-orders in the device tree."
)


def role_named(roles: tuple[str, ...], text: str) -> str | None:
    """The role that a channel's name gives it, as in AB0, trio1_ca or T0_B."""
    named = re.findall(rf"(?<![a-z])({'|'.join(roles)})(?![a-z])", text.lower())
    return named[-1] if named else None


def mirrored(trio: Channels) -> Channels:
    """With two of its wires exchanged."""
    first, second, third = trio
    return {first: trio[first], second: trio[third], third: trio[second]}


def _roles_of(trio: Channels) -> tuple[str, ...]:
    return next(roles for roles in (COMPARATORS, WIRES, ("d",)) if roles[0] in trio)


def _wires_of(trio: Channels) -> list[str]:
    return [trio[role] for role in _roles_of(trio)]


def _numbers(trio: Channels) -> list[int]:
    return min([int(digits) for digits in re.findall(r"\d+", text)] for text in _wires_of(trio))


def in_name_order(trios: list[Channels]) -> list[int]:
    return sorted(range(len(trios)), key=lambda place: _numbers(trios[place]))


def _is_named(trio: Channels) -> bool:
    roles = _roles_of(trio)
    if len(roles) == 1:
        return bool(re.search(r"(?i)(d|dl|data|lane|trio)_?\d", trio["d"]))
    return {role_named(roles, text) for text in _wires_of(trio)} == set(roles)


def _is_odd(order: list[int]) -> bool:
    return (order[1] - order[0]) % 3 == 2


def against_names(stack: Stack) -> list[Fault]:
    trios, ways = trios_of(stack), []
    for number, trio in enumerate(trios):
        roles, wires = _roles_of(trio), _wires_of(trio)
        if (
            len(roles) == 3
            and _is_named(trio)
            and _is_odd([roles.index(role_named(roles, own) or "") for own in wires])
        ):
            ways.append(f"two wires of trio {number} ({', '.join(sorted(wires))}) are swapped")
        ways += [f"{text[1:]} is inverted" for text in wires if text.startswith("~")]
    if all(map(_is_named, trios)) and in_name_order(trios) != list(range(len(trios))):
        ways.append(f"from trio 0 up, the trios are those of {_firsts(trios)}")
    return label_faults(ways)


def _firsts(trios: list[Channels]) -> str:
    return ", ".join(_wires_of(trio)[0].lstrip("~") for trio in trios)


def _taps(trio: Channels, names: Names) -> list[Tap]:
    return [names.taps(text)[0] for text in _wires_of(trio)]


def _pins(trio: Channels, names: Names) -> list[tuple[int, int]]:
    return [(tap.channel, tap.bit) for tap in _taps(trio, names)]


def places_in(given: Stack, working: Stack, names: Names) -> list[int] | None:
    """For each trio that works, which of those given it is. None if some trio has other channels."""
    have = [sorted(_pins(trio, names)) for trio in trios_of(given)]
    need = [sorted(_pins(trio, names)) for trio in trios_of(working)]
    return [have.index(pins) for pins in need] if all(pins in have for pins in need) else None


def differences(given: Stack, working: Stack, names: Names) -> list[Fault]:
    have, need = trios_of(given), trios_of(working)
    faults: list[Fault] = []
    if len(have) != len(need):
        faults.append((codes.LANE_COUNT, f"the link has {counted(len(need), 'trio')}, not {len(have)}"))
    if not (places := places_in(given, working, names)):
        return faults
    if places != sorted(places):
        faults.append((codes.LANE_ORDER, f"from trio 0 up, the trios are those of {_firsts(need)}"))
    swapped, inverted = [], []
    for place, right in zip(places, need, strict=True):
        wrong = have[place]
        if len(roles := _roles_of(wrong)) == 1 or roles != _roles_of(right):
            continue
        order = [_pins(right, names).index(pin) for pin in _pins(wrong, names)]
        if _is_odd(order):
            swapped.append(f"two wires of trio {place} ({', '.join(_wires_of(wrong))}) are swapped")
        flips = [
            tap.inverted != _taps(right, names)[own].inverted
            for tap, own in zip(_taps(wrong, names), order, strict=True)
        ]
        if len(set(flips)) > 1:
            odd_one = _wires_of(wrong)[flips.index(sum(flips) == 1)]
            inverted.append(f"the comparator {odd_one} of trio {place} is inverted")
    if swapped or inverted:
        code = (
            codes.POLARITY._replace(hint=_SWAP_HINT, simulation_hint=_SWAP_HINT)
            if swapped
            else codes.POLARITY
        )
        faults.append((code, " and ".join(swapped + inverted)))
    return faults


def places_by_names(trios: list[Channels]) -> list[int]:
    """For each trio, its place among the names, if the names say that they are trios."""
    order = in_name_order(trios) if all(map(_is_named, trios)) else list(range(len(trios)))
    return [order.index(number) for number in range(len(trios))]
