"""A decoder's description of itself. Help, `--show` and option checking come from it."""

from collections.abc import Mapping
from typing import NamedTuple

from pixelwire.model.options import Option


class Role(NamedTuple):
    """A decoder's channel."""

    name: str
    help: str
    required: bool = False
    bus: bool = False
    """It may be several bits wide."""
    clock: bool = False


class Decoder(NamedTuple):
    id: str
    title: str
    description: str
    stacks_on: tuple[str, ...] = ()
    roles: tuple[Role, ...] = ()
    options: tuple[Option, ...] = ()
    annotations: Mapping[str, str] = {}
    """Each class's name and what it shows."""
    rows: Mapping[str, tuple[str, ...]] = {}
    """Each row's name and its classes."""
    binaries: Mapping[str, str] = {}
    row_titles: Mapping[str, str] = {}
    """For a row that is not just its name with a capital."""
    listed: Mapping[str, str] = {}
    """For a control bus: the classes that belong in a list of its traffic, each with a short title."""
    unlisted_texts: tuple[str, ...] = ()
    """Annotations of those classes that only repeat what the one beside them says."""
    has_packets: bool = False
    """It can fill the table that --packets prints."""
    takes_bytes: str | None = None
    """For a decoder that can read a file of bytes: what to do with a capture that is not one."""

    def row_title(self, row: str) -> str:
        return self.row_titles.get(row, row.capitalize())


# What every decoder that gives frames can show.
FRAME_ANNOTATIONS = {"line": "Line of a frame", "frame": "Frame", "warning": "Warning or error"}
FRAME_ROWS = {"lines": ("line",), "frames": ("frame",), "warnings": ("warning",)}
FRAME_BINARIES = {
    "pixels": "Each frame's pixels, 8 or 16 bits little-endian, as ffmpeg's rawvideo takes them"
}
