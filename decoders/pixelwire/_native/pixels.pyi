from typing import Any

import numpy as np
from numpy.typing import NDArray

def unpack_lines(
    data: NDArray[np.uint8],
    offsets: NDArray[np.int64],
    lengths: NDArray[np.int32],
    rows: NDArray[np.int64],
    bits: int,
    split: bool,
    out: NDArray[Any],
) -> None: ...
