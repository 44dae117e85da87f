from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class StateSampler:
    syncs: int
    mirrored_syncs: int
    period: float
    def __init__(self, inverted: Sequence[bool], resolution: int) -> None: ...
    def feed_samples(
        self,
        rows: NDArray[np.uint8],
        positions: Sequence[int],
        start: int,
        streams: NDArray[np.uint8],
        length: int,
    ) -> tuple[NDArray[np.uint64], NDArray[np.int64]]: ...
    def feed_changes(
        self,
        rows: NDArray[np.uint8],
        positions: Sequence[int],
        ticks: NDArray[np.int64],
        end: int,
        streams: NDArray[np.uint8],
        length: int,
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
