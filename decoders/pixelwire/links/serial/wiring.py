"""How serial lanes are wired: their order and polarity, against their names or against another stack."""

import re
from collections.abc import Mapping

from pixelwire.capture.names import Names, Tap
from pixelwire.detect import codes
from pixelwire.engine.stack import Stack
from pixelwire.model.findings import Code, Fault


def key_of(names: Names, text: str) -> tuple[Tap, ...]:
    """The same for any two spellings of a channel."""
    return tuple(names.taps(text))


def lanes_of(stack: Stack) -> list[str]:
    """The channel that carries each lane's bits."""
    roles = (role for role in stack.channels if re.fullmatch(r"(d|data)\d+p?", role))
    return [stack.channels[role] for role in sorted(roles, key=lambda role: int(re.sub(r"\D", "", role)))]


def by_names(stack: Stack) -> Stack | None:
    """The same stack with its lanes in the order of their names and none inverted, if names give an order."""
    lanes = [text.lstrip("~") for text in lanes_of(stack)]
    numbers = [re.fullmatch(r"(?i)(.*(?:d|data|lane)_?)(\d+)(\D*)", text) for text in lanes]
    if not all(numbers) or len({number[1] for number in numbers if number}) != 1:
        return None
    roles = {text: role for role, text in stack.channels.items()}
    ordered = sorted(lanes, key=lambda text: int(re.findall(r"\d+", text)[-1]))
    return stack.with_channels(
        **{roles[text]: name for text, name in zip(lanes_of(stack), ordered, strict=True)}
    )


def against_names(stack: Stack) -> list[Fault]:
    pairs = _exchanged_pairs(stack)
    ways = [
        f"{stack.channels[plus]} is the P wire and {stack.channels[minus]} the N wire"
        for plus, minus in pairs
    ]
    plain = _with_pairs_as_named(stack)
    if (named := by_names(plain)) and named != plain:
        ways.append(f"from lane 0 up, the lanes are {', '.join(lanes_of(stack))}")
    return label_faults(ways)


def label_faults(ways: list[str]) -> list[Fault]:
    return [codes.wrong_names("; ".join(ways))] if ways else []


def partner_of(name: str) -> str | None:
    """What the N wire would be called, if this is the name of a P wire."""
    match = re.fullmatch(r"(.*?)([pP+])(\[\d+\]|\d?)", name)
    return match and match[1] + {"p": "n", "P": "N", "+": "-"}[match[2]] + match[3]


def _exchanged_pairs(stack: Stack) -> list[tuple[str, str]]:
    pairs = ((role, role[:-1] + "n") for role in stack.channels if role.endswith("p"))
    return [
        (plus, minus)
        for plus, minus in pairs
        if partner_of(stack.channels.get(minus, "")) == stack.channels[plus]
    ]


def _with_pairs_as_named(stack: Stack) -> Stack:
    channels = stack.channels
    return stack.with_channels(
        **{one: channels[other] for pair in _exchanged_pairs(stack) for one, other in (pair, pair[::-1])}
    )


def as_named(stack: Stack) -> Stack:
    """How a receiver is wired if the channels' names follow its pins."""
    plain = _with_pairs_as_named(stack)
    return by_names(plain) or plain._replace(
        channels={role: text.lstrip("~") for role, text in plain.channels.items()}
    )


def lane_settings(given: Stack, working: Stack, names: Names) -> tuple[list[int], list[int]] | None:
    """Linux's data-lanes and lane-polarities for a receiver whose lanes are wired as in `given`."""
    inputs = {
        key_of(names, text.lstrip("~")): (place, text.startswith("~"))
        for place, text in enumerate(lanes_of(given))
    }
    other_wires = {
        key_of(names, text): int(role[1])
        for role, text in given.channels.items()
        if re.fullmatch(r"d\dn", role)
    }
    order, polarities = [], [0]  # the clock's polarity comes first
    for text in lanes_of(working):
        key = key_of(names, text.lstrip("~"))
        if key not in inputs and key not in other_wires:
            return None
        place, inverted = inputs[key] if key in inputs else (other_wires[key], True)
        order.append(place + 1)
        polarities.append(int(inverted != text.startswith("~")))
    return order, polarities


def option_differences(
    given: Stack, working: Stack, changes: Mapping[str, tuple[Code, str, str | None]]
) -> list[Fault]:
    """`changes` has each option's finding, its message with {} for the right value, and its default."""
    faults = []
    for name, (code, text, default) in changes.items():
        old, new = (stack.options.get(name, default) for stack in (given, working))
        if old and new and old != new:
            faults.append((code, text.format(new)))
    return faults


def lane_differences(given: Stack, working: Stack, names: Names) -> list[Fault]:
    faults: list[Fault] = []
    have, need = lanes_of(given), lanes_of(working)
    if len(have) != len(need):
        faults.append((codes.LANE_COUNT, f"the link has {len(need)} lanes, not {len(have)}"))
    if not (settings := lane_settings(given, working, names)):
        return faults
    order, polarities = settings
    if order != sorted(order):
        faults.append(
            (
                codes.LANE_ORDER,
                f"from lane 0 up, the lanes are on {', '.join(text.lstrip('~') for text in need)}",
            )
        )
    if inverted := [
        f"lane {lane} ({text.lstrip('~')})" for lane, text in enumerate(need) if polarities[lane + 1]
    ]:
        faults.append(
            (codes.POLARITY, f"{' and '.join(inverted)} {'is' if len(inverted) == 1 else 'are'} inverted")
        )
    return faults
