"""A stage whose lanes share one clock, so that one count of bits gives a place on all of them."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.lane_lines import read_lines
from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Wire
from pixelwire.engine.stage import LARGE_CHUNK_ROWS, Context, VideoStage
from pixelwire.links.coded.framing import Flags
from pixelwire.links.serial.intake import lane_intake
from pixelwire.model.lines import Integers, LineBatch, Records
from pixelwire.model.pixel_format import raw_words
from pixelwire.phy.lanes import EdgeLanes, open_lanes
from pixelwire.phy.timeline import Ticks


class LaneStage(VideoStage):
    interface = "lvds"
    decoder_id: str

    def __init__(self, context: Context, wires: Sequence[Wire], bits: int, word_order: str | None) -> None:
        super().__init__(context)
        clock = context.wires.get("clk")
        self.bits, self.format = bits, raw_words(bits)
        self.lanes = open_lanes(wires, context.timebase, clock, word_order)
        self.lanes.timeline.known_period = context.retiming.period
        self.intake = lane_intake(wires, clock)
        if isinstance(self.lanes, EdgeLanes):
            self.chunk_rows = LARGE_CHUNK_ROWS
        self._restart()

    @abstractmethod
    def _restart(self) -> None:
        """Forget where the lanes were, as after a gap."""

    @abstractmethod
    def _decode(self, final: bool) -> list[LineBatch]:
        """Use the bits that have come, and release those that are done with."""

    @property
    def available(self) -> int:
        return self.lanes.base + self.lanes.length

    def prefetch(self, chunk: Chunk) -> None:
        self.lanes.prefetch(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        return [batch for _ in self.lanes.feed(chunk) for batch in self._decode(False)]

    def finish(self) -> Sequence[LineBatch]:
        batches = self._decode(True)
        self.lanes.restart()
        self._restart()
        return batches

    def _words_at(self, streams: NDArray[np.uint8], starts: Integers, count: int) -> NDArray[np.uint16]:
        """[line, word, lane], each with its earliest bit lowest."""
        counts = np.full(len(starts), count)
        words, _ = read_lines(streams, starts - self.lanes.base, counts, self.bits, False)
        return words.reshape(len(starts), count, len(streams))

    def _batch(self, lines: Records, words: NDArray[np.uint16]) -> LineBatch:
        return LineBatch(lines, words.view(np.uint8), {0: self.format})

    def _wants(self, kind: str) -> bool:
        return self.context.listing.wants(self.decoder_id, kind)

    def _annotate(self, kind: str, starts: Integers, stops: Integers, texts: Sequence[str]) -> None:
        """From each start to the bit before each stop."""
        for start, end, text in zip(
            *(own.tolist() for own in self._spans(starts, stops)), texts, strict=True
        ):
            self.context.listing.add(self.decoder_id, kind, start, end, text)

    def _list_side_lines(self, kind: str, lines: Records, chosen: Flags, text: str) -> None:
        """`text` has {} for a line's length in words."""
        if self._wants(kind):
            for start, end, length, bad in lines[chosen][["start", "end", "length", "bad"]].tolist():
                self.context.listing.add(
                    self.decoder_id, kind, start, end, text.format(length // 2) + ", bad" * bad
                )

    def _spans(self, starts: Integers, stops: Integers) -> tuple[Ticks, Ticks]:
        ticks = self.lanes.ticks(np.concatenate([starts, np.maximum(stops - 1, starts)]))
        return ticks[: len(starts)], ticks[len(starts) :]
