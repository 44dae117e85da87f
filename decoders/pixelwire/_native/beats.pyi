from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def take_samples(
    rows: NDArray[np.uint8],
    marks: NDArray[np.uint64],
    positions: Sequence[int],
    widths: Sequence[int],
    out: NDArray[Any],
) -> None: ...
def changes_after(
    rows: NDArray[np.uint8], marks: NDArray[np.uint64], mask: NDArray[np.uint8]
) -> NDArray[np.uint64]: ...
