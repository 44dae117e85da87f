"""A decoded frame."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pixelwire.model.text import counted


class SidePacket(NamedTuple):
    """Embedded data, an optical-black line or another packet that came with a frame but is not picture."""

    data_type: int
    data: bytes
    good: bool


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One picture, as it was on the wire. It owns its pixels.

    `pixels` is (height, width) for raw formats, right-justified and unscaled. For the others it is
    (height, width, 3): Y, U, V with the chroma repeated, or R, G, B each at its own depth.
    """

    index: int
    vc: int
    format: str
    bits: int
    pixels: NDArray[Any]
    complete: bool
    """The frame's start and its end were both captured."""
    bad_lines: list[int]
    """Lines that failed a check (kept as received) or are known to be lost (zeros)."""
    has_start: bool = False
    """Its start was captured, so row 0 is the sensor's first line."""
    checked: bool = False
    """The link has a CRC. Without one, a line that is not in `bad_lines` may still be wrong."""
    number: int | None = None
    """The transmitter's own frame number, if it sends one."""
    time: float | None = None
    """When the frame began, in seconds."""
    bayer: str | None = None
    black_level: float | None = None
    side_packets: tuple[SidePacket, ...] = ()
    jpeg: bytes | None = None
    """The file as it was sent, when the format is JPEG."""
    span: tuple[int, int] = (0, 0)
    """The first and last tick: sample numbers, or a VCD's own time steps."""
    exposure: int | None = None
    """Which exposure of an HDR picture it is, from 0 for the longest."""

    @property
    def height(self) -> int:
        return int(self.pixels.shape[0])

    @property
    def width(self) -> int:
        return int(self.pixels.shape[1])

    def __repr__(self) -> str:
        parts = [
            f"VC{self.vc} {self.width}x{self.height} {self.format}{f' {self.bayer}' if self.bayer else ''}",
            "" if self.exposure is None else f"exposure {self.exposure}",
            "" if self.complete else "partial",
            counted(len(self.bad_lines), "bad line") if self.bad_lines else "",
        ]
        return f"<Frame {self.index}: {', '.join(filter(None, parts))}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.pixels, dtype, copy=copy)

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        import io

        from PIL import Image

        from pixelwire.frames.preview import preview

        file = io.BytesIO()
        Image.fromarray(preview(self)).save(file, "PNG", compress_level=2)
        return file.getvalue()


def is_rgb(frame: Frame) -> bool:
    """Whether its three planes are R, G and B. A JPEG is decoded to those."""
    return frame.format.startswith(("rgb", "jpeg"))


def frame_text(frame: Frame) -> str:
    """Its annotation."""
    remarks = "" if frame.complete else ", partial"
    remarks += f", {counted(len(frame.bad_lines), 'bad line')}" if frame.bad_lines else ""
    remarks += "" if frame.exposure is None else f", exposure {frame.exposure}"
    return f"Frame {frame.index}: VC{frame.vc} {frame.width}x{frame.height} {frame.format}{remarks}"
