"""The two functions that a program starts from, and the run that it gets."""

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats import open_files
from pixelwire.capture.formats.arrays import open_data
from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Plan
from pixelwire.frames.frame import Frame
from pixelwire.model.entries import Packet, PacketTable
from pixelwire.model.errors import UsageError
from pixelwire.model.files import require_writable, whole_file
from pixelwire.model.text import printable
from pixelwire.report.decoding import Decoding
from pixelwire.report.excerpt import excerpt_of, plan_excerpt
from pixelwire.report.opening import open_to_decode
from pixelwire.report.packets import PacketQueue, packet_queues, packets_of
from pixelwire.report.planning import Settings
from pixelwire.report.report import Report

FilePath = str | os.PathLike[str]
Input = FilePath | Sequence[FilePath] | bytes | bytearray | memoryview | NDArray[Any] | Mapping[str, Any]


class Run:
    """Made by `pixelwire.decode`. Nothing is decoded until `frames`, `packets` or `report` asks for it."""

    def __init__(self, capture: Capture, plan: Plan, settings: Settings) -> None:
        self._start = partial(Decoding, capture, plan, settings)
        self._decoding = self._start()

    def __repr__(self) -> str:
        stacks = " and ".join(self.stacks) or "no link found"
        return printable(f"<Run of {self._decoding.capture.name}: {stacks}>")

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

    def packets(self) -> Iterator[Packet]:
        """Every packet, from the start each time. `pandas.DataFrame` takes the result as it is."""
        decoding = self._start()
        queues = packet_queues(decoding.pipeline)
        if self.stacks and not queues:
            raise UsageError(f"{self.stacks[0]} has no packets; use frames() for its lines")
        return _packets(decoding, queues)

    def save_page(self, path: FilePath, overwrite: bool = False) -> None:
        """Write the page of --html, from a decoding of its own. Without `overwrite` it replaces only such a page."""
        from pixelwire.report.pages.capture_page import whole_page

        decoding = self._start()
        require_writable([(os.fspath(path), "page")], [decoding.capture.name], overwrite)
        page = whole_page(decoding)
        with whole_file(path) as file:
            file.write(page)

    @property
    def report(self) -> Report:
        """Decodes whatever is left of the capture first."""
        return self._decoding.report


def _packets(decoding: Decoding, queues: Sequence[PacketQueue]) -> Iterator[Packet]:
    pipeline = decoding.pipeline
    settled: deque[PacketTable] = deque()
    pipeline.after_chunk = lambda share: settled.extend(table for queue in queues for table in queue.take())
    for _ in pipeline.frames():
        while settled:
            yield from packets_of(settled.popleft(), pipeline.timebase)
    for table in (*settled, *(table for queue in queues for table in queue.take(has_ended=True))):
        yield from packets_of(table, pipeline.timebase)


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
    if hasattr(source, "columns") and hasattr(source, "items"):  # a pandas DataFrame
        return open_data({str(name): np.asarray(column) for name, column in source.items()}, input)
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
    start: int | float | str | None = None,
    end: int | float | str | None = None,
) -> Run:
    """Start decoding a capture, or anything that `open` takes.

    `stack` is as the command line's -P, or a list of them; what it leaves out is found from the signals.
    `start` and `end` are each a sample number (an int), seconds (a float) or text such as '1.5ms'.
    The other arguments are as the flags of the same names, and `all_buses` is --all.
    """
    if isinstance(source, Capture) and input:
        raise UsageError("the capture is already open; give `input` to pixelwire.open")
    if isinstance(source, str | os.PathLike):
        source = open_to_decode([source], input)
    capture = source if isinstance(source, Capture) else open(source, input)
    stacks = [stack] if isinstance(stack, str) else list(stack or ())
    settings = Settings(bayer, sensor, registers, crop, table, devicetree)
    excerpt = excerpt_of(capture, _moment("start", start), _moment("end", end), ("start", "end"))
    return Run(excerpt, plan_excerpt(capture, excerpt, stacks, settings, all_buses), settings)


def _moment(name: str, value: object) -> str | None:
    """As --from and --to take it."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return str(int(value))
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value)!r}s"
    raise UsageError(
        f"{name} takes a sample number, seconds as a float, or text such as '1.5ms'; not {value!r}"
    )
