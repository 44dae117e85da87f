"""Reads the value of any set of pins from rows, wherever in a row they lie."""

from collections.abc import Sequence
from typing import Any, Protocol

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
        self._positions: list[int] = []
        self._last = 0

    def at_marks(self, chunk: Chunk, marks: Marks, before: bool = False) -> Words:
        """The value in each marked row. With `before`, in the row before it; then no chunk may be skipped."""
        self._plan(chunk)
        words: Words = np.empty(self._headroom + marks.total, self._type)[self._headroom :]
        words[:1] = self._last
        take_words(chunk.rows, marks, before, self._columns, self._tables, self._plain_position, words)
        if before:
            self._last = int(self.at_rows(chunk, np.array([len(chunk) - 1]))[0])
        return words

    def at_rows(self, chunk: Chunk, rows: NDArray[np.int64]) -> Words:
        self._plan(chunk)
        words: Words = np.empty(len(rows), self._type)
        words_in_rows(chunk.rows, rows, self._columns, self._tables, words)
        return words

    def _plan(self, chunk: Chunk) -> None:
        """Make a table for each byte of the row that holds a pin: its share of the word."""
        positions = [pin.position(chunk) for pin in self._pins.values()]
        if positions == self._positions:
            return
        columns = sorted({position // 8 for position in positions})
        self._positions, self._columns = positions, np.array(columns, np.int64)
        plain = [
            (bit, position - positions[0], pin.inverted)
            for (bit, pin), position in zip(self._pins.items(), positions, strict=True)
        ]
        self._plain_position = (
            positions[0] if plain == [(bit, bit, False) for bit in range(len(plain))] else -1
        )
        self._tables = np.zeros((len(columns), 256), np.uint32)
        for (bit, pin), position in zip(self._pins.items(), positions, strict=True):
            self._tables[columns.index(position // 8)] |= ((_BYTES >> position % 8 & 1) ^ pin.inverted) << bit
