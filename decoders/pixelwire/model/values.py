"""How much an array's values vary, which tells a picture from a test pattern or a dead pin."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def distinct_count(values: NDArray[Any]) -> int:
    """`np.unique` would import numpy's masked arrays, which is slow beside a small capture."""
    if values.dtype in (np.uint8, np.uint16):
        return int(np.count_nonzero(np.bincount(values.ravel())))
    ordered = np.sort(values, axis=None)
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + bool(ordered.size)


def moving_bits(values: NDArray[Any]) -> int:
    """A mask of the bits that are not the same in every value."""
    return int(np.bitwise_or.reduce(values, None) ^ np.bitwise_and.reduce(values, None))
