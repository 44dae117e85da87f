"""Quantities as people write them, and users' text made safe for a terminal."""

import math
import re

from pixelwire.model.errors import UsageError

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*"
_RATE_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_TIME_SCALES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}


def quantity(value: float, unit: str, digits: int = 4) -> str:
    """`quantity(312e6, "b/s")` is '312 Mb/s'."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not math.isfinite(rounded):
        return f"{rounded:g} {unit}"
    exponent = min(max(math.floor(math.log10(abs(rounded)) / 3) * 3, -15), 12)
    return f"{rounded / 10.0**exponent:.{max(digits, 3)}g} {_PREFIXES[exponent]}{unit}"


def counted(count: int, noun: str) -> str:
    """'1 line', '3 lines'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def parse_rate(text: str) -> float:
    """Hertz from '37.125M', '500 kHz' or '4e9'. As in sigrok, 'm' is mega in either case."""
    match = re.fullmatch(_NUMBER + r"([kmgt]?)(?:hz|sa?/s|b/s|bps)?\s*", text, re.IGNORECASE)
    rate = float(match[1]) * _RATE_SCALES[match[2].lower()] if match else 0.0
    if not 1e-9 < rate < 1e18:
        raise UsageError(f"{text!r} is not a rate; write it as 24000000, 24M or 24MHz")
    return rate


def parse_time(text: str) -> float:
    """Seconds from '1.5ms', '20us' or '0.25'."""
    match = re.fullmatch(_NUMBER + r"([munp]?)s?\s*", text)
    if not match or not math.isfinite(float(match[1])):
        raise UsageError(f"{text!r} is not a time; write it as 0.002, 2ms or 2000us")
    return float(match[1]) * _TIME_SCALES[match[2]]


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
