"""The list of packets, lines and register accesses in order of time, with its filter and its search."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.entries import NONE
from pixelwire.model.lines import Integers
from pixelwire.model.text import counted
from pixelwire.report.ledger.lane import Lane
from pixelwire.report.ledger.ledger import Ledger

Json = dict[str, Any]


class Filter(NamedTuple):
    kind: str = ""
    vc: int = NONE
    only_faults: bool = False
    search: str = ""


class Traffic:
    """An entry's number is its place in the whole list."""

    def __init__(self, ledger: Ledger) -> None:
        listed, self._frame_lines = list(ledger.listed()), ledger.frame_lines
        self.lanes = [lane for lane, _ in listed]
        self._places = [np.arange(len(lane), dtype=np.int32) if own is None else own for lane, own in listed]
        self._firsts = np.cumsum([0, *map(len, self._places)])
        self._order: Integers | None = None
        self.starts = (
            self.lanes[0].starts if len(listed) == 1 and listed[0][1] is None else self._sorted_starts()
        )
        self.kinds: dict[str, int] = {}
        channels = set()
        for lane, places in zip(self.lanes, self._places, strict=True):
            kinds, vc = lane.columns("kind", "vc")
            counts = np.bincount(kinds[places])
            for number in np.flatnonzero(counts).tolist():
                self.kinds[lane.words[number]] = self.kinds.get(lane.words[number], 0) + int(counts[number])
            channels |= set(np.flatnonzero(np.bincount(vc[vc != NONE])).tolist())
        self.channels = sorted(channels)
        self.matches = lru_cache(maxsize=2)(self._matches)

    def __len__(self) -> int:
        return len(self.starts)

    def _sorted_starts(self) -> Integers:
        parts = (lane.starts[places] for lane, places in zip(self.lanes, self._places, strict=True))
        starts = np.concatenate([np.empty(0, np.int64), *parts])
        self._order = np.argsort(starts, kind="stable")
        return starts[self._order]

    def find(self, number: int) -> tuple[Lane, int]:
        unsorted = number if self._order is None else int(self._order[number])
        source = int(self._firsts.searchsorted(unsorted, "right")) - 1
        return self.lanes[source], int(self._places[source][unsorted - self._firsts[source]])

    def number_of(self, lane: Lane, place: int) -> int | None:
        first, stop = self.starts.searchsorted([lane.starts[place], lane.starts[place] + 1]).tolist()
        return next((number for number in range(first, stop) if self.find(number) == (lane, place)), None)

    def at(self, tick: int, track: int | None = None) -> int | None:
        """The entry round a tick."""
        for lane in self.lanes:
            place = lane.at(tick) if track in (None, lane.track) else None
            if place is not None and (number := self.number_of(lane, place)) is not None:
                return number
        return None

    def page(self, wanted: Filter, first: int, count: int, chosen: int) -> Json:
        """`position` is where the chosen entry is among those that match, or where it would be."""
        matches = self.matches(wanted)
        numbers = (
            range(len(self))[first : first + count]
            if matches is None
            else matches[first : first + count].tolist()
        )
        return {
            "total": len(self if matches is None else matches),
            "position": chosen if matches is None else int(matches.searchsorted(chosen)),
            "rows": [self.row(number) for number in numbers],
        }

    def row(self, number: int) -> Json:
        lane, place = self.find(number)
        marks = lane.marks([place])
        row = dict(zip(marks.dtype.names or (), marks[0].tolist(), strict=True))
        row |= {"number": number, "kind": lane.words[row["kind"]], "text": lane.words[row["text"]]}
        if lane.role == "lines" and row["length"]:
            width = self._frame_lines[row["frame"]].layout.width_of(row["length"])
            row["text"] = f"{counted(width, 'pixel')} of {row['text']}"
        return row

    def _matches(self, wanted: Filter) -> Integers | None:
        if wanted == Filter():
            return None
        parts = (_passes(lane, wanted)[places] for lane, places in zip(self.lanes, self._places, strict=True))
        passes = np.concatenate([np.empty(0, np.bool_), *parts])
        return np.flatnonzero(passes if self._order is None else passes[self._order])


def _passes(lane: Lane, wanted: Filter) -> NDArray[np.bool_]:
    """'frame 2' and 'line 48' ask for those columns. Every other word must be in the type or the text."""
    search, pattern = wanted.search.lower(), r"\b(frame|line)\s+([0-9]{1,9})\b"
    equal = {name: int(value) for name, value in re.findall(pattern, search)}
    equal |= {"vc": wanted.vc} if wanted.vc != NONE else {}
    kinds, texts, health, *others = lane.columns("kind", "text", "health", *equal)
    passes = health != 0 if wanted.only_faults else np.ones(len(lane), np.bool_)
    for column, value in zip(others, equal.values(), strict=True):
        passes &= column == value
    if wanted.kind:
        passes &= np.array([word == wanted.kind for word in lane.words])[kinds]
    for term in re.sub(pattern, "", search).split():
        has_term = np.array([term in word.lower() for word in lane.words])
        passes &= has_term[kinds] | has_term[texts]
    return passes
