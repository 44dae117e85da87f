"""A pixel format is a small value: what the samples mean, their depth, and how a line's bytes hold them.

The packings follow MIPI CSI-2 v3.0, section 11.
"""

from typing import Literal, NamedTuple

Packing = Literal["split", "stream", "halves", "words", "components"]
"""
split   a byte a sample with its top 8 bits, then the group's low bits (RAW10, RAW12, RAW14)
stream  samples one after another, lowest bit first (RAW6, RAW7, RAW8, the RGB formats)
halves  each sample cut in two, the high half first, packed as samples of half the depth (RAW16/20/24)
words   a little-endian 16-bit word a sample, as a parallel bus or a receiver's buffer gives them
components  three samples a pixel (R, G, B or Y, U, V), each a byte, or a 16-bit word if deeper than 8 bits
"""

BAYER_ORDERS = ("RGGB", "GRBG", "GBRG", "BGGR")


class PixelFormat(NamedTuple):
    name: str
    colour: Literal["raw", "yuv422", "yuv420", "yuv420_legacy", "yuv444", "rgb", "jpeg"]
    bits: int
    """The depth of one sample; for RGB, of the deepest component."""
    packing: Packing
    group_pixels: int
    group_bytes: int
    """A line is a whole number of groups. For YUV420 this describes a line of luma alone."""
    order: str = ""
    """For YUV422, the samples in wire order. For RGB in two bytes, 'be' if the high byte comes first."""
    media_bus: str = ""
    """Linux's MEDIA_BUS_FMT name on a serial link; {} stands for the Bayer order."""
    nibbles: Literal["low-first", "high-first"] | None = None
    """Each byte came as two halves, which lie in two bytes of the line."""
    big_endian: bool = False
    left_justified: bool = False
    """These two are for samples in 16-bit words."""

    def width_of(self, line_bytes: int) -> int:
        return line_bytes * self.group_pixels // self.group_bytes

    def in_nibbles(self, order: Literal["low-first", "high-first"]) -> "PixelFormat":
        return self._replace(nibbles=order, group_bytes=2 * self.group_bytes)

    def as_words(self) -> "PixelFormat":
        """The same raw or YUV422 samples, each in a 16-bit word."""
        pixels, size = (1, 2) if self.colour == "raw" else (2, 8)
        return self._replace(packing="words", group_pixels=pixels, group_bytes=size)


def _raw(bits: int, packing: Packing, pixels: int) -> PixelFormat:
    return PixelFormat(f"raw{bits}", "raw", bits, packing, pixels, bits * pixels // 8, "", _raw_bus(bits))


def _raw_bus(bits: int) -> str:
    return f"S{{}}{bits}_1X{bits}" if bits in (8, 10, 12, 14, 16, 20) else ""


def raw_words(bits: int) -> PixelFormat:
    """Raw samples of any depth to 16, each in a 16-bit word."""
    return PixelFormat(f"raw{bits}", "raw", bits, "words", 1, 2, "", _raw_bus(bits))


YUV422_ORDERS = ("uyvy", "yuyv", "vyuy", "yvyu")

FORMATS = {
    entry.name: entry
    for entry in (
        _raw(6, "stream", 4),
        _raw(7, "stream", 8),
        _raw(8, "stream", 1),
        _raw(10, "split", 4),
        _raw(12, "split", 2),
        _raw(14, "split", 4),
        _raw(16, "halves", 1),
        _raw(20, "halves", 2),
        _raw(24, "halves", 1),
        *(
            PixelFormat(order, "yuv422", 8, "stream", 2, 4, order, f"{order.upper()}8_1X16")
            for order in YUV422_ORDERS
        ),
        *(
            PixelFormat(f"{order}10", "yuv422", 10, "split", 2, 5, order, f"{order.upper()}10_1X20")
            for order in YUV422_ORDERS
        ),
        PixelFormat("yuv420", "yuv420", 8, "stream", 2, 2, "", "UYYVYY8_0_5X24"),
        PixelFormat("yuv420_10", "yuv420", 10, "split", 4, 5, "", "UYYVYY10_0_5X30"),
        PixelFormat("yuv420_csps", "yuv420", 8, "stream", 2, 2),
        PixelFormat("yuv420_10_csps", "yuv420", 10, "split", 4, 5),
        PixelFormat("yuv420_legacy", "yuv420_legacy", 8, "stream", 2, 3, "", "UYVY8_1_5X8"),
        PixelFormat("rgb444", "rgb", 4, "stream", 1, 2, "", "RGB444_1X12"),
        PixelFormat("rgb555", "rgb", 5, "stream", 1, 2, "", "RGB555_2X8_PADHI_LE"),
        PixelFormat("rgb565", "rgb", 6, "stream", 1, 2, "", "RGB565_1X16"),
        PixelFormat("rgb565be", "rgb", 6, "stream", 1, 2, "be", "RGB565_2X8_BE"),
        PixelFormat("rgb666", "rgb", 6, "stream", 4, 9, "", "RGB666_1X18"),
        PixelFormat("rgb888", "rgb", 8, "stream", 1, 3, "", "RGB888_1X24"),
        PixelFormat("jpeg", "jpeg", 8, "stream", 1, 1, "", "JPEG_1X8"),
    )
}

COMPONENT_DEPTHS = {
    "rgb444": (4, 4, 4),
    "rgb555": (5, 5, 5),
    "rgb565": (5, 6, 5),
    "rgb666": (6, 6, 6),
    "rgb888": (8, 8, 8),
    "rgb101010": (10, 10, 10),
    "rgb121212": (12, 12, 12),
    "yuv444": (8, 8, 8),
    "yuv444_10": (10, 10, 10),
}


def components(name: str) -> PixelFormat:
    """A format of `COMPONENT_DEPTHS`, as a bus gives it that carries whole pixels."""
    depths, is_rgb = COMPONENT_DEPTHS[name], name.startswith("rgb")
    media_bus = f"{name.upper() if is_rgb else f'YUV{depths[0]}'}_1X{sum(depths)}"
    size = 3 if max(depths) <= 8 else 6
    return PixelFormat(name, "rgb" if is_rgb else "yuv444", max(depths), "components", 1, size, "", media_bus)


def format_named(name: str) -> PixelFormat:
    """For the name that a frame has. Its packing is not known from that."""
    return FORMATS.get(name) or (components(name) if name in COMPONENT_DEPTHS else raw_words(int(name[3:])))
