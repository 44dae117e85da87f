import numpy as np
from numpy.typing import NDArray

MOST_SKEW: int

def find_sp8_codes(
    stream: NDArray[np.uint8], first: int, length: int, bits: int
) -> tuple[NDArray[np.int64], NDArray[np.uint32]]: ...
def find_dealt_codes(
    streams: NDArray[np.uint8], first: int, length: int, bits: int
) -> tuple[NDArray[np.int64], NDArray[np.uint32]]: ...

class CodeGatherer:
    def __init__(self, lanes: int, bits: int) -> None: ...
    def gather(
        self, found: NDArray[np.int64], before: int
    ) -> tuple[int, NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]: ...
