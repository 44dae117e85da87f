"""The checksum of Packetized-SP: two words after the end code, on each lane.

It is x^16 + x^12 + x^5 + 1 from FFFF over the lane's bits, from after the start code to the end of the end code.
The words are 100 + its high byte and 100 + its low byte. The AR0330 sends them lowest bit first, and the XGS
sensors top bit first.
"""

import numpy as np

from pixelwire._native.lane_lines import LaneCrc
from pixelwire.links.coded.framing import Flags
from pixelwire.links.serial.words import Words, reversed_words

CRC = LaneCrc(16, 0x8408, 0xFFFF)
WORDS = 2


def are_shaped(words: Words) -> Flags:
    """`words` is [line, word, lane]. Whether each lane's two could be a checksum, as they are read."""
    shaped: Flags = (words[:, 0] >> 8 == 1) & (words[:, 1] >> 8 == 1)
    return shaped


def _values(words: Words) -> Words:
    return np.asarray(words[:, 0] << 8 | words[:, 1] & 0xFF, np.uint16)


def compare(words: Words, computed: Words, bits: int) -> tuple[Words, Flags]:
    """[line, lane]: the checksums that were received, and which are wrong in both bit orders."""
    received, shaped = _values(words), are_shaped(words)
    right = shaped & (received == computed)
    if not right.all():
        turned = reversed_words(words, bits)
        is_turned = are_shaped(turned) & (~shaped | (_values(turned) == computed))
        received = np.where(is_turned, _values(turned), received)
        right |= is_turned & (received == computed)
    return received, ~right
