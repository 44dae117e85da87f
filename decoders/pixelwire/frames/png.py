"""Writes a frame's preview as a PNG file (ISO/IEC 15948), in strips that are deflated side by side.

Pillow needs the whole picture in memory, and deflates it on one core with zlib, which takes ten times as long.
"""

import struct
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib

from pixelwire._native.develop import filter_rows
from pixelwire.frames.preview import Picture, Shown, preview_rows
from pixelwire.model.threads import Task, threads_allowed

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_GREY, _RGB = 0, 2
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_ADLER_MODULUS = 65521
_STRIP_PIXELS = 1 << 17  # so that a strip stays in the cache from the sensor's values to deflate
_STRIPS_AHEAD = 16


class _Strip(NamedTuple):
    chunk: bytes
    size: int
    """Of the filtered rows, before deflating."""
    adler: int


def write_png(frame: Shown, file: BinaryIO) -> None:
    rows, (height, width) = preview_rows(frame), frame.pixels.shape[:2]
    colour_type = _RGB if rows(0, 1).ndim == 3 else _GREY
    header = struct.pack(">IIBBBBB", width, height, 8, colour_type, 0, 0, 0)
    file.write(_SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", _ZLIB_HEADER))
    adler = 1
    for strip in _strips(rows, height, max(_STRIP_PIXELS // width, 1)):
        file.write(strip.chunk)
        adler = _joined_adler(adler, strip)
    file.write(_chunk(b"IDAT", _LAST_BLOCK + adler.to_bytes(4, "big")) + _chunk(b"IEND", b""))


def _strips(rows: Callable[[int, int], Picture], height: int, step: int) -> Iterator[_Strip]:
    aside, begun = height > step and threads_allowed(), deque[Task[_Strip]]()
    for first in range(0, height, step):
        begun.append(Task(partial(_deflate, rows, first, min(first + step, height)), aside))
        if len(begun) > _STRIPS_AHEAD:
            yield begun.popleft().result()
    yield from (task.result() for task in begun)


def _deflate(rows: Callable[[int, int], Picture], first: int, stop: int) -> _Strip:
    """A flush ends each strip on a whole byte, so the strips join to one deflate stream."""
    picture = rows(max(first - 1, 0), stop)
    if not first:  # the filter takes the row above the first for zeros
        picture = np.concatenate([np.zeros_like(picture[:1]), picture])
    filtered = filter_rows(picture.reshape(len(picture), -1), picture[0, 0].size).reshape(-1).data
    deflater = isal_zlib.compressobj(1, wbits=-isal_zlib.MAX_WBITS)
    deflated = deflater.compress(filtered) + deflater.flush(isal_zlib.Z_SYNC_FLUSH)
    return _Strip(_chunk(b"IDAT", deflated), len(filtered), isal_zlib.adler32(filtered))


def _joined_adler(before: int, strip: _Strip) -> int:
    """RFC 1950: the low half is 1 plus the sum of the bytes, and the high half is the sum of the low halves."""
    carried = (before & 0xFFFF) - 1
    low, high = (strip.adler & 0xFFFF) + carried, (before >> 16) + (strip.adler >> 16) + strip.size * carried
    return high % _ADLER_MODULUS << 16 | low % _ADLER_MODULUS


def _chunk(kind: bytes, data: bytes) -> bytes:
    check = isal_zlib.crc32(data, isal_zlib.crc32(kind))
    return b"".join([len(data).to_bytes(4, "big"), kind, data, check.to_bytes(4, "big")])
