"""What a frame's pixels say about the wires of a parallel bus."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pixelwire.capture.names import Names
from pixelwire.detect.codes import BRIDGED_BITS, SUSPECT
from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import good_lines, has_samples, rgb565_roughness, samples_of
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import BitOrder, Picture, mend_high_bits, middle_of
from pixelwire.links.parallel.codes import BUS_ORDER, BUS_SHIFTED, STUCK_BIT, UNUSED_BITS
from pixelwire.links.parallel.pin_order import CLEAR_GAIN, cost_of, plain_order
from pixelwire.model.findings import Fault
from pixelwire.model.values import distinct_count, moving_bits

_RICH = 48  # distinct values; a picture with fewer may be a test pattern, which can use its bits in any way
_JUMP = 6  # in steps of green
_FEWEST_JUMPS = 48


def bus_faults(frame: Frame, stack: Stack, names: Names) -> Iterator[Fault]:
    """Faults of a parallel bus, which no check on the link itself would show. The plainest one is told alone."""
    pixels = good_lines(frame)
    if pixels.size < 256 or not has_samples(frame.format):
        return
    is_rgb = frame.format.startswith("rgb")
    bits, pins = 8 if is_rgb else frame.bits, names.bus_taps(stack.channels)
    samples = samples_of(middle_of(pixels), frame.format)
    levels = pixels if pixels.ndim == 2 else pixels[..., 0]
    plane = samples if is_rgb else middle_of(levels)
    if distinct_count(plane) < min(_RICH, 1 << bits - 2 if bits > 2 else 4):
        return
    reversal = cost_of(samples, bits) - cost_of(_reversed(samples, bits), bits)
    if reversal > CLEAR_GAIN:
        other = stack.with_bus(names.bus_channels(pins[::-1]))
        yield (
            BUS_ORDER,
            f"the image is {2**reversal:.1f} times smoother with the bus reversed: use {other.flag}",
        )
    elif bits >= 8 and _is_shifted(samples, bits):
        yield (
            BUS_SHIFTED,
            "levels often jump from near the top of the range to near the bottom, as if the top bits were lost",
        )
    elif is_rgb:
        yield from _rgb565_faults(samples, frame.format == "rgb565be", stack, names) if len(pins) == 8 else ()
    else:
        faults = list(_bit_faults(levels, plane, bits))
        yield from faults
        if all(code is UNUSED_BITS for code, _ in faults) and (order := mend_high_bits(plane, bits)):
            yield SUSPECT, _describe_mending(order, stack, names)


def _reversed(samples: Picture, bits: int) -> Picture:
    return plain_order(reversed(range(bits))).apply(middle_of(samples, 1 << 14))


def _is_shifted(samples: Picture, bits: int) -> bool:
    """RGB565's low byte wraps by nature. So both bytes must, unless the lowest pins are also not driven."""
    planes = [samples[:, first::2] for first in (0, 1)]
    if (samples & 3 == samples[0, 0] & 3).all():
        return any(_wraps(plane, bits) for plane in planes)
    return all(_wraps(plane, bits) and _runs_through_its_ends(plane, bits) for plane in planes)


def _wraps(plane: Picture, bits: int) -> bool:
    """In a scene, steps get rarer as they get larger."""
    plane, full = plane.astype(np.int32), 1 << bits
    steps = plane[:, 2:] - plane[:, :-2]
    if any(
        np.count_nonzero(((sign * steps - 1) & (full - 1)) < full // 4) > 0.95 * steps.size
        for sign in (1, -1)
    ):
        return False  # a test ramp, which wraps by design
    steps = np.abs(steps)
    large, halfway = (
        np.count_nonzero(steps > 0.7 * full),
        np.count_nonzero(np.abs(steps - full / 2) < 0.1 * full),
    )
    return bool(large > max(halfway, steps.size / 100))


def _runs_through_its_ends(plane: Picture, bits: int) -> bool:
    """A black and white chart has large steps too, but its levels pile up at the ends or stop short of them."""
    levels = np.bincount(plane.ravel() >> bits - 6, minlength=64)
    ends = np.concatenate([levels[-6:], levels[:6]])
    return bool(ends.min() > 0 and max(levels[0], levels[-1]) < 4 * np.sort(ends)[3])


def _rgb565_faults(data: Picture, high_first: bool, stack: Stack, names: Names) -> Iterator[Fault]:
    """Each pin carries a bit of both bytes. The low pins carry green's top bits, where a fault shows plainly."""
    data = middle_of(data, 1 << 15).astype(np.int32)

    def colours(data: Picture) -> list[Picture]:
        words = data[:, int(not high_first) :: 2] << 8 | data[:, int(high_first) :: 2]
        return [words >> 11 << 1, words >> 5 & 63, (words & 31) << 1]

    roughness, pins = rgb565_roughness(data, high_first), names.bus_taps(stack.channels)
    if_swapped = rgb565_roughness(data, not high_first)
    if rgb565_roughness(_reversed(data, 8), high_first) < 0.6 * min(roughness, if_swapped):
        other = stack.with_bus(names.bus_channels(pins[::-1]))
        yield BUS_ORDER, f"every colour is far smoother with the bus reversed: use {other.flag}"
        return
    if roughness > if_swapped:
        return  # the bytes are in the other order, which is told apart from this
    moving = moving_bits(data)
    if stuck := [pin for pin in range(8) if not moving >> pin & 1]:
        text = ", ".join(f"bit {pin} is always {data[0, 0] >> pin & 1}" for pin in stuck)
        is_busy = all(distinct_count(colour) >= 8 for colour in colours(data))
        yield (
            (STUCK_BIT, f"{text} in both bytes, though every colour varies")
            if is_busy and len(stuck) <= 2
            else (UNUSED_BITS, text)
        )
        return

    def steps(data: Picture) -> Picture:
        return np.asarray(sum(np.abs(np.diff(colour)) for colour in colours(data)))

    as_given, best, most = steps(data), None, _FEWEST_JUMPS
    for low, high in combinations(range(8), 2):
        differ = (data >> low ^ data >> high) & 1
        gains = as_given - steps(data ^ (differ << low | differ << high))
        mended, made = np.count_nonzero(gains >= _JUMP), np.count_nonzero(gains <= -_JUMP)
        if mended > most and mended > 5 * made:
            best, most = (low, high), int(mended)
    if best:
        order = [best[1] if bit == best[0] else best[0] if bit == best[1] else bit for bit in range(8)]
        yield BUS_ORDER, _describe_mending(plain_order(order), stack, names)


def _describe_mending(order: BitOrder, stack: Stack, names: Names) -> str:
    given = names.bus_taps(stack.channels)
    changed = [place for place, bit in enumerate(order.bits) if place != bit or order.inverted[place]]
    how = "inverted" if any(order.inverted) else "exchanged"
    change = f"bit{'s' * (len(changed) > 1)} {' and '.join(map(str, changed))} {how}"
    other = stack.with_bus(names.bus_channels([given[bit] for bit in order.bits], order.inverted))
    return f"the image has jumps in level that vanish with {change}: try {other.flag}"


def _bit_faults(pixels: Picture, sample: Picture, bits: int) -> Iterator[Fault]:
    if moving_bits(sample) & moving_bits(sample ^ sample >> 1) == (1 << bits) - 1:
        return  # every bit moves, and apart from its neighbour, so the rest of the frame need not be read
    mask, first = moving_bits(pixels), int(pixels[0, 0])
    moving = [bit for bit in range(bits) if mask >> bit & 1]
    still = {bit: f"bit {bit} is always {first >> bit & 1}" for bit in range(bits) if bit not in moving}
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
