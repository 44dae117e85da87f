import numpy as np
from numpy.typing import NDArray

def decode_runs(data: bytes, start: int, end: int, ticks: NDArray[np.int64]) -> tuple[int, int, int]: ...
