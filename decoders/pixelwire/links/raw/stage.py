"""`raw`: a receiver's frame buffer, with lines packed as CSI-2 packs them and padded to a stride."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import BYTES_ROLE, Context, VideoStage
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Code
from pixelwire.model.lines import LONGEST_LINE, Kind, LineBatch, new_lines, with_markers
from pixelwire.model.options import Option, whole_number
from pixelwire.model.pixel_format import FORMATS, PixelFormat
from pixelwire.phy.byte_stream import ByteStream

DECODER = Decoder(
    id="raw",
    title="Frame buffer",
    description="Frames from a file that a receiver wrote to memory.",
    options=(
        Option(
            "format",
            "the pixels",
            choices=tuple(n for n, f in FORMATS.items() if f.colour not in ("yuv420", "jpeg")),
        ),
        Option("width", "pixels in a line", convert=whole_number(1, LONGEST_LINE)),
        Option(
            "stride", "bytes from one line to the next; else the line's own", convert=whole_number(1, 1 << 22)
        ),
        Option("height", "lines in a frame; else the file is one frame", convert=whole_number(1, 32768)),
        Option("packing", "words: a little-endian 16-bit word a sample", "csi2", choices=("csi2", "words")),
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
    meaning="A frame buffer ends inside a line",
)


TOO_DEEP = Code(
    "raw.too_deep",
    "error",
    "{count} line{s} with values that the format cannot hold",
    "The buffer is left-justified or deeper: try format=raw16. The values are kept as they are.",
)


def _format_of(options: dict[str, Any]) -> PixelFormat:
    for name in ("format", "width"):
        if options[name] is None:
            raise UsageError(
                f"raw needs {name}=, as in raw:format=raw10:width=1920; a frame buffer does not say"
            )
    entry = FORMATS[options["format"]]
    if options["packing"] == "words":
        if entry.colour not in ("raw", "yuv422") or entry.bits > 16:
            raise UsageError("raw: packing=words is for raw and YUV422 formats of up to 16 bits")
        entry = entry.as_words()
    if options["width"] % entry.group_pixels:
        raise UsageError(
            f"raw: {entry.name} packs {entry.group_pixels} pixels a group, so width must be a multiple of that"
        )
    return entry


class RawStage(VideoStage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        options = dict(context.options[DECODER.id])
        self._format, self._height = _format_of(options), options["height"]
        self._line_bytes = options["width"] // self._format.group_pixels * self._format.group_bytes
        self._stride = options["stride"] or self._line_bytes
        if self._stride < self._line_bytes:
            raise UsageError(
                f"raw: a line takes {self._line_bytes} bytes, more than the stride of {self._stride}"
            )
        self._bytes = ByteStream(context.wires[BYTES_ROLE], context.timebase)
        self._rest = np.empty(0, np.uint8)
        self._count = 0

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        batches = []
        for block in self._bytes.feed(chunk):
            needed = -len(self._rest) % self._stride
            self._rest, block = np.concatenate([self._rest, block[:needed]]), block[needed:]
            if len(self._rest) == self._stride:
                batches.append(self._lines(self._rest, 1))
                self._rest = self._rest[:0]
            if len(block):
                whole = len(block) // self._stride
                batches.append(self._lines(block, whole))
                self._rest = block[whole * self._stride :]
        return batches

    def finish(self) -> Sequence[LineBatch]:
        batches = []
        if len(self._rest) >= self._line_bytes:  # the last line need not be padded
            batches.append(self._lines(self._rest, 1))
        elif len(self._rest):
            detail = f"{len(self._rest)} bytes after the last whole line were left out"
            self.context.findings.add(LEFT_OVER, None, detail)
        if self._count and not self._height and not 0 < len(self._rest) < self._line_bytes:
            end = self._bytes.ticks(np.array([self._count * self._stride - 1]))
            batches.append(LineBatch(new_lines(1, start=end, end=end, kind=Kind.FRAME_END), self._rest, {}))
        self._rest, self._count = self._rest[:0], 0
        self._bytes.restart()
        return batches

    def _lines(self, data: NDArray[np.uint8], count: int) -> LineBatch:
        numbers = self._count + np.arange(count)
        self._count += count
        starts = self._bytes.ticks(numbers * self._stride)
        ends = self._bytes.ticks(numbers * self._stride + self._line_bytes - 1)
        self._bytes.release(self._count * self._stride - 1)
        lines = new_lines(
            count, start=starts, end=ends, offset=self._stride * np.arange(count), length=self._line_bytes
        )
        if self._format.packing == "words":
            high_bytes = as_strided(data[1:], (count, self._line_bytes // 2), (self._stride, 2))
            lines["bad"] = high_bytes.max(axis=1, initial=0) > ((1 << self._format.bits) - 1) >> 8
            self.context.findings.add(TOO_DEEP, starts[lines["bad"]])
        rows = numbers % self._height if self._height else numbers
        firsts, lasts = np.flatnonzero(rows == 0), np.flatnonzero(rows + 1 == (self._height or 0))
        ticks = np.concatenate([ends[lasts], starts[firsts]])
        kinds = np.repeat([Kind.FRAME_END, Kind.FRAME_START], [len(lasts), len(firsts)])
        return LineBatch(
            with_markers(lines, np.concatenate([lasts + 1, firsts]), ticks, kinds), data, {0: self._format}
        )

    def conclude(self) -> Facts:
        return Facts(link=DECODER.id, summary=f"frame buffer, {self._stride} bytes a line")
