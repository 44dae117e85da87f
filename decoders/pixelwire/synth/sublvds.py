"""Sony's clocked sub-LVDS (IMX178, IMX290): a bit on each edge, top bit first, codes on every lane."""

from collections.abc import Iterable, Sequence

import numpy as np

from pixelwire.synth.packing import require_choice
from pixelwire.synth.sav_eav import sony_words
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, ddr_clock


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
    require_choice("the number of sub-LVDS lanes", lanes, range(1, 17))
    clipped = (np.clip(pixels.astype(np.uint16), 1, (1 << bits) - 2) for pixels in frames)
    sent = tuple(np.pad(rows, ((0, 0), (0, -rows.shape[1] % lanes)), constant_values=1) for rows in clipped)
    wires = {}
    for lane, late in zip(range(lanes), [*skew, *[0] * lanes], strict=False):
        words = sony_words([pixels[:, lane::lanes] for pixels in sent], bits, blank_words, blank_lines)
        serial = np.unpackbits(words.astype(">u2").view(np.uint8)).reshape(-1, 16)[:, 16 - bits :]
        wires[f"D{lane}"] = Wire(serial.reshape(-1), delay=late)
    stack = "sublvds:clk=CLK" + "".join(f":{name.lower()}={name}" for name in wires) + f":bits={bits}"
    return Waveform({"CLK": ddr_clock(serial.size), **wires}, serial.size, rate, stack, sent)
