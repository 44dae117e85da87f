import numpy as np
from numpy.typing import NDArray

REACH: int

def find_shares(
    words: NDArray[np.uint16], first: int, trios: int, final: bool, shares: NDArray[np.void]
) -> tuple[int, int, int]: ...
