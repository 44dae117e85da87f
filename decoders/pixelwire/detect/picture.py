"""Faults that only the picture shows, and that any link can have. A bounded part of one frame is looked at."""

from collections.abc import Iterator

import numpy as np

from pixelwire.detect import codes
from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import Colours, good_lines, luma_place, rgb565_roughness, samples_of
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import RICH_VALUES, Picture, middle_of
from pixelwire.model.findings import Fault
from pixelwire.model.text import counted
from pixelwire.model.values import distinct_count

_OTHER_PARITY = {"uyvy": "yuyv", "yuyv": "uyvy", "vyuy": "yvyu", "yvyu": "vyuy"}
_MOST_EDGE_ROWS = 24
_MOST_COLUMNS = 1024


def picture_faults(frame: Frame, colours: Colours, stack: Stack) -> Iterator[Fault]:
    pixels = good_lines(frame)
    if pixels.size < 256 or frame.format == "jpeg":
        return
    if fault := _byte_order(middle_of(pixels, 1 << 14), frame, stack):
        yield fault
        return
    orders = colours.bayer_candidates
    if frame.bayer and orders and frame.bayer not in orders and frame.has_start:
        yield codes.BAYER_ORDER, f"the greens lie as in {' or '.join(orders)}, not as in {frame.bayer}"
    plane = pixels if pixels.ndim == 2 else pixels[..., int(frame.format.startswith("rgb"))]
    plane = plane[:, max(plane.shape[1] - _MOST_COLUMNS, 0) // 8 * 4 :][:, :_MOST_COLUMNS]
    if plane.shape[1] < 32 or len(plane) < 12 or frame.bad_lines:
        return
    if _is_interleaved(middle_of(plane, 1 << 15).astype(np.float32)):
        yield codes.INTERLEAVED, "each line is like the one two above it, and unlike the one just above"
        return
    ends = (("first", plane, frame.has_start), ("last", plane[::-1], frame.complete))
    odd = [
        f"the {end} {counted(count, 'row')}"
        for end, rows, is_edge in ends
        if is_edge and (count := _odd_rows(rows))
    ]
    if odd:
        yield codes.EDGE_ROWS, f"unlike the rest of the image: {' and '.join(odd)}"


def _byte_order(pixels: Picture, frame: Frame, stack: Stack) -> Fault | None:
    name = frame.format
    if name.startswith("rgb565"):
        data, high_first = samples_of(pixels, name), name == "rgb565be"
        if rgb565_roughness(data, high_first) <= 2 * rgb565_roughness(data, not high_first) + 0.3:
            return None
        other, doubt = "rgb565" if high_first else "rgb565be", ""
        evidence = "the image is far smoother with each pixel's bytes swapped"
    elif name[:4] in _OTHER_PARITY and luma_place(samples_of(pixels, name), frame.bits) == 1 - name.index(
        "y"
    ):
        other, evidence = _OTHER_PARITY[name[:4]] + name[4:], "luma and chroma are exchanged"
        doubt = ". Whether U or V comes first cannot be told"
    else:
        return None
    if "format" in stack.options:  # the user chooses it on this link
        advice = f"use {stack.with_options(format=other).flag}"
    else:
        advice = f"the source sends {other}, and the link prescribes {name}"
    return codes.BYTE_ORDER, f"{evidence}: {advice}{doubt}"


def _is_interleaved(plane: Picture) -> bool:
    """In a Bayer mosaic, a line's greens lie a pixel to the side of those in the line above."""
    if distinct_count(plane[:8]) < RICH_VALUES:
        return False
    width = plane.shape[1] // 2 * 2
    halves = np.array([plane[:, 0:width:2], plane[:, 1:width:2]])
    halves -= halves.mean(axis=2, keepdims=True)
    powers = np.einsum("hyx,hyx->hy", halves, halves)
    # For each half of a line, and each half of the line so far below it, the sum of their products.
    products = {lag: np.einsum("hyx,kyx->hky", halves[:, :-lag], halves[:, lag:]) for lag in (1, 2)}

    def likeness(lag: int, first: int, step: int) -> float:
        above, below = powers[:, first:-lag:step].sum(axis=1), powers[:, first + lag :: step].sum(axis=1)
        together = np.abs(products[lag][..., first::step].sum(axis=2))
        return float((together / (np.sqrt(np.outer(above, below)) + 1e-9)).max())

    # Two mosaics in alternate lines repeat their colours only every four lines.
    return any(
        all(likeness(2, first, step) > 0.75 and likeness(1, first, step) < 0.5 for first in range(step))
        for step in (2, 4)
    )


def _odd_rows(plane: Picture) -> int:
    """How many rows at the top are far rougher than those after them, or dead flat above a picture that is not."""
    rows = plane[: 3 * _MOST_EDGE_ROWS].astype(np.float32)
    along = np.abs(rows[:, 2:] - rows[:, :-2]).mean(axis=1)
    down = np.abs(rows[2:] - rows[:-2]).mean(axis=1)
    for count in range(min(_MOST_EDGE_ROWS, len(rows) // 4), 0, -1):
        picture = slice(count, count + 16)
        is_rough = along[:count].min() > 3 * along[picture].max() + 2
        is_flat = not along[:count].any() and along[picture].min() > 0.5
        if (is_rough or is_flat) and down[count - 1] > 3 * down[picture].max() + 2:
            return count
    return 0
