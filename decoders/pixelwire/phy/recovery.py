"""Serial lanes whose clock was not probed: a capture with one more channel, which holds a clock and their bits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pixelwire._native.recovery import LONGEST_PERIOD, ClockRecovery
from pixelwire.capture.merging import Merger, Piece
from pixelwire.capture.model import Capture, Channel, Chunk
from pixelwire.capture.pins import Pin
from pixelwire.phy.analog import changes_from
from pixelwire.phy.bit_timing import FEWEST_SAMPLES_A_BIT, bit_period, delays_between, first_edges
from pixelwire.phy.bus import Words
from pixelwire.phy.changes import Changes, changed_rows
from pixelwire.phy.timeline import Ticks

MOST_LANES = 31
_SAMPLES_AT_ONCE = 1 << 20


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
        merger = Merger(self.channels, [self._own, *others])
        widths = {index: self.channels[index].width for index in others}
        word = np.dtype("<u1" if len(self._lanes) < 8 else "<u4")
        # Both have a place before the samples, for the one that is in force when a piece starts.
        ticks, samples = np.empty(1 + _SAMPLES_AT_ONCE, np.int64), np.empty(1 + _SAMPLES_AT_ONCE, np.uint32)
        kernel = None
        for chunk in chunks:
            if chunk.after_gap or not kernel:
                kernel, reader = ClockRecovery(self.period, self.delays), Changes(self._lanes)
                start, samples[0], last_row = chunk.start, 0, chunk.rows[:1]
            moved, is_first = changed_rows(chunk, widths), True
            slow_ticks, slow_rows = chunk.ticks_of(moved), np.concatenate([last_row, chunk.rows[moved]])
            for count, end in _sample(kernel, *reader.feed(chunk), chunk.end, ticks[1:], samples[1:]):
                ticks[0], rows = start, slice(int(count > 0 and ticks[1] == start), 1 + count)
                own = Chunk(
                    samples[rows].astype(word)[:, None].view(np.uint8), {0: 0}, start, end, ticks[rows]
                )
                first, stop = np.searchsorted(slow_ticks, [start, end])
                slow = changes_from(
                    start, end, slow_ticks[first:stop], slow_rows[first : stop + 1], dict(chunk.offsets)
                )
                # Merging copies the ticks, so their room can be used again.
                pieces = [Piece(own, {0: self._own}), Piece(slow, {index: index for index in others})]
                yield replace(merger.merge(pieces, chunk.after_gap and is_first), progress=chunk.progress)
                start, samples[0], is_first = end, samples[count], False
            last_row = chunk.rows[-1:]


def _sample(
    kernel: ClockRecovery, ticks: Ticks, levels: Words, end: int, sample_ticks: Ticks, samples: Words
) -> Iterator[tuple[int, int]]:
    """Fills the room as often as it takes. Gives the number of samples each time, and the tick at which they end."""
    while True:
        taken, made = kernel.feed(ticks, levels, end, sample_ticks, samples)
        ticks, levels, until = ticks[taken:], levels[taken:], int(sample_ticks[-1]) + 1
        if made < len(samples) or (until == end and not len(ticks)):
            yield made, end
            return
        yield made, until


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
