from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Meaning(IntEnum):
    START = 1
    END = 2
    BLANK = 4
    FIRST = 8
    LAST = 16
    SECOND_FIELD = 32

class LinePairer:
    def __init__(self, lanes: int) -> None: ...
    def open_start(self, lane: int) -> int: ...
    def feed(
        self,
        lanes: NDArray[np.uint8],
        positions: NDArray[np.int64],
        meanings: NDArray[np.uint8],
        ticks: NDArray[np.int64],
        flush: bool,
        reach: int = ...,
    ) -> NDArray[np.int64]: ...
