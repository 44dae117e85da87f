"""What a decoder is: a description of itself, and a push parser that runs its stack.

Help, `--show` and option checking come from the descriptions. A `Stage` does no I/O: it is fed chunks,
returns line batches, and is told when the input breaks off. Where chunks are cut never changes a result.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pixelwire.capture.model import Chunk, Timebase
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


class Pin(NamedTuple):
    """One bit of one of the capture's channels."""

    channel: int
    bit: int = 0
    inverted: bool = False

    def position(self, chunk: Chunk) -> int:
        return chunk.offsets[self.channel] + self.bit


Wire = tuple[Pin, ...]
"""What is connected to a role: its pins, the lowest bit first."""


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

    def __init__(self, context: Context) -> None:
        self.context = context

    @abstractmethod
    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        """Take the next rows."""

    @abstractmethod
    def finish(self) -> Sequence[LineBatch]:
        """The input ends or has a gap here. After a gap `feed` is called again, and must start afresh."""

    @abstractmethod
    def conclude(self) -> dict[str, Any]:
        """After the last `finish`: add the findings that need the whole capture, and say what was seen.

        The result is this stack's entry under `links` in the JSON report.
        """
