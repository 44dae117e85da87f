"""Packets as annotations, as table rows and as bytes. Nothing here runs unless it was asked for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pixelwire.capture.model import Timebase
from pixelwire.links.csi2.packets import (
    CRC_BYTES,
    FIRST_LONG,
    HEADER_BYTES,
    PACKET,
    PICTURE_TYPES,
    Flag,
    PacketBatch,
    Status,
    header_text,
    type_name,
)
from pixelwire.model.lines import Records
from pixelwire.model.listing import Listing


def list_packets(batch: PacketBatch, listing: Listing, timebase: Timebase) -> None:
    if listing.on_packet_spans:
        for kind, packets in _by_kind(batch.packets):
            listing.on_packet_spans(kind, packets["start"], packets["end"])
    binaries = [kind for kind in ("packets", "payload") if listing.wants_binary("csi2", kind)]
    if not (binaries or listing.on_packet or listing.wants("csi2") or listing.wants("dphy")):
        return
    for packet in _each(batch):
        start, end, status = packet["start"], packet["end"], packet["status"]
        if status == Status.CALIBRATION:
            listing.add("dphy", "burst", start, end, "Calibration burst")
        if status > Status.UNCORRECTABLE:
            continue
        if not packet["flags"] & Flag.CONTINUED:
            listing.add("dphy", "burst", start, end, "High-speed burst")
            repaired = (
                f", one wrong bit on lane {packet['lane']}" if packet["flags"] & Flag.SYNC_ERROR else ""
            )
            listing.add("dphy", "sync", start, start, f"Sync B8{repaired}")
        is_long = packet["data_type"] >= FIRST_LONG
        listing.add("csi2", "long" if is_long else "short", start, end, _text(packet))
        if listing.on_packet:
            listing.on_packet(_row(packet, timebase))
        if binaries and status <= Status.TRUNCATED:
            offset, length = packet["offset"], packet["length"] if is_long else 0
            footer = CRC_BYTES if is_long and status != Status.TRUNCATED else 0
            header = packet["header"].to_bytes(HEADER_BYTES, "little")
            listing.write("csi2", "packets", header + batch.data[offset : offset + length + footer].tobytes())
            listing.write("csi2", "payload", batch.data[offset : offset + length].tobytes())


def _each(batch: PacketBatch) -> Iterator[dict[str, int]]:
    for values in batch.packets.tolist():
        yield dict(zip(PACKET.names or (), values, strict=True))


def _text(packet: dict[str, int]) -> str:
    if packet["status"] == Status.UNCORRECTABLE:
        return f"Header beyond repair: {header_text(packet['header'])}"
    text = f"VC{packet['vc']} {type_name(packet['data_type'])}"
    if packet["data_type"] < FIRST_LONG:
        text += f" {packet['word_count']}"
    else:
        result = ("CRC ok", "CRC failed", "ended early")[packet["status"]]
        text += f" (0x{packet['data_type']:02X}), {packet['word_count']} bytes, {result}"
    return text + (", header repaired" if packet["flags"] & Flag.CORRECTED else "")


def _row(packet: dict[str, int], timebase: Timebase) -> dict[str, Any]:
    readable = packet["status"] != Status.UNCORRECTABLE
    has_crc = packet["data_type"] >= FIRST_LONG and packet["status"] <= Status.BAD_CRC
    return {
        "sample": timebase.sample(packet["start"]),
        "time": timebase.time(packet["start"]),
        "vc": packet["vc"] if readable else None,
        "data_type": f"0x{packet['data_type']:02X}" if readable else None,
        "name": type_name(packet["data_type"]) if readable else None,
        "word_count": packet["word_count"] if readable else None,
        "header": header_text(packet["header"]),
        "ecc": "uncorrectable" if not readable else "corrected" if packet["flags"] & Flag.CORRECTED else "ok",
        "crc": f"0x{packet['crc_received']:04X}" if has_crc else None,
        "status": ("ok", "crc", "truncated", "unreadable")[packet["status"]],
    }


def _by_kind(packets: Records) -> Iterator[tuple[str, Records]]:
    packets = packets.compress(packets["status"] <= Status.TRUNCATED)
    is_picture, is_long = (
        np.isin(packets["data_type"], list(PICTURE_TYPES)),
        packets["data_type"] >= FIRST_LONG,
    )
    yield "Picture packets", packets.compress(is_picture)
    yield "Other long packets", packets.compress(is_long & ~is_picture)
    yield "Short packets", packets.compress(~is_long)
