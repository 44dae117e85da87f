"""The areas of a frame: finding its layout, measuring its optical black, and cutting the picture out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pixelwire.control.formula import Formula, shift_bayer
from pixelwire.control.profile import Layout
from pixelwire.control.state import State
from pixelwire.frames.frame import Frame
from pixelwire.frames.unpack import Rows, unpack
from pixelwire.model.pixel_format import FORMATS


class Area(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)


class Areas(NamedTuple):
    layout: str
    picture: Area
    optical_black: Area | None
    implied: dict[str, int]
    """What the frame's size shows of the registers."""


def find_areas(state: State, frame: Frame) -> Areas | None:
    """By the first layout that fits the frame's size and that no register speaks against."""
    for layout in state.profile.layouts:
        # A layout that stretches would also fit what is left of a frame cut by the capture's edge.
        stretches = any("height" in side.names for side in layout.picture)
        if (frame.complete or not stretches) and (areas := _fit(layout, state, frame)):
            return areas
    return None


def _fit(layout: Layout, state: State, frame: Frame) -> Areas | None:
    def number(formula: Formula) -> int:
        value = state.evaluate(formula, {"width": frame.width, "height": frame.height}).number
        return -1 if value is None else int(value)

    def area(sides: tuple[Formula, ...]) -> Area | None:
        left, top, width, height = map(number, sides) if sides else (0, 0, 0, 0)
        inside = 0 <= left < left + width <= frame.width and 0 <= top < top + height <= frame.height
        return Area(left, top, width, height) if inside else None

    if number(layout.when) <= 0:
        return None
    implied = {name: number(formula) for name, formula in layout.implies.items()}
    picture = area(layout.picture)
    if not picture or not all(state.could_hold(name, value) for name, value in implied.items()):
        return None
    return Areas(layout.name, picture, area(layout.optical_black), implied)


def optical_black_level(frame: Frame, area: Area | None, data_type: int | None) -> float | None:
    """The mean of the shielded pixels, in the frame or in packets beside it. Bad lines are left out."""
    if area:
        good = ~np.isin(np.arange(area.top, area.top + area.height), frame.bad_lines)
        return float(frame.pixels[area.slices][good].mean()) if good.any() else None
    lines = [packet.data for packet in frame.side_packets if packet.data_type == data_type and packet.good]
    return _packed_mean(b"".join(lines), frame.bits)


def _packed_mean(data: bytes, bits: int) -> float | None:
    """The mean of raw pixels that are packed as CSI-2 packs them."""
    layout = FORMATS[f"raw{bits}"] if bits in (8, 10, 12, 14) else None
    if not data or not layout or len(data) % layout.group_bytes:
        return None
    zero = np.zeros(1, np.int64)
    row = Rows(np.frombuffer(data, np.uint8), zero, np.array([len(data)], np.int32), zero)
    return float(unpack(layout, [row], 1, layout.width_of(len(data))).mean())


def crop_frame(frame: Frame, area: Area) -> Frame:
    return replace(
        frame,
        pixels=frame.pixels[area.slices].copy(),
        bad_lines=[line - area.top for line in frame.bad_lines if 0 <= line - area.top < area.height],
        bayer=frame.bayer and shift_bayer(frame.bayer, area.left, area.top),
    )
