import numpy as np
from numpy.typing import NDArray

class Digest:
    pictures: int
    sides: int
    lost: int
    bytes: int
    load: int
    vc: int
    type: int
    length: int
    any_bad: bool
    any_field: bool
    any_number: bool
    def __init__(self, lines: NDArray[np.void], least_load: int = 0) -> None: ...

def frame_markers(lines: NDArray[np.void]) -> list[tuple[int, int, int, int, int, int]]: ...
