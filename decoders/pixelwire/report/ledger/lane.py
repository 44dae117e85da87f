"""One row of decoded things, each with its span of ticks. They lie on disk; their times stay in memory."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.entries import NONE, Dissection, Dissector
from pixelwire.model.lines import Integers, Records, new_records
from pixelwire.model.shelf import Shelf

MARK = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("text", np.int32),  # this and `kind` are places in the lane's words
        ("kind", np.int32),
        ("frame", np.int32),
        ("line", np.int32),
        ("length", np.int32),  # the bytes of its payload
        ("vc", np.int16),
        ("health", np.uint8),
    ],
    align=True,
)
Role = Literal["packets", "lines", "frames", "notes", "findings"]

_HELD_AT_ONCE = 4096
_READ_AT_ONCE = 1 << 18


def new_marks(count: int, **columns: object) -> Records:
    return new_records(MARK, count, {"frame": NONE, "line": NONE, "vc": NONE, **columns})


class Lane:
    """Add to it in any order, close it, and then ask by place: its marks are numbered in order of time."""

    def __init__(self, decoder: str, title: str, role: Role, track: int) -> None:
        self.decoder, self.title, self.role, self.track = decoder, title, role, track
        self.words: list[str] = []
        self.dissector: Dissector | None = None
        self.kept_until: int | None = None
        """The tick after which its marks were not kept."""
        self.starts = self.reaches = self.faulty = np.empty(0, np.int64)
        """Each mark's first tick; the latest tick that it or an earlier one reaches; the places of bad ones."""
        self._numbers: dict[str, int] = {}
        self._marks, self._details = Shelf(MARK), Shelf(np.uint8)
        self._held: list[tuple[int, ...]] = []
        self._order: Integers | None = None

    def __len__(self) -> int:
        return self._marks.count + len(self._held)

    def number_of(self, word: str) -> int:
        if word not in self._numbers:
            self._numbers[word] = len(self.words)
            self.words.append(word)
        return self._numbers[word]

    def numbers_of(self, words: Iterable[str]) -> Integers:
        return np.array([self.number_of(word) for word in words], np.int64)

    def add(self, start: int, end: int, text: str, kind: str, health: int, frame: int = NONE) -> None:
        self._held.append(
            (start, end, self.number_of(text), self.number_of(kind), frame, NONE, 0, NONE, health)
        )
        if len(self._held) >= _HELD_AT_ONCE:
            self._shelve_held()

    def add_marks(self, marks: Records, details: Records | None = None) -> None:
        self._shelve_held()
        self._marks.append(marks)
        if details is not None:
            self._details = self._details if self._details.count else Shelf(details.dtype)
            self._details.append(details)

    def _shelve_held(self) -> None:
        if self._held:
            self._marks.append(np.array(self._held, MARK))
            self._held = []

    def close(self) -> None:
        self._shelve_held()
        self.starts, ends, health = self.columns("start", "end", "health")
        if (self.starts[1:] < self.starts[:-1]).any():
            self._order = order = np.argsort(self.starts, kind="stable")
            self.starts, ends, health = self.starts[order], ends[order], health[order]
        self.reaches, self.faulty = np.maximum.accumulate(ends, out=ends), np.flatnonzero(health)

    def columns(self, *names: str) -> list[NDArray[np.int64]]:
        columns = [np.empty(len(self), MARK[name]) for name in names]
        for first in range(0, len(self), _READ_AT_ONCE):
            marks = self._marks.read(first, min(first + _READ_AT_ONCE, len(self)))
            for name, column in zip(names, columns, strict=True):
                column[first : first + len(marks)] = marks[name]
        return columns if self._order is None else [column[self._order] for column in columns]

    def between(self, start: float, stop: float) -> range:
        """The places of all the marks that touch this span, and perhaps of a few that end before it."""
        return range(
            int(self.reaches.searchsorted(int(start))), int(self.starts.searchsorted(int(stop), "right"))
        )

    def at(self, tick: int) -> int | None:
        """Of the marks round this tick, the one that starts last."""
        places = self.between(tick, tick)[-64:]
        inside = np.flatnonzero(self.marks(places)["end"] >= tick)
        return places[inside[-1]] if len(inside) else None

    def marks(self, places: Iterable[int]) -> Records:
        return self._marks.read().take(self._shelf_rows(places))

    def as_added(self, first: int, stop: int) -> Records:
        """By the order in which they were added, not by time."""
        return self._marks.read(first, stop)

    def detail(self, place: int) -> np.void:
        detail: np.void = self._details.read().take(self._shelf_rows([place]))[0]
        return detail

    def dissect(self, place: int) -> Dissection | None:
        return self.dissector.dissect(self.detail(place)) if self.dissector else None

    def texts(self, marks: Records) -> list[str]:
        if self.role == "lines":  # each has a text of its own, which is not worth keeping
            return [
                f"Frame {frame} line {line}{', bad' if health else ''}"
                for frame, line, health in marks[["frame", "line", "health"]].tolist()
            ]
        return [self.words[number] for number in marks["text"].tolist()]

    def _shelf_rows(self, places: Iterable[int]) -> Integers:
        wanted = np.fromiter(places, np.int64)
        return wanted if self._order is None else self._order[wanted]
