from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

IGNORED: int

class Remark(IntEnum):
    DAMAGED = 1
    MISFIT = 2
    FRAME_MARK = 4
    LINE_MARK = 8
    LEFT_OUT = 16

def convert(
    packets: NDArray[np.void],
    kinds: NDArray[np.uint8],
    group_bytes: NDArray[np.uint16],
    totals: NDArray[np.int64],
    lines: NDArray[np.void],
    remarks: NDArray[np.uint8],
) -> int: ...
