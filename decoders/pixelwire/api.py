"""The two functions that a program starts from, and the run that it gets."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats import open_files
from pixelwire.capture.formats.arrays import open_data
from pixelwire.capture.model import Capture
from pixelwire.frames.frame import Frame
from pixelwire.model.errors import UsageError
from pixelwire.report.decoding import Decoding
from pixelwire.report.opening import open_to_decode
from pixelwire.report.planning import Settings, make_plan
from pixelwire.report.report import Report

FilePath = str | os.PathLike[str]
Input = FilePath | Sequence[FilePath] | bytes | bytearray | memoryview | NDArray[Any] | Mapping[str, Any]


class Run:
    """Made by `pixelwire.decode`. Nothing is decoded until `frames` or `report` asks for it."""

    def __init__(
        self, capture: Capture, stacks: Sequence[str], settings: Settings, every: bool = False
    ) -> None:
        self._start = partial(Decoding, capture, make_plan(capture, stacks, settings, every), settings)
        self._decoding = self._start()

    @property
    def stacks(self) -> list[str]:
        """The stacks that are run, with whatever was left out filled in."""
        return [str(stack) for stack in self._decoding.plan.stacks]

    def frames(self) -> Iterator[Frame]:
        """The frames not yet given, as they end. Once all have been given, it starts again from the first."""
        if self._decoding.has_ended:
            self._decoding = self._start()
        # Not `yield from`, which would close the decoding when a loop over this is left early.
        while (frame := next(self._decoding.frames, None)) is not None:
            yield frame

    @property
    def report(self) -> Report:
        """Decodes whatever is left of the capture first."""
        return self._decoding.report


def open(source: Input, input: str | None = None) -> Capture:
    """Open a file, several files as one capture, raw samples in memory, or a mapping of names to arrays.

    A file's format is found from its content. `input` is as the command line's -I, for example
    'binary:numchannels=16:samplerate=200M'.
    """
    if isinstance(source, str | os.PathLike):
        return open_files([source], input)
    if isinstance(source, (bytes, bytearray, memoryview, np.ndarray, Mapping)):
        return open_data(source, input)
    if isinstance(source, Sequence) and all(isinstance(path, str | os.PathLike) for path in source):
        return open_files(cast(Sequence[FilePath], source), input)
    raise UsageError(
        f"cannot open a {type(source).__name__}; give paths, bytes, an array or a mapping of arrays"
    )


def decode(
    source: Input | Capture,
    stack: str | Sequence[str] | None = None,
    input: str | None = None,
    *,
    bayer: str | None = None,
    sensor: str | None = None,
    registers: FilePath | None = None,
    crop: bool = False,
    table: str | None = None,
    devicetree: FilePath | None = None,
    all_buses: bool = False,
) -> Run:
    """Start decoding a capture, or anything that `open` takes.

    `stack` is as the command line's -P, or a list of them; what it leaves out is found from the signals.
    The other arguments are as the flags of the same names, and `all_buses` is --all.
    """
    if isinstance(source, Capture) and input:
        raise UsageError("the capture is already open; give `input` to pixelwire.open")
    if isinstance(source, str | os.PathLike):
        source = open_to_decode([source], input)
    capture = source if isinstance(source, Capture) else open(source, input)
    stacks = [stack] if isinstance(stack, str) else list(stack or ())
    return Run(capture, stacks, Settings(bayer, sensor, registers, crop, table, devicetree), all_buses)
