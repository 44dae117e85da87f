"""The options and the findings of `raw`, and the ways in which receivers pack pixels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import Code
from pixelwire.model.lines import LONGEST_LINE
from pixelwire.model.options import Option, whole_number
from pixelwire.model.pixel_format import FORMATS, PixelFormat

PACKINGS = ("csi2", "words", "words-left", "words-be", "words-left-be", "stream")

DECODER = Decoder(
    id="raw",
    title="Frame buffer",
    description="Frames from a file that a receiver wrote to memory.",
    options=(
        Option(
            "format",
            "the pixels",
            choices=tuple(name for name, entry in FORMATS.items() if entry.colour not in ("yuv420", "jpeg")),
        ),
        Option("width", "pixels in a line; else found from the image", convert=whole_number(1, LONGEST_LINE)),
        Option(
            "stride", "bytes from one line to the next; else the line's own", convert=whole_number(1, 1 << 22)
        ),
        Option("height", "lines in a frame; else the file is one frame", convert=whole_number(1, 32768)),
        Option(
            "packing",
            "words: 16 bits per sample, perhaps left-justified or big-endian; stream: bits end to end",
            "csi2",
            choices=PACKINGS,
        ),
    ),
    annotations=FRAME_ANNOTATIONS,
    rows=FRAME_ROWS,
    binaries=FRAME_BINARIES,
    takes_bytes="give -I binary",
)

LEFT_OVER = Code(
    "raw.left_over",
    "warning",
    "",
    "The file is cut short, has a header or a footer, or the stride is wrong.",
    meaning="The frame buffer ends in the middle of a line.",
)


TOO_DEEP = Code(
    "raw.too_deep",
    "error",
    "{count} line{s} with values that the format cannot hold",
    "The buffer is left-justified, big-endian or deeper: "
    "try packing=words-left or format=raw16. The values are kept as they are.",
    meaning="The frame buffer has values that are too large for the format that was given.",
)


STRIDE = Code(
    "raw.stride",
    "warning",
    "",
    "Receivers pad each line to a multiple of 16, 32 or more bytes. 'v4l2-ctl -V' shows it as Bytes per Line.",
    meaning="The rows of the image line up at a stride other than the one that was given.",
    cause="wiring",
    explains=("raw.", "picture."),
)
PACKING = Code(
    "raw.packing",
    "warning",
    "",
    "Receivers differ in how they store a format. 'v4l2-ctl -V' names the pixel format that this one wrote.",
    meaning="The image is much smoother in a packing other than the one that was given.",
    cause="wiring",
    explains=("raw.", "picture."),
)
NO_PICTURE = Code(
    "raw.no_picture",
    "warning",
    "",
    "Check the format and the width. The receiver may also have written no frame into this buffer.",
    meaning="The pixels look like noise, in the given layout and in every other that was tried.",
)


class Layout(NamedTuple):
    """How a buffer's lines lie in its bytes."""

    name: str
    packing: str
    width: int
    stride: int

    @property
    def format(self) -> PixelFormat:
        return packed_format(self.name, self.packing)

    @property
    def line_bytes(self) -> int:
        return self.width // self.format.group_pixels * self.format.group_bytes

    def options(self) -> dict[str, str]:
        packing = {"packing": self.packing} if self.packing != "csi2" else {}
        stride = {"stride": str(self.stride)} if self.stride != self.line_bytes else {}
        return {"format": self.name, "width": str(self.width), **stride, **packing}


def packed_format(name: str, packing: str) -> PixelFormat:
    entry = FORMATS[name]
    if packing == "csi2":
        return entry
    if entry.colour not in ("raw", "yuv422") or entry.bits > 16:
        raise UsageError(f"raw: packing={packing} is for raw and YUV422 formats of up to 16 bits")
    if packing == "stream":
        return entry._replace(packing="stream")
    return entry.as_words()._replace(big_endian="-be" in packing, left_justified="-left" in packing)


def layout_of(options: Mapping[str, Any]) -> Layout:
    for name in ("format", "width"):
        if options[name] is None:
            raise UsageError(
                f"raw needs {name}=, as in raw:format=raw10:width=1920; the image in this buffer does not show it"
            )
    layout = Layout(options["format"], options["packing"], options["width"], 0)
    if layout.width % (group := layout.format.group_pixels):
        raise UsageError(
            f"raw: {layout.name} packs {group} pixels a group, so width must be a multiple of that"
        )
    if (stride := options["stride"] or layout.line_bytes) < layout.line_bytes:
        raise UsageError(f"raw: a line takes {layout.line_bytes} bytes, more than the stride of {stride}")
    return layout._replace(stride=stride)
