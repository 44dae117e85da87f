from collections.abc import Iterable, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Stop(IntEnum):
    MORE_TEXT = 0
    FULL = 1
    BAD_TOKEN = 2
    BAD_TIME = 3
    FRACTIONAL_TIME = 4
    TIME_GOES_BACK = 5
    BAD_VALUE = 6
    UNKNOWN_CODE = 7
    RESUMED = 7

class BodyReader:
    def __init__(
        self,
        codes: Iterable[bytes],
        targets: Sequence[tuple[bytes, int, int]],
        words: int,
        decimals: int,
        unknown: Sequence[int] = (),
    ) -> None:
        """A target is an identifier code, its bit offset in a record, and its width (0 for a real)."""
    @property
    def time(self) -> int: ...
    @property
    def in_comment(self) -> bool: ...
    def read(
        self, text: bytes, start: int, stop: int, records: NDArray[np.uint64], ticks: NDArray[np.int64]
    ) -> tuple[Stop, int, int]: ...
    def finish(self, records: NDArray[np.uint64], ticks: NDArray[np.int64]) -> int: ...
    def pulses(self) -> list[int]: ...
