import numpy as np
from numpy.typing import NDArray

PACKET_ROOM: int

def scrambler_keys(seed: int) -> NDArray[np.uint8]: ...

class BurstDepacketiser:
    gates_are_valid: bool
    def __init__(
        self,
        lanes: int,
        has_sync: bool,
        byte_aligned: bool,
        top_bit_first: bool,
        keys: NDArray[np.uint8] | None,
    ) -> None: ...
    @property
    def needed_from(self) -> int: ...
    def feed(
        self,
        bits: NDArray[np.uint8],
        base: int,
        length: int,
        gates: NDArray[np.int64] | None,
        final: bool,
        packets: NDArray[np.void],
        data: NDArray[np.uint8],
    ) -> tuple[int, int, bool]: ...
