"""Serial lanes whose clock was not probed: a capture with one more channel, which holds a clock and their bits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.recovery import LONGEST_PERIOD, ClockRecovery
from pixelwire.capture.merging import Merger, Piece
from pixelwire.capture.model import Capture, Channel, Chunk
from pixelwire.capture.pins import Pin
from pixelwire.phy.analog import changes_from
from pixelwire.phy.bit_timing import FEWEST_SAMPLES_A_BIT, bit_period, delays_between, first_edges
from pixelwire.phy.changes import Changes, changed_rows
from pixelwire.phy.timeline import Ticks

MOST_LANES = 31
_SAMPLES_AT_ONCE = 1 << 18


class Recovered(Capture):
    """Its DDR clock changes together with the bits, so a decoder takes each bit one period late."""

    def __init__(
        self, original: Capture, lanes: Sequence[Pin], period: float, delays: Sequence[float]
    ) -> None:
        self._original, self._lanes, self.period, self.delays = original, lanes, period, delays
        self._own = len(original.channels)
        channels = [*original.channels, Channel("recovered", "bus", len(lanes) + 1)]
        super().__init__(original.name, original.format, channels, original.timebase)
        self.remarks, self.repeatable = original.remarks, original.repeatable
        self.clock, *self.lanes = (Pin(self._own, bit) for bit in range(len(lanes) + 1))

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        others = [index for index in wanted if index != self._own]
        return self._recover(
            self._original.chunks(sorted({*others, *(pin.channel for pin in self._lanes)})), others
        )

    def _recover(self, chunks: Iterable[Chunk], others: list[int]) -> Iterator[Chunk]:
        merger, widths = (
            Merger(self.channels, [*others, self._own]),
            {own: self.channels[own].width for own in others},
        )
        word = np.dtype("<u1" if len(self._lanes) < 8 else "<u4")
        kernel = None
        for chunk in chunks:
            if chunk.after_gap or not kernel:
                kernel, reader = ClockRecovery(self.period, self.delays), Changes(self._lanes)
                start, last, last_row = chunk.start, np.zeros(1, word), chunk.rows[:1]
            moved, is_first = changed_rows(chunk, widths), True
            slow_ticks, slow_rows = chunk.ticks_of(moved), np.concatenate([last_row, chunk.rows[moved]])
            for ticks, samples, end in _sampled(kernel, *reader.feed(chunk), chunk.end):
                rows = np.concatenate([last, samples.astype(word)])
                own = changes_from(start, end, ticks, rows.view(np.uint8).reshape(len(rows), -1), {0: 0})
                first, stop = np.searchsorted(slow_ticks, [start, end])
                slow = changes_from(
                    start, end, slow_ticks[first:stop], slow_rows[first : stop + 1], dict(chunk.offsets)
                )
                pieces = [Piece(own, {0: self._own}), Piece(slow, {index: index for index in others})]
                yield replace(merger.merge(pieces, chunk.after_gap and is_first), progress=chunk.progress)
                start, last, is_first = end, rows[-1:], False
            last_row = chunk.rows[-1:]


def _sampled(
    kernel: ClockRecovery, ticks: Ticks, levels: NDArray[np.uint32], end: int
) -> Iterator[tuple[Ticks, NDArray[np.uint32], int]]:
    """Samples in pieces of bounded size, each with the tick at which it ends."""
    while True:
        sample_ticks, samples = np.empty(_SAMPLES_AT_ONCE, np.int64), np.empty(_SAMPLES_AT_ONCE, np.uint32)
        taken, made = kernel.feed(ticks, levels, end, sample_ticks, samples)
        ticks, levels, until = ticks[taken:], levels[taken:], int(sample_ticks[-1]) + 1
        if made < _SAMPLES_AT_ONCE:
            yield sample_ticks[:made], samples[:made], end
            return
        if until == end and not len(ticks):
            yield sample_ticks, samples, end
            return
        yield sample_ticks, samples, until


def recover_clock(capture: Capture, lanes: Sequence[Pin], is_sampled_freely: bool) -> Recovered | None:
    """None if the lanes show no bit rate, or are a row a bit. That is ruled out if an instrument with a clock
    of its own sampled them, whose lanes may chatter at the sample rate between bursts."""
    edges = first_edges(capture, lanes[:MOST_LANES])
    sample = capture.traits.by_rows(capture.timebase).ticks_per_sample or 0
    intervals = np.concatenate([np.diff(own) for own in edges])
    if len(lanes) > MOST_LANES or not len(intervals):
        return None
    if not is_sampled_freely and np.mean(intervals < 1.5 * sample) > 0.02:
        return None
    period = bit_period(edges, sample or 1 / FEWEST_SAMPLES_A_BIT)
    return (
        Recovered(capture, lanes, period, delays_between(edges, period))
        if period and 2 <= period < LONGEST_PERIOD
        else None
    )
