import numpy as np
from numpy.typing import NDArray

class LaneCrc:
    def __init__(self, width: int, polynomial: int, seed: int) -> None: ...
    def of(
        self, streams: NDArray[np.uint8], starts: NDArray[np.int64], lengths: NDArray[np.int64]
    ) -> NDArray[np.uint16]: ...

def read_lines(
    streams: NDArray[np.uint8],
    starts: NDArray[np.int64],
    counts: NDArray[np.int64],
    bits: int,
    msb_first: bool,
    sources: NDArray[np.int64] | None = None,
) -> tuple[NDArray[np.uint16], NDArray[np.int64]]: ...
