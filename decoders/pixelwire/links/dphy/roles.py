"""How the channels that a user names become the wires that the D-PHY stage reads."""

import re
from typing import Literal

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Tap
from pixelwire.engine.stack import Feed, Stack
from pixelwire.engine.wiring import is_analog
from pixelwire.model.errors import UsageError


def hs_zero_role(lane: str) -> str:
    """The derived wire that rises when the high-speed driver takes a pair from LP-00 to HS-0."""
    return f"zero{lane}"


def arrange_roles(capture: Capture, given: dict[str, Feed]) -> dict[str, Feed]:
    """Dp and Dn in volts give a lane's high-speed bits and its low-power levels too."""
    feeds: dict[str, Feed] = {}
    for role, feed in given.items():
        if not (pair := re.fullmatch(r"(clk|d\d)([pn])", role)):
            use: Literal["low_power", "logic", "high_speed"] = (
                "low_power"
                if role.startswith("lp")
                else "logic"
                if role.startswith(("valid", "ready"))
                else "high_speed"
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


def _pair_feeds(capture: Capture, role: str, plus: Tap, other: Feed | None) -> dict[str, Feed]:
    minus = other.taps[0] if other else None
    if not is_analog(capture, plus) or plus.minus is not None or (minus and not is_analog(capture, minus)):
        return {role: Feed([plus], "high_speed")}  # a simulator's two wires: Dp alone has the bits
    lane = "c" if role == "clk" else role[1]
    level = plus._replace(threshold=None, inverted=False)
    feeds = {
        role: Feed([plus._replace(minus=minus and minus.channel)], "high_speed"),
        f"lp{lane}p": Feed([level], "low_power"),
    }
    if minus:
        feeds[f"lp{lane}n"] = Feed([Tap(minus.channel)], "low_power")
        feeds[hs_zero_role(lane)] = Feed([Tap(plus.channel, minus=minus.channel)], "hs_zero")
    return feeds


def has_valid(stack: Stack) -> bool:
    return any(role.startswith(("valid", "ready")) for role in stack.channels)
