"""Judges from the picture how many pixels of which format a wide bus carries.

The right way to cut a beat into samples is the one in which each sample is best foretold by the one before it
of the same colour. The cost of a way is the number of bits that it takes to write down the differences.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.detect.evidence import Conclusion
from pixelwire.frames.colours import luma_place
from pixelwire.frames.smoothness import step_cost
from pixelwire.links.parallel.layout import Convention, beat_fields, bits_needed
from pixelwire.model.pixel_format import format_named
from pixelwire.model.text import counted

_PIXEL_COUNTS = (1, 2, 4, 8)
_FORMATS = (
    "raw8",
    "raw10",
    "raw12",
    "raw14",
    "raw16",
    "yuyv",
    "uyvy",
    "rgb888",
    "rgb101010",
    "rgb121212",
    "rgb565",
    "rgb666",
)
_LIKENESS_WEIGHT = 0.1
_CLEAR = 0.06  # of the cost


class BeatFormat(NamedTuple):
    name: str
    pixels: int
    convention: Convention

    def __str__(self) -> str:
        order = ", the first in the high bits" * (self.convention.first_pixel_high and self.pixels > 1)
        return f"{self.name} at {counted(self.pixels, 'pixel')} a clock{order}"


def judge_beats(
    bits: NDArray[np.uint8], conventions: Sequence[Convention], name: str | None, pixels: int | None
) -> tuple[BeatFormat, Conclusion] | None:
    """`bits` is [line, beat, bit]. A `name` or a count of `pixels` that is given stands. None if nothing fits."""
    width = bits.shape[2]
    top = int(np.flatnonzero(bits.any(axis=(0, 1))).max(initial=0))
    every = [
        BeatFormat(*choice)
        for choice in product(
            [name] if name else _FORMATS, [pixels] if pixels else _PIXEL_COUNTS, conventions
        )
    ]
    fitting = [own for own in every if bits_needed(*own) <= width]
    # Padding fills the last byte; more than that is possible only where the top bits are zeros.
    snug = [own for own in fitting if bits_needed(*own) > max(width - 8, top)]
    loose = [own for own in fitting if bits_needed(*own) > top]
    # Ways that differ only in the order of a pixel's components cannot be told apart, so the first stands.
    distinct: dict[object, BeatFormat] = {}
    for own in snug or loose or fitting:
        fields = beat_fields(*own)
        distinct.setdefault(
            (own.name, own.pixels > 1 and own.convention.first_pixel_high, *sorted(fields)), own
        )
    choices = list(distinct.values())
    if not choices:
        return None
    costs = {own: _cost(bits, own) for own in choices}
    best = min(choices, key=lambda own: round(costs[own], 2))
    rivals = [
        own for own in choices if costs[own] < (1 + _CLEAR) * costs[best] + 0.05 and not _is_deeper(own, best)
    ]
    # Of two orders that are about as smooth, the usual one stands.
    best = next((own for own in rivals if own[:2] == best[:2]), best)
    if len(choices) == 1:
        return best, Conclusion("format", "likely", f"{best}: nothing else fits {width} bits")
    if len(rivals) > 1:
        others = " or ".join(dict.fromkeys(str(own) for own in rivals[:4] if own != best))
        return best, Conclusion(
            "format", "undecidable", f"taken as {best}; {others} gives as smooth an image"
        )
    return best, Conclusion(
        "format", "likely", f"{best}: of the formats that fit {width} bits, it gives the smoothest image"
    )


def _is_deeper(one: BeatFormat, other: BeatFormat) -> bool:
    """The same pixel with more zeros on top is no other picture."""
    return one != other and one.pixels == other.pixels == 1 and one.name[:3] == other.name[:3] == "raw"


def _cost(bits: NDArray[np.uint8], choice: BeatFormat) -> float:
    """In bits a beat."""
    fields, colour = beat_fields(*choice), format_named(choice.name).colour
    samples = np.stack([bits[..., low : low + size] @ (1 << np.arange(size)) for low, size in fields], axis=2)
    lines = samples.reshape(len(bits), -1)

    if colour == "yuv422":
        luma = choice.name.index("y")
        each = (step_cost(lines[:, luma::2], 1) + step_cost(lines[:, 1 - luma :: 2], 2)) / 2
        # Samples that lie far from grey are no chroma, and cost a bit more.
        each += luma_place(lines) != luma and bool(np.abs(lines[:, 1 - luma :: 2] - 128).mean() > 32)
    else:  # raw pixels are grey, or a Bayer mosaic
        each = step_cost(lines, 1, 2) if colour == "raw" else step_cost(lines, 3)
    # A nearly flat picture is smooth however it is cut. But its colours, rightly cut, are mostly alike.
    each += _LIKENESS_WEIGHT * step_cost(lines, 2 if colour == "yuv422" else 1)
    covered = {bit for low, size in fields for bit in range(low, low + size)}
    left_out = bits[..., [bit for bit in range(bits.shape[2]) if bit not in covered]]
    return each * len(fields) + float(left_out.any(axis=(0, 1)).sum()) * (
        not choice.convention.whole_bytes or 0.25
    )
