"""The kinds of value in an expectation file. Each reader returns the value or says what it should be."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.pixel_format import FORMATS
from pixelwire.model.text import parse_rate

RATE_MARGIN = 0.01  # round a rate that is given as one value

Reader = Callable[[Any], Any]


class Range(NamedTuple):
    """Both ends are inside it."""

    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


def read_table(given: Any, readers: Mapping[str, Reader]) -> dict[str, Any]:
    values = {}
    for key, value in table(given).items():
        if key not in readers:
            raise UsageError(f"no key {key!r}; choose from {choices_text(str(key), readers)}")
        try:
            values[key] = readers[key](value)
        except UsageError as error:
            raise UsageError(f"{key}: {error}") from None
    return values


def table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise UsageError(f"give a table of keys, not {value!r}")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise UsageError(f"give text in quotes, not {value!r}")
    return value


def count(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise UsageError(f"give an integer of 0 or more, not {value!r}")
    return value


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
        raise UsageError(f"give a number of 0 or more, not {value!r}")
    return float(value) if value < 1e300 else math.inf


def one_or_more(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        return [value]
    if not value:
        raise UsageError("the list is empty")
    return list(value)


def pixel_format(value: Any) -> str:
    name = text(value).lower()
    if name not in FORMATS and not re.fullmatch(r"raw([1-9]|1[0-6])", name):
        raise UsageError(f"no format {value!r}; choose from {choices_text(name, FORMATS)}")
    return name


def level_range(value: Any) -> Range:
    return _range(value, number)


def rate_range(value: Any) -> Range:
    if isinstance(value, list | tuple):
        return _range(value, _rate)
    return Range(_rate(value) * (1 - RATE_MARGIN), _rate(value) * (1 + RATE_MARGIN))


def _rate(value: Any) -> float:
    return parse_rate(value) if isinstance(value, str) else number(value)


def _range(value: Any, read_end: Callable[[Any], float]) -> Range:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise UsageError(f"give a range as [min, max], not {value!r}")
    ends = Range(*map(read_end, value))
    if ends.low > ends.high:
        raise UsageError(f"the range {value!r} is empty; give the lower end first")
    return ends
