"""The one line form that every link decoder hands to the frame assembler."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.pixel_format import PixelFormat

LONGEST_LINE = 1 << 18  # samples; the widest sensors have about 20,000
ANY_CHANNEL = 255  # the virtual channel of a lost line whose header cannot be trusted
FIRST_EXPOSURE = 128  # a link with no virtual channels keeps its exposures apart on channels from here up


class Kind:
    """Plain numbers, as numpy is slow to compare an array with an enum."""

    PICTURE = 0
    SIDE = 1  # embedded data, optical black and the like: kept beside the picture
    LOST = 2  # something was sent here and could not be read; the assembler decides if it was a line
    FRAME_START = 3
    FRAME_END = 4


LINE = np.dtype(
    [
        ("start", np.int64),  # ticks
        ("end", np.int64),
        ("offset", np.int64),  # into the batch's data
        ("length", np.int32),  # bytes; for a lost line, the most that it can have had, or 0 if unknown
        ("signature", np.uint32),  # the packet header as received, which tells whose a lost line was
        ("number", np.int32),  # the frame or line number that the link gave, or 0
        ("kind", np.uint8),
        ("vc", np.uint8),
        ("type", np.uint8),  # the key of the line's format; for CSI-2, its data type
        ("field", np.uint8),  # 1 in the second field of an interlaced frame
        ("bad", np.bool_),
    ],
    align=True,
)
Records = NDArray[np.void]
Integers = NDArray[np.int64]


class LineBatch(NamedTuple):
    """Lines and frame markers in wire order. The assembler may keep `data`, so it must not be reused."""

    lines: Records
    data: NDArray[np.uint8]
    formats: Mapping[int, PixelFormat]


def new_records(dtype: np.dtype[np.void], count: int, fields: Mapping[str, object]) -> Records:
    """The fields that are not given are zeros."""
    records = np.zeros(count, dtype)
    for name, values in fields.items():
        records[name] = values
    return records


def new_lines(count: int, **fields: object) -> Records:
    return new_records(LINE, count, fields)


def join_records(parts: Sequence[Records], dtype: np.dtype[np.void] = LINE) -> Records:
    """As bytes, because numpy copies records a field at a time, which is many times slower."""
    if len(parts) == 1:
        return parts[0]
    plain = np.dtype((np.void, dtype.itemsize))
    joined = np.concatenate([np.empty(0, plain), *(part.view(plain) for part in parts)])
    return joined.view(dtype)


def with_markers(lines: Records, places: Integers, ticks: Integers, kinds: Integers) -> Records:
    """The lines with each frame marker put in before the line at its place."""
    if not len(places):
        return lines
    order = np.argsort(np.concatenate([2 * np.arange(len(lines)) + 1, 2 * places]), kind="stable")
    return join_records([lines, new_lines(len(places), start=ticks, end=ticks, kind=kinds)]).take(order)
