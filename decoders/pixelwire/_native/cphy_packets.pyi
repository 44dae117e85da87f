from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MOST_TRIOS: int

class TrioMerger:
    def __init__(self, trios: int) -> None: ...
    def feed(
        self,
        shares: Sequence[NDArray[np.void]],
        words: Sequence[NDArray[np.uint16]],
        horizons: Sequence[int],
        final: bool,
        packets: NDArray[np.void],
    ) -> tuple[int, NDArray[np.uint8], NDArray[np.uint16], list[int]]: ...
