"""A window's words on a parallel bus."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pixelwire.detect.signal import Signal
from pixelwire.frames.sizes import without_scraps
from pixelwire.links.parallel.margins import Sampling
from pixelwire.phy.bus import WIDEST_BUS, Bus, Words
from pixelwire.phy.timeline import Ticks

Spans = NDArray[np.int64]
"""For each line, its first word and the word after its last."""

_MOST_WORDS = 1 << 19
_MOST_BEATS_JUDGED = 1 << 12


class Sampled:
    """The words of at most 32 of some pins, pin k in bit k. With `start`, those before that tick are left out."""

    def __init__(
        self, pins: Sequence[Signal], clock: Signal | None, sampling: Sampling | None, start: int = 0
    ) -> None:
        self.pins, rows = list(pins), pins[0].rows
        self._rows = rows
        if clock and sampling:
            edges = clock.edges
            first = {"rising": clock.first_level, "falling": 1 - clock.first_level}.get(sampling.edge)
            edges = edges if first is None else edges[first::2]
            ticks = (edges[:-1] + edges[1:] - 1) // 2 if sampling.middle else edges - 1
            ticks = ticks[max(int(np.searchsorted(ticks, start)) - 1, 0) :]
            count = len(ticks)
        else:
            period = rows.period or rows.resolution
            first_row = max(int((start - rows.chunk.start) // period) - 1, 0)
            count = int(np.ceil((rows.chunk.end - rows.chunk.start) / period)) - first_row
            ticks = rows.chunk.start + np.rint(
                (first_row + np.arange(min(count, _MOST_WORDS))) * period
            ).astype(np.int64)
        self.ticks: Ticks = ticks[:_MOST_WORDS]
        """When each word was on the bus."""
        self.end = rows.chunk.end if count <= _MOST_WORDS else int(self.ticks[-1])

    @cached_property
    def words(self) -> Words:
        return self._read(self.pins[:WIDEST_BUS], self.ticks)

    def _read(self, pins: Sequence[Signal], ticks: Ticks) -> Words:
        return Bus([pin.wire[0] for pin in pins], np.uint32).at_rows(self._rows.chunk, self._rows.at(ticks))

    def levels(self, pin: Signal) -> NDArray[np.bool_]:
        """A sync pin changes seldom, so it is quicker to spell out from its edges than to read at every word."""
        if 16 * pin.changes > len(self.ticks) or pin.width > 1:
            return np.asarray(self._read([pin], self.ticks) != 0)
        lengths = np.diff(np.searchsorted(self.ticks, pin.edges), prepend=0, append=len(self.ticks))
        return np.repeat(np.arange(len(lengths)) % 2 != pin.first_level, lengths)

    def only(self, taken: NDArray[np.bool_]) -> "Sampled":
        part = copy.copy(self)
        part.ticks, part.words = self.ticks[taken], self.words[taken]
        return part

    def between(self, pulses: Ticks) -> Spans:
        """The words of each of the first pulses: those that lie wholly among the words."""
        return np.searchsorted(self.ticks, pulses[pulses[:, 1] <= self.end])

    def spans(self, pin: Signal, level: int) -> Spans:
        """Of the whole pulses at this level that have any words."""
        spans = self.between(pin.trace.pulses(level))
        return spans[spans[:, 1] > spans[:, 0]]

    def is_busy(self, lines: Ticks) -> NDArray[np.bool_]:
        """For the first of these lines, those in the window, whether the data changes in each."""
        first, stop = self.between(lines).T
        # Two words apart, because blanking may alternate between black luma and black chroma.
        changes = np.append([0, 0, 0], np.cumsum(self.words[2:] != self.words[:-2]))
        return np.asarray(changes[stop - 1] > changes[np.minimum(first + 3, stop - 1)])

    def lines(self, spans: Spans) -> Words:
        """The spans of the usual length, as a picture."""
        starts, length = _usual_starts(spans)
        return np.asarray(sliding_window_view(self.words, length)[starts])

    def bits(self, spans: Spans) -> NDArray[np.uint8]:
        """A part of the same picture with every pin, as [line, word, pin]."""
        starts, length = _usual_starts(spans)
        places = starts[:, None] + np.arange(min(length, _MOST_BEATS_JUDGED // 4))
        count = max(_MOST_BEATS_JUDGED // places.shape[1], 1)
        ticks = self.ticks[places[:: max(len(places) // count, 1)][:count]]
        words = [
            self._read(self.pins[low : low + WIDEST_BUS], ticks.ravel())
            for low in range(0, len(self.pins), WIDEST_BUS)
        ]
        bits = np.unpackbits(np.column_stack(words).astype("<u4").view(np.uint8), axis=1, bitorder="little")
        return bits[:, : len(self.pins)].reshape(*ticks.shape, -1)


def _usual_starts(spans: Spans) -> tuple[NDArray[np.int64], int]:
    """The first word of each span of the usual length, and that length."""
    length = usual_length(spans)[0]
    return spans[spans[:, 1] - spans[:, 0] == length, 0], length


def usual_length(spans: Spans) -> tuple[int, float]:
    """The commonest length, and the share of the spans that have it. Scraps are left out of both."""
    lengths = without_scraps(spans[:, 1] - spans[:, 0])
    votes = np.bincount(lengths, minlength=1)
    length = len(votes) - 1 - int(np.argmax(votes[::-1]))
    return length, float(votes[length] / max(len(lengths), 1))
