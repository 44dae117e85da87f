"""The INI text in which sigrok and DSView describe a capture."""

import re
from collections.abc import Iterable

from pixelwire.capture.formats.archive import Archive
from pixelwire.model.errors import UsageError
from pixelwire.model.text import parse_rate

_NUMBER = "([0-9]{1,18})"
_ESCAPES = {"s": " ", "t": "\t", "\\": "\\"}


class Settings:
    """The keys of one section of a member.

    `configparser` will not do: old files indent some keys, which it would join to the value before.
    """

    def __init__(self, archive: Archive, member: str, section: str) -> None:
        if not archive.is_whole(member):
            raise archive.missing(member)
        self._source, self._member = archive.source, member
        self.values: dict[str, str] = {}
        inside = False
        for line in archive.read(member).decode("utf-8-sig", "replace").split("\n"):
            key, equals, value = (part.strip() for part in line.partition("="))
            if key.startswith("["):
                inside = key == f"[{section}]"
            elif inside and equals:
                self.values[key] = re.sub(r"\\([st\\])", lambda match: _ESCAPES[match[1]], value)
        if not self.values:
            raise self._source.error(f"member {member!r} has no [{section}] section")

    def number(self, key: str, low: int, high: int, default: int | None = None) -> int:
        if key not in self.values and default is not None:
            return default
        text = self.values.get(key, "")
        if not re.fullmatch(_NUMBER, text) or not low <= int(text) <= high:
            raise self._source.error(
                f"{key!r} in member {self._member!r} is {text[:40]!r}, not a number from {low} to {high}"
            )
        return int(text)

    def sample_rate(self) -> float | None:
        """None if it is absent, zero or unreadable: the samples are of use without it."""
        try:
            return parse_rate(self.values.get("samplerate", "")[:40])
        except UsageError:
            return None

    def names(self, stem: str) -> dict[int, str]:
        """The values of keys such as `probe1` and `probe5`, in the order of their numbers."""
        return {
            number: self.values[key] or str(number) for number, key in numbered(self.values, stem).items()
        }


def numbered(names: Iterable[str], stem: str, ending: str = "") -> dict[int, str]:
    """The names made of `stem`, a number and `ending`, in the order of their numbers."""
    pattern = re.compile(re.escape(stem) + _NUMBER + re.escape(ending))
    return dict(sorted((int(match[1]), match[0]) for match in map(pattern.fullmatch, names) if match))


def series(names: Iterable[str], stem: str, first: int) -> tuple[list[str], str | None]:
    """The members `stem` + `first`, and so on, as far as they run unbroken; and the one missing there."""
    found = numbered(names, stem)
    for place, number in enumerate(found):
        if number != first + place:
            return list(found.values())[:place], f"{stem}{first + place}"
    return list(found.values()), None
