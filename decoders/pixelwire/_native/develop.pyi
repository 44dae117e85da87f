from typing import Any

import numpy as np
from numpy.typing import NDArray

def develop_rows(
    pixels: NDArray[Any], first: int, stop: int, shift: int, tables: NDArray[np.uint8], order: str | None
) -> NDArray[np.uint8]: ...
def filter_rows(rows: NDArray[np.uint8], pixel_bytes: int) -> NDArray[np.uint8]: ...
