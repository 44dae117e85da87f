"""The part of a frame that is on screen, and which of a line's bytes make each pixel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.frame import Frame
from pixelwire.frames.preview import CLIPPED_SHARE
from pixelwire.frames.unpack import Rows, component_depths, unpack
from pixelwire.model.pixel_format import PixelFormat, format_named

Json = dict[str, Any]

_SAMPLE_SIDE = 256
_BINS = 128


def region(frame: Frame, left: int, top: int, right: int, bottom: int, step: int) -> NDArray[Any]:
    """One in `step` of the 2x2 cells each way, so that what is left is still a Bayer mosaic."""
    rows, columns = (
        (np.arange(first, min(stop, size), 2 * step)[:, None] + [0, 1]).reshape(-1).clip(max=size - 1)
        for first, stop, size in ((top, bottom, frame.height), (left, right, frame.width))
    )
    return frame.pixels.take(rows, 0).take(columns, 1)


def describe_levels(frame: Frame) -> Json:
    step = max(frame.width, frame.height) // _SAMPLE_SIDE | 1
    rows = np.setdiff1d(np.arange(0, frame.height, step), frame.bad_lines)
    sample, full = frame.pixels[rows if len(rows) else [0], ::step], (1 << frame.bits) - 1
    colour = "raw"
    if frame.pixels.ndim == 3:
        colour = "yuv" if format_named(frame.format).colour.startswith("yuv") else "rgb"
    sample = sample[..., 0] if colour == "yuv" else sample
    cells = region(frame, 0, 0, frame.width, frame.height, step)
    sites = (cells[row::2, column::2] for row in (0, 1) for column in (0, 1))
    low, high = np.quantile(sample, [CLIPPED_SHARE, 1 - CLIPPED_SHARE], method="nearest").tolist()
    return {
        "colour": colour,
        "depths": component_depths(frame.format, frame.bits),
        "item_bytes": frame.pixels.itemsize,
        "levels": [low, high] if low < high and colour == "raw" else [0, full],
        "site_means": [float(site.mean()) for site in sites],
        "histogram": np.histogram(sample, min(_BINS, full + 1), (0, full + 1))[0].tolist(),
    }


def describe_line(layout: PixelFormat, payload: bytes, width: int) -> Json:
    """A line is a run of like groups. `owners` has the bytes of each pixel in a group."""
    size, count = layout.group_bytes, layout.group_pixels
    if layout.colour.startswith("yuv420"):  # its lines differ, and their pixels draw on two of them
        size = max(len(payload) * count // width, 1)
        return {"group_bytes": size, "owners": [list(range(size))] * count, "values": []}
    # Unpack a group with each byte set in turn, and see which pixels it reaches.
    trial = _unpacked(layout, np.eye(size, dtype=np.uint8) * np.uint8(255)).reshape(size, count, -1)
    whole = np.frombuffer(payload, np.uint8)[: len(payload) - len(payload) % size]
    return {
        "group_bytes": size,
        "full": (1 << layout.bits) - 1,
        "owners": [np.flatnonzero(trial[:, pixel].any(axis=1)).tolist() for pixel in range(count)],
        "values": _unpacked(layout, whole[None])[0].tolist() if len(whole) else [],
    }


def _unpacked(layout: PixelFormat, lines: NDArray[np.uint8]) -> NDArray[Any]:
    (height, size), rows = lines.shape, np.arange(len(lines))
    part = Rows(lines.reshape(-1), size * rows, np.full(height, size, np.int32), rows)
    return unpack(layout, [part], height, layout.width_of(size))
