"""onsemi's HiSPi in its four modes: a bit on each edge, and pixel i of a line on lane i mod N."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice
from pixelwire.synth.serial_words import (
    SERIAL_FAULTS,
    in_whole_rounds,
    serial_wires,
    turned,
    with_flipped_bit,
)
from pixelwire.synth.waveform import Waveform, stack_terms
from pixelwire.synth.wire import Array

MODES = ("packetized-sp", "streaming-sp", "streaming-s", "activestart-sp8")

# The first five bits of a code's last word, in order of time
_CODES = {
    "SOL": "10000",
    "SOF": "11000",
    "EOL": "10100",
    "EOF": "11100",
    "SOV": "10010",
    "SOL embedded": "10001",
    "SOF embedded": "11001",
}


def hispi(
    frames: Iterable[Array],
    bits: int = 12,
    lanes: int = 4,
    *,
    mode: str = "packetized-sp",
    rate: float = 588e6,
    checksum: bool = True,
    filler: bool = False,
    msb_first: bool = False,
    embedded: Mapping[int, int] | None = None,
    idle: Sequence[int] = (),
    blank_words: int = 12,
    blank_lines: int = 2,
    skew: Sequence[float] = (),
    faults: Iterable[str] = (),
) -> Waveform:
    """CLK and D0... A pixel of 0 is sent as 1, and so are the dummy pixels that fill the last round of lanes.

    `checksum`, `filler` and `embedded` are for Packetized-SP. `embedded` has registers' bytes by address, which go
    in two lines before each picture. `idle` words repeat between the lines. `skew` delays each lane, in bits.
    """
    require_choice("the mode of HiSPi", mode, MODES)
    require_choice("the depth of HiSPi", bits, (10, 12, 14))
    require_choice(
        f"the number of lanes in {mode}", lanes, (1, 2, 4) if mode == "streaming-s" else range(1, 25)
    )
    is_packetized = mode == "packetized-sp"
    if (filler or embedded) and not is_packetized:
        raise UsageError("only packetized-sp is modelled with filler or embedded lines")
    ones = (1 << bits) - 1
    sent = tuple(in_whole_rounds(np.clip(pixels, 1, ones).astype(np.uint16), lanes) for pixels in frames)
    usual_idle = {"streaming-s": (ones - 1, 1), "activestart-sp8": (0,)}.get(mode, (ones,))
    link = _Transmitter(mode, bits, lanes, idle or usual_idle, blank_words)
    parts: list[Array] = []
    for pixels in sent:
        rows = np.vstack([*_embedded_lines(embedded or {}, pixels.shape[1], bits), pixels])
        rows = np.pad(rows, ((0, 0), (lanes * filler, 0)), constant_values=1)
        words = (turned(rows, bits) if msb_first else rows).reshape(len(rows), -1, lanes)
        lines = link.lines(words, len(rows) - len(pixels), checksum)
        if not parts:
            parts.append(link.blanking(lines.shape[1], blank_lines))
            lines = _damaged(lines, faults, link.code("SOL").shape[0])
        parts += [lines, link.blanking(lines.shape[1], blank_lines)]
    stream = np.concatenate([link.idle(blank_words), *(part.reshape(-1, lanes) for part in parts)])
    wires = serial_wires(stream, bits, [f"D{lane}" for lane in range(lanes)], skew)
    stack = f"hispi{stack_terms(wires)}:bits={bits}:mode={mode}"
    stack += f":width={sent[0].shape[1]}" * (not is_packetized) + ":filler=yes" * filler
    stack += f":bitorder={'msb' if msb_first else 'lsb'}-first"
    return Waveform(wires, len(stream) * bits, rate, stack, sent)


class _Transmitter:
    """Its arrays are [line, word time, lane], and a word's lowest bit is sent first."""

    def __init__(self, mode: str, bits: int, lanes: int, idle: Sequence[int], blank_words: int) -> None:
        self._mode, self._bits, self._lanes = mode, bits, lanes
        self._idle, self._blank_words = np.array(idle, np.uint16), blank_words

    def idle(self, count: int) -> Array:
        return np.resize(self._idle, count)[:, None].repeat(self._lanes, axis=1)

    def code(self, name: str) -> Array:
        ones = (1 << self._bits) - 1
        words = [ones, 0, 0, int(_CODES[name][::-1], 2)]
        if self._mode == "streaming-s":
            return np.array(words, np.uint16).reshape(-1, self._lanes)
        if self._mode == "activestart-sp8":
            words = [ones, 0, ones, 0, *[ones, ones * (name == "SOF")] * 2]
        return np.array(words, np.uint16)[:, None].repeat(self._lanes, axis=1)

    def lines(self, words: Array, embedded: int, checksum: bool) -> Array:
        first = "SOL" if self._mode == "streaming-s" else "SOF"
        names = [(first if row == 0 else "SOL") + " embedded" * (row < embedded) for row in range(len(words))]
        if self._mode == "packetized-sp":
            ends = np.array([*[self.code("EOL")] * (len(words) - 1), self.code("EOF")])
            words = np.hstack([words, ends])
            words = np.hstack([words, _checksums(words, self._bits)]) if checksum else words
        idle = np.array([self.idle(self._blank_words)] * len(words))
        return np.hstack([np.array([self.code(name) for name in names]), words, idle])

    def blanking(self, length: int, count: int) -> Array:
        code = self.code("SOV")[: None if self._mode.startswith("streaming") else 0]
        return np.tile(np.vstack([code, self.idle(length - len(code))]), (count, 1, 1))


def _checksums(words: Array, bits: int) -> Array:
    """x^16 + x^12 + x^5 + 1 from FFFF, a word at a time, as 100 + the high byte and 100 + the low byte."""
    table = np.arange(1 << bits, dtype=np.uint16)
    for _ in range(bits):
        table = table >> 1 ^ (table & 1) * np.uint16(0x8408)
    crcs = np.full(words[:, 0].shape, 0xFFFF, np.uint16)
    for time in range(words.shape[1]):
        crcs = crcs >> bits ^ table[(crcs ^ words[:, time]) & len(table) - 1]
    return np.stack([0x100 + (crcs >> 8), 0x100 + (crcs & 0xFF)], axis=1)


def _embedded_lines(registers: Mapping[int, int], width: int, bits: int) -> list[Array]:
    """The tagged format of CCS, a byte in the top of each word."""
    tagged = [0x0A]
    for address, value in registers.items():
        tagged += [0xAA, address >> 8, 0xA5, address & 0xFF] * (address - 1 not in registers) + [0x5A, value]
    line = np.array([*tagged, *[0x07] * width][:width], np.uint16)
    return [np.maximum(line << bits - 8, 1)] * 2 * bool(registers)


def _damaged(lines: Array, faults: Iterable[str], code_words: int) -> Array:
    for fault in faults:
        require_choice("a fault of HiSPi", fault, SERIAL_FAULTS)
        row, word = (len(lines) // 2, code_words + 1) if fault == "pixel-bit" else (len(lines) // 3, 0)
        lines = with_flipped_bit(lines, row, word, -1 if fault == "pixel-bit" else 0)
    return lines
