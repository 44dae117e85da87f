"""One time axis for several captures, and reading each of them along it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Capture, Chunk, Timebase
from pixelwire.capture.views import between
from pixelwire.model.errors import CaptureError

_FINE_RATE = 1e12  # for rates and starts that share no coarser grid
_SAME_RATE = 1e-9  # rates closer than this are one rate, written with different rounding
_LAST_TICK = 1 << 62
_MOST_SCALED_ROWS = 1 << 16  # a sampled row gains 8 bytes of tick when it is scaled


class Placement(NamedTuple):
    """A capture's tick t is `t * scale + shift` on the common axis. The scale is never below 1."""

    scale: float
    shift: int

    def of(self, ticks: NDArray[np.int64]) -> NDArray[np.int64]:
        # The whole part stays in integers: float64 cannot tell late ticks apart.
        fraction, whole = math.modf(self.scale)
        placed = ticks * int(whole) + self.shift
        return placed + np.rint(ticks * fraction).astype(np.int64) if fraction else placed


def align(parts: Sequence[Capture]) -> tuple[Timebase, list[Placement]]:
    """The common time base, and where each capture lies on it."""
    timed = [part for part in parts if part.timebase.rate]
    if not timed:
        periods = [part.timebase.ticks_per_sample or 1 for part in parts]
        known = all(part.timebase.ticks_per_sample for part in parts)
        timebase = Timebase(None, max(periods) if known else None)
        return timebase, [Placement(max(periods) / period, 0) for period in periods]
    if untimed := next((part for part in parts if not part.timebase.rate), None):
        raise CaptureError(
            f"{untimed.name} only counts samples, so it cannot be aligned with the times in {timed[0].name}; "
            "give its rate with -I samplerate=RATE"
        )
    rates = [part.timebase.rate or 0.0 for part in parts]
    origin = min(part.timebase.origin for part in parts)
    delays = [part.timebase.origin - origin for part in parts]
    rate = _common_rate(rates, delays)
    placements = []
    for part, own, delay in zip(parts, rates, delays, strict=True):
        if not (delay * rate < _LAST_TICK and rate / own < _LAST_TICK):
            raise CaptureError(f"{part.name}: its time axis is too far from the others' to be joined")
        placements.append(Placement(_whole(rate / own) or rate / own, round(delay * rate)))
    periods = [
        (part.timebase.ticks_per_sample or 0) * placement.scale
        for part, placement in zip(parts, placements, strict=True)
    ]
    return Timebase(rate, min(periods) or None, origin), placements


def _whole(ratio: float) -> int | None:
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=_SAME_RATE) else None


def _common_rate(rates: list[float], delays: list[float]) -> float:
    """Captures at one rate keep it, so that they stay a row a sample, each moved by whole samples."""
    finest = max(rates)
    multiples = {_whole(finest / rate) for rate in rates}
    on_grid = all(abs(math.remainder(delay * finest, 1)) < 1e-3 for delay in delays)
    return finest if multiples == {1} or (None not in multiples and on_grid) else max(finest, _FINE_RATE)


class Feed:
    """A capture's chunks on the common axis, handed out between any two ticks."""

    def __init__(self, name: str, chunks: Iterator[Chunk], placement: Placement) -> None:
        self.name = name
        self._chunks = _held_until_next(self._placed(chunks, placement))
        self.chunk: Chunk | None = next(self._chunks, None)
        self.end = 0 if self.chunk is None else self.chunk.end
        """How far the chunks seen so far reach."""
        self._after_gap = False

    def _placed(self, chunks: Iterator[Chunk], placement: Placement) -> Iterator[Chunk]:
        for chunk in chunks:
            if chunk.end * placement.scale >= _LAST_TICK:
                raise CaptureError(f"{self.name} is too long to be joined at the others' resolution")
            if placement == (1, 0):
                yield chunk
                continue
            step = len(chunk) if placement.scale == 1 else _MOST_SCALED_ROWS
            for first in range(0, len(chunk), step):
                piece = chunk.cut(first, first + step)
                ticks = piece.ticks
                if ticks is None and placement.scale != 1:
                    ticks = np.arange(piece.start, piece.end, dtype=np.int64)
                if ticks is not None:
                    ticks = placement.of(ticks)
                start, end = placement.of(np.array([piece.start, piece.end], np.int64)).tolist()
                yield replace(piece, start=start, end=end, ticks=ticks)

    def skip_to(self, tick: int) -> None:
        """Move on to the chunk that holds this tick, or the first one after it."""
        while self.chunk is not None and self.chunk.end <= tick:
            self.chunk = next(self._chunks, None)
            if self.chunk is not None:
                self.end = self.chunk.end
                self._after_gap |= self.chunk.after_gap

    def take(self, start: int, end: int) -> Chunk:
        """The rows in force between two ticks of the present chunk."""
        chunk, after_gap, self._after_gap = self.chunk, self._after_gap, False
        assert chunk is not None
        if (start, end, after_gap) == (chunk.start, chunk.end, chunk.after_gap):
            return chunk
        return replace(between(chunk, start, end), after_gap=after_gap)


def _held_until_next(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """An edge list's last row holds until the next chunk starts, unless a gap lies between."""
    waiting = None
    for chunk in chunks:
        if waiting is not None:
            yield waiting if chunk.after_gap else replace(waiting, end=chunk.start)
        waiting = None if chunk.ticks is None else chunk
        if waiting is None:
            yield chunk
    if waiting is not None:
        yield waiting
