"""What a link measured. Each link subclasses `Facts`; the other layers read only what is declared here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal, NamedTuple, TypeVar

NO_CRC = "pixel values (this link has no CRC)"
_OPTIONAL = {"json": False}


@dataclass(frozen=True)
class Stream:
    """The packets of one data type on one virtual channel."""

    vc: int
    data_type: str
    name: str
    packets: int
    bytes: int


@dataclass(frozen=True)
class Limit:
    """An interval that a standard bounds, and how it was measured. Times are in seconds."""

    name: str
    result: Literal["pass", "fail", "not checked"]
    count: int
    failed: int
    min: float | None
    max: float | None
    uncertainty: float | None
    limit_min: float | None
    limit_max: float | None


class Rates(NamedTuple):
    """When frames and lines came. What the capture does not show is None."""

    fps: float | None = None
    line_time: float | None = None
    horizontal_blanking: float | None = None
    vertical_blanking: float | None = None


class Bracket(NamedTuple):
    """An interval on one lane, in seconds from the capture's first tick."""

    name: str
    figure: str
    """The title of the drawing that it belongs in."""
    roles: tuple[str, ...]
    """The roles whose wires show it."""
    start: float
    end: float


class Scope(NamedTuple):
    """What a verdict rests on, and what it says nothing about."""

    checked: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()

    def with_check(self, subject: str, was_made: bool, why_not: str = "") -> "Scope":
        if was_made:
            return self._replace(checked=(*self.checked, subject))
        return self._replace(
            not_checked=(*self.not_checked, f"{subject} ({why_not})" if why_not else subject)
        )


@dataclass(frozen=True, kw_only=True)
class Facts:
    """Its fields are the stack's entry under `links` in the JSON report.

    The optional fields appear there only for a link that declares them again.
    """

    link: str
    summary: str
    decoded: int = 0
    """How many things other than frames count as a result."""
    lanes: int | None = field(default=None, metadata=_OPTIONAL)
    bit_rate: float | None = field(default=None, metadata=_OPTIONAL)
    pixel_clock: float | None = field(default=None, metadata=_OPTIONAL)
    crc_passed: int | None = field(default=None, metadata=_OPTIONAL)
    sync_codes: int = field(default=0, metadata=_OPTIONAL)
    streams: Sequence[Stream] = field(default=(), metadata=_OPTIONAL)

    def extended(self, kind: type["Fuller"], **more: Any) -> "Fuller":
        """These facts and some more, as a subclass."""
        return kind(**(vars(self) | more))

    def rates(self, of_frames: Rates) -> Rates:
        """A link that gives no frames may know its rates in another way."""
        return of_frames

    def limits(self) -> Sequence[Limit]:
        return ()

    def brackets(self) -> Sequence[Bracket]:
        """One measured example of each timing parameter, to draw."""
        return ()

    def packet_lines(self) -> Iterator[str]:
        """For the summary."""
        for vc in sorted({stream.vc for stream in self.streams}):
            own = (f"{s.packets} {s.name} ({s.data_type})" for s in self.streams if s.vc == vc)
            yield f"VC{vc}: {', '.join(own)}"

    def timing_lines(self) -> Iterator[str]:
        """For the summary."""
        yield from ()


Fuller = TypeVar("Fuller", bound=Facts)


def as_json(value: object) -> Any:
    """Dataclasses as dictionaries and sequences as lists, all the way down."""
    if is_dataclass(value):
        shown = (own.name for own in fields(value) if own.metadata.get("json", True))
        return {name: as_json(getattr(value, name)) for name in shown}
    return [as_json(item) for item in value] if isinstance(value, list | tuple) else value
