"""What a receiver should be set to, in the terms of Linux's video-interfaces binding and media bus codes."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from pixelwire.detect.result import Result
from pixelwire.detect.v4l2 import v4l2_format
from pixelwire.frames.colours import Colours
from pixelwire.model.pixel_format import PixelFormat, format_named
from pixelwire.model.text import counted

Property = int | bool | list[int] | None

_NO_ORDER = "xxxx"  # in a media bus code, for a Bayer order that is not known


class Image(NamedTuple):
    media_bus_codes: list[str]
    width: int
    height: int | None
    embedded_lines: int | None = None


class Receiver(NamedTuple):
    """What the capture does not show is None."""

    properties: Mapping[str, Property]
    """Of the endpoint in the device tree."""
    picture: Image | None = None

    def to_dict(self) -> dict[str, Any]:
        image = {**self.picture._asdict(), "commands": self.commands()} if self.picture else {}
        return {**self.properties, **image}

    def commands(self) -> list[str]:
        """For the first of the formats that are possible. Names in capitals are for the user to fill in."""
        image = self.picture
        if not image or not (known := [code for code in image.media_bus_codes if _NO_ORDER not in code]):
            return []
        code, width, height = known[0].removeprefix("MEDIA_BUS_FMT_"), image.width, image.height or "HEIGHT"
        commands = [f"media-ctl -V '\"SENSOR\":0 [fmt:{code}/{width}x{height} field:none]'"]
        if fourcc := v4l2_format(code):
            commands.append(
                f"v4l2-ctl --set-fmt-video=width={width},height={height},pixelformat={shlex.quote(fourcc)} "
                "--stream-mmap --stream-count=1"
            )
        return commands

    def lines(self) -> Iterator[str]:
        if tree := [text for name, value in self.properties.items() if (text := _property_text(name, value))]:
            yield " ".join(tree)
        if self.properties.get("link-frequencies"):
            yield "the frequency is as measured: write the nearest one that the sensor's driver lists"
        if self.picture:
            codes, width, height, embedded = self.picture
            parts = [" or ".join(codes)] if codes else []
            parts.append(f"{width}x{height}" if height else f"width {width}")
            parts += [] if embedded is None else [counted(embedded, "embedded line")]
            yield ", ".join(parts)
        yield from self.commands()


def cells(values: list[int]) -> str:
    return f"<{' '.join(map(str, values))}>"


def _property_text(name: str, value: Property) -> str | None:
    """None for a property that is better left out, because it is unknown or has its default."""
    if value is None or value is False or (isinstance(value, list) and not any(value)):
        return None
    if value is True:
        return f"{name};"
    wide = "/bits/ 64 " if name == "link-frequencies" else ""
    return f"{name} = {wide}{cells(value if isinstance(value, list) else [value])};"


def picture_of(
    result: Result, name_of: Callable[[PixelFormat], str] = attrgetter("media_bus")
) -> Image | None:
    """`name_of` gives a format's media bus code on this link, with {} for a Bayer order.

    Bytes that were read as raw, and plainly are YUV or RGB, are told as that.
    """
    if not (frame := result.sample):
        return None
    height, colours = frame.height if frame.complete else None, result.colours or Colours(frame.index)
    if not result.has_pixels:
        return Image([], frame.width, height)
    if colours.formats and not frame.bayer:
        return Image(
            [f"MEDIA_BUS_FMT_{name_of(format_named(name))}" for name in colours.formats],
            frame.width // 2,
            height,
        )
    name = name_of(format_named(frame.format))
    orders = [frame.bayer] if frame.bayer else colours.bayer_candidates or [_NO_ORDER]
    names = [name.format(order) for order in orders] if "{}" in name else [name] * bool(name)
    if _NO_ORDER in "".join(names) and frame.bits <= 16:  # nothing shows a colour filter
        names.append(f"Y{frame.bits}_1X{frame.bits}")
    return Image([f"MEDIA_BUS_FMT_{own}" for own in names], frame.width, height)
