from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

MOST_SKEW: int

class Word(IntEnum):
    UNKNOWN = 0
    TRAINING = 1
    IMAGE = 2
    BLACK = 3
    LINE_START = 4
    FRAME_START = 5
    BLACK_START = 6
    LINE_END = 7
    FRAME_END = 8
    CRC = 9

class Flag(IntEnum):
    FIRST = 1
    LAST = 2
    HAS_CRC = 4
    SLIPPED = 8
    CUT = 16
    NO_CRC_CODE = 32

class Training(IntEnum):
    TRAINED = 0
    UNTRAINED = 1
    STILL = 2

class SyncFollower:
    position: int
    training_words: int
    def __init__(self, bits: int, meanings: NDArray[np.uint8], longest: int) -> None: ...
    @property
    def needed_from(self) -> int: ...
    def feed(self, stream: NDArray[np.uint8], base: int, stop: int, final: bool) -> NDArray[np.int64]: ...

class Aligner:
    def __init__(self, bits: int, training: int) -> None: ...
    def align(
        self, streams: NDArray[np.uint8], length: int, starts: NDArray[np.int64], stops: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...
