"""Reads one trio, from its three comparators or from a PHY's words, as its shares of packets."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.cphy_packets import MOST_TRIOS
from pixelwire._native.cphy_states import StateSampler
from pixelwire._native.cphy_symbols import SHORTEST_SHARE, BurstReader
from pixelwire._native.cphy_words import REACH, find_shares
from pixelwire._native.edges import SLACK_BYTES, Marks
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin, Wire
from pixelwire.links.cphy.roles import COMPARATORS
from pixelwire.links.cphy.shares import HEADER_WORDS, NO_SHARES, SHARE, WORD_BITS, Shares
from pixelwire.phy.bus import Bus
from pixelwire.phy.timeline import Ticks, Timeline
from pixelwire.phy.words import WordSampler


class Trio(Protocol):
    def read(self, chunk: Chunk | None) -> Shares:
        """With no chunk, the input has ended, and the trio is not read again."""


def open_trios(wires: Mapping[str, Wire], timebase: Timebase, count: int | None = None) -> list[Trio]:
    """`count` is how many trios the link has, if they are not all in `wires`."""
    if "d0" not in wires:
        pins = [
            [wires[role][0] for name in COMPARATORS if (role := f"{name}{n}") in wires]
            for n in range(MOST_TRIOS)
        ]
        return [SymbolTrio(own, timebase) for own in pins if own]
    numbers = [number for number in range(MOST_TRIOS) if f"d{number}" in wires]
    clock = wires["clk"][0] if "clk" in wires else None
    valids = [wires.get(f"valid{number}", wires.get("valid", (None,)))[0] for number in numbers]
    return [
        WordTrio(wires[f"d{number}"], timebase, clock, valid, count or len(numbers))
        for number, valid in zip(numbers, valids, strict=True)
    ]


class SymbolTrio:
    """`pins` are the comparators AB, BC and CA."""

    def __init__(self, pins: list[Pin], timebase: Timebase) -> None:
        self._pins, self._timeline = pins, Timeline(timebase)
        self.sampler = StateSampler([pin.inverted for pin in pins], round(timebase.ticks_per_sample or 1))
        self._reader = BurstReader()
        self._streams = np.zeros((3, SLACK_BYTES), np.uint8)
        self._base = 0  # the number of the first state in the streams
        self._now: int | None = None

    def read(self, chunk: Chunk | None) -> Shares:
        timeline = self._timeline
        pauses = timeline.count_until(self._sample(chunk)) if chunk else np.empty(0, np.int64)
        length = timeline.count - self._base
        records, words = np.empty(length // SHORTEST_SHARE + 2, SHARE), np.empty(length // 3 + 8, np.uint16)
        count, filled = self._reader.feed(
            self._streams, self._base, length, pauses, not chunk, records, words
        )
        records = records[:count].copy()
        if count:
            # A state is taken half a symbol after it begins.
            places = [records["start"], records["body"] - 1, records["end"] - 1]
            first, before_body, last = timeline.ticks(np.concatenate(places)).reshape(3, -1)
            half = np.rint((before_body - first) / np.maximum(places[1] - 1 - places[0], 1) / 2).astype(
                np.int64
            )
            records["start"], records["body"], records["end"] = first - half, before_body + half, last + half
        undecided = self._reader.undecided_from
        horizon = timeline.tick(undecided) if undecided < timeline.count else self._now or 0
        timeline.release(self._reader.needed_from)
        return Shares(records, words[:filled], horizon)

    def _sample(self, chunk: Chunk) -> Ticks:
        """Returns the ticks at which pauses began."""
        self._make_room(len(chunk) + 1)
        positions, length = [pin.position(chunk) for pin in self._pins], self._timeline.count - self._base
        if chunk.ticks is None and self._now in (None, chunk.start):
            marks, pauses = self.sampler.feed_samples(
                chunk.rows, positions, chunk.start, self._streams, length
            )
            self._timeline.add(Marks(marks, len(chunk)), chunk.start, None)
            self._now = chunk.start + len(chunk)
            return pauses
        ticks = (
            np.arange(len(chunk)) + chunk.start if chunk.ticks is None else np.ascontiguousarray(chunk.ticks)
        )
        taken, pauses = self.sampler.feed_changes(
            chunk.rows, positions, ticks, chunk.end, self._streams, length
        )
        self._timeline.add_ticks(taken)
        self._now = chunk.end
        return pauses

    def _make_room(self, states: int) -> None:
        dropped = (self._reader.needed_from - self._base) // 8
        kept = self._streams[:, dropped : (self._timeline.count - self._base) // 8 + 1]
        if (size := kept.shape[1] + states // 8 + 1 + SLACK_BYTES) > self._streams.shape[1]:
            self._streams = np.zeros((3, size + size // 4), np.uint8)
        self._streams[:, : kept.shape[1]] = kept
        self._base += 8 * dropped


class WordTrio:
    """The bus holds one or two words, the earlier in bits 15 to 0."""

    def __init__(
        self, bus: Wire, timebase: Timebase, clock: Pin | None, valid: Pin | None, trios: int
    ) -> None:
        self._sampler = WordSampler([Bus(bus)], timebase, clock, valid=valid)
        self._words_a_clock, self._trios = len(bus) // WORD_BITS, trios
        self._words: NDArray[np.uint16] = NO_SHARES.words
        self._base = self._searched = 0

    def read(self, chunk: Chunk | None) -> Shares:
        new = [own.view(np.uint16) for (own,) in self._sampler.feed(chunk)] if chunk else []
        words, timeline = np.concatenate([self._words, *new]), self._sampler.timeline
        records = np.empty(len(words) // (2 * HEADER_WORDS) + 1, SHARE)
        count, free, place = find_shares(words, self._searched, self._trios, not chunk, records)
        records = records[:count].copy()
        records["end"] -= 1
        records["body"] -= 1  # the word after a short packet may be long in coming
        for field in ("start", "body", "end"):
            records[field] = timeline.ticks((records[field] + self._base) // self._words_a_clock)
        dropped = max(free, place - REACH)
        self._words, self._searched = words[dropped:], place - dropped
        self._base += dropped
        timeline.release(self._base // self._words_a_clock)
        if chunk and not len(self._words):
            return Shares(records, words, chunk.start)
        return Shares(records, words, timeline.tick(self._base // self._words_a_clock))
