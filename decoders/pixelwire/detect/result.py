"""What came of running one stack, in the terms that the links judge it by."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import Colours
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import middle_of
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code, Fault, Findings
from pixelwire.model.signal import SignalQuality

_MOST_SHAPES = 16


class Suspects(Enum):
    """Which other stacks are worth trying in place of one that failed."""

    NONE = 0
    SAME_LINK = 1
    ANY_LINK = 2


@dataclass
class Result:
    stack: Stack
    findings: Findings
    has_pixels: bool = True
    facts: Facts = field(init=False)
    """Known once the capture has ended."""
    frames: int = 0
    lines: int = 0
    bad_lines: int = 0
    span: tuple[int, int] = (0, 0)
    """The ticks from the first frame's start to the last one's end."""
    first_end: int = 0
    sample: Frame | None = None
    """The frame whose pixels were studied: the first complete one, or failing that the first."""
    colours: Colours | None = None
    signal: SignalQuality | None = None
    picture_faults: list[Fault] = field(default_factory=list)

    shapes: Counter[tuple[int | None, int]] = field(default_factory=Counter)
    """How many complete frames had each number and height, for the first few of those."""
    levels: tuple[int, int] | None = None
    """The lowest and the highest value in the middle of the sample."""

    def count(self, frame: Frame) -> None:
        if frame.complete and len(self.shapes) < _MOST_SHAPES:
            self.shapes[frame.number, frame.height] += 1
        self.span = (self.span[0] if self.frames else frame.span[0], frame.span[1])
        self.first_end = self.first_end or frame.span[1]
        self.frames += 1
        self.lines += frame.height
        self.bad_lines += len(frame.bad_lines)

    def keep_as_sample(self, frame: Frame) -> None:
        """Only its shape is kept of its pixels, which may be large."""
        if self.has_pixels and (middle := middle_of(frame.pixels)).size:
            self.levels = int(middle.min()), int(middle.max())
        self.sample = replace(frame, pixels=np.broadcast_to(np.uint8(0), frame.pixels.shape), jpeg=None)

    @property
    def is_empty(self) -> bool:
        return not self.frames and not self.facts.decoded

    @property
    def is_mostly_bad(self) -> bool:
        return 2 * self.bad_lines > self.lines

    def affects_most_lines(self, code: Code) -> bool:
        return 2 * self.findings.count(code) > self.lines
