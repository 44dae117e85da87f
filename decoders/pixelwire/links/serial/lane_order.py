"""What a frame's pixels say about the order of lanes that take them in turn."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pixelwire.detect import codes
from pixelwire.detect.evidence import Found
from pixelwire.detect.naming import name_order
from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import good_lines
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import LaneCosts, is_much_smoother, middle_of, roughness
from pixelwire.links.serial.choice import in_order
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.findings import Fault


def lane_faults(frame: Frame, stack: Stack) -> Iterator[Fault]:
    """The lanes all have the same codes, but out of order they make a picture rough only across."""
    lanes, pixels = lanes_of(stack), middle_of(good_lines(frame), 1 << 15)
    count = len(lanes)
    if count < 2 or len(pixels) < 4:
        return
    costs = LaneCosts(pixels, count)
    order, clear = costs.best_order(list(range(count)))
    if order == sorted(order):
        return
    for one, other in combinations(range(count), 2):
        if np.array_equal(pixels[:, one::count], pixels[:, other::count]):
            if roughness(pixels[:, one::count].T) > 1:  # a test pattern may repeat pixels, but has no noise
                yield codes.BRIDGED_BITS, f"{lanes[one]} and {lanes[other]} carry the same pixels"
            return
    order = order if clear else costs.best_order(name_order(lanes))[0]
    flag = in_order(stack, order).flag
    if is_much_smoother(pixels, order):
        which = "the smoothest is" if clear else "several are about as good; one is"
        yield (
            codes.LANE_ORDER,
            f"the image is much smoother with the lanes in another order; {which} {flag}",
        )
    elif clear:
        yield codes.SUSPECT, f"the image is smoother with the lanes in another order: try {flag}"


def conclude_lane_order(
    found: Found, frame: Frame | None, order: list[int], is_clear: bool, is_named: bool
) -> None:
    """`order` is the smoothest. The order of the names stands unless that one is clearly much smoother."""
    if is_named and not (is_clear and frame and is_much_smoother(frame.pixels, order)):
        found.conclude("lane order", "likely", "by the channels' names; no other is clearly much smoother")
        return
    found.stack = in_order(found.stack, order)
    evidence = "it gives the smoothest image" if is_clear else "no order gives a clearly smoother image"
    found.conclude("lane order", "likely" if is_clear else "undecidable", evidence)
