"""What a receiver should be set to, in the terms of Linux's video-interfaces binding and media bus codes."""

from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from pixelwire.detect.result import Result
from pixelwire.model.pixel_format import PixelFormat, format_named
from pixelwire.model.text import counted

Property = int | bool | list[int] | None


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
        return {**self.properties, **(self.picture._asdict() if self.picture else {})}

    def lines(self) -> Iterator[str]:
        if tree := [text for name, value in self.properties.items() if (text := _property_text(name, value))]:
            yield " ".join(tree)
        if self.picture:
            codes, width, height, embedded = self.picture
            parts = [" or ".join(codes)] if codes else []
            parts.append(f"{width}x{height}" if height else f"width {width}")
            parts += [] if embedded is None else [counted(embedded, "embedded line")]
            yield ", ".join(parts)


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
    """`name_of` gives a format's media bus code on this link, with {} for a Bayer order."""
    if not (frame := result.sample):
        return None
    name = name_of(format_named(frame.format))
    orders = (
        [frame.bayer] if frame.bayer else (result.colours and result.colours.bayer_candidates) or ["xxxx"]
    )
    codes = [f"MEDIA_BUS_FMT_{name.format(order)}" for order in (orders if "{}" in name else orders[:1])]
    return Image(codes if name else [], frame.width, frame.height if frame.complete else None)
