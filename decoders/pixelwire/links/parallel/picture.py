"""What a frame's pixels say about the wires of a parallel bus."""

from collections.abc import Iterator

import numpy as np

from pixelwire.capture.names import Names
from pixelwire.detect.codes import BRIDGED_BITS, BYTE_ORDER, SUSPECT
from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import good_lines
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import (
    BitOrder,
    Picture,
    mend_high_bits,
    middle_of,
    roughness,
)
from pixelwire.links.parallel.codes import BUS_ORDER, STUCK_BIT, UNUSED_BITS
from pixelwire.model.findings import Fault

_RICH = 48  # distinct values; a picture with fewer may be a test pattern, which can use its bits in any way
_OTHER_PARITY = {"uyvy": "yuyv", "yuyv": "uyvy", "vyuy": "yvyu", "yvyu": "vyuy"}


def bus_faults(frame: Frame, stack: Stack, names: Names) -> Iterator[Fault]:
    """Faults of a parallel bus, which no check on the link itself would show."""
    pixels = good_lines(frame)
    if pixels.size < 256 or frame.format == "jpeg":
        return
    if frame.format.startswith("rgb565"):
        yield from _swapped_bytes(pixels, frame, stack)
        return
    if pixels.ndim == 3:
        yield from _swapped_luma(pixels, frame, stack)
        pixels = pixels[..., 0]
    sample = middle_of(pixels)
    if np.count_nonzero(np.bincount(sample.ravel())) >= min(
        _RICH, 1 << frame.bits - 2 if frame.bits > 2 else 4
    ):
        faults = list(_bit_faults(pixels, sample, frame.bits))
        yield from faults
        backwards = BitOrder(list(range(frame.bits))[::-1], [False] * frame.bits, []).apply(sample)
        if (ratio := (roughness(sample) + 1) / (roughness(backwards) + 1)) > 4:
            other = stack.with_bus(names.bus_channels(names.bus_taps(stack.channels)[::-1]))
            yield (
                BUS_ORDER,
                f"the picture is {ratio:.0f} times smoother with the bus reversed: use {other.flag}",
            )
        elif all(code is UNUSED_BITS for code, _ in faults) and (order := mend_high_bits(sample, frame.bits)):
            yield SUSPECT, _describe_mending(order, stack, names)


def _describe_mending(order: BitOrder, stack: Stack, names: Names) -> str:
    given = names.bus_taps(stack.channels)
    changed = [place for place, bit in enumerate(order.bits) if place != bit or order.inverted[place]]
    how = "inverted" if any(order.inverted) else "exchanged"
    change = f"bit{'s' * (len(changed) > 1)} {' and '.join(map(str, changed))} {how}"
    other = stack.with_bus(names.bus_channels([given[bit] for bit in order.bits], order.inverted))
    return f"the picture has jumps in level that vanish with {change}: try {other.flag}"


def _bit_faults(pixels: Picture, sample: Picture, bits: int) -> Iterator[Fault]:
    ever, always = int(np.bitwise_or.reduce(pixels, axis=None)), int(np.bitwise_and.reduce(pixels, axis=None))
    moving = [bit for bit in range(bits) if (ever ^ always) >> bit & 1]
    still = {bit: f"bit {bit} is always {always >> bit & 1}" for bit in range(bits) if bit not in moving}
    if stuck := [
        text for bit, text in still.items() if moving[0] < bit < moving[-1] and _is_crossed(sample, bit)
    ]:
        yield STUCK_BIT, f"{', '.join(stuck)}, though the bits on both sides change"
    elif still:
        yield UNUSED_BITS, ", ".join(still.values())
    differing = int(np.bitwise_or.reduce(pixels ^ pixels >> 1, axis=None))
    if bridged := [
        f"{bit} and {bit + 1}"
        for bit in moving
        if bit + 1 in moving and not differing >> bit & 1 and _stops_short(sample, bit)
    ]:
        yield BRIDGED_BITS, f"bits {', '.join(bridged)} are equal in every pixel"


def _is_crossed(sample: Picture, bit: int) -> bool:
    """Whether the bits below it take nearly all their values, as they must if the level passes through it."""
    below = min(bit, 3)
    return bool(np.bincount((sample >> bit - below & (1 << below) - 1).ravel(), minlength=1 << below).all())


def _stops_short(sample: Picture, bit: int) -> bool:
    """Whether many levels lie hard against those at which this bit and the next would differ.

    A dark or flat picture round a power of two has equal bits too, but its levels thin out before that.
    """
    distance = np.abs(2 * ((sample.astype(np.int32) & (4 << bit) - 1) - (2 << bit)) + 1) // 2 - (1 << bit)
    return int(np.count_nonzero(distance <= (1 << bit) // 16)) > max(8, sample.size // 200)


def _swapped_bytes(pixels: Picture, frame: Frame, stack: Stack) -> Iterator[Fault]:
    red, green, blue = middle_of(pixels).astype(np.uint16).transpose(2, 0, 1)
    words = (red << 11 | green << 5 | blue).byteswap()
    as_given = sum(map(roughness, (red, green >> 1, blue)))
    swapped = sum(map(roughness, (words >> 11, words >> 6 & 31, words & 31)))
    if as_given > 2 * swapped + 0.3:
        other = stack.with_options(format="rgb565" if frame.format == "rgb565be" else "rgb565be")
        yield (
            BYTE_ORDER,
            f"the picture is far smoother with each pixel's bytes swapped: use {other.flag}",
        )


def _swapped_luma(pixels: Picture, frame: Frame, stack: Stack) -> Iterator[Fault]:
    """Chroma read as luma alternates between U and V, and luma read as chroma gives U equal to V."""
    luma, blue, red = middle_of(pixels).astype(np.float32).transpose(2, 0, 1)
    alternation, step = (
        float(np.abs(luma[:, 0::2] - luma[:, 1::2]).mean()),
        float(np.abs(luma[:, 2:] - luma[:, :-2]).mean()),
    )
    if alternation > 3 * step + 1 and alternation > 3 * float(np.abs(blue - red).mean()):
        other = stack.with_options(format=_OTHER_PARITY[frame.format[:4]] + frame.format[4:])
        yield (
            BYTE_ORDER,
            f"luma and chroma are exchanged: use {other.flag}. Whether U or V comes first cannot be told",
        )
