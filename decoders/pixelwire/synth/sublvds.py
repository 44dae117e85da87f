"""Sony's clocked sub-LVDS (IMX178, IMX290): a bit on each edge, top bit first, codes on every lane."""

from collections.abc import Iterable, Sequence

import numpy as np

from pixelwire.synth.checks import require_choice
from pixelwire.synth.sav_eav import sony_words
from pixelwire.synth.serial_words import in_whole_rounds, serial_wires, turned
from pixelwire.synth.waveform import Waveform, stack_terms
from pixelwire.synth.wire import Array


def sublvds(
    frames: Iterable[Array],
    bits: int = 12,
    lanes: int = 4,
    *,
    rate: float = 445.5e6,
    blank_words: int = 8,
    blank_lines: int = 2,
    skew: Sequence[float] = (),
) -> Waveform:
    """CLK and D0... Dummy pixels of value 1 fill the last round of lanes, and count as sent.

    `skew` delays each lane, in bits.
    """
    require_choice("the depth of sub-LVDS", bits, (8, 10, 12, 14, 16))
    sent = in_range(frames, bits, lanes)
    words = [
        sony_words([pixels[:, lane::lanes] for pixels in sent], bits, blank_words, blank_lines)
        for lane in range(lanes)
    ]
    return serialised(words, bits, rate, sent, skew)


def in_range(frames: Iterable[Array], bits: int, lanes: int) -> tuple[Array, ...]:
    """The pictures without the values that codes use, and as wide as a whole round of lanes."""
    require_choice("the number of sub-LVDS lanes", lanes, range(1, 17))
    clipped = (np.clip(pixels.astype(np.uint16), 1, (1 << bits) - 2) for pixels in frames)
    return tuple(in_whole_rounds(rows, lanes) for rows in clipped)


def serialised(
    lanes: Sequence[Array],
    bits: int,
    rate: float,
    sent: tuple[Array, ...],
    skew: Sequence[float] = (),
    options: str = "",
) -> Waveform:
    """From each lane's words."""
    words = turned(np.stack(lanes, axis=1), bits)
    wires = serial_wires(words, bits, [f"D{lane}" for lane in range(len(lanes))], skew)
    stack = f"sublvds{stack_terms(wires)}:bits={bits}{options}"
    return Waveform(wires, len(words) * bits, rate, stack, sent)
