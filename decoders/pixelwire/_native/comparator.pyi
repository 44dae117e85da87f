from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Comparators:
    def __init__(self, settings: Sequence[tuple[Sequence[int], Sequence[float]]]) -> None: ...
    def feed(
        self,
        wires: Sequence[NDArray[np.float32]],
        ticks: NDArray[np.int64] | None,
        start: int,
        scale: int,
    ) -> list[tuple[int, NDArray[np.int64]]] | None: ...
