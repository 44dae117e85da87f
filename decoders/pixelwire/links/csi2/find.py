"""Tells whether a file of bytes holds CSI-2 packets from end to end."""

from collections import Counter

import numpy as np

from pixelwire._native.packet_stream import header_syndrome
from pixelwire.capture.blocks import in_blocks
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Found, Strength, Trial
from pixelwire.detect.link import Link
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.packets import HEADER_BYTES, PICTURE_TYPES
from pixelwire.links.csi2.transmitter import ECC_WRONG, PACKETS_JUDGED
from pixelwire.model.errors import UsageError
from pixelwire.model.text import counted


def find_packet_bytes(link: Link, window: MemoryCapture) -> Found | None:
    if any(channel.kind == "analog" for channel in window.channels):
        return None
    try:
        trial = Trial(window, link.stack({}))
    except UsageError:  # the channels do not make whole bytes
        return None
    total, found = sum(stream.packets for stream in trial.facts.streams), Found(trial.stack)
    lines = sum(
        stream.packets for stream in trial.facts.streams if int(stream.data_type, 16) in PICTURE_TYPES
    )
    junk = trial.findings.count(codes.ECC_UNCORRECTABLE)
    has_wrong_crc = any(
        tally.code.cause == "transmitter" and tally.code is not ECC_WRONG for tally in trial.findings
    )
    is_proven = trial.works or trial.good > 2  # among thousands of false headers, one CRC may pass by chance
    if 2 * junk > total or not (is_proven or (total > 8 and 3 * lines > total and has_wrong_crc)):
        return None  # with junk between all the packets, this is one aligned lane and its sync bytes
    if is_proven:
        found.strength = Strength.PROVEN
        found.conclude(
            "link",
            "proven",
            f"CSI-2 packet bytes: {counted(trial.good, 'packet')} with an exact ECC and a good CRC",
        )
    else:
        found.conclude(
            "link", "likely", f"CSI-2 packet bytes: {total} headers lie end to end, but no CRC passes"
        )
    return found


def first_lines(capture: Capture) -> list[bytes]:
    """From each of the first exact headers of a picture's type, all the bytes that a packet could have."""
    chunk = next(in_blocks(capture.head(range(len(capture.channels))), 1 << 20), None)
    if not chunk or chunk.ticks is not None:
        return []
    data = chunk.rows.reshape(-1)[: 1 << 20]
    places = np.flatnonzero(np.isin(data[:-HEADER_BYTES] & 0x3F, list(PICTURE_TYPES)))[: 1 << 16].tolist()
    headers = {place: data[place : place + HEADER_BYTES].tobytes() for place in places}
    exact = {
        place: header
        for place, header in headers.items()
        if not header_syndrome(int.from_bytes(header, "little"))
    }
    usual = Counter(exact.values()).most_common(1)
    chosen = [place for place, header in exact.items() if header == usual[0][0]][:PACKETS_JUDGED]
    return [data[place : place + (1 << 17)].tobytes() for place in chosen]
