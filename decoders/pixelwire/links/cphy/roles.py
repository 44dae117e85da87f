"""C-PHY's channels, and how those that a user names become the wires that the stage reads."""

import re

from pixelwire.capture.model import Capture
from pixelwire.engine.stack import Feed, Stack
from pixelwire.engine.wiring import is_analog
from pixelwire.model.decoder import Decoder, Role
from pixelwire.model.errors import UsageError

TRIOS = "012"
COMPARATORS, WIRES = ("ab", "bc", "ca"), ("a", "b", "c")

Channels = dict[str, str]
"""One trio's channels, by their roles less its number: ab, a, d, valid and so on."""

DECODER = Decoder(
    id="cphy",
    title="MIPI C-PHY",
    description="1 to 3 trios, as comparator outputs, as volts or as a PHY's words. Stack csi2 on it.",
    roles=(
        *(
            Role(
                f"{name}{trio}", f"trio {trio}: high while wire {name[0].upper()} is above {name[1].upper()}"
            )
            for trio in TRIOS
            for name in COMPARATORS
        ),
        *(
            Role(f"{name}{trio}", f"trio {trio}: wire {name.upper()} on an analog channel")
            for trio in TRIOS
            for name in WIRES
        ),
        *(Role(f"d{trio}", f"trio {trio}: a PHY's words, 16 or 32 bits", bus=True) for trio in TRIOS),
        Role("clk", "the words' clock, if they have one", clock=True),
        Role("valid", "high while the words are those of a burst"),
        *(Role(f"valid{trio}", f"in place of valid: trio {trio}'s own") for trio in TRIOS),
    ),
    annotations={
        "sync": "Sync word",
        "header": "Copy of a packet header",
        "data": "A trio's words of a payload",
    },
    rows={"trios": ("sync", "header", "data")},
)


def trios_of(stack: Stack) -> list[Channels]:
    trios = (
        {role[:-1]: text for role, text in stack.channels.items() if role[-1] == number} for number in TRIOS
    )
    return [trio for trio in trios if trio]


def channels_for(trios: list[Channels]) -> dict[str, str]:
    return {f"{name}{number}": text for number, trio in enumerate(trios) for name, text in trio.items()}


def arrange_roles(capture: Capture, given: dict[str, Feed]) -> dict[str, Feed]:
    """Three wires in volts become the three comparators of a receiver."""
    numbers = sorted({role[-1] for role in given if role[-1] in TRIOS})
    if not numbers or numbers != list(TRIOS[: len(numbers)]):
        raise UsageError("cphy needs its trios from 0 up with no gap, as ab0=:bc0=:ca0=, a0=:b0=:c0= or d0=")
    if any(re.fullmatch(r"d\d|clk|valid\d?", role) for role in given):
        _check_words(given, numbers)
        return given
    feeds: dict[str, Feed] = {}
    for number in numbers:
        own = {role[:-1]: feed.taps[0] for role, feed in given.items() if role[-1] == number}
        if own.keys() == set(WIRES):
            if not all(is_analog(capture, tap) and tap.minus is None for tap in own.values()):
                raise UsageError(
                    f"cphy: a{number}, b{number} and c{number} take volts; give logic as ab{number}="
                )
            if any(tap.inverted or tap.threshold is not None for tap in own.values()):
                raise UsageError("cphy: a wire is compared with the other two, so it takes neither ~ nor @")
            own = {name: own[name[0]]._replace(minus=own[name[1]].channel) for name in COMPARATORS}
        if own.keys() != set(COMPARATORS):
            raise UsageError(
                f"cphy: trio {number} needs ab{number}, bc{number} and ca{number}, "
                f"or a{number}, b{number} and c{number}"
            )
        feeds |= {f"{name}{number}": Feed([own[name]], "sign") for name in COMPARATORS}
    return feeds


def _check_words(given: dict[str, Feed], numbers: list[str]) -> None:
    if other := next((role for role in given if role[:-1] in COMPARATORS + WIRES), None):
        raise UsageError(
            f"cphy: give either a PHY's words with their clk and valid, or wires such as {other}"
        )
    for role in (f"d{number}" for number in numbers):
        if role not in given or len(given[role].taps) not in (16, 32):
            raise UsageError(f"cphy: {role} must be a bus of 16 or 32 bits")
