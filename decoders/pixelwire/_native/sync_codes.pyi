from typing import Any

import numpy as np
from numpy.typing import NDArray

def find_serial_codes(
    stream: NDArray[np.uint8], first: int, length: int, ones: int, zeros: int, code_bits: int
) -> tuple[NDArray[np.int64], NDArray[np.uint32]]: ...
def find_parallel_codes(words: NDArray[Any], first: int, preamble: int) -> NDArray[np.int64]: ...
def read_lane(
    stream: NDArray[np.uint8],
    starts: NDArray[np.int64],
    counts: NDArray[np.int64],
    targets: NDArray[np.int64],
    bits: int,
    step: int,
    out: NDArray[np.uint16],
) -> NDArray[np.uint16]: ...
