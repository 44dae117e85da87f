"""What serial links with sync codes report, and the stage of those whose lanes each align by themselves."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.sync_codes import find_serial_codes
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import LARGE_CHUNK_ROWS, Carriage, Context
from pixelwire.links.coded.framing import Framing
from pixelwire.links.coded.stage import CodedStage, Codes
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LineBatch
from pixelwire.model.pixel_format import raw_words
from pixelwire.model.text import quantity
from pixelwire.phy.capture_limits import check_sample_rate
from pixelwire.phy.lanes import EdgeLanes, Lanes
from pixelwire.phy.timeline import Ticks


@dataclass(frozen=True, kw_only=True)
class SerialFacts(Facts):
    lanes: int
    bit_rate: float | None
    sync_codes: int


def lane_summary(title: str, lanes: Lanes, bits: int) -> str:
    rate = f" at {quantity(lanes.bit_rate, 'b/s')}" if lanes.bit_rate else ""
    return f"{title}{rate}, {bits} bits"


def check_samples_per_bit(context: Context, lanes: Lanes) -> None:
    if isinstance(lanes, EdgeLanes):
        check_sample_rate(context.findings, context.timebase, lanes.timeline.period, "bit")


class SerialStage(CodedStage):
    """Pixel i of a line is on lane i mod N. Each lane finds its own alignment on every line."""

    interface = "lvds"
    shape: tuple[int, int, int]
    """A code's ones, its zeros, and the bits after them."""

    def __init__(self, context: Context, sources: Sequence[Lanes], bits: int, framing: Framing) -> None:
        self.sources = sources
        sources[0].timeline.known_period = context.retiming.period
        self._lanes = [(source, row) for source in sources for row in range(source.count)]
        super().__init__(context, len(self._lanes), framing)
        self.format = raw_words(bits)
        self.code_length = sum(self.shape)
        word, pixels = sources[0].word_bits, self.group_length // bits * self.lane_count
        self.carriage = Carriage(2 * pixels, self.group_length / word, 1 / word, self.code_length / word)
        self._searched = [0] * self.lane_count
        if isinstance(sources[0], EdgeLanes):
            self.chunk_rows = LARGE_CHUNK_ROWS

    @abstractmethod
    def _codes(self, lane: int, ends: Ticks, words: NDArray[np.uint32]) -> Codes:
        """`words` holds the bits after each code's zeros, the earliest lowest."""

    def prefetch(self, chunk: Chunk) -> None:
        for source in self.sources:
            source.prefetch(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        batches = []
        for _ in zip(*(source.feed(chunk) for source in self.sources), strict=True):
            batches += self._search(False)
        return batches

    def finish(self) -> Sequence[LineBatch]:
        batches = self._search(True)
        for source in self.sources:
            source.restart()
        self._searched = [0] * self.lane_count
        return batches

    def _search(self, final: bool) -> list[LineBatch]:
        found = []
        for lane, (source, row) in enumerate(self._lanes):
            first = self._searched[lane] - source.base
            ends, words = find_serial_codes(source.streams[row], first, source.length, *self.shape)
            found.append(self._codes(lane, ends + source.base, words))
            self._searched[lane] = source.base + source.length
        batches = self._lines(found, final)
        for source in self.sources:
            source.release(
                min(self._needed_from(lane) for lane, (own, _) in enumerate(self._lanes) if own is source)
            )
        return batches

    def _ticks(self, lane: int, positions: NDArray[np.int64]) -> Ticks:
        return self._lanes[lane][0].ticks(positions)

    def _available(self, lane: int) -> int:
        return self._lanes[lane][0].base + self._lanes[lane][0].length

    def _facts(self, title: str) -> SerialFacts:
        self._report_blanking()
        source = self.sources[0]
        check_samples_per_bit(self.context, source)
        return SerialFacts(
            link=self.decoder_id,
            summary=lane_summary(title, source, self.format.bits),
            lanes=self.lane_count,
            bit_rate=source.bit_rate,
            sync_codes=self.codes_seen,
        )
