"""The order in which the channels send a line's columns, after the PYTHON 1300's datasheet.

Columns are read in kernels, and every second kernel is mirrored.
"""

import numpy as np
from numpy.typing import NDArray

CHANNEL_COUNTS = (1, 2, 4, 8, 16, 32)
EVEN_FIRST, ODD_FIRST, UNMIRRORED = "even-first", "odd-first", "unmirrored"

# For each channel, its columns in order of time.
_SMALL_KERNELS = {1: [[0, 2, 4, 6, 1, 3, 5, 7]], 2: [[0, 2, 1, 3], [4, 6, 5, 7]]}
# Two kernels give these eight of their sixteen columns.
_SUBSAMPLED = {
    "mono-subsampled": {
        1: [[0, 2, 4, 6, 14, 12, 10, 8]],
        2: [[0, 2, 14, 12], [4, 6, 10, 8]],
        4: [[0, 14], [2, 12], [4, 10], [6, 8]],
    },
    "colour-subsampled": {
        1: [[0, 13, 4, 9, 1, 12, 5, 8]],
        2: [[0, 13, 1, 12], [4, 9, 5, 8]],
        4: [[0, 1], [13, 12], [4, 5], [9, 8]],
    },
}
ORDERS = (EVEN_FIRST, ODD_FIRST, UNMIRRORED, *_SUBSAMPLED)


def orders_for(channels: int) -> list[str]:
    return [order for order in ORDERS if order not in _SUBSAMPLED or channels in _SUBSAMPLED[order]]


def kernel_words(channels: int) -> int:
    """A line is a whole number of these on each channel."""
    return max(8 // channels, 2)


def sources_of(channels: int, order: str) -> NDArray[np.int64]:
    """For each pixel of two kernels' time, which word it is when the channels' words are taken in turn."""
    if order in _SUBSAMPLED:
        first = np.array(_SUBSAMPLED[order][channels])
        second = first + 16
    else:
        even = np.array(_SMALL_KERNELS.get(channels) or np.arange(2 * channels).reshape(channels, 2))
        odd = even if order == UNMIRRORED else even.size - 1 - even
        first, second = (odd, even + even.size) if order == ODD_FIRST else (even, odd + even.size)
    return np.argsort(np.hstack([first, second]).T.ravel())
