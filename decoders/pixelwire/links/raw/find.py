"""Proposes a frame buffer, fills in what its stack leaves out, and checks what the stack says."""

import os
from collections.abc import Iterator

import numpy as np

from pixelwire.capture.blocks import in_blocks
from pixelwire.capture.model import Capture
from pixelwire.detect.codes import BYTE_ORDER
from pixelwire.detect.evidence import Attempt, Found, Proposal
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Survey
from pixelwire.engine.stack import Stack
from pixelwire.frames.smoothness import RICH_VALUES
from pixelwire.links.raw.decoder import NO_PICTURE, PACKING, STRIDE, Layout, layout_of
from pixelwire.links.raw.layouts import Bytes, find_stride, layouts_at, misalignment, roughness_of
from pixelwire.model.findings import Fault
from pixelwire.model.values import distinct_count

_BYTES_JUDGED = 1 << 20
_NOISE = 5.6  # bits a byte; random bytes take about 6.9
_CLEAR_GAIN = 0.6  # bits a byte


def first_bytes(capture: Capture) -> tuple[Bytes, int | None]:
    """The start of a file of bytes, and its size if it is known to end there."""
    chunks = in_blocks(capture.head(range(len(capture.channels))), _BYTES_JUDGED)
    chunk = next(chunks, None)
    if (
        not chunk
        or chunk.ticks is not None
        or 8 * chunk.rows.shape[1] != sum(own.width for own in capture.channels)
    ):
        return np.empty(0, np.uint8), None
    data = chunk.rows.reshape(-1)
    if len(chunk) < _BYTES_JUDGED:
        return data[:_BYTES_JUDGED], len(data)
    is_file = capture.format == "binary" and os.path.isfile(capture.name)
    return data[:_BYTES_JUDGED], os.path.getsize(capture.name) if is_file else None


def find_buffer(link: Link, survey: Survey) -> Iterator[Proposal]:
    """Logic samples repeat line by line too, but they have a clock in one bit, or few distinct values."""
    capture = survey.capture
    if (
        capture.format not in ("binary", "memory")
        or capture.timebase.rate
        or [own.text for own in survey.free] != list("01234567")
    ):
        return
    data, size = first_bytes(capture)
    steps = np.diff(data[: 1 << 12].astype(np.int16))
    is_held = np.mean(steps == 0) > 0.45 and np.mean((steps[1:] != 0) & (steps[:-1] != 0)) < 0.02
    is_rich = distinct_count(data[: 1 << 16]) >= RICH_VALUES and not is_held and not survey.counter_pins
    stride = find_stride(data, size) if is_rich else None
    if stride and (layouts := layouts_at(data, stride)) and layouts[0][0] < _NOISE:
        found = Found(link.stack({}, **layouts[0][1].options()))
        found.conclude(
            "link",
            "likely",
            f"a frame buffer: its bytes line up as the rows of an image, {stride} bytes apart",
        )
        _conclude_format(found, layouts)
        found.conclude("height", "likely", "the file is taken as one frame; if it holds several, add height=")
        yield found
    else:
        yield Attempt(
            link.decoder.id, lambda: "the bytes do not line up as the rows of an image at any stride"
        )


def _conclude_format(found: Found, layouts: list[tuple[float, Layout]]) -> None:
    (least, best), *others = layouts
    as_smooth = [own for cost, own in others if cost < least + 0.08]
    # One with another size of pixel, or other colours, would give another picture.
    rivals = [own for own in as_smooth if own.line_bytes * best.width != best.line_bytes * own.width]
    rivals += [own for own in as_smooth if own.format.colour != best.format.colour]
    chosen = f"{best.name} with packing={best.packing}"
    if rivals:
        found.conclude(
            "format", "undecidable", f"taken as {chosen}; {rivals[0].name} gives as smooth an image"
        )
    else:
        found.conclude("format", "likely", f"{chosen} gives the smoothest image")


def complete_buffer(capture: Capture, stack: Stack) -> Found:
    found, options = Found(stack), stack.converted_options()[stack.link]
    data, size = first_bytes(capture)
    if options["format"] and options["width"]:
        if len(data):
            found.findings += _check(stack, layout_of(options), data, size)
    elif (stride := options["stride"] or find_stride(data, size)) and len(data) >= stride:
        layouts = layouts_at(data, stride, options["format"], options["width"])
        if layouts := [own for own in layouts if stack.options.get("packing") in (None, own[1].packing)]:
            found.stack = stack.with_options(**layouts[0][1].options())
            found.conclude("stride", "likely", f"the rows line up {stride} bytes apart")
            _conclude_format(found, layouts)
    return found


def _check(stack: Stack, given: Layout, data: Bytes, size: int | None) -> list[Fault]:
    """A layout is questioned only if the picture is not already smooth both along and down."""
    along, down = roughness_of(data, given), misalignment(data, given.stride)
    if len(data) < 4 * given.stride or (along < 2 and down < 1.5):
        return []
    stride = find_stride(data, size) or given.stride
    if misalignment(data, stride) >= down - _CLEAR_GAIN / 2 or stride % given.stride == 0:
        stride = given.stride
    own = layouts_at(data, stride, given.name, given.width) if given.format.colour == "raw" else []
    as_given = next((cost for cost, layout in own if layout.packing == given.packing), along)

    def flag(layout: Layout) -> str:
        return stack.without_options("stride", "packing").with_options(**layout.options()).flag

    if own and own[0][0] < as_given - _CLEAR_GAIN:
        best = own[0][1]
        if (
            best.format.packing != "stream"
            and given.format._replace(big_endian=not given.format.big_endian) == best.format
        ):
            message = f"the image is far smoother with the bytes of each word swapped: use {flag(best)}"
            return [(BYTE_ORDER, message)]
        return [(PACKING, f"the image is far smoother with packing={best.packing}: use {flag(best)}")]
    every = layouts_at(data, stride)
    if every and every[0][0] < min(as_given, _NOISE) - 2 * _CLEAR_GAIN and as_given > _NOISE - 1:
        return [(PACKING, f"the image is far smoother as {every[0][1].name}: use {flag(every[0][1])}")]
    if stride != given.stride:
        mended = (
            given._replace(stride=stride)
            if stride >= given.line_bytes or not every
            else (layouts_at(data, stride, given.name) or every)[0][1]
        )
        return [(STRIDE, f"the rows line up {stride} bytes apart, not {given.stride}: use {flag(mended)}")]
    is_noise = _NOISE < as_given < np.inf and down > _NOISE - 1
    return [(NO_PICTURE, "neighbouring pixels are no more alike than random ones")] if is_noise else []
