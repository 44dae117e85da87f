"""The channels, options, findings and facts of `dvp`, and how its options lay pixels on the bus."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pixelwire.capture.pins import Wire
from pixelwire.links.parallel.bus import BUS_ROLES, CLOCK_OPTIONS, CLOCK_ROLE, BusFacts, bus_of
from pixelwire.links.parallel.layout import (
    BEAT_FORMATS,
    BUS_FORMATS,
    BusLayout,
    Convention,
    lay_out,
    lay_out_beats,
    lay_out_nibbles,
    raw_filling,
)
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder, Role
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import Code
from pixelwire.model.options import Option, whole_number
from pixelwire.model.pixel_format import COMPONENT_DEPTHS, YUV422_ORDERS

LEVELS = ("high", "low")

DECODER = Decoder(
    id="dvp",
    title="Parallel with HSYNC/VSYNC",
    description="A digital video port: raw, YUV, RGB or JPEG, from half a pixel to 16 pixels per clock.",
    roles=(
        CLOCK_ROLE,
        Role("hsync", "HSYNC, HREF or line valid", required=True),
        Role("vsync", "VSYNC or frame valid"),
        Role("enable", "a data enable that pauses inside lines"),
        *BUS_ROLES,
        *(Role(name[0], f"in place of d: {name}", bus=True) for name in ("red", "green", "blue")),
    ),
    options=(
        *CLOCK_OPTIONS,
        Option(
            "format",
            "the pixels; else raw at the bus's width",
            choices=(*dict.fromkeys(BUS_FORMATS + BEAT_FORMATS), "jpeg"),
        ),
        Option("pixels", "pixels in each clock", convert=whole_number(1, 16)),
        Option("first", "the end of the bus that has a clock's first pixel", choices=("low", "high")),
        Option(
            "nibbles", "the order of a byte's halves on a bus of 4 pins", choices=("low-first", "high-first")
        ),
        Option("hsync_valid", "HSYNC's level while pixels come", choices=LEVELS),
        Option("vsync_valid", "VSYNC's level while lines come", choices=LEVELS),
    ),
    annotations={"sync": "VSYNC edge", **FRAME_ANNOTATIONS},
    rows={"syncs": ("sync",), **FRAME_ROWS},
    binaries=FRAME_BINARIES,
)

SYNC_GLITCH = Code(
    "dvp.sync_glitch",
    "warning",
    "{count} sync pulse{s} too short to be real ignored",
    "Crosstalk or a long ground lead does this. A receiver that takes the sync pins unclocked would trip.",
    meaning="HSYNC or VSYNC has a pulse that is too short to be real. It was ignored.",
    simulation_hint="Look for a sync that comes from logic and not from a register.",
)
OUTSIDE_FRAME = Code(
    "dvp.outside_frame",
    "note",
    "{count} line{s} outside VSYNC left out",
    "Many sensors keep HSYNC running in vertical blanking. If these lines are the image, invert vsync_valid.",
    meaning="Some lines come while VSYNC marks vertical blanking. They were left out.",
)
ENDLESS_LINE = Code(
    "dvp.endless_line",
    "error",
    "{count} line{s} too long to be one",
    "HSYNC is stuck, or hsync_valid must be inverted.",
    meaning="HSYNC stays active for longer than any line can be.",
)

NO_DATA = Code(
    "dvp.no_data",
    "error",
    "",
    "The size and the rates were measured, but no pixel was seen. Probe the data pins too, or name them with d=.",
    meaning="Only the clock and the sync pins were probed.",
    cause="capture",
)

NO_CLOCK = Code(
    "dvp.no_clock",
    "error",
    "",
    "Probe the pixel clock too, or let the debug core sample on it.",
    meaning="Each word lasts for several samples, and the pixel clock was not probed.",
    cause="capture",
)


@dataclass(frozen=True, kw_only=True)
class DvpFacts(BusFacts):
    hsync_valid: str
    vsync_valid: str | None
    vsync_pulse: bool | None

    @property
    def vsync_active(self) -> int | None:
        """The level of the pulse if VSYNC is one, and else its level during the frame."""
        if self.vsync_valid is None or self.vsync_pulse is None:
            return None
        return int((self.vsync_valid == "high") != self.vsync_pulse)


def data_bus(wires: Mapping[str, Wire]) -> Wire:
    """Empty if only the sync pins are probed. Separate colours make one bus, with red on top."""
    colours = [role for role in "bgr" if role in wires]
    has_bus = any(re.fullmatch(r"d\d*", role) for role in wires)
    if colours and (has_bus or len(colours) < 3):
        raise UsageError("dvp: give either the bus as d=, or all three of r=, g= and b=")
    return bus_of(wires) if has_bus else tuple(pin for role in colours for pin in wires[role])


def convention_of(first: str | None) -> Convention:
    return Convention(first_pixel_high=first == "high", first_sample_high=True)


def layout_of(wires: Mapping[str, Wire], options: Mapping[str, Any]) -> BusLayout:
    bus, name, pixels = data_bus(wires), options["format"], options["pixels"] or 1
    if "r" in wires:
        name = "rgb" + "".join(str(len(wires[role])) for role in "rgb")
        if name not in COMPONENT_DEPTHS or pixels > 1 or options["format"] not in (None, name):
            known = ", ".join(name for name in COMPONENT_DEPTHS if name.startswith("rgb"))
            raise UsageError(f"dvp: r, g and b make {name}; they must make one pixel of {known}")
        return lay_out_beats(bus, name, 1, Convention())
    if options["nibbles"] or is_in_nibbles(len(bus), name):
        return lay_out_nibbles(bus, name or "raw8", options["nibbles"] or "low-first")
    if pixels == 1:
        # Until the picture has settled its format, a bus too wide for raw is read by its top 16 bits.
        return lay_out(bus, name or (None if len(bus) <= 16 else "raw16"))
    name = name or raw_filling(bus, pixels)
    if name not in BEAT_FORMATS:
        raise UsageError(f"dvp: {name} comes one byte per clock, so it takes no pixels=")
    return lay_out_beats(bus, name, pixels, convention_of(options["first"]))


def is_in_nibbles(width: int, name: str | None) -> bool:
    return width == 4 and name in ("raw8", "rgb565", "rgb565be", *YUV422_ORDERS)
