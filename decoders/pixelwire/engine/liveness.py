"""Notes which of a run's channels ever change, at almost no cost once they have."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pixelwire._native.edges import count_changes
from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names
from pixelwire.capture.views import Reading, View
from pixelwire.capture.volts import finite

_FIRST_LOOK = 1 << 12  # rows; each further look at a chunk is eight times as long
_CLEAR_SWING = 0.15  # volts; more than any noise
_VOLTS_JUDGED = 1 << 16


class Watched(View):
    """The same capture. After a whole reading, `stillness` tells which channels stood still."""

    def __init__(self, original: Capture, texts: Iterable[str]) -> None:
        super().__init__(original)
        self._names = Names.of(original)
        self._groups = [self._bits_of(text) for text in texts]
        self._levels: dict[tuple[int, int], float] = {}
        self._moved: set[tuple[int, int]] = set()

    def _bits_of(self, text: str) -> list[tuple[int, int]]:
        return [(tap.channel, tap.bit) for tap in self._names.taps(text)]

    def stillness(self, text: str) -> str | None:
        """How a pin or a whole bus rests, as in 'stays low'. None if any of it changed."""
        bits = self._bits_of(text)
        if not self._moved.isdisjoint(bits) or not all(bit in self._levels for bit in bits):
            return None
        if self.channels[bits[0][0]].kind == "analog":
            return f"stays at {self._levels[bits[0]]:.2f} V"
        value = sum(int(self._levels[bit]) << place for place, bit in enumerate(bits))
        return f"stays {('low', 'high')[value]}" if len(bits) == 1 else f"stays at 0x{value:X}"

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self.original.head(wanted)

    def unchecked(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._through(self.original.unchecked, wanted)

    def _through(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]:
        named = sorted({channel for group in self._groups for channel, _ in group} - set(wanted))
        for chunk in read([*wanted, *named]):
            first, count = 0, _FIRST_LOOK
            while first < len(chunk) and (still := self._still_bits()):
                self._look_at(chunk.cut(first, first + count), still)
                first, count = first + count, 8 * count
            yield chunk

    def _still_bits(self) -> list[tuple[int, int]]:
        return list({bit for group in self._groups if self._moved.isdisjoint(group) for bit in group})

    def _look_at(self, chunk: Chunk, bits: list[tuple[int, int]]) -> None:
        logic = [bit for bit in bits if bit[0] not in chunk.analog]
        places = np.array([chunk.offsets[channel] + bit for channel, bit in logic], np.int64)
        changes = count_changes(chunk.rows, places, np.ones_like(places)).tolist() if logic else []
        for bit, place, count in zip(logic, places.tolist(), changes, strict=True):
            level = int(chunk.rows[0, place // 8]) >> place % 8 & 1
            if count or self._levels.setdefault(bit, level) != level:
                self._moved.add(bit)
        for bit in set(bits) - set(logic):
            from pixelwire.phy.thresholds import two_levels  # only volts need it, and it is slow to load

            volts = finite(chunk.analog[bit[0]])
            level = self._levels.setdefault(bit, float(volts.mean(dtype=np.float64)))
            swing = max(float(volts.max()), level) - min(float(volts.min()), level)
            if swing > _CLEAR_SWING or two_levels(volts[:_VOLTS_JUDGED]):
                self._moved.add(bit)
