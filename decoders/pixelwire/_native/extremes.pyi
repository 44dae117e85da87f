from typing import Any

import numpy as np
from numpy.typing import NDArray

def fold_bits(
    lows: NDArray[Any],
    highs: NDArray[Any],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    least: NDArray[Any],
    most: NDArray[Any],
) -> None: ...
def fold_volts(
    lows: NDArray[Any],
    highs: NDArray[Any],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    least: NDArray[Any],
    most: NDArray[Any],
) -> None: ...
