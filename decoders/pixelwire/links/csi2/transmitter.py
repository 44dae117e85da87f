"""Bugs in a transmitter, which show as exact headers on lines that all fail their CRC in the same way."""

import binascii
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, permutations, product
from typing import NamedTuple

import numpy as np

from pixelwire._native.packet_stream import crc16
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.packets import CRC_BYTES, HEADER_BYTES, PICTURE_TYPES
from pixelwire.model.findings import EVERYTHING, Code, Fault, Findings
from pixelwire.phy.bus import REVERSED_BITS

CRC_SWAPPED = Code(
    "csi2.crc_swapped",
    "error",
    "",
    "The pixels are intact. The transmitter must send the CRC's low byte first.",
    meaning="The lines pass their check only with the two bytes of the CRC swapped.",
    cause="transmitter",
    explains=("csi2.crc", "csi2.ecc", "decode."),
)
CRC_ZERO = Code(
    "csi2.crc_zero",
    "error",
    "",
    "CSI-2 has no 'zero means unchecked' rule. Compute the CRC, or turn off the receiver's check.",
    meaning="The transmitter sends zero in place of the CRC.",
    cause="transmitter",
    explains=("csi2.crc", "csi2.ecc", "decode."),
)
ECC_WRONG = Code(
    "csi2.ecc_wrong",
    "error",
    "",
    "Check the transmitter against the standard's example: header 37 F0 01 has the ECC 3F.",
    meaning="The word counts and the CRCs are right, but every header has a wrong ECC.",
    cause="transmitter",
    explains=("csi2.crc", "csi2.ecc", "decode."),
)

CRC_VARIANT = Code(
    "csi2.crc_variant",
    "error",
    "",
    "The pixels are intact. The CRC must start from FFFF, take each byte LSB first, and not be inverted.",
    meaning="The lines pass their check only with a CRC that has another seed, bit order or final inversion.",
    cause="transmitter",
    explains=("csi2.crc",),
)
PAYLOAD_ORDER = Code(
    "csi2.payload_order",
    "error",
    "",
    "The headers are in order, so the wiring is too. Correct how the transmitter deals payload bytes to its lanes.",
    meaning="The lines pass their CRC only with the payload bytes taken from the lanes in another order.",
    cause="transmitter",
    explains=("csi2.crc",),
)

PACKETS_JUDGED = 12
_FEWEST_AGREEING = 2  # so many ways are tried that one packet could pass by chance


class Failed(NamedTuple):
    """A long packet whose CRC failed."""

    payload: bytes
    received: int


def _crc(data: bytes) -> int:
    return crc16(np.frombuffer(data, np.uint8))


def _reversed(value: int) -> int:
    return int(f"{value:016b}"[::-1], 2)


_VARIANTS: dict[str, Callable[[bytes], int]] = {
    "that starts from 0000": lambda data: _crc(data) ^ _crc(bytes(len(data))),
    "that is inverted at its end": lambda data: _crc(data) ^ 0xFFFF,
    "that takes each byte MSB first": lambda data: binascii.crc_hqx(data, 0xFFFF),
    "that starts from 0000 and takes each byte MSB first": lambda data: binascii.crc_hqx(data, 0),
    "whose bits are sent in reverse": lambda data: _reversed(_crc(data)),
    "that is given each byte's bits in reverse": lambda data: _crc(data.translate(REVERSED_BITS)),
}


def explain_crcs(failed: Sequence[Failed], lanes: int) -> Fault | None:
    """What the first failed packets have in common, if most have anything."""
    enough = max(_FEWEST_AGREEING, len(failed) // 2 + 1)

    def count(passes: Callable[[Failed], bool]) -> int:
        return sum(map(passes, failed))

    for (name, crc), order in product(_VARIANTS.items(), ("little", "big")):
        if (passing := count(partial(_passes_with, crc, order))) >= enough:
            swapped = ", and is sent high byte first" * (order == "big")
            return CRC_VARIANT, f"{passing} of {len(failed)} lines tried pass with a CRC {name}{swapped}"
    for places in _byte_orders(lanes):
        if (passing := count(partial(_passes_in, places))) >= enough:
            shown = ", ".join(map(str, places))
            return (
                PAYLOAD_ORDER,
                f"{passing} of {len(failed)} lines tried pass with each {len(places)} bytes taken in the order {shown}",
            )
    # The CRC is linear, so any other start value leaves the same difference on lines of one length.
    differences = Counter(
        (_crc(packet.payload) ^ packet.received, len(packet.payload)) for packet in set(failed)
    )
    if differences and (passing := differences.most_common(1)[0][1]) >= max(enough, 4):
        return (
            CRC_VARIANT,
            f"{passing} different lines all miss their CRC by the same bits, "
            "as they do if it starts from another value",
        )
    return None


def _passes_with(crc: Callable[[bytes], int], order: str, packet: Failed) -> bool:
    value = crc(packet.payload)
    return packet.received == (value if order == "little" else (value & 0xFF) << 8 | value >> 8)


def _byte_orders(lanes: int) -> Iterator[tuple[int, ...]]:
    """Every order of up to four bytes, and for more lanes the two that a wide register gives."""
    for size in dict.fromkeys((2, 4, min(max(lanes, 2), 4))):
        yield from islice(permutations(range(size)), 1, None)
    yield from (tuple(range(size))[::-1] for size in {8, lanes} if size > 4)


def _passes_in(places: tuple[int, ...], packet: Failed) -> bool:
    data = np.frombuffer(packet.payload, np.uint8).copy()
    whole = len(data) // len(places) * len(places)
    data[:whole] = data[:whole].reshape(-1, len(places))[:, places].ravel()
    return crc16(data) == packet.received


def report_true_length(findings: Findings, packets: Sequence[bytes]) -> None:
    """`packets` each hold a header and all that follows it. Their CRC may lie where another word count puts it."""
    votes = Counter(length for packet in packets if (length := _true_length(packet)))
    tally = findings.get(codes.CRC) or findings.get(codes.TRUNCATED)
    if not tally or not votes or votes.most_common(1)[0][1] < max(_FEWEST_AGREEING, len(packets) // 2):
        return
    stated, sent, unit = votes.most_common(1)[0][0]
    cause = codes.WORD_COUNT._replace(
        hint=(
            "The word count is the number of payload bytes, "
            "without the header and the CRC. Correct it in the transmitter."
        ),
        cause="transmitter",
        explains=EVERYTHING,
    )
    findings.withdraw(codes.WORD_COUNT)
    findings.add(cause, tally.ticks, f"it is {stated}{unit}, but the CRC passes after {sent} bytes")


def _true_length(packet: bytes) -> tuple[int, int, str] | None:
    stated, entry = int.from_bytes(packet[1:3], "little"), PICTURE_TYPES.get(packet[0] & 0x3F)
    lengths = {stated + more: "" for more in (-6, -4, -2, -1, 1, 2, 4)} | {
        stated * factor: "" for factor in (2, 4)
    }
    if entry:
        lengths[stated * entry.group_bytes // entry.group_pixels] = ", the number of pixels"
    for length, unit in lengths.items():
        body = packet[HEADER_BYTES : HEADER_BYTES + length + CRC_BYTES]
        # Zeros after a good CRC keep it good, so a body must not end in them.
        if length != stated and 0 < length == len(body) - CRC_BYTES and body[-1] and not _crc(body):
            return stated, length, unit
    return None
