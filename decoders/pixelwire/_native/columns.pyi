import numpy as np
from numpy.typing import NDArray

def read_planes(rows: NDArray[np.uint8], positions: NDArray[np.int64]) -> NDArray[np.uint64]: ...
def split_columns(
    rows: NDArray[np.uint8], columns: NDArray[np.int64], out: NDArray[np.uint8], place: int
) -> None: ...
def rows_before(
    rows: NDArray[np.uint8], marks: NDArray[np.uint64], start: int
) -> tuple[NDArray[np.uint8], NDArray[np.int64]]: ...
