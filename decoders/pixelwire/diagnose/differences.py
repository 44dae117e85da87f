"""Names the faults that lie between a stack that fails and one that works."""

import re
from collections.abc import Mapping

from pixelwire.capture.names import Names, Tap
from pixelwire.diagnose import codes
from pixelwire.findings import Code
from pixelwire.stack import Stack

Faults = list[tuple[Code, str]]


def _key(names: Names, text: str) -> tuple[Tap, ...]:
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


def against_names(stack: Stack) -> Faults:
    if stack.link not in ("dphy", "sublvds", "sony_lvds") or not (named := by_names(stack)) or named == stack:
        return []
    lanes = ", ".join(lanes_of(stack))
    return [
        (codes.LABELS, f"the channels' names do not match the signals: from lane 0 up, the lanes are {lanes}")
    ]


def lane_settings(given: Stack, working: Stack, names: Names) -> tuple[list[int], list[int]] | None:
    """Linux's data-lanes and lane-polarities for a receiver whose lanes are wired as in `given`."""
    inputs = {
        _key(names, text.lstrip("~")): (place, text.startswith("~"))
        for place, text in enumerate(lanes_of(given))
    }
    other_wires = {
        _key(names, text): int(role[1])
        for role, text in given.channels.items()
        if re.fullmatch(r"d\dn", role)
    }
    order, polarities = [], [0]  # the clock's polarity comes first
    for text in lanes_of(working):
        key = _key(names, text.lstrip("~"))
        if key not in inputs and key not in other_wires:
            return None
        place, inverted = inputs[key] if key in inputs else (other_wires[key], True)
        order.append(place + 1)
        polarities.append(int(inverted != text.startswith("~")))
    return order, polarities


def cells(values: list[int]) -> str:
    return f"<{' '.join(map(str, values))}>"


def name_differences(given: Stack, working: Stack, names: Names, result: str) -> Faults:
    fix = f"with {working.flag} {result}"
    if given.link != working.link:
        return [(codes.OTHER_STACK, f"this is not {given.link}: {fix}")]
    if given.link in ("dvp", "sav_eav"):
        faults = _bus_differences(given, working, names)
    else:
        faults = _lane_differences(given, working, names)
    changed: Mapping[str, tuple[Code, str]] = {
        "bits": (codes.WORD_SIZE, "pixels have {} bits"),
        "bitorder": (codes.BIT_ORDER, "the bits come {}"),
        "scrambled": (codes.SCRAMBLED, "scrambled is {}"),
    }
    defaults = {"bitorder": "lsb-first", "scrambled": "no"}
    for name, (code, text) in changed.items():
        old, new = (stack.options.get(name, defaults.get(name)) for stack in (given, working))
        if old and new and old != new:
            faults.append((code, text.format(new)))
    tree = lane_settings(given, working, names) if given.link == "dphy" else None
    notes = {}
    if tree:
        notes = {
            codes.LANE_ORDER: f"data-lanes = {cells(tree[0])}",
            codes.POLARITY: f"lane-polarities = {cells(tree[1])}",
        }
    return [
        (code, f"{text}; {fix}" + (f". Device tree: {notes[code]}" if code in notes else ""))
        for code, text in faults or [(codes.OTHER_STACK, "the stack does not suit the signals")]
    ]


def _lane_differences(given: Stack, working: Stack, names: Names) -> Faults:
    faults: Faults = []
    strobes = {
        _key(names, text.lstrip("~")) for role, text in given.channels.items() if role.startswith("strobe")
    }
    if swapped := [
        text.lstrip("~") for text in lanes_of(working) if _key(names, text.lstrip("~")) in strobes
    ]:
        return [(codes.DATA_STROBE, f"data and strobe are swapped: {' and '.join(swapped)} carries data")]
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


def _bus_differences(given: Stack, working: Stack, names: Names) -> Faults:
    have, need = names.bus_taps(given.channels), names.bus_taps(working.channels)
    old, new = ([tap._replace(inverted=False) for tap in taps] for taps in (have, need))
    faults: Faults = []
    if len(old) != len(new):
        faults.append((codes.WORD_SIZE, f"the words have {len(new)} bits, not {len(old)}"))
    if [tap for tap in old if tap in new] != [tap for tap in new if tap in old]:
        faults.append(
            (codes.BUS_ORDER, "the bus is reversed" if old == new[::-1] else "the bus is out of order")
        )
    if inverted := [str(bit) for bit, tap in enumerate(need) if new[bit] in old and tap not in have]:
        faults.append((codes.POLARITY, f"inverted bits: {', '.join(inverted)}"))
    return faults
