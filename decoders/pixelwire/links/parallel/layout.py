"""How the pixels of a format lie on a parallel bus."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from pixelwire.capture.pins import Pin, Wire
from pixelwire.model.errors import UsageError
from pixelwire.model.pixel_format import (
    COMPONENT_DEPTHS,
    FORMATS,
    PixelFormat,
    components,
    format_named,
    raw_words,
)
from pixelwire.model.text import counted

YUV422_FORMATS = tuple(name for name, entry in FORMATS.items() if entry.colour == "yuv422")
_RAW_FORMATS = tuple(f"raw{bits}" for bits in range(1, 17))
BUS_FORMATS = (*_RAW_FORMATS, *YUV422_FORMATS, "rgb565", "rgb565be")
BEAT_FORMATS = (*_RAW_FORMATS, *YUV422_FORMATS, *COMPONENT_DEPTHS)
"""Those of which a beat can hold whole pixels."""
_COMMON_FORMATS = ("raw8", "raw10", "raw12", "raw14", "raw16", "yuyv", "yuyv10", *COMPONENT_DEPTHS)


class BusLayout(NamedTuple):
    """How words are gathered so that, seen as bytes, they are lines of `format`."""

    format: PixelFormat
    pins: list[Pin | None]
    word_type: type[np.unsignedinteger[Any]]
    code_shift: int
    """Where a sync code's XY byte lies in a word."""
    samples: Sequence[Sequence[Pin]] = ()
    """For a beat of several samples, in place of `pins`: the pins of each, in the order of the line."""

    @property
    def all_ones(self) -> int:
        return sum(1 << bit for bit, pin in enumerate(self.pins) if pin)


class Convention(NamedTuple):
    """How a design packs whole pixels into a beat. Orders are from bit 0 up."""

    rgb: str = "bgr"
    yuv: str = "yuv"
    whole_bytes: bool = False
    """Each pixel is padded to whole bytes."""
    first_pixel_high: bool = False
    first_sample_high: bool = False
    """Of the two samples that a YUV422 pixel has."""


Field = tuple[int, int]
"""A sample's lowest bit and its width."""


def beat_fields(name: str, pixels: int, convention: Convention) -> list[Field]:
    """Where the samples of a beat lie, in the order of the line."""
    if name in COMPONENT_DEPTHS:
        letters = name[:3]
        depths = dict(zip(letters, COMPONENT_DEPTHS[name], strict=True))
        order = convention.rgb if letters == "rgb" else convention.yuv
        own = [
            (sum(depths[below] for below in order[: order.index(letter)]), depths[letter])
            for letter in letters
        ]
    else:
        bits = format_named(name).bits
        own = [(0, bits)] if name.startswith("raw") else [(0, bits), (bits, bits)]
        own = own[::-1] if convention.first_sample_high else own
    size = sum(width for _, width in own)
    size += -size % 8 * convention.whole_bytes
    places = range(pixels)[:: -1 if convention.first_pixel_high else 1]
    return [(place * size + low, width) for place in places for low, width in own]


def bits_needed(name: str, pixels: int, convention: Convention) -> int:
    return max(low + width for low, width in beat_fields(name, pixels, convention))


def raw_filling(bus: Wire, pixels: int) -> str:
    """The deepest raw format of which a beat holds this many pixels."""
    return f"raw{min(max(len(bus) // pixels, 1), 16)}"


def lay_out_beats(bus: Wire, name: str, pixels: int, convention: Convention) -> BusLayout:
    """The pixels start at bit 0, and any bits above them are padding."""
    if (needed := bits_needed(name, pixels, convention)) > len(bus):
        raise _misfit(
            f"{name} at {counted(pixels, 'pixel')} a clock needs {needed} bits", len(bus), pixels, convention
        )
    entry = components(name) if name in COMPONENT_DEPTHS else format_named(name)
    in_bytes = entry.bits == 8 or (entry.packing == "components" and entry.bits < 8)
    if not in_bytes and entry.packing != "components":
        entry = entry.as_words()
    samples = [bus[low : low + width] for low, width in beat_fields(name, pixels, convention)]
    return BusLayout(entry, [], np.uint8 if in_bytes else np.uint16, 0, samples)


def _misfit(why: str, width: int, pixels: int = 1, convention: Convention | None = None) -> UsageError:
    fitting = [
        name for name in _COMMON_FORMATS if bits_needed(name, pixels, convention or Convention()) <= width
    ]
    others = ", ".join(fitting) or (f"raw{width // pixels}" if width >= pixels else "none")
    return UsageError(f"{why}, but the bus has {width}; these formats fit: {others}")


def lay_out(bus: Wire, name: str | None) -> BusLayout:
    """A format narrower than the bus lies on its top pins. On a bus twice as wide, the high half comes first."""
    width = len(bus)
    if name is None or name.startswith("raw"):
        bits = int(name[3:]) if name else width
        if bits > min(width, 16):
            raise _misfit(f"raw{bits} needs {bits} bits" if name else "raw takes at most 16 bits", width)
        entry = FORMATS["raw8"] if bits == 8 else raw_words(bits)
        return BusLayout(entry, list(bus[-bits:]), np.uint8 if bits == 8 else np.uint16, max(bits - 8, 0))
    if name in COMPONENT_DEPTHS and name != "rgb565":
        return lay_out_beats(bus, name, 1, Convention())
    entry = FORMATS[name]
    bits = entry.bits if entry.colour == "yuv422" else 8
    if width < bits:
        raise _misfit(f"{name} needs at least {bits} bits", width)
    entry = entry if bits == 8 else entry.as_words()
    if width != 2 * bits or entry.colour == "jpeg":
        return BusLayout(entry, list(bus[-bits:]), np.uint8 if bits == 8 else np.uint16, bits - 8)
    if entry.colour == "rgb":
        return BusLayout(FORMATS["rgb565"], list(bus), np.uint16, 8)
    padding = [None] * (-bits % 8)
    return BusLayout(
        entry, [*bus[bits:], *padding, *bus[:bits]], np.uint16 if bits == 8 else np.uint32, bits - 8
    )


def lay_out_nibbles(bus: Wire, name: str, order: Literal["low-first", "high-first"]) -> BusLayout:
    entry = format_named(name)
    if len(bus) != 4 or entry.bits > 8 or entry.packing != "stream" or entry.colour == "jpeg":
        raise UsageError("nibbles= is for formats made of bytes, such as raw8, on a bus of 4 pins")
    return BusLayout(entry.in_nibbles(order), list(bus), np.uint8, 0)
