"""From HiSPi's codes to lines and frames: where each line lies, and what is wrong with its codes."""

from typing import NamedTuple

import numpy as np

from pixelwire._native.hispi_codes import MOST_SKEW
from pixelwire.links.coded.framing import Flags, framed
from pixelwire.links.hispi.decoder import PACKETIZED, STREAMING_S
from pixelwire.links.hispi.sync import BLANK, END, FRAME, Codes, no_codes
from pixelwire.model.lines import LONGEST_LINE, Integers, Kind, Records, new_lines

_FRAME_PAUSE = 2.25  # line times from a line's start: not even the line after the next has come


class Spans(NamedTuple):
    """Lines, blanking lines among them. Each array has a row for each."""

    opening: Codes
    """Its start code. If it has none the words are 0, and the places those of its end code."""
    closing: Codes
    """The code after that, which need not be an end code. The words are 0 if none is in reach."""
    lengths: Integers
    """[line, lane]: the bits between the two, or those that there are after the start code."""
    is_first: Flags
    """The capture's start may have cut it."""
    is_last: Flags

    @property
    def has_start(self) -> Flags:
        return self.opening.words > 0

    @property
    def has_end(self) -> Flags:
        return self.closing.words & END > 0

    @property
    def is_blank(self) -> Flags:
        return self.opening.words & BLANK > 0


class Pairing:
    """A line lasts from a start code to the next code of any kind, so its start code is held until then."""

    def __init__(self, lanes: int, bits: int, code_bits: int) -> None:
        self._code_bits, self._reach = code_bits, LONGEST_LINE * bits
        self._held = no_codes(lanes)
        self._is_first = True

    @property
    def open_from(self) -> int | None:
        return int(self._held.ends.min()) if len(self._held.ends) else None

    def feed(self, new: Codes, settled: int, available: int, final: bool) -> Spans | None:
        codes = self._held.followed_by(new) if len(self._held.words) else new
        if not len(codes.words):
            return None
        starts = codes.words & END == 0
        is_overdue = settled > codes.ends[-1].max() + self._reach + self._code_bits + 2 * MOST_SKEW
        waits = bool(starts[-1]) and not final and not is_overdue
        self._held = codes.only(slice(len(starts) - waits, None))
        # One more, with no words, stands for whatever comes after the last.
        ends = np.concatenate([codes.ends, np.full_like(codes.ends[:1], available + self._code_bits)])
        in_reach = np.diff(ends[:, 0]) <= self._reach
        in_reach[-1] = False
        places = np.flatnonzero(starts | ~np.append(False, (starts & in_reach)[:-1]))
        places = places[: len(places) - waits]
        if not len(places):
            return None
        started = starts[places]
        closers = places + (started & in_reach[places])
        stops = np.minimum(ends[places + started] - self._code_bits, available)
        lengths = np.minimum(stops - ends[places], self._reach)
        is_first = (places == 0) & self._is_first
        self._is_first = False
        return Spans(
            _masked(codes, places, started),
            _masked(codes, closers, ~started | in_reach[places]),
            np.maximum(lengths, 0),
            is_first,
            (closers == len(starts) - 1) & final,
        )


def _masked(codes: Codes, places: Integers, present: Flags) -> Codes:
    return Codes(
        codes.ends[places], codes.lane_words[places] * present[:, None], codes.words[places] * present
    )


class Framer:
    """Puts frame markers among the lines. Only Packetized-SP always has a code for a frame's end."""

    def __init__(self, mode: str) -> None:
        self._mode = mode
        self._in_frame = self._after_blanking = False
        self._last_end = 0
        self._starts: list[int] = []  # the bits at which the last two lines of a picture began

    def mark(self, lines: Records, spans: Spans, wanted: Flags) -> Records:
        """The wanted lines. One that is cut by the capture's edge is not, but its codes still count."""
        blank = spans.is_blank
        opens = spans.opening.words & FRAME > 0
        closes = spans.has_end & (spans.closing.words & FRAME > 0)
        if self._mode == STREAMING_S:
            opens |= ~blank & np.append(self._after_blanking, blank[:-1])
        in_frame = np.append(self._in_frame, ~blank & ~closes)
        line_ends = np.append(self._last_end, lines["end"])
        # A frame's end is placed before a line, which may be the one after the last.
        ends = np.append(False, closes)
        if self._mode != PACKETIZED:
            ends[:-1] |= in_frame[:-1] & (blank | opens)
        self._in_frame, self._after_blanking = bool(in_frame[-1]), bool(blank[-1])
        self._last_end = int(line_ends[-1])
        self._starts = (self._starts + spans.opening.ends[-2:, 0].tolist())[-2:]
        stops = np.flatnonzero(ends)
        return framed(lines, wanted, np.flatnonzero(opens), stops, line_ends[stops])

    def finish(self, available: int) -> Records:
        """With no codes in its vertical blanking, a frame has ended once its lines have stopped coming."""
        if self._mode == PACKETIZED or not self._in_frame or len(self._starts) < 2:
            return new_lines(0)
        before, last = self._starts
        has_ended = available - last > _FRAME_PAUSE * (last - before)
        return new_lines(int(has_ended), start=self._last_end, end=self._last_end, kind=Kind.FRAME_END)
