"""From the text that names a channel or a bus to its bits, and back to the shortest text that does."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import NamedTuple

from pixelwire.capture.model import Capture, Channel
from pixelwire.model.errors import UsageError, choices_text

BIT_RANGE = re.compile(r"\s*\[(\d{1,9})(?::|\.\.)(\d{1,9})\]$")
_INDEX = re.compile(r"\s*\[(\d{1,9})\]$")
_SPAN = re.compile(r"(.*?)(\d{1,9})(\]?)\.\.(?:\1)?(\d{1,9})\]?")
_SEPARATORS = re.compile(r"[./|:\\]")
_LONGEST_SPAN = 256
_PIN_ROLES = [f"d{bit}" for bit in range(_LONGEST_SPAN)]
_MOST_MARKS = 8  # of ~, @ and .. round a name; each is a level of recursion


class AmbiguousNameError(UsageError):
    def __init__(self, message: str, text: str = "", channels: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.text, self.channels = text, channels


class Tap(NamedTuple):
    """One bit of a channel; or an analog channel, less `minus` if that is given."""

    channel: int
    bit: int = 0
    inverted: bool = False
    minus: int | None = None
    threshold: float | None = None


def declared_width(name: str) -> int | None:
    match = BIT_RANGE.search(name)
    return abs(int(match[1]) - int(match[2])) + 1 if match else None


def without_range(name: str) -> str:
    return BIT_RANGE.sub("", name)


def leaf_of(name: str) -> str:
    """The name with no hierarchy and no bit range."""
    bare = without_range(name)
    return _SEPARATORS.split(bare.rstrip("./|:\\"))[-1] or bare


def depth_of(name: str) -> int:
    """How many scopes lie round the name."""
    return len(_SEPARATORS.findall(without_range(name)))


def _endings(name: str) -> list[str]:
    """The name, and what follows each hierarchy separator in it, longest first."""
    bare = without_range(name)
    return [bare, *(bare[match.end() :] for match in _SEPARATORS.finditer(bare))]


@lru_cache(2)  # a run asks many times, and a simulator's dump has thousands of names
def _indices_by_text(channels: tuple[Channel, ...]) -> list[dict[str, list[int]]]:
    """Whole names, then endings, then endings in any letter case."""
    tables: list[dict[str, list[int]]] = [{}, {}, {}]
    for index, channel in enumerate(channels):
        endings = _endings(channel.name)
        keys = ({channel.name, endings[0]}, set(endings), {ending.casefold() for ending in endings})
        for table, texts in zip(tables, keys, strict=True):
            for text in texts:
                table.setdefault(text, []).append(index)
    return tables


class Names:
    def __init__(
        self, channels: Sequence[Channel], owner: str, nets: Mapping[int, int] | None = None
    ) -> None:
        self._channels, self._owner, self._nets = channels, owner, nets or {}

    @classmethod
    def of(cls, capture: Capture) -> "Names":
        return cls(capture.channels, capture.name, capture.traits.nets)

    def taps(self, text: str) -> list[Tap]:
        """The lowest bit first."""
        if taps := self._plain(text):
            return taps
        if sum(map(text.count, ("~", "@", ".."))) > _MOST_MARKS:
            raise UsageError(f"no channel {text!r} in {self._owner}")
        if text.startswith("~"):
            return [tap._replace(inverted=not tap.inverted) for tap in self.taps(text[1:])]
        name, at, volts = text.rpartition("@")
        if at and re.fullmatch(r"[-+]?(\d+(?:\.\d*)?|\.\d+)(m?V)?", volts):
            level = float(volts.rstrip("mV")) / (1000 if "m" in volts else 1)
            taps = self.taps(name)
            if any(self._channels[tap.channel].kind != "analog" for tap in taps):
                raise UsageError(f"{text!r} sets a threshold, but {name} is not an analog channel")
            return [tap._replace(threshold=level) for tap in taps]
        if taps := self._slice(text) or self._span(text) or self._pair(text):
            return taps
        names = (without_range(channel.name) for channel in self._channels)
        raise UsageError(f"no channel {text!r} in {self._owner}; it has {choices_text(text, names)}")

    def channels_of(self, texts: Iterable[str]) -> list[int]:
        taps = [tap for text in texts for tap in self.taps(text)]
        return sorted({index for tap in taps for index in (tap.channel, tap.minus) if index is not None})

    def bus_channels(self, taps: Sequence[Tap], inverted: Sequence[bool] = ()) -> dict[str, str]:
        """A stack's channels for a bus: d= if one text names these bits in this order, else pin by pin."""
        taps = list(taps)
        for bit, invert in enumerate(inverted):
            taps[bit] = taps[bit]._replace(inverted=taps[bit].inverted != invert)
        texts = [self.tap_spelling(tap) for tap in taps]
        (stem, _, bottom), top = texts[0].rpartition("["), texts[-1].rpartition("[")[2][:-1]
        for text in (stem, f"{stem}[{top}:{bottom}", f"{texts[-1]}..{texts[0]}"):
            with suppress(UsageError):
                if self.taps(text) == taps:
                    return {"d": text}
        return {f"d{bit}": text for bit, text in enumerate(texts)}

    def bus_taps(self, channels: Mapping[str, str]) -> list[Tap]:
        roles = ["d"] if "d" in channels else _PIN_ROLES
        return [tap for role in roles if role in channels for tap in self.taps(channels[role])]

    def tap_spelling(self, tap: Tap) -> str:
        return "~" * tap.inverted + self.bit_spelling(tap.channel, tap.bit)

    def spelling(self, index: int) -> str:
        """The shortest text that finds this channel and can stand in a stack."""
        for ending in reversed(_endings(self._channels[index].name)):
            usable = (
                ending
                and ending == ending.strip()
                and not re.search(r"[:,=]", ending)
                and ending.isprintable()
            )
            if usable and ending.count("[") == ending.count("]") and self._means(ending, index):
                return ending
        return f"#{index}"

    def _means(self, text: str, index: int) -> bool:
        found, net = self._matches(text), self._nets.get(index)
        return found == [index] or (len(found) == 1 and net is not None and self._nets.get(found[0]) == net)

    def bit_spelling(self, index: int, low: int, count: int = 1) -> str:
        if count == self._channels[index].width:
            return self.spelling(index)
        top, bottom = self._number_of(index, low + count - 1), self._number_of(index, low)
        return f"{self.spelling(index)}[{top}]" if count == 1 else f"{self.spelling(index)}[{top}:{bottom}]"

    @cached_property
    def _by_text(self) -> list[dict[str, list[int]]]:
        return _indices_by_text(tuple(self._channels))

    @cached_property
    def _stems(self) -> set[str]:
        """What comes before the number in names such as data[3], in any letter case."""
        return {text.rpartition("[")[0] for text in self._by_text[2] if text.endswith("]")}

    def _matches(self, text: str) -> list[int]:
        whole, endings, folded = self._by_text
        found = whole.get(text) or endings.get(text) or folded.get(text.casefold())
        if not found and re.fullmatch(r"#[0-9]{1,9}", text) and int(text[1:]) < len(self._channels):
            return [int(text[1:])]
        nets = {self._nets.get(index) for index in found or ()}
        return found[:1] if found and len(nets) == 1 and None not in nets else found or []

    def _one(self, text: str) -> int | None:
        found = self._matches(text)
        if len(found) > 1:
            choices = (f"{self._channels[index].name} ({self.spelling(index)})" for index in found)
            message = f"{text!r} fits several channels in {self._owner}: {choices_text('', choices)}"
            raise AmbiguousNameError(message, text, found)
        return found[0] if found else None

    def _plain(self, text: str) -> list[Tap]:
        """A channel, or the pins NAME[0], NAME[1]... by their stem."""
        if (index := self._one(text)) is not None:
            return [Tap(index, bit) for bit in range(self._channels[index].width)]
        if text.casefold() not in self._stems:
            return []
        numbered = [number for number in range(_LONGEST_SPAN) if self._matches(f"{text}[{number}]")]
        if numbered and numbered[-1] - numbered[0] >= len(numbered):
            raise UsageError(f"the pins of {text} in {self._owner} have gaps; give them as d0=, d1=...")
        return [tap for number in numbered for tap in self._plain(f"{text}[{number}]")]

    def _bounds(self, index: int) -> tuple[int, int]:
        """The numbers of a channel's top and bottom bits."""
        match, width = BIT_RANGE.search(self._channels[index].name), self._channels[index].width
        return (
            (int(match[1]), int(match[2])) if match and declared_width(match[0]) == width else (width - 1, 0)
        )

    def _number_of(self, index: int, bit: int) -> int:
        top, bottom = self._bounds(index)
        return bottom + bit if top >= bottom else bottom - bit

    def _slice(self, text: str) -> list[Tap]:
        """Some bits of a wide channel: data[15:8] or data[3]."""
        if not (match := BIT_RANGE.search(text) or _INDEX.search(text)):
            return []
        stem, numbers = text[: match.start()], _between(int(match[1]), int(match.groups()[-1]))
        if (index := self._one(stem)) is None:
            return self._each([f"{stem}[{number}]" for number in numbers])
        top, bottom = self._bounds(index)
        if not numbers or not all(min(top, bottom) <= number <= max(top, bottom) for number in numbers):
            raise UsageError(f"{text!r} is outside {stem}, whose bits are {top} to {bottom}")
        return [Tap(index, abs(number - bottom)) for number in numbers]

    def _span(self, text: str) -> list[Tap]:
        """D9..D0, the top bit first."""
        if not (match := _SPAN.fullmatch(text)):
            return []
        digits = len(match[2]) if "0" in (match[2][0], match[4][0]) and len(match[2]) == len(match[4]) else 0
        names = [
            f"{match[1]}{number:0{digits}}{match[3]}" for number in _between(int(match[2]), int(match[4]))
        ]
        return [tap for name in names for tap in self.taps(name)]

    def _each(self, names: list[str]) -> list[Tap]:
        found = [self._one(name) for name in names]
        return [] if None in found else [Tap(index) for index in found if index is not None]

    def _pair(self, text: str) -> list[Tap]:
        """CH1-CH2: the difference of two analog channels."""
        for match in re.finditer("-", text):
            if pair := self._each([text[: match.start()], text[match.end() :]]):
                if any(self._channels[tap.channel].kind != "analog" for tap in pair):
                    raise UsageError(f"{text!r} is a difference, which needs two analog channels")
                return [Tap(pair[0].channel, minus=pair[1].channel)]
        return []


def _between(top: int, bottom: int) -> range:
    """From the bottom bit's number to the top bit's; empty if no bus could be so wide."""
    if abs(top - bottom) >= _LONGEST_SPAN:
        return range(0)
    return range(bottom, top + 1) if top >= bottom else range(bottom, top - 1, -1)
