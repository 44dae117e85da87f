import numpy as np
from numpy.typing import NDArray

SHORTEST_SHARE: int

def words_of(streams: NDArray[np.uint8], words: NDArray[np.uint16]) -> bool: ...

class BurstReader:
    @property
    def undecided_from(self) -> int: ...
    @property
    def needed_from(self) -> int: ...
    def feed(
        self,
        streams: NDArray[np.uint8],
        base: int,
        length: int,
        pauses: NDArray[np.int64],
        final: bool,
        shares: NDArray[np.void],
        words: NDArray[np.uint16],
    ) -> tuple[int, int]: ...
