from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def rows_of_edges(
    pins: Sequence[tuple[int, NDArray[np.int64]]], start: int, row_bytes: int
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...
