"""`raw`: a receiver's frame buffer, whose lines are packed in one of several ways and padded to a stride."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import BYTES_ROLE, Carriage, Context, VideoStage
from pixelwire.links.raw.decoder import DECODER, LEFT_OVER, TOO_DEEP, layout_of
from pixelwire.model.facts import Facts
from pixelwire.model.lines import Kind, LineBatch, new_lines, with_markers
from pixelwire.phy.byte_stream import ByteStream


class RawStage(VideoStage):
    carriage = Carriage()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        options = context.options[DECODER.id]
        layout, self._height = layout_of(options), options["height"]
        self._format, self._line_bytes, self._stride = layout.format, layout.line_bytes, layout.stride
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
            detail = f"{len(self._rest)} bytes after the last complete line were left out"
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
        if self._format.packing == "words" and not self._format.left_justified:
            high_bytes = as_strided(
                data[int(not self._format.big_endian) :], (count, self._line_bytes // 2), (self._stride, 2)
            )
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
        return Facts(link=DECODER.id, summary=f"frame buffer, {self._stride} bytes per line")
