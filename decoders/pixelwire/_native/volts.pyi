from typing import Any

import numpy as np
from numpy.typing import NDArray

def all_finite(volts: NDArray[np.float32]) -> bool: ...
def scale_codes(codes: NDArray[Any], gain: float, offset: float) -> NDArray[np.float32]: ...
def small_moments(
    one: NDArray[np.float32], other: NDArray[np.float32] | None, size: int, limit: float
) -> NDArray[np.float32]: ...
