"""What a decoder is: a description of itself, and a push parser that runs its stack.

Help, `--show` and option checking come from the descriptions. A `Stage` does no I/O: it is fed chunks,
returns line batches, and is told when the input breaks off. Where chunks are cut never changes a result.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pixelwire.capture.model import Chunk, Timebase
from pixelwire.errors import UsageError
from pixelwire.findings import Findings
from pixelwire.lines import LineBatch
from pixelwire.options import Option


class Role(NamedTuple):
    """A decoder's channel."""

    name: str
    help: str
    required: bool = False
    bus: bool = False
    """It may be several bits wide."""


class Decoder(NamedTuple):
    id: str
    title: str
    description: str
    stacks_on: tuple[str, ...] = ()
    roles: tuple[Role, ...] = ()
    options: tuple[Option, ...] = ()
    annotations: Mapping[str, str] = {}
    """Each class's name and what it shows."""
    rows: Mapping[str, tuple[str, ...]] = {}
    """Each row's name and its classes."""
    binaries: Mapping[str, str] = {}
    row_titles: Mapping[str, str] = {}
    """For a row that is not just its name with a capital."""

    def row_title(self, row: str) -> str:
        return self.row_titles.get(row, row.capitalize())


# What every decoder that gives frames can show.
FRAME_ANNOTATIONS = {"line": "Line of a frame", "frame": "Frame", "warning": "Warning or error"}
FRAME_ROWS = {"lines": ("line",), "frames": ("frame",), "warnings": ("warning",)}
FRAME_BINARIES = {
    "pixels": "Each frame's pixels, 8 or 16 bits little-endian, as ffmpeg's rawvideo takes them"
}


class Pin(NamedTuple):
    """One bit of one of the capture's channels."""

    channel: int
    bit: int = 0
    inverted: bool = False

    def position(self, chunk: Chunk) -> int:
        return chunk.offsets[self.channel] + self.bit


Wire = tuple[Pin, ...]
"""What is connected to a role: its pins, the lowest bit first."""


BYTES_ROLE = "bytes"
"""A decoder with no roles of its own gets all of the capture's pins under this one."""


def hs_zero_role(lane: str) -> str:
    """The derived wire that is high while a D-PHY pair is driven to HS-0. Only an oscilloscope shows it."""
    return f"zero{lane}"


def numbered_wires(wires: Mapping[str, Wire], stem: str) -> list[Wire]:
    """The wires of the roles `stem`0, `stem`1 and so on, which must have no gap."""
    numbers = sorted(int(role[len(stem) :]) for role in wires if re.fullmatch(rf"{stem}\d+", role))
    if missing := set(range(max(numbers, default=0) + 1)) - set(numbers):
        raise UsageError(f"channel {stem}{min(missing)} is missing; they count up from {stem}0 with no gap")
    return [wires[f"{stem}{number}"] for number in numbers]


class Annotation(NamedTuple):
    start: int
    end: int
    decoder: str
    kind: str
    text: str


class Listing:
    """Where a stack's annotations and binary output go. Ask `wants` before making any text."""

    def __init__(
        self,
        annotations: Mapping[str, Collection[str]] | None = None,
        binaries: Mapping[str, Collection[str]] | None = None,
        on_annotation: Callable[[Annotation], None] = lambda annotation: None,
        on_binary: Callable[[bytes], None] = lambda data: None,
    ) -> None:
        self.on_packet: Callable[[dict[str, Any]], None] | None = None
        self.on_packets: Callable[[Any], None] | None = None  # given a record array of many at once
        self.on_frame: Callable[[Any], None] | None = None
        self._annotations = annotations or {}
        self._binaries = binaries or {}
        self._on_annotation = on_annotation
        self._on_binary = on_binary

    def wants(self, decoder: str, kind: str | None = None) -> bool:
        """Whether this class, or any class of this decoder, was asked for."""
        kinds = self._annotations.get(decoder, ())
        return bool(kinds) if kind is None else kind in kinds

    def add(self, decoder: str, kind: str, start: int, end: int, text: str) -> None:
        if self.wants(decoder, kind):
            self._on_annotation(Annotation(start, end, decoder, kind, text))

    def wants_binary(self, decoder: str, kind: str) -> bool:
        return kind in self._binaries.get(decoder, ())

    def write(self, decoder: str, kind: str, data: bytes) -> None:
        if self.wants_binary(decoder, kind):
            self._on_binary(data)


@dataclass
class Context:
    """All that a stage is given."""

    wires: Mapping[str, Wire]
    """The connected roles of the stack's first decoder."""
    options: Mapping[str, Mapping[str, Any]]
    """For each decoder in the stack, by its id, every option's converted value."""
    timebase: Timebase
    findings: Findings = field(default_factory=Findings)
    listing: Listing = field(default_factory=Listing)


class Stage(ABC):
    """Runs one stack."""

    chunk_rows = 1 << 20
    """The most rows to feed at once. A stage that keeps only bits for most rows can take many more."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def prefetch(self, chunk: Chunk) -> None:  # noqa: B027
        """This chunk will be fed next, after any already announced, so sampling may start on another thread."""

    @abstractmethod
    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        """Take the next rows."""

    @abstractmethod
    def finish(self) -> Sequence[LineBatch]:
        """The input ends or has a gap here. After a gap `feed` is called again, and must start afresh."""

    @abstractmethod
    def conclude(self) -> dict[str, Any]:
        """After the last `finish`: add the findings that need the whole capture, and say what was seen.

        The result is this stack's entry under `links` in the JSON report. It has `link`, a one-line
        `summary`, and `decoded`: how many things other than frames count as a result.
        """


LARGE_CHUNK_ROWS = 1 << 24


class VideoStage(Stage):
    """A stage whose lines go to the frame assembler."""

    interface: Literal["csi2", "lvds", "parallel"] | None = None
    checked = False
    """The link has a CRC."""
