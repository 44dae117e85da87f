"""JPEG files in a stream of bytes: checks their markers (ITU-T T.81, annex B) and decodes them."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.findings import Code

JPEG_DAMAGED = Code(
    "jpeg.damaged",
    "error",
    "{count} JPEG frame{s} damaged",
    "One lost or doubled byte spoils a JPEG. Check the clock edge, and that HSYNC marks only valid bytes.",
    meaning="A JPEG frame has missing or wrong markers, or it does not decode.",
)

START_OF_IMAGE = b"\xff\xd8\xff"
_END_OF_IMAGE, _START_OF_SCAN = 0xD9, 0xDA
_MARKER = re.compile(rb"\xff+([^\x00\xff])")
_MARKER_IN_SCAN = re.compile(rb"\xff[^\x00\xff\xd0-\xd7]")  # not stuffing, fill or a restart marker


class Jpeg(NamedTuple):
    data: bytes
    fault: str | None
    ended: bool


def split_files(stream: bytes) -> Iterator[Jpeg]:
    """Each file from its start marker on. Padding between files is left out."""
    position = 0
    while (start := stream.find(START_OF_IMAGE, position)) >= 0:
        position, fault = _walk(stream, start)
        ran_out = fault is not None and position >= len(stream)
        if fault and not ran_out:
            position = len(stream) if (following := stream.find(START_OF_IMAGE, position)) < 0 else following
        yield Jpeg(stream[start:position], fault, not ran_out)


def _walk(stream: bytes, start: int) -> tuple[int, str | None]:
    """Where the file ends or goes wrong, and what is wrong."""
    position, scanned = start + 2, False
    while position < len(stream) - 1:
        if not (marker := _MARKER.match(stream, position)) or marker[1][0] == START_OF_IMAGE[1]:
            return position, f"no marker, or a wrong one, at byte {position - start}"
        position = marker.end()
        if marker[1][0] == _END_OF_IMAGE:
            return position, None if scanned else "it ends before any scan"
        if marker[1][0] < 0xC0:
            return position, f"unknown marker FF{marker[1][0]:02X} at byte {position - 2 - start}"
        position += max(int.from_bytes(stream[position : position + 2], "big"), 2)
        if marker[1][0] == _START_OF_SCAN:
            following, scanned = _MARKER_IN_SCAN.search(stream, position), True
            position = following.start() if following else len(stream)
    return len(stream), "no end marker (FFD9)"


def decode(data: bytes) -> tuple[NDArray[np.uint8] | None, bool]:
    """RGB pixels and whether they decoded. If not they are zeros, or None when even the size is unknown."""
    from PIL import Image

    size = None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:
                size = image.height, image.width, 3
                return np.array(image.convert("RGB")), True
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombWarning, Image.DecompressionBombError):
        return (np.zeros(size, np.uint8) if size else None), False


def holds_jpeg(data: bytes) -> bool:
    """Whether a file opens somewhere in these bytes, and reaches a scan."""
    opens = any(START_OF_IMAGE + bytes([marker]) in data for marker in (0xE0, 0xE1, 0xDB))
    return opens and b"\xff\xda\x00" in data
