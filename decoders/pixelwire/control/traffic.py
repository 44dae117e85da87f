"""What a control bus hands to the sensor that is stacked on it."""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class Transport(NamedTuple):
    """How the bytes that a sensor is given were read."""

    kind: Literal["i2c", "spi"]
    lsb_first: bool = False


BYTE = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("value", "u1"),
        ("first", "?"),  # it opens a transfer; on I2C it is the device address and the direction
        ("acknowledged", "?"),
        ("reply", "i2"),  # what came back on MISO meanwhile, or -1
    ]
)
Bytes = NDArray[np.void]


class Follower(Protocol):
    """Whatever is given a bus's bytes."""

    def attach(self, transport: Transport) -> None: ...
    def take(self, sent: Bytes) -> None: ...
    def end_transfer(self) -> None: ...
    def resume(self, tick: int) -> None: ...
