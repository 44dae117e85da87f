"""Serial lanes as streams of bits, from a DDR clock, a data-strobe pair or a deserialiser's words."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.columns import split_columns
from pixelwire._native.edges import SLACK_BYTES, EdgeSampler, Marks, Trigger, append_words
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin, Wire
from pixelwire.model.errors import UsageError
from pixelwire.model.options import Option
from pixelwire.model.threads import Prefetch
from pixelwire.phy.bus import WIDEST_BUS, Bus, Words
from pixelwire.phy.timeline import Ticks, Timeline
from pixelwire.phy.words import WordSampler

BIT_ORDER = Option(
    "bitorder", "which end of a deserialiser's word came first", choices=("lsb-first", "msb-first")
)

# Bytes left free before a chunk's bits, so that the unused ones join them with no big copy.
_HEADROOM = 1 << 14


class Lanes(ABC):
    """Lanes that share a clock. `streams` holds `length` bits of each from bit `base`, the earliest lowest."""

    word_bits = 1
    run_starts: Ticks = np.empty(0, np.int64)
    """Which of the words that were added last follow a pause in `valid`; -1 for a run that was already under way."""

    def __init__(self, count: int, timeline: Timeline) -> None:
        self.count = count
        self.timeline = timeline
        self.restart()

    def restart(self) -> None:
        self.streams = np.zeros((self.count, 2 * SLACK_BYTES), np.uint8)
        self.base = self.length = self._released = 0
        self.timeline.restart()

    @abstractmethod
    def prefetch(self, chunk: Chunk) -> None: ...

    @abstractmethod
    def feed(self, chunk: Chunk) -> Iterator[None]:
        """Append the chunk's bits, pausing whenever they should be used before more are added."""

    @property
    def bit_rate(self) -> float | None:
        rate = self.timeline.rate
        return rate * self.word_bits if rate else None

    def ticks(self, bits: Ticks) -> Ticks:
        return self.timeline.ticks(bits // self.word_bits)

    def bits_until(self, ticks: Ticks) -> Ticks:
        return self.timeline.count_until(ticks) * self.word_bits

    def release(self, before: int) -> None:
        """The bits before this one may be dropped when more are added."""
        self._released = max(min(before, self.base + self.length), self._released)
        self.timeline.release(before // self.word_bits)

    def _make_room(self, bits: int) -> None:
        dropped = (self._released - self.base) // 8
        kept = self.length // 8 + 1 - dropped
        if dropped > kept:  # else moving them would cost more than the room is worth
            self.streams[:, :kept] = self.streams[:, dropped : dropped + kept]
            self.base += 8 * dropped
            self.length -= 8 * dropped
        needed = (self.length + bits) // 8 + SLACK_BYTES + 8
        if needed > self.streams.shape[1]:
            larger = np.zeros((self.count, needed * 3 // 2), np.uint8)
            larger[:, : self.length // 8 + 1] = self.streams[:, : self.length // 8 + 1]
            self.streams = larger

    def _new_streams(self, most_bits: int) -> NDArray[np.uint8]:
        return np.empty((self.count, _HEADROOM + most_bits // 8 + SLACK_BYTES + 1), np.uint8)

    def _join(self, streams: NDArray[np.uint8], bits: int) -> None:
        """The new bits start as far into the byte after the headroom as the earlier ones end in their last."""
        last, used = divmod(self.length, 8)
        shared = streams[:, _HEADROOM]
        shared[:] = shared & (0xFF << used & 0xFF) | self.streams[:, last] & (1 << used) - 1
        if 0 <= (dropped := last - _HEADROOM) <= (self._released - self.base) // 8 and bits > 8 * _HEADROOM:
            streams[:, :_HEADROOM] = self.streams[:, dropped:last]
            self.streams, self.base, self.length = streams, self.base + 8 * dropped, self.length - 8 * dropped
        else:
            self._make_room(bits)
            last, count = self.length // 8, (used + bits) // 8 + 1
            self.streams[:, last : last + count] = streams[:, _HEADROOM : _HEADROOM + count]
        self.length += bits


class EdgeLanes(Lanes):
    """A bit on each edge of a clock, or on each change of a data-strobe pair."""

    collisions: Ticks
    """The rows of the last chunk in which data and strobe both changed."""

    def __init__(
        self, trigger: Trigger, clocks: Sequence[Pin], data: Sequence[Pin], timebase: Timebase
    ) -> None:
        self._trigger, self._pins = trigger, (*clocks, *data)
        super().__init__(len(data), Timeline(timebase))

    def restart(self) -> None:
        super().restart()
        inverted = [pin.inverted for pin in self._pins]
        self._sampler = EdgeSampler(self._trigger, len(self._pins) - self.count, inverted)
        self._sampled, self._sampled_bits = Prefetch(self._sample), 0

    def prefetch(self, chunk: Chunk) -> None:
        self._sampled.start(chunk)

    def _sample(self, chunk: Chunk) -> tuple[NDArray[np.uint8], Marks, Ticks]:
        streams = self._new_streams(len(chunk))
        positions = [pin.position(chunk) for pin in self._pins]
        marks = self._sampler.feed(chunk.rows, positions, streams, 8 * _HEADROOM + self._sampled_bits % 8)
        self._sampled_bits += marks.total
        return streams, marks, self._sampler.collisions

    def feed(self, chunk: Chunk) -> Iterator[None]:
        streams, marks, self.collisions = self._sampled.take(chunk)
        self._join(streams, marks.total)
        self.timeline.add(marks, chunk.start, chunk.ticks)
        yield


class WordLanes(Lanes):
    """Words that an FPGA has already gathered: one a cycle of `clock`, or one a sample."""

    def __init__(
        self, wires: Sequence[Wire], timebase: Timebase, clock: Pin | None, valid: Pin | None, msb_first: bool
    ) -> None:
        self.word_bits = len(wires[0])
        if any(len(wire) != self.word_bits for wire in wires) or self.word_bits > WIDEST_BUS:
            widths = ", ".join(str(len(wire)) for wire in wires)
            raise UsageError(
                f"the lanes are {widths} bits wide; they need one width, of at most {WIDEST_BUS}"
            )
        word_type = np.uint8 if self.word_bits <= 8 else None
        buses = [Bus(wire[::-1] if msb_first else wire, word_type) for wire in wires]
        self._byte_wires = [] if clock or valid or msb_first or self.word_bits != 8 else wires
        edge = "both" if self.word_bits == 1 else "rising"
        self.sampler = WordSampler([*buses, *self._control_buses()], timebase, clock, edge, valid=valid)
        super().__init__(len(wires), self.sampler.timeline)

    def _control_buses(self) -> list[Bus]:
        return []

    def restart(self) -> None:
        super().restart()
        self.sampler.restart()
        self._split = Prefetch(self._split_bytes)

    def _byte_columns(self, chunk: Chunk) -> list[int]:
        """Where the lanes lie, if each is a whole byte of every sample and so needs only to be copied."""
        firsts = [wire[0].position(chunk) // 8 for wire in self._byte_wires]
        pins = [(pin.position(chunk), pin.inverted) for wire in self._byte_wires for pin in wire]
        whole = pins == [(8 * first + bit, False) for first in firsts for bit in range(8)]
        return firsts if whole and chunk.ticks is None else []

    def _split_bytes(self, chunk: Chunk) -> NDArray[np.uint8]:
        streams = self._new_streams(8 * len(chunk))
        split_columns(chunk.rows, np.array(self._byte_columns(chunk)), streams, _HEADROOM)
        return streams

    def prefetch(self, chunk: Chunk) -> None:
        (self._split.start if self._byte_columns(chunk) else self.sampler.prefetch)(chunk)

    def feed(self, chunk: Chunk) -> Iterator[None]:
        if self._byte_columns(chunk):
            self._join(self._split.take(chunk), 8 * len(chunk))
            self.timeline.add(Marks.every(len(chunk)), chunk.start, None)
            yield
            return
        for lanes in self.sampler.feed(chunk):
            self.run_starts = self.sampler.run_starts
            self._append(lanes)
            yield

    def _append(self, lanes: Sequence[Words]) -> None:
        added = len(lanes[0]) * self.word_bits
        self._make_room(added)
        for stream, words in zip(self.streams, lanes, strict=True):
            append_words(words, self.word_bits, stream, self.length)
        self.length += added


def open_lanes(
    wires: Sequence[Wire],
    timebase: Timebase,
    clock: Wire | None,
    bit_order: str | None,
    valid: Wire | None = None,
) -> Lanes:
    """Single pins with a clock are DDR bits; anything else is a deserialiser's words."""
    if clock and not valid and all(len(wire) == 1 for wire in wires):
        return EdgeLanes(Trigger.ANY_CHANGE, clock, [wire[0] for wire in wires], timebase)
    pins = [wire[0] if wire else None for wire in (clock, valid)]
    return WordLanes(wires, timebase, pins[0], pins[1], bit_order == "msb-first")
