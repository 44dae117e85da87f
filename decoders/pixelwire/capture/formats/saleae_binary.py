"""Saleae Logic 2 binary exports, versions 0 and 1: one digital or analog channel a file, with no name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats.fields import FASTEST_RATE, SLOWEST_RATE, Fields, open_fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.toggles import TOGGLES_A_CHUNK, Toggles, toggle_chunks
from pixelwire.capture.formats.waveform import MOST_SEGMENTS, Trace, Waveforms
from pixelwire.capture.model import FILE_CUT, Capture, Channel, Chunk, Timebase
from pixelwire.model.errors import CaptureError
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_DIGITAL, _ANALOG, _SESSION_MEMBER = 0, 1, 100
_BODY_AT = 16
_TICK_RATE = 1e12  # edges are stored as seconds; a picosecond is finer than any analyser
_LONGEST_TIME = 2e6  # seconds, so that ticks fit 63 bits


class _Window(NamedTuple):
    """A stretch of a digital channel with no data missing."""

    level: int
    rate: float | None
    begin: int
    end: int
    edges_at: int
    edge_count: int


class _Digital(Capture):
    def __init__(self, fields: Fields, version: int) -> None:
        self._source, self._version = fields.source, version
        first = next(self._windows(fields))
        self._zero = first.begin
        period = _TICK_RATE / first.rate if first.rate else None
        timebase = Timebase(_TICK_RATE, period, first.begin / _TICK_RATE)
        super().__init__(self._source.name, "saleae", [Channel(self._source.path.stem)], timebase)

    def _windows(self, fields: Fields) -> Iterator[_Window]:
        count, offset = _block_count(fields, self._version)
        for number in range(count):
            if number and not fields.holds(offset, 36):
                self.remark(FILE_CUT, f"{self.name} ends after {number} of its {count} segments")
                return
            level = fields.integer(offset, "I", "the first level", high=1)
            rate = _rate(fields, offset + 4, "d") if self._version else None
            offset += 12 if self._version else 4
            begin, end = (round(_time(fields, at) * _TICK_RATE) for at in (offset, offset + 8))
            claimed = fields.integer(offset + 16, "Q", "the number of edges")
            offset += 24
            yield _Window(level, rate, begin, end, offset, claimed)
            offset += 8 * claimed
            if offset > self._source.size:
                return

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return toggle_chunks(self._stretches())

    def _stretches(self) -> Iterator[Toggles]:
        reached = None
        rounding = (self.timebase.ticks_per_sample or 0) / 2
        with open_fields(self._source) as fields:
            for window in self._windows(fields):
                after_gap = reached is not None and window.begin - self._zero > reached + rounding
                for stretch in self._window_stretches(fields, window, reached or 0):
                    yield stretch._replace(after_gap=after_gap)
                    after_gap, reached = False, stretch.end

    def _window_stretches(self, fields: Fields, window: _Window, earliest: int) -> Iterator[Toggles]:
        held = min(window.edge_count, (self._source.size - window.edges_at) // 8)
        if held < window.edge_count:
            shortfall = f"the header claims {window.edge_count} edges, but the file ends after {held}"
            self.remark(FILE_CUT, f"{self.name}: {shortfall}")
        # The latest row is kept back, because its end is not known until the next edge is read.
        level, latest = window.level, max(window.begin - self._zero, earliest)
        for first in range(0, held, TOGGLES_A_CHUNK):
            offset = window.edges_at + 8 * first
            edges = self._edges(fields, offset, min(TOGGLES_A_CHUNK, held - first))
            if first == 0 and edges[0] <= latest:  # an edge at the very start only sets the level
                level, edges, offset = level ^ 1, edges[1:], offset + 8
            ticks = np.concatenate(([latest], edges))
            if (backwards := ticks[1:] <= ticks[:-1]).any():
                place = offset + 8 * int(backwards.argmax())
                raise self._source.error(f"the edge at byte {place} is no later than the one before it")
            latest = int(ticks[-1])
            if len(edges):
                yield Toggles(ticks[:-1], level, latest, False, offset / self._source.size)
            level ^= len(edges) & 1
        end = max(window.end - self._zero if held == window.edge_count else 0, latest + 1)
        progress = (window.edges_at + 8 * held) / self._source.size
        yield Toggles(np.array([latest], np.int64), level, end, False, progress)

    def _edges(self, fields: Fields, offset: int, count: int) -> NDArray[np.int64]:
        seconds = np.frombuffer(fields.exactly(offset, 8 * count, "edges"), "<f8")
        if not (sound := np.abs(seconds) <= _LONGEST_TIME).all():
            raise self._source.error(f"the edge at byte {offset + 8 * int(sound.argmin())} is not a time")
        ticks: NDArray[np.int64] = np.rint(seconds * _TICK_RATE).astype(np.int64)
        return ticks - self._zero


def _analog(fields: Fields, version: int) -> Capture:
    count, offset = _block_count(fields, version)
    starts: list[int] = []
    lengths, times, rates, damage = [], [], set(), None
    try:
        for _ in range(count):
            time = _time(fields, offset)
            offset += 16 if version else 8  # version 1 also has the time of the trigger
            rate = _rate(fields, offset, "d" if version else "Q")
            rates.add(rate / fields.integer(offset + 8, "q", "the downsampling", 1, 1 << 32))
            lengths.append(fields.integer(offset + 16, "Q", "the number of samples"))
            times.append(time)
            starts.append(offset + 24)
            offset = starts[-1] + 4 * lengths[-1]
    except CaptureError as error:
        if not starts:
            raise
        damage = str(error)
    source = fields.source
    if len(rates) > 1:
        raise source.error("its waveforms differ in sample rate; export them one by one")
    trace = Trace(source.path.stem, np.dtype("<f4"), starts)
    capture = Waveforms(source, "saleae", Timebase(rates.pop(), 1, times[0]), [trace], lengths, times)
    if damage and not capture.remarks:
        capture.remark(FILE_CUT, damage)
    return capture


def _block_count(fields: Fields, version: int) -> tuple[int, int]:
    """How many stretches or waveforms there are, and where the first begins."""
    if version == 0:
        return 1, _BODY_AT
    return fields.integer(_BODY_AT, "Q", "the number of segments", 1, MOST_SEGMENTS), _BODY_AT + 8


def _time(fields: Fields, offset: int) -> float:
    return fields.real(offset, "d", "a time", -_LONGEST_TIME, _LONGEST_TIME)


def _rate(fields: Fields, offset: int, layout: str) -> float:
    return fields.real(offset, layout, "the sample rate", SLOWEST_RATE, FASTEST_RATE)


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    with open_fields(source) as fields:
        signature, version, kind = fields.unpack(0, "8sii", "the signature")
        if signature != b"<SALEAE>":
            raise source.error("this is not a Logic 2 export; for one from Logic 1.x give -I binary")
        if kind == _SESSION_MEMBER:
            raise source.error("this is a part of a Logic 2 session; name the .sal file itself")
        if version not in (0, 1) or kind not in (_DIGITAL, _ANALOG):
            raise source.error(f"export version {version}, type {kind} is not known; export it as CSV")
        return _Digital(fields, version) if kind == _DIGITAL else _analog(fields, version)
