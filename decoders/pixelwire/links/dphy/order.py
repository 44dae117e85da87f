"""Which order of lanes makes packets of a burst's bytes."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.packet_stream import crc16, header_syndrome
from pixelwire.links.csi2.display import DISPLAY_TYPES
from pixelwire.links.csi2.packets import CRC_BYTES, FIRST_LONG, HEADER_BYTES, TYPE_NAMES
from pixelwire.links.dphy.stage import lane_keys

Bytes = NDArray[np.uint8]
Order = tuple[int, ...]
"""For lane 0, lane 1 and so on, which of the burst's rows it is."""

_IS_ASSIGNED = np.array([code in TYPE_NAMES or code in DISPLAY_TYPES for code in range(64)])


@cache
def _syndromes() -> Bytes:
    return np.array(
        [[header_syndrome(value << 8 * byte) for value in range(256)] for byte in range(4)], np.uint8
    )


@cache
def _orders(rows: int, lanes: int) -> NDArray[np.int64]:
    return np.array(list(permutations(range(rows), lanes)))


def _headers(burst: Sequence[Bytes], lanes: int, scrambled: bool) -> tuple[NDArray[np.int64], Bytes]:
    """Each choice of the lanes that hold the header, and the header that it gives."""
    heads = np.array([row[:HEADER_BYTES] for row in burst])
    orders, places = _orders(len(burst), min(lanes, HEADER_BYTES)), np.arange(HEADER_BYTES)
    headers = heads[orders[:, places % lanes], places // lanes]
    return orders, headers ^ lane_keys(lanes)[places % lanes, places // lanes] if scrambled else headers


def _is_exact(headers: Bytes) -> NDArray[np.bool_]:
    syndromes = np.bitwise_xor.reduce(_syndromes()[np.arange(HEADER_BYTES), headers], axis=1)
    exact: NDArray[np.bool_] = (syndromes == 0) & _IS_ASSIGNED[headers[:, 0] & 0x3F]
    return exact


def orders_with_exact_ecc(burst: Sequence[Bytes], scrambled: bool) -> list[Order]:
    """Only the first four lanes are told apart by this."""
    orders, headers = _headers(burst, len(burst), scrambled)
    return [tuple(order) for order in orders[_is_exact(headers) & headers.any(axis=1)].tolist()]


def orders_with_good_crc(
    burst: Sequence[Bytes], lanes: int, scrambled: bool, need_ecc: bool = True
) -> Iterator[Order]:
    orders, headers = _headers(burst, lanes, scrambled)
    types = headers[:, 0] & 0x3F
    chosen = (types >= FIRST_LONG) & (_is_exact(headers) if need_ecc else _IS_ASSIGNED[types])
    for first, header in zip(orders[chosen].tolist(), headers[chosen].tolist(), strict=True):
        size = HEADER_BYTES + (header[1] | header[2] << 8) + CRC_BYTES
        count = -(-size // lanes)
        if size == HEADER_BYTES + CRC_BYTES or count > min(map(len, burst)):
            continue
        for rest in permutations(sorted(set(range(len(burst))) - set(first)), lanes - len(first)):
            rows = np.array([burst[row][:count] for row in (*first, *rest)])
            rows = rows ^ lane_keys(lanes)[:, :count] if scrambled else rows
            if crc16(rows.T.ravel()[HEADER_BYTES:size]) == 0:
                yield (*first, *rest)


def lanes_sent(bursts: Sequence[Sequence[Bytes]]) -> list[int]:
    """The larger lane counts that would explain the bursts' lengths, were these only the first lanes."""
    probed = len(bursts[0])
    votes = np.zeros(9, np.int64)
    judged = 0
    for burst in bursts:
        if (length := length_before_trailer(burst[0])) is None or burst[0][0] & 0x3F < FIRST_LONG:
            continue
        judged += 1
        for lanes in range(probed + 1, 9):
            # The word counts that give lane 0 this many bytes, set against the header bytes that were probed.
            counts = np.arange(lanes * (length - 1) + 1, lanes * length + 1) - HEADER_BYTES - CRC_BYTES
            fits = counts >= 0
            known = [(place, shift) for place, shift in ((1, 0), (2, 8)) if place % lanes < probed]
            for place, shift in known:
                fits &= counts >> shift & 0xFF == burst[place % lanes][place // lanes]
            votes[lanes] += bool(fits.any())
    return [lanes for lanes, count in enumerate(votes) if count > judged / 2]


def length_before_trailer(row: Bytes) -> int | None:
    """A trailer is at least two bytes of the inverse of the bit before it."""
    inverse = np.where(row[3:-2] & 0x80, 0x00, 0xFF)
    ends = np.flatnonzero((row[4:-1] == inverse) & (row[5:] == inverse))
    return int(ends[0]) + 4 if len(ends) else None
