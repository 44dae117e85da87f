from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Kind(IntEnum):
    SELECTED_ALREADY = 0
    SELECT = 1
    RELEASE = 2
    WORD = 3

EVENT: np.dtype[np.void]

class SpiParser:
    def __init__(self, mosi: int, miso: int, select: int, word_size: int, lsb_first: bool) -> None: ...
    def feed(
        self, ticks: NDArray[np.int64], levels: NDArray[np.uint32]
    ) -> tuple[NDArray[np.void], NDArray[np.int64]]: ...
