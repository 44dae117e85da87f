"""What HiSPi's codes do not say, and its pixels and embedded lines may: bit order, filler, width, lane order."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from pixelwire.detect import codes
from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import good_lines
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import RICH_VALUES, Picture, middle_of, roughness
from pixelwire.links.hispi.decoder import EMBEDDED_DATA, SP8
from pixelwire.links.serial.choice import in_order
from pixelwire.links.serial.lane_order import lane_faults
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.links.serial.words import Words, reversed_words
from pixelwire.model.findings import Fault
from pixelwire.model.values import distinct_count

# The tagged format of CCS: 0A, and then pairs of a tag and a value. It opens with an address and a register.
_OPENING = {0: 0x0A, 1: 0xAA, 3: 0xA5, 5: 0x5A}
_MOST_TAGGED_LANES = 4  # with more, the opening does not tell every lane apart
_MUCH_SMOOTHER = 3
_FEWEST_PIXELS = 32


def embedded_words(*frames: Frame) -> Words | None:
    """The start of the first good line of embedded data."""
    beside = (own for frame in frames for own in frame.side_packets)
    packets = (own for own in beside if own.data_type == EMBEDDED_DATA and own.good)
    return next((np.frombuffer(own.data[:96], "<u2") for own in packets if len(own.data) >= 16), None)


def tagged_order(words: Words, lanes: int, bits: int) -> list[int] | None:
    """The one order of the lanes in which the words' top bytes open as tagged registers do."""
    if lanes > _MOST_TAGGED_LANES or len(words) < 8:
        return None
    values = (words >> bits - 8).tolist()
    fitting = [
        list(order)
        for order in permutations(range(lanes))
        if all(values[place - place % lanes + order[place % lanes]] == tag for place, tag in _OPENING.items())
    ]
    return fitting[0] if len(fitting) == 1 else None


def is_turned(pixels: Picture, lanes: int, bits: int) -> bool | None:
    """Whether the picture is far smoother with each pixel's bits reversed. None if neither way is.

    Each lane's pixels are set beside its own, so the lanes may be in any order.
    """
    own = middle_of(pixels, 1 << 14)[:, ::lanes].astype(np.uint16)
    if own.size < _FEWEST_PIXELS:
        return None
    plain, turned = (roughness(way) + 1 for way in (own, reversed_words(own, bits)))
    return turned < plain if max(plain, turned) > _MUCH_SMOOTHER * min(plain, turned) else None


def has_filler(pixels: Picture, lanes: int, bits: int) -> bool:
    """Every lane of every line starts with the word 1, in one bit order, and the picture does not go on so."""
    if pixels.shape[1] < 2 * lanes or not len(pixels):
        return False
    first, second = pixels[:, :lanes], pixels[:, lanes : 2 * lanes]
    return any((first == word).all() and (second == word).mean() <= 0.5 for word in (1, 1 << bits - 1))


def width_before_idle(pixels: Picture, lanes: int) -> tuple[int, bool]:
    """Also whether it is clear.

    The rows run up to the next code. Idle words are the same on every line, and repeat after one or two.
    """
    rounds = middle_of(pixels, 1 << 18)[:, : pixels.shape[1] // lanes * lanes]
    rounds = rounds.reshape(len(rounds), -1, lanes)
    count = rounds.shape[1]
    if count < 4:
        return pixels.shape[1], False
    is_idle = rounds == rounds[0, count - 2 + (np.arange(count) - count) % 2]
    busy = np.flatnonzero(~is_idle.all(axis=(0, 2)))
    if not len(busy) or busy[-1] >= count - 2:
        return count * lanes, False
    last = int(busy[-1])
    # A picture's own edge can pass for idle words if it is saturated, or part of a test pattern.
    is_noisy = distinct_count(rounds[:, max(last - 15, 0) : last + 1]) >= RICH_VALUES
    return (last + 1) * lanes, is_noisy and bool(is_idle[:, last].mean() < 0.25)


def _inverted_in_sp8(pixels: Picture, lanes: int, bits: int) -> list[int]:
    """Inverted, an idle word of 0 and the code for a line pass for that code and a pixel of all ones."""
    if len(pixels) < 4 or pixels.shape[1] < 2 * lanes:
        return []
    is_ones = pixels[:, : 2 * lanes] == (1 << bits) - 1
    is_noisy = [distinct_count(pixels[:, lanes + lane]) > 2 for lane in range(lanes)]
    suspects = is_ones[:, :lanes].all(axis=0) & ~is_ones[:, lanes:].any(axis=0) & is_noisy
    return list(np.flatnonzero(suspects).tolist())


def picture_faults(frame: Frame, stack: Stack) -> Iterator[Fault]:
    lanes, pixels, words = lanes_of(stack), good_lines(frame), embedded_words(frame)
    count, bits = len(lanes), frame.bits
    if stack.options.get("mode") == SP8 and (inverted := _inverted_in_sp8(pixels, count, bits)):
        mended = {f"d{lane}": f"~{lanes[lane]}".removeprefix("~~") for lane in inverted}
        which = " and ".join(f"lane {lane} ({lanes[lane].lstrip('~')})" for lane in inverted)
        evidence = "its code comes a word early, and its first pixel is always all ones"
        yield codes.POLARITY, f"{which} is inverted: {evidence}; use {stack.with_channels(**mended).flag}"
        return
    order = None if words is None else tagged_order(words, count, bits)
    tags_turned = words is not None and not order and tagged_order(reversed_words(words, bits), count, bits)
    if tags_turned or (not order and pixels.size and is_turned(pixels, count, bits)):
        other = "lsb-first" if stack.options.get("bitorder") == "msb-first" else "msb-first"
        evidence = "the embedded line has its tags" if tags_turned else "the image is far smoother"
        code = codes.BIT_ORDER._replace(
            hint="Set the receiver to the bit order that the sensor's registers choose."
        )
        yield (
            code,
            f"{evidence} with each pixel's bits reversed: use {stack.with_options(bitorder=other).flag}",
        )
    elif order and order != sorted(order):
        evidence = f"the embedded line has its tags only with the lanes on {', '.join(lanes[lane] for lane in order)}"
        yield codes.LANE_ORDER, f"{evidence}: use {in_order(stack, order).flag}"
    elif not order:
        if words is not None and count < _MOST_TAGGED_LANES and _OPENING[0] in words[:count] >> bits - 8:
            code = codes.SUSPECT._replace(hint="Every lane carries part of every line, so probe them all.")
            yield (
                code,
                "the embedded line opens as tagged registers do, but its tags are missing, as lanes may be",
            )
        yield from lane_faults(frame, stack)
