from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

EVENT: np.dtype[np.void]

class Event(IntEnum):
    BURST_BEGINS = 0
    BURST_ENDS = 1
    COMMAND = 2
    LOW_POWER_BYTE = 3
    WAKES = 4
    ILLEGAL = 5
    CLOCK_SLEEPS = 6
    STOP_ENDS = 7

class LaneStates:
    def __init__(self, is_clock: bool, has_dn: bool) -> None: ...
    def feed(self, ticks: NDArray[np.int64], states: NDArray[np.uint32]) -> NDArray[np.void]: ...
