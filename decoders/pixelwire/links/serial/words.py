"""Words as they are read from a lane's bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint16]


def reversed_words(words: Words, bits: int) -> Words:
    """Each with its lowest `bits` bits in the opposite order."""
    turned: NDArray[Any] = words.byteswap()
    for step, mask in ((4, 0x0F0F), (2, 0x3333), (1, 0x5555)):
        turned = (turned & mask) << step | turned >> step & mask
    return np.asarray(turned >> 16 - bits, np.uint16)
