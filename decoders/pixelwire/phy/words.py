"""Takes buses' values at a clock's edges, between them, or at every sample when there is no clock pin."""

from collections.abc import Iterator, Sequence

import numpy as np

from pixelwire._native.edges import EdgeSampler, Marks, Trigger
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin
from pixelwire.model.threads import Prefetch
from pixelwire.phy.bus import Bus, Reader, Words
from pixelwire.phy.cycles import EverySample
from pixelwire.phy.timeline import Timeline

TRIGGERS = {"rising": Trigger.RISING, "falling": Trigger.FALLING, "both": Trigger.ANY_CHANGE}

_LONGEST_WAIT = 256  # rows from an edge to its mid-bit sample, should the clock pause there


class WordSampler:
    """Gives each bus's words, and notes their times on `timeline`.

    With `middle`, words are taken half way to the next edge, for data that changes together with the clock.
    With `valid`, only words during which that pin is high are kept; `run_starts` then says which of the
    last words followed a pause.
    """

    def __init__(
        self,
        buses: Sequence[Reader],
        timebase: Timebase,
        clock: Pin | None,
        edge: str = "rising",
        middle: bool = False,
        valid: Pin | None = None,
    ) -> None:
        self.timeline = Timeline(timebase)
        self.cycles = Timeline(timebase) if valid else self.timeline
        """Meters the clock, whose cycles are more than the words when some are not valid."""
        self._buses: list[Reader] = [*buses, Bus([valid], np.uint8)] if valid else list(buses)
        self._timebase, self._clock, self._edge, self._middle = timebase, clock, edge, middle
        self._has_valid = valid is not None
        self.restart()

    def restart(self) -> None:
        self.timeline.restart()
        self._edges = EdgeSampler(TRIGGERS[self._edge], 1, [bool(self._clock and self._clock.inverted)])
        self._sampled = Prefetch(self._sample)
        self._held: Chunk | None = None
        self._samples = EverySample(self._timebase)
        self.cycles.restart()
        self._was_valid = self._started = False
        self.run_starts = np.empty(0, np.int64)

    @property
    def is_light(self) -> bool:
        """Whether it keeps nothing as large as a tick for each row or word."""
        return not self._middle and not self._has_valid

    def prefetch(self, chunk: Chunk) -> None:
        if self._reads_in_place(chunk):
            self._sampled.start(chunk)

    def feed(self, chunk: Chunk) -> Iterator[list[Words]]:
        if self._reads_in_place(chunk):
            yield self._keep(chunk, *self._sampled.take(chunk))
        elif self._clock:
            yield from self._between_edges(chunk, self._edges.feed(chunk.rows, [self._clock.position(chunk)]))
        else:
            for piece in self._samples.feed(chunk):
                yield self._keep(piece, *self._sample(piece))

    def _reads_in_place(self, chunk: Chunk) -> bool:
        return not self._middle if self._clock else chunk.ticks is None

    def _sample(self, chunk: Chunk) -> tuple[Marks, list[Words]]:
        clock = self._clock
        marks = self._edges.feed(chunk.rows, [clock.position(chunk)]) if clock else Marks.every(len(chunk))
        return marks, [bus.at_marks(chunk, marks, before=clock is not None) for bus in self._buses]

    def _keep(self, chunk: Chunk, marks: Marks, words: list[Words]) -> list[Words]:
        if not self._has_valid:
            self.timeline.add(marks, chunk.start, chunk.ticks)
            return words
        self.cycles.add(marks, chunk.start, chunk.ticks)
        self.cycles.release(self.cycles.count)
        valid = words.pop().view(np.bool_)
        follows_pause = ~np.concatenate([[self._was_valid], valid])[:-1]
        self._was_valid = bool(valid[-1]) if len(valid) else self._was_valid
        self.run_starts = self.timeline.count + np.flatnonzero(follows_pause[valid])
        if len(valid) and not self._started:
            self.run_starts[:1] -= valid[0]  # -1: the run was already under way
            self._started = True
        self.timeline.add_ticks(marks.ticks(chunk.start, chunk.ticks)[valid])
        return [lane[valid] for lane in words]

    def _between_edges(self, chunk: Chunk, marks: Marks) -> Iterator[list[Words]]:
        """The rows since the last edge are held over, until the next edge says where their middle is."""
        edges, ticks, rows = marks.rows(), chunk.row_ticks, chunk.rows
        if self._held is not None and self._held.ticks is not None:
            edges = np.concatenate([[0], edges + len(self._held)])
            ticks, rows = np.concatenate([self._held.ticks, ticks]), np.concatenate([self._held.rows, rows])
        if not len(edges):
            return
        joined = Chunk(rows, chunk.offsets, int(ticks[0]), chunk.end, ticks)
        self._held = joined.cut(edges[-1], edges[-1] + _LONGEST_WAIT)
        if len(edges) > 1:
            # An edge is seen up to a sample late, so round the middle down.
            middles = (ticks[edges[:-1]] + ticks[edges[1:]] - 1) // 2
            chosen = np.minimum(np.searchsorted(ticks, middles, "right") - 1, edges[:-1] + _LONGEST_WAIT - 1)
            taken = Chunk(rows[chosen], chunk.offsets, int(middles[0]), chunk.end, middles)
            every = Marks.every(len(taken))
            yield self._keep(taken, every, [bus.at_marks(taken, every) for bus in self._buses])
