"""Register values from a frame's embedded-data lines, in the tagged format of MIPI CCS and SMIA."""

import numpy as np

from pixelwire.frames.frame import Frame

EMBEDDED_DATA = 0x12

_FORMAT_CODE = 0x0A
_ADDRESS_HIGH, _ADDRESS_LOW, _CONTENT, _NO_REGISTER = 0xAA, 0xA5, 0x5A, 0x55

# The bytes lie where pixels' top bits would, with padding in the places of the low bits.
# For each depth: which bytes of a group are data. The deepest formats may be padded as for half the depth.
_RAW8, _RAW10, _RAW12 = (True,), (True,) * 4 + (False,), (True, True, False)
_PATTERNS = {
    10: (_RAW10,),
    12: (_RAW12,),
    14: ((True,) * 4 + (False,) * 3,),
    16: ((True, False), _RAW8),
    20: ((True, False, True, False, False), _RAW10),
    24: ((True, False, False), _RAW12),
}


def embedded_registers(frame: Frame) -> dict[int, int]:
    """Each register's byte by its address. Lines that are damaged or in another format give nothing."""
    patterns = _PATTERNS.get(frame.bits, (_RAW8,)) if frame.format.startswith("raw") else (_RAW8,)
    registers: dict[int, int] = {}
    for packet in frame.side_packets:
        if packet.data_type == EMBEDDED_DATA and packet.good:
            line = np.frombuffer(packet.data, np.uint8)
            readings = [_read_line(line[np.resize(pattern, len(line))].tobytes()) for pattern in patterns]
            fullest = max(readings, key=len)
            registers |= fullest
    return registers


def _read_line(data: bytes) -> dict[int, int]:
    registers: dict[int, int] = {}
    if not data or data[0] != _FORMAT_CODE:
        return registers
    address: int | None = None
    for tag, value in zip(data[1::2], data[2::2], strict=False):
        if tag == _ADDRESS_HIGH:
            address = value << 8 | (address or 0) & 0xFF
        elif tag == _ADDRESS_LOW:
            address = (address or 0) & 0xFF00 | value
        elif tag in (_CONTENT, _NO_REGISTER) and address is not None:
            if tag == _CONTENT:
                registers[address] = value
            address = (address + 1) & 0xFFFF
        else:
            break
    return registers
