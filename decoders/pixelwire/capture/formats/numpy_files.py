"""NumPy's .npy, and .npz, which is a ZIP of them. Only their headers go through NumPy, so nothing is unpickled."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pixelwire.capture.formats.archive import Archive, open_member
from pixelwire.capture.formats.arrays import array_channel, chunk_of
from pixelwire.capture.formats.codes import LEFT_OUT
from pixelwire.capture.formats.fields import FASTEST_RATE, SLOWEST_RATE
from pixelwire.capture.formats.source import HEAD_BYTES, Readable, Source
from pixelwire.capture.formats.split_words import SplitWords
from pixelwire.capture.formats.text_file import quoted
from pixelwire.capture.formats.zipped import files_in
from pixelwire.capture.model import CHUNK_BYTES, FILE_CUT, Capture, Chunk, Timebase
from pixelwire.model.errors import UsageError
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_MOST_CHANNELS = 256
_LONGEST_ROW = 1 << 16  # bytes
_TIME_NAME = re.compile(r"t|times?|seconds", re.IGNORECASE)
_RATE_NAME = re.compile(r"sample_?rate|fs", re.IGNORECASE)
_TIMES_MEASURED = 1 << 16

Opener = Callable[[], AbstractContextManager[Readable]]


class _Run(NamedTuple):
    """Rows that lie end to end in a file or a member."""

    open: Opener
    offset: int
    row: np.dtype[Any]
    length: int


class _Column(NamedTuple):
    name: str
    run: _Run
    part: str | int | None = None
    """A field of the row, or a place in it."""

    def of(self, rows: NDArray[Any]) -> NDArray[Any]:
        if self.part is None:
            return rows
        return rows[self.part] if isinstance(self.part, str) else rows[:, self.part]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.run.row[self.part] if isinstance(self.part, str) else self.run.row.base

    def first(self, count: int) -> NDArray[Any]:
        with ExitStack() as files:
            return self.of(_read(_opened(files, self.run), self.run, min(count, self.run.length)))


class _Arrays(Capture):
    def __init__(self, source: Source, columns: list[_Column], rate: float | None) -> None:
        times = (
            column for column in columns if _TIME_NAME.fullmatch(column.name) and column.dtype.kind == "f"
        )
        self._source, self._time = source, next(times, None)
        self._columns = [column for column in columns if column is not self._time]
        try:
            channels = [array_channel(column.name, column.dtype) for column in self._columns]
        except UsageError as error:
            raise source.error(str(error)) from None
        # The times are checked against this, since the user's rate may replace `timebase`.
        self._stated = self._timebase() if self._time else Timebase(rate)
        super().__init__(source.name, "npy", channels, self._stated)
        lengths = {column.run.length: column.name for column in columns}
        if len(lengths) > 1:
            (one, first), (other, second) = list(lengths.items())[:2]
            raise source.error(
                f"{quoted(first)} has {one} samples and {quoted(second)} has {other}; the lengths must be equal"
            )
        self._length = columns[0].run.length

    def _timebase(self) -> Timebase:
        assert self._time
        times = self._time.first(min(_TIMES_MEASURED, 16 * CHUNK_BYTES // self._time.run.row.itemsize))
        with np.errstate(all="ignore"):
            rate = (len(times) - 1) / np.float64(times[-1] - times[0]) if len(times) > 1 else 0.0
        if not SLOWEST_RATE <= rate <= FASTEST_RATE or not abs(float(times[0])) < 1e30:
            raise self._source.error(f"the times in {quoted(self._time.name)} do not rise")
        return Timebase(float(f"{rate:.9g}"), 1, float(times[0]))

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        columns = {index: self._columns[index] for index in wanted or [0]}
        runs = {column.run for column in (*columns.values(), self._time) if column}
        step, start = max(CHUNK_BYTES // sum(run.row.itemsize for run in runs), 1), 0
        with ExitStack() as files:
            streams = {run: _opened(files, run) for run in runs}
            while start < self._length:
                count = min(step, self._length - start)
                rows = {run: _read(stream, run, count) for run, stream in streams.items()}
                if held := min(map(len, rows.values())):
                    arrays = {index: column.of(rows[column.run][:held]) for index, column in columns.items()}
                    self._check_widths(arrays)
                    if self._time:
                        self._check_times(self._time.of(rows[self._time.run][:held]), start)
                    chunk = chunk_of(self.channels, arrays, start, start + held)
                    yield replace(chunk, progress=chunk.end / self._length)
                start += held
                if held < count:
                    if not start:
                        raise self._source.error("the file ends before its first sample")
                    self.remark(FILE_CUT, f"{self.name} has {start} of {self._length} samples")
                    return

    def _check_widths(self, arrays: Mapping[int, NDArray[Any]]) -> None:
        for index, values in arrays.items():
            name, _, width = self.channels[index]
            if (
                values.dtype.kind in "ui"
                and not -(1 << width - 1) <= int(values.min()) <= int(values.max()) < 1 << width
            ):
                raise self._source.error(f"{quoted(name)} has values that do not fit its {width} bits")

    def _check_times(self, times: NDArray[Any], start: int) -> None:
        """Rounding in the measured rate adds up, so the allowance grows with the distance."""
        samples = np.arange(start, start + len(times))
        with np.errstate(all="ignore"):
            places = (times.astype(np.float64) - self._stated.origin) * (self._stated.rate or 0)
            uneven = np.flatnonzero(~(np.abs(places - samples) <= 0.5 + 1e-6 * samples))
        if len(uneven):
            raise self._source.error("the times are not evenly spaced; save a list of changes as CSV")


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    if source.head.startswith(b"PK"):
        return _open_archive(source)
    columns = _columns(source, source.open, "")
    if not columns[0].name and columns[0].dtype.kind in "ui":
        # One array of integers is raw samples, as it is in memory: a channel a bit.
        bits = [str(bit) for bit in range(8 * columns[0].dtype.itemsize)]
        return SplitWords(_Arrays(source, columns, None), [bits])
    return _Arrays(
        source, [column._replace(name=column.name or source.path.stem) for column in columns], None
    )


def _open_archive(source: Source) -> Capture:
    archive, columns, single, rate = Archive(source), [], [], None
    for member in files_in(archive):
        for column in _columns(source, partial(open_member, source, member), member.removesuffix(".npy")):
            if column.run.length > 1:
                columns.append(column)
            elif _RATE_NAME.fullmatch(column.name) and column.dtype.kind in "uif":
                rate = float(column.first(1).sum())
                if not SLOWEST_RATE <= rate <= FASTEST_RATE:
                    raise source.error(f"the sample rate in {quoted(column.name)} cannot be {rate:g}")
            else:
                single.append(column.name)
        if len(columns) > _MOST_CHANNELS:
            raise source.error(f"more than {_MOST_CHANNELS} channels, which is the limit")
    capture = _Arrays(source, columns, rate)
    archive.remark_if_cut(capture)
    if single:
        capture.remark(LEFT_OUT, f"{source.name} also holds single values, such as {quoted(single[0])}")
    return capture


def _columns(source: Source, opener: Opener, name: str) -> list[_Column]:
    subject = f"the array {quoted(name)}" if name else "the array"
    shape, by_column, dtype, offset = _read_header(source, opener, subject)
    if dtype.hasobject:
        raise source.error(f"{subject} holds Python objects, which are never unpickled; save plain numbers")
    length, prefix = shape[0] if shape else 1, f"{name}/" if name else ""
    if (
        min(shape, default=1) < 1
        or not 0 < dtype.itemsize <= _LONGEST_ROW
        or dtype.shape
        or dtype.names == ()
    ):
        raise source.error(f"{subject} holds no samples")
    if len(shape) < 2:
        run = _Run(opener, offset, dtype, length)
        return [_Column(prefix + field, run, field) for field in dtype.names or ()] or [_Column(name, run)]
    if len(shape) > 2 or dtype.kind not in "buif" or shape[1] > min(length, _MOST_CHANNELS):
        raise source.error(
            f"{subject} has the shape {shape}; a capture has a row for each sample, "
            f"and a column for each of at most {_MOST_CHANNELS} channels"
        )
    if by_column:
        runs = (
            _Run(opener, offset + place * length * dtype.itemsize, dtype, length) for place in range(shape[1])
        )
        return [_Column(f"{prefix}{place}", run) for place, run in enumerate(runs)]
    run = _Run(opener, offset, np.dtype((dtype, shape[1:])), length)
    return [_Column(f"{prefix}{place}", run, place) for place in range(shape[1])]


def _read_header(
    source: Source, opener: Opener, subject: str
) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    with opener() as content:
        head = io.BytesIO(content.read(HEAD_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):  # about headers from Python 2, and old names of types
            version = npy.read_magic(head)
            if version not in ((1, 0), (2, 0)):
                raise ValueError("only versions 1 and 2 are read, whose fields have Latin-1 names")
            read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            shape, by_column, dtype = read(head)
    except Exception as error:  # the header is a Python literal, and its parser raises many kinds
        raise source.error(f"the header of {subject} cannot be read: {quoted(str(error))}") from None
    return tuple(map(int, shape)), by_column, dtype, head.tell()


def _opened(files: ExitStack, run: _Run) -> Readable:
    stream, left = files.enter_context(run.open()), run.offset
    while left and (skipped := stream.read(min(left, CHUNK_BYTES))):
        left -= len(skipped)
    return stream


def _read(stream: Readable, run: _Run, count: int) -> NDArray[Any]:
    """`count` rows, or fewer at the end."""
    data = stream.read(count * run.row.itemsize)
    return np.frombuffer(data, run.row, len(data) // run.row.itemsize)
