"""Frames, packets and findings against time. What is kept does not grow with the capture."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Timebase
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Tally
from pixelwire.model.text import quantity

WIDTH = 1000  # of every drawing against time
_BINS = 4096


class Track(NamedTuple):
    title: str
    kind: str
    total: int
    path: str
    """In a box WIDTH wide and 10 high."""
    unplaced: tuple[float, float] | None = None
    """Where there were more occurrences than were kept."""


class _Coverage:
    """Which stretches of time hold something. The bins double in width as the capture goes on."""

    def __init__(self) -> None:
        self.count = 0
        self._origin: int | None = None
        self._shift = 0
        self._filled = np.zeros(_BINS, bool)

    def add(self, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        if not len(starts):
            return
        self.count += len(starts)
        self._origin = int(starts.min()) if self._origin is None else self._origin
        first = np.maximum(starts - self._origin, 0)
        last = np.maximum(ends - self._origin, first)
        while int(last.max()) >> self._shift >= _BINS:
            self._filled = np.append(self._filled.reshape(-1, 2).any(axis=1), np.zeros(_BINS // 2, bool))
            self._shift += 1
        opened = np.bincount(first >> self._shift, minlength=_BINS + 1)
        closed = np.bincount((last >> self._shift) + 1, minlength=_BINS + 1)
        self._filled |= np.cumsum(opened - closed)[:_BINS] > 0

    def stretches(self) -> NDArray[np.int64]:
        edges = np.flatnonzero(np.diff(self._filled, prepend=False, append=False)).astype(np.int64)
        return (edges.reshape(-1, 2) << self._shift) + (self._origin or 0)


class Timeline:
    def __init__(self) -> None:
        self._tracks: dict[tuple[str, str], _Coverage] = {}

    def add_frame(self, frame: Frame) -> None:
        start, end = frame.span
        inset = (end - start) // 200  # leaves a seam between frames that nearly touch
        title = f"Frames on VC{frame.vc}" if frame.vc else "Frames"
        title += f", exposure {frame.exposure}" if frame.exposure and not frame.vc else ""
        self._add("frame", title, np.array([start + inset]), np.array([end - inset]))

    def add_packets(self, title: str, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        self._add("packet", title, starts, ends)

    def _add(self, kind: str, title: str, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        if (kind, title) not in self._tracks:
            self._tracks[kind, title] = _Coverage()
        self._tracks[kind, title].add(starts, ends)

    def tracks(self, tallies: Iterable[Tally], span: tuple[int, int]) -> Iterator[Track]:
        scale = WIDTH / max(span[1] - span[0], 1)
        for (kind, title), coverage in sorted(self._tracks.items(), key=lambda entry: entry[0][0]):
            if coverage.count:
                stretches = (coverage.stretches() - span[0]) * scale
                yield Track(title, kind, coverage.count, _bars(stretches.tolist(), 1.5))
        for tally in tallies:
            places = np.unique(((np.array(tally.ticks) - span[0]) * scale).round()).tolist()
            unplaced = None
            if (
                tally.count > len(tally.ticks)
                and (last := ((tally.last_tick or 0) - span[0]) * scale) > places[-1]
            ):
                unplaced = (places[-1], last)
            bars = _bars(([place - 1.5, place + 1.5] for place in places), 3)
            yield Track(tally.code.name, tally.code.severity, tally.count, bars, unplaced)


def _bars(stretches: Iterable[list[float]], thinnest: float) -> str:
    return "".join(
        f"M{min(max(start, 0), WIDTH - thinnest):.1f} 0v10h{max(end - start, thinnest):.1f}V0z"
        for start, end in stretches
    )


def axis(span: tuple[int, int], timebase: Timebase) -> list[tuple[float, str]]:
    """Round times, or sample numbers if there is no time base, each with its share of the way across."""
    low, high = (timebase.time(tick) if timebase.rate else timebase.sample(tick) for tick in span)
    if low is None or high is None or high <= low:
        return []
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6.5)
    step = step if timebase.rate else max(step, 1)
    marks = (number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [
        ((mark - low) / (high - low), quantity(mark, "s", 12) if timebase.rate else f"{mark:,.0f}")
        for mark in marks
    ]
