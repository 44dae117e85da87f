from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

CODE_PATH: str
SLACK_BYTES: int

class Trigger(IntEnum):
    ANY_CHANGE = 0
    RISING = 1
    FALLING = 2
    DATA_STROBE = 3

class Marks:
    total: int
    row_count: int
    def __init__(self, words: NDArray[np.uint64], row_count: int) -> None: ...
    @property
    def plane(self) -> NDArray[np.uint64]: ...
    @staticmethod
    def every(row_count: int) -> Marks: ...
    def rows(self, most: int = -1) -> NDArray[np.int64]: ...
    def ticks(self, start: int, row_ticks: NDArray[np.int64] | None, most: int = -1) -> NDArray[np.int64]: ...
    def select(self, ordinals: NDArray[np.int64]) -> NDArray[np.int64]: ...
    def rank(self, rows: NDArray[np.int64]) -> NDArray[np.int64]: ...

class EdgeSampler:
    collisions: NDArray[np.int64]
    def __init__(self, trigger: Trigger, trigger_count: int, inverted: Sequence[bool]) -> None: ...
    def feed(
        self,
        rows: NDArray[np.uint8],
        positions: Sequence[int],
        streams: NDArray[np.uint8] | None = None,
        length: int = 0,
    ) -> Marks: ...

def take_words(
    rows: NDArray[np.uint8],
    marks: Marks,
    before: bool,
    columns: NDArray[np.int64],
    tables: NDArray[np.uint32],
    plain_position: int,
    out: NDArray[Any],
) -> None: ...
def words_in_rows(
    rows: NDArray[np.uint8],
    chosen: NDArray[np.int64],
    columns: NDArray[np.int64],
    tables: NDArray[np.uint32],
    out: NDArray[Any],
) -> None: ...
def append_words(words: NDArray[Any], width: int, stream: NDArray[np.uint8], length: int) -> None: ...
def count_changes(
    rows: NDArray[np.uint8], offsets: NDArray[np.int64], widths: NDArray[np.int64]
) -> NDArray[np.int64]: ...
