"""MIPI CSI-2 v3.0 packets (section 9). Frames become a plain list, to edit before it is sent."""

import binascii
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Literal

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.pixel_format import FORMATS, YUV422_ORDERS
from pixelwire.synth.checks import require_choice
from pixelwire.synth.packing import pack_lines
from pixelwire.synth.wire import Array

FRAME_START, FRAME_END, LINE_START, LINE_END, END_OF_TRANSMISSION = range(5)
GENERIC_SHORT, NULL, BLANKING, EMBEDDED, GENERIC_LONG, USER_DEFINED = 0x08, 0x10, 0x11, 0x12, 0x13, 0x30

DATA_TYPES = {
    **{f"raw{bits}": 0x27 + place for place, bits in enumerate((24, 6, 7, 8, 10, 12, 14, 16, 20))},
    # Only UYVY and little-endian RGB565 are standard, but sensors send the others under the same types.
    **dict.fromkeys(YUV422_ORDERS, 0x1E),
    **{f"{order}10": 0x1F for order in YUV422_ORDERS},
    "yuv420": 0x18,
    "yuv420_10": 0x19,
    "yuv420_legacy": 0x1A,
    "yuv420_csps": 0x1C,
    "yuv420_10_csps": 0x1D,
    "rgb444": 0x20,
    "rgb555": 0x21,
    "rgb565": 0x22,
    "rgb565be": 0x22,
    "rgb666": 0x23,
    "rgb888": 0x24,
    "jpeg": USER_DEFINED,
}

_ECC_MASKS = (0x1F12CB7, 0x2F2555B, 0x3749A6D, 0x3B8E38E, 0x3DF03F0, 0x3EFFC00)
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_LONGEST_PAYLOAD = 0xFFFF


def ecc(header: int) -> int:
    """The six check bits of a header's 26 others."""
    return sum(((header & mask).bit_count() & 1) << bit for bit, mask in enumerate(_ECC_MASKS))


def crc(payload: bytes, seed: int = 0xFFFF) -> int:
    # binascii has the same polynomial, but takes the top bit first.
    return _mirrored(binascii.crc_hqx(reverse_bits(payload), _mirrored(seed)))


def _mirrored(word: int) -> int:
    return int(f"{word:016b}"[::-1], 2)


def reverse_bits(data: bytes) -> bytes:
    return data.translate(_REVERSED)


@dataclass(frozen=True)
class Packet:
    """`bytes(packet)` is what goes on the wire. The fields after `number` are faults."""

    data_type: int
    payload: bytes = field(default=b"", repr=False)
    vc: int = 0
    number: int = 0
    """A short packet's 16 bits."""
    flips: tuple[int, ...] = ()
    """Bits to invert, counted in wire order from the start of the header."""
    sync_flips: tuple[int, ...] = ()
    """Bits to invert in lane 0's sync byte, if this packet follows one."""
    keep: int | None = None
    """The burst ends after this many bytes."""
    checksum: Literal["good", "swapped", "zero", "msb-first", "reversed"] = "good"
    """With "msb-first" the CRC takes each byte from its top bit; "reversed" mirrors a good CRC's 16 bits."""
    wrong_ecc: bool = False
    """The six check bits inverted, which no receiver can repair."""
    crc_seed: int = 0xFFFF
    word_count: int | None = None
    """What the header says, whatever the length of the payload that is sent."""
    payload_lanes: tuple[int, ...] = ()
    """For each lane, the lane whose payload bytes it carries. The header and the CRC stay where they belong."""

    @property
    def is_long(self) -> bool:
        return self.data_type >= NULL

    def __bytes__(self) -> bytes:
        require_choice("a virtual channel", self.vc, range(16))
        if len(self.payload) > _LONGEST_PAYLOAD:
            raise UsageError(f"a line of {len(self.payload)} bytes is over CSI-2's {_LONGEST_PAYLOAD}")
        count = len(self.payload) if self.is_long else self.number
        if self.is_long and self.word_count is not None:
            count = self.word_count
        header = self.data_type | (self.vc & 3) << 6 | count << 8 | self.vc >> 2 << 24
        check = ecc(header) ^ (0x3F if self.wrong_ecc else 0)
        data = bytearray((header & 0xFFFFFF).to_bytes(3, "little"))
        data.append(self.vc >> 2 << 6 | check)
        if self.is_long:
            data += self._dealt_payload() + self._footer()
        for bit in self.flips:
            data[bit // 8] ^= 1 << bit % 8
        return bytes(data[: self.keep])

    def _footer(self) -> bytes:
        if self.checksum == "msb-first":
            value = binascii.crc_hqx(self.payload, self.crc_seed)
        else:
            value = 0 if self.checksum == "zero" else crc(self.payload, self.crc_seed)
        value = _mirrored(value) if self.checksum == "reversed" else value
        return value.to_bytes(2, "big" if self.checksum == "swapped" else "little")

    def _dealt_payload(self) -> bytes:
        """Bytes move only where every lane carries payload, and not beside the header or the CRC."""
        lanes = len(self.payload_lanes)
        if not lanes:
            return self.payload
        if sorted(self.payload_lanes) != list(range(lanes)):
            raise UsageError(f"payload_lanes must hold each of 0 to {lanes - 1} once")
        first = -4 % lanes
        stop = first + max(len(self.payload) - first, 0) // lanes * lanes
        dealt = bytearray(self.payload)
        for lane, source in enumerate(self.payload_lanes):
            dealt[first + lane : stop : lanes] = self.payload[first + source : stop : lanes]
        return bytes(dealt)

    def counted_in_pixels(self) -> "Packet":
        """A line whose header gives its pixels and not its bytes. Other packets stay as they are."""
        format = next((name for name, code in DATA_TYPES.items() if code == self.data_type), None)
        if not format:
            return self
        if format.startswith("yuv420"):
            raise UsageError("a line of YUV420 does not show how many pixels it has")
        return replace(self, word_count=FORMATS[format].width_of(len(self.payload)))

    def flip_header(self, *bits: int) -> "Packet":
        return replace(self, flips=self.flips + bits)

    def flip_payload(self, *bits: int) -> "Packet":
        return self.flip_header(*(32 + bit for bit in bits))


def packets(
    frames: Iterable[Array],
    format: str = "raw10",
    *,
    vc: int = 0,
    first_number: int = 1,
    line_numbers: bool = False,
    before: Sequence[Packet] = (),
    after: Sequence[Packet] = (),
) -> list[Packet]:
    """Frame Start, `before`, a packet a line, `after` and Frame End, for each frame.

    A `first_number` of 0 leaves frames unnumbered. `line_numbers` adds Line Start and Line End.
    """
    if format not in DATA_TYPES:
        raise UsageError(f"CSI-2 has no format {format!r}; it has {choices_text(format, DATA_TYPES)}")
    sent = []
    for index, pixels in enumerate(frames):
        number = first_number and (first_number + index - 1) % 0xFFFF + 1
        sent += [Packet(FRAME_START, number=number), *before]
        for row, payload in enumerate(pack_lines(pixels, format), 1):
            line = Packet(DATA_TYPES[format], payload)
            if line_numbers:
                sent += [Packet(LINE_START, number=row), line, Packet(LINE_END, number=row)]
            else:
                sent.append(line)
        sent += [*after, Packet(FRAME_END, number=number)]
    return [replace(packet, vc=vc) for packet in sent] if vc else sent


def embedded(address: int, values: bytes, format: str = "raw10", size: int = 0) -> Packet:
    """Registers from `address` up in the CCS tagged form, padded like pixels to at least `size` bytes."""
    groups = {"raw8": (1, 0), "raw10": (4, 1), "raw12": (2, 1), "raw14": (4, 3)}
    require_choice("the format around embedded data", format, tuple(groups))
    used, spare = groups[format]
    tagged = bytes([0x0A, 0xAA, address >> 8, 0xA5, address & 0xFF])
    tagged += b"".join(bytes([0x5A, value]) for value in values) + b"\x07\x07"
    tagged = tagged.ljust(size // (used + spare) * used, b"\x07")
    pieces = (tagged[first : first + used].ljust(used, b"\x07") for first in range(0, len(tagged), used))
    return Packet(EMBEDDED, b"".join(piece + b"\x55" * spare for piece in pieces))


def interleave(*streams: Iterable[Packet]) -> list[Packet]:
    """A packet from each stream in turn."""
    return [packet for turn in zip_longest(*streams) for packet in turn if packet]


def byte_stream(sent: Iterable[Packet]) -> bytes:
    """The packets end to end, as a receiver has them after merging its lanes."""
    return b"".join(map(bytes, sent))
