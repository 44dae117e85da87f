from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

CODE_PATH: str
GAP: int
"""The position of a row in which every value is unknown."""

class Cell(IntEnum):
    SKIP = 0
    BIT = 1
    BINARY = 2
    OCTAL = 3
    DECIMAL = 4
    HEX = 5
    REAL = 6
    REAL_WORD = 7
    SHAPE = 8
    COUNT = 9
    SECONDS = 10
    TICKS = 11

class Shape(IntEnum):
    ABOVE_ONE = 1
    LETTER = 2
    MINUS = 4
    LEADING_ZERO = 8
    SEVERAL_DIGITS = 16
    SHORTER_THAN_HEX = 32
    TOO_LARGE_FOR_HEX = 64
    NOT_BINARY_LENGTH = 128
    NOT_OCTAL = 256
    TOO_LARGE_FOR_DECIMAL = 512
    QUOTED = 1024

def read_time(cell: bytes, decimals: int) -> tuple[int, float] | None: ...

class RowReader:
    def __init__(
        self,
        columns: Sequence[tuple[Cell, int, int]],
        words: int,
        delimiter: int,
        spaced: bool,
        decimals: int,
        origin: tuple[int, float],
        marks_gaps: bool,
        sparse: bool = False,
        quotes_text: bool = False,
    ) -> None:
        """A column is its kind of cell, its bit offset in a record, and its width.

        With `sparse` an empty REAL reads as NaN. With `quotes_text` a cell in quotes is never a number.
        """
    def read(
        self, text: bytes, stop: int, records: NDArray[np.uint64], positions: NDArray[np.int64]
    ) -> tuple[int, int, int]: ...
