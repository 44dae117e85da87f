"""The push parser that runs a stack.

A `Stage` does no I/O: it is fed chunks, returns line batches, and is told when the input breaks off. Where
chunks are cut never changes a result.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin, Wire
from pixelwire.frames.exposures import ExposureSplitter, single_exposure
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Findings
from pixelwire.model.lines import LineBatch
from pixelwire.model.listing import Listing

BYTES_ROLE = "bytes"
"""A decoder with no roles of its own gets all of the capture's pins under this one."""


def numbered_wires(wires: Mapping[str, Wire], stem: str) -> list[Wire]:
    """The wires of the roles `stem`0, `stem`1 and so on, which must have no gap."""
    numbers = sorted(int(role[len(stem) :]) for role in wires if re.fullmatch(rf"{stem}\d+", role))
    if missing := set(range(max(numbers, default=0) + 1)) - set(numbers):
        raise UsageError(f"channel {stem}{min(missing)} is missing; they count up from {stem}0 with no gap")
    return [wires[f"{stem}{number}"] for number in numbers]


class Retiming(NamedTuple):
    """What was done to serial lanes before the stage sees them."""

    period: float | None = None
    """Set if their clock was not probed, and the one in the role `clk` is recovered from them: the ticks of a bit."""
    lag: int = 0
    """The ticks by which lane 0's bits come later than on the wire."""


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
    retiming: Retiming = field(default_factory=Retiming)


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
    def conclude(self) -> Facts:
        """After the last `finish`: add the findings that need the whole capture, and say what was seen."""


LARGE_CHUNK_ROWS = 1 << 24


class Intake(NamedTuple):
    """Which levels go into a stage's lines: those of `data` at the clock's edges, while all `gates` are high."""

    data: Sequence[Pin] = ()
    clock: Pin | None = None
    edge: str = "both"
    gates: Sequence[Pin] = ()
    lag: int = 0
    """1 if a line's ticks are those of a pin that frames it, so that its words come just after each."""
    framing: Sequence[Pin] = ()
    """Pins that are high inside a line, and cut it short if they turn unknown."""


class VideoStage(Stage):
    """A stage whose lines go to the frame assembler."""

    interface: Literal["csi2", "lvds", "parallel"] | None = None
    checked = False
    """The link has a CRC."""
    intake = Intake()
    gives_pixels = True
    """False if its lines have a length and a time but no content, as when only sync pins are probed."""
    height_slack = 0
    """By how many lines its frames may differ with no fault, as the two fields of interlaced video do."""

    def exposure_splitter(self) -> ExposureSplitter:
        """What tells the exposures of an HDR picture apart on this link."""
        return single_exposure
