from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Kind(IntEnum):
    START = 0
    REPEATED_START = 1
    STOP = 2
    ACK = 3
    NACK = 4
    ADDRESS_READ = 5
    ADDRESS_WRITE = 6
    DATA_READ = 7
    DATA_WRITE = 8

EVENT: np.dtype[np.void]

class I2cParser:
    def feed(self, ticks: NDArray[np.int64], levels: NDArray[np.uint32]) -> NDArray[np.void]: ...
