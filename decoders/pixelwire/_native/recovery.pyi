from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

LONGEST_PERIOD: int

class ClockRecovery:
    def __init__(self, period: float, delays: Sequence[float]) -> None: ...
    def feed(
        self,
        ticks: NDArray[np.int64],
        levels: NDArray[np.uint32],
        end: int,
        sample_ticks: NDArray[np.int64],
        samples: NDArray[np.uint32],
    ) -> tuple[int, int]: ...

def fit_stretches(edges: NDArray[np.int64], period: float, longest: float) -> list[float]: ...
