from typing import Any

import numpy as np
from numpy.typing import NDArray

def merge_rows(
    left_ticks: NDArray[np.int64],
    left: NDArray[np.unsignedinteger[Any]],
    right_ticks: NDArray[np.int64],
    right: NDArray[np.unsignedinteger[Any]],
    ticks: NDArray[np.int64],
    rows: NDArray[np.unsignedinteger[Any]],
) -> int: ...
