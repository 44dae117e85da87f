import numpy as np
from numpy.typing import NDArray

class Comparator:
    level: int
    def __init__(
        self, low: float, high: float, weight: float = -1, least: float = ..., most: float = ...
    ) -> None: ...
    def feed(
        self,
        volts: NDArray[np.float32],
        ticks: NDArray[np.int64] | None,
        start: int,
        scale: int,
        second: NDArray[np.float32] | None = None,
    ) -> tuple[int, NDArray[np.int64]]: ...

def all_finite(volts: NDArray[np.float32]) -> bool: ...
