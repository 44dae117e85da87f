"""Where the bits of a decoder's role lie in a chunk."""

from typing import NamedTuple

from pixelwire.capture.model import Chunk


class Pin(NamedTuple):
    """One bit of one of the capture's channels."""

    channel: int
    bit: int = 0
    inverted: bool = False

    def position(self, chunk: Chunk) -> int:
        return chunk.offsets[self.channel] + self.bit


Wire = tuple[Pin, ...]
"""What is connected to a role: its pins, the lowest bit first."""
