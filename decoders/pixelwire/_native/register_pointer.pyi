from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Role(IntEnum):
    FOLLOWS = 0
    FOLLOWS_REFUSED = 1
    OPENS_FOR_ANOTHER = 2
    OPENS_WRITE = 3
    OPENS_READ = 4
    OPENS_WITH_NUMBER = 5

class Place(IntEnum):
    NO_REGISTER = -1
    NUMBER_REFUSED = -2

class RegisterPointer:
    def __init__(self, number_bytes: int, stride: int, span: int) -> None: ...
    def feed(self, values: NDArray[np.uint8], roles: NDArray[np.uint8]) -> NDArray[np.int64]: ...
