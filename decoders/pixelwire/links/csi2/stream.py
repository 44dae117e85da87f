"""`csi2` by itself: the input is packet bytes, as a receiver's FIFO or a simulation writes them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.packet_stream import StreamDepacketiser
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import BYTES_ROLE, LARGE_CHUNK_ROWS, Context, VideoStage
from pixelwire.frames.exposures import ExposureSplitter
from pixelwire.links.csi2.packets import PACKET, PacketBatch
from pixelwire.links.csi2.protocol import PacketLayer
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LineBatch
from pixelwire.model.threads import Prefetch
from pixelwire.phy.byte_stream import ByteStream

_PACKETS_AT_ONCE = 8192
_FIRST_BRIDGE = 1 << 14


class PacketStream:
    """Depacketises each block where it lies. Only the bytes round a cut between two blocks are copied."""

    def __init__(self) -> None:
        self._kernel = StreamDepacketiser()
        self._unused = np.empty(0, np.uint8)
        self.used = 0

    @property
    def lost_at(self) -> int:
        """Where the bytes that are being skipped began, or -1."""
        return self._kernel.lost_at

    def feed(self, block: NDArray[np.uint8], final: bool = False) -> list[PacketBatch]:
        batches: list[PacketBatch] = []
        bridge = _FIRST_BRIDGE
        while len(self._unused) and len(block) > bridge:
            left = self._run(np.concatenate([self._unused, block[:bridge]]), False, batches)
            if len(left) <= bridge:
                self._unused, block = left[:0], block[bridge - len(left) :]
            else:
                self._unused, block = left, block[bridge:]
                bridge *= 2
        data = np.concatenate([self._unused, block]) if len(self._unused) else block
        self._unused = self._run(data, final, batches).copy()
        return batches

    def _run(self, data: NDArray[np.uint8], final: bool, batches: list[PacketBatch]) -> NDArray[np.uint8]:
        while True:
            packets = np.empty(_PACKETS_AT_ONCE, PACKET)
            count, used = self._kernel.feed(data, final, packets)
            if count:
                batches.append(PacketBatch(packets[:count], data[:used]))
            data = data[used:]
            self.used += used
            if count + 2 <= _PACKETS_AT_ONCE:
                return data


class StreamStage(VideoStage):
    interface = "csi2"
    checked = True
    chunk_rows = LARGE_CHUNK_ROWS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._bytes = ByteStream(context.wires[BYTES_ROLE], context.timebase)
        self._stream = PacketStream()
        self._lost_at = self._lost_tick = -1
        self._packets = Prefetch(self._depacketise)
        self._layer = PacketLayer(context, 1)

    def exposure_splitter(self) -> ExposureSplitter:
        return self._layer.exposures

    def prefetch(self, chunk: Chunk) -> None:
        self._packets.start(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        return [self._layer.take(batch) for batch in self._packets.take(chunk)]

    def finish(self) -> Sequence[LineBatch]:
        batches = [self._layer.take(batch) for batch in self._timed(np.empty(0, np.uint8), True)]
        self._stream, self._lost_at = PacketStream(), -1
        self._bytes.restart()
        self._layer.restart()
        return batches

    def _depacketise(self, chunk: Chunk) -> list[PacketBatch]:
        return [batch for block in self._bytes.feed(chunk) for batch in self._timed(block, False)]

    def _timed(self, block: NDArray[np.uint8], final: bool) -> list[PacketBatch]:
        batches = self._stream.feed(block, final)
        for packets, _ in batches:
            ends_search = packets["start"][0] == self._lost_at
            packets["start"] = self._bytes.ticks(packets["start"])
            if ends_search:
                packets["start"][0] = self._lost_tick
            packets["end"] = self._bytes.ticks(packets["end"] - 1)
        # A search for a header can last for any time, so only the tick at which it began is kept.
        if self._lost_at < (lost_at := self._stream.lost_at) < self._stream.used:
            self._lost_at, self._lost_tick = lost_at, int(self._bytes.ticks(np.array([lost_at]))[0])
        self._bytes.release(self._stream.used - 1)
        return batches

    def conclude(self) -> Facts:
        return self._layer.conclude("CSI-2 packet bytes")
