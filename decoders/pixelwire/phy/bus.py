"""Reads the value of any set of pins from rows, wherever in a row they lie."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import Marks, take_words, words_in_rows
from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin

WIDEST_BUS = 32

Words = NDArray[Any]
REVERSED_BITS = bytes(int(f"{value:08b}"[::-1], 2) for value in range(256))
_BYTES = np.arange(256, dtype=np.uint32)


class Reader(Protocol):
    def at_marks(self, chunk: Chunk, marks: Marks, before: bool = False) -> Words: ...


class Plan(NamedTuple):
    columns: NDArray[np.int64]
    """The bytes of a row that hold a pin."""
    tables: NDArray[np.uint32]
    """For each value of each of those bytes, its share of the word."""
    plain_position: int
    """Of the lowest pin, if all lie side by side in order and none is inverted; else -1."""


class Bus:
    """Pin k gives bit k of each word; None leaves that bit zero."""

    def __init__(
        self,
        pins: Sequence[Pin | None],
        word_type: type[np.unsignedinteger[Any]] | None = None,
        headroom: int = 0,
    ) -> None:
        """With `headroom`, the words of `at_marks` are the end of an array with that many spare before them."""
        self._headroom = headroom
        self._pins = {bit: pin for bit, pin in enumerate(pins) if pin}
        self._type = word_type or (np.uint16 if len(pins) <= 16 else np.uint32)
        self._last = 0

    def at_marks(self, chunk: Chunk, marks: Marks, before: bool = False) -> Words:
        """The value in each marked row. With `before`, in the row before it; then no chunk may be skipped."""
        words: Words = np.empty(self._headroom + marks.total, self._type)[self._headroom :]
        words[:1] = self._last
        take_words(chunk.rows, marks, before, *self._plan(chunk), words)
        if before:
            self._last = int(self.at_rows(chunk, np.array([len(chunk) - 1]))[0])
        return words

    def at_rows(self, chunk: Chunk, rows: NDArray[np.int64]) -> Words:
        plan = self._plan(chunk)
        words: Words = np.empty(len(rows), self._type)
        words_in_rows(chunk.rows, rows, plan.columns, plan.tables, words)
        return words

    def _plan(self, chunk: Chunk) -> Plan:
        return plan_for(tuple((bit, pin.position(chunk), pin.inverted) for bit, pin in self._pins.items()))


@lru_cache(256)
def plan_for(pins: tuple[tuple[int, int, bool], ...]) -> Plan:
    """From each pin's bit in the word, its position in the row, and whether it is inverted."""
    columns, lowest = sorted({position // 8 for _, position, _ in pins}), pins[0][1]
    tables = np.zeros((len(columns), 256), np.uint32)
    for bit, position, inverted in pins:
        tables[columns.index(position // 8)] |= ((_BYTES >> position % 8 & 1) ^ inverted) << bit
    is_plain = pins == tuple((bit, lowest + bit, False) for bit in range(len(pins)))
    return Plan(np.array(columns, np.int64), tables, lowest if is_plain else -1)
