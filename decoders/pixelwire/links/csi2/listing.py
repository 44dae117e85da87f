"""Packets as annotations, as table rows and as bytes. Nothing here runs unless it was asked for."""

from collections.abc import Iterator, Sequence

import numpy as np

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
from pixelwire.model.entries import (
    BAD,
    GOOD,
    NONE,
    REPAIRED,
    Dissection,
    Field,
    Packet,
    PacketTable,
    new_entries,
)
from pixelwire.model.lines import Records
from pixelwire.model.listing import Listing

# For each ECC bit, the bits of the header word that it covers (CSI-2 v2.0, section 9.5).
_PARITY_MASKS = (0x40F12CB7, 0x80F2555B, 0xC0749A6D, 0xC0B8E38E, 0xC0DF03F0, 0xC0EFFC00)
_STATUS_WORDS = ("ok", "crc", "truncated", "unreadable")


def list_packets(batch: PacketBatch, listing: Listing) -> None:
    if listing.on_packet_spans:
        for kind, packets in _by_kind(batch.packets):
            listing.on_packet_spans(kind, packets["start"], packets["end"])
    if listing.wants("dphy"):
        _list_bursts(batch.packets, listing)
    for listener in listing.on_packets:
        if len((table := _table(batch)).entries):
            listener(table)
    binaries = [kind for kind in ("packets", "payload") if listing.wants_binary("csi2", kind)]
    if not (binaries or listing.wants("csi2", "long") or listing.wants("csi2", "short")):
        return
    for packet in _each(batch.packets):
        start, end, status = packet["start"], packet["end"], packet["status"]
        if status > Status.UNCORRECTABLE:
            continue
        is_long = packet["data_type"] >= FIRST_LONG
        listing.add("csi2", "long" if is_long else "short", start, end, _text(packet))
        if listing.on_packet:
            listing.on_packet(start, None if status == Status.UNCORRECTABLE else packet["vc"])
        if binaries and status <= Status.TRUNCATED:
            offset, length = packet["offset"], packet["length"] if is_long else 0
            footer = CRC_BYTES if is_long and status != Status.TRUNCATED else 0
            header = packet["header"].to_bytes(HEADER_BYTES, "little")
            listing.write("csi2", "packets", header + batch.data[offset : offset + length + footer].tobytes())
            listing.write("csi2", "payload", batch.data[offset : offset + length].tobytes())


def _list_bursts(packets: Records, listing: Listing) -> None:
    starts, ends, flags = packets["start"], packets["end"], packets["flags"]
    calibrates = packets["status"] == Status.CALIBRATION
    opens = (packets["status"] <= Status.UNCORRECTABLE) & (flags & Flag.CONTINUED == 0)
    repaired = opens & (flags & Flag.SYNC_ERROR != 0)
    listing.add_many("dphy", "burst", starts[calibrates], ends[calibrates], "Calibration burst")
    listing.add_many("dphy", "burst", starts[opens], ends[opens], "High-speed burst")
    listing.add_many("dphy", "sync", starts[opens & ~repaired], starts[opens & ~repaired], "Sync B8")
    for lane in np.flatnonzero(np.bincount(packets["lane"][repaired])).tolist():
        own = starts[repaired & (packets["lane"] == lane)]
        listing.add_many("dphy", "sync", own, own, f"Sync B8, one wrong bit on lane {lane}")


def _each(packets: Records) -> Iterator[dict[str, int]]:
    for values in packets.tolist():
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


def _table(batch: PacketBatch) -> PacketTable:
    packets = batch.packets.compress(batch.packets["status"] <= Status.UNCORRECTABLE)
    readable = packets["status"] != Status.UNCORRECTABLE
    entries = new_entries(
        len(packets),
        start=packets["start"],
        end=packets["end"],
        offset=packets["offset"],
        length=np.where(readable & (packets["data_type"] >= FIRST_LONG), packets["length"], 0),
        type=np.where(readable, packets["data_type"].astype(np.int32), NONE),
        vc=np.where(readable, packets["vc"].astype(np.int16), NONE),
        health=np.where(packets["status"], BAD, np.where(packets["flags"] & Flag.CORRECTED, REPAIRED, GOOD)),
    )
    return PacketTable(entries, packets, batch.data, _Dissector())


def _has_crc(packet: dict[str, int]) -> bool:
    return packet["data_type"] >= FIRST_LONG and packet["status"] <= Status.BAD_CRC


def _ecc_word(packet: dict[str, int]) -> str:
    if packet["status"] == Status.UNCORRECTABLE:
        return "uncorrectable"
    return "corrected" if packet["flags"] & Flag.CORRECTED else "ok"


def _ecc_field(packet: dict[str, int]) -> Field:
    header, word = packet["header"], _ecc_word(packet)
    computed = sum((header & mask).bit_count() % 2 << bit for bit, mask in enumerate(_PARITY_MASKS))
    text = f"0x{header >> 24 & 0x3F:02X}, computed 0x{computed:02X}: {word}"
    if word == "corrected":
        text += f" to {header_text(packet['repaired'])}"
    return Field("ECC", text, 3, 1, {"ok": GOOD, "corrected": REPAIRED}.get(word, BAD))


class _Dissector:
    def name(self, type: int) -> str:
        return "Unreadable header" if type == NONE else type_name(type)

    def dissect(self, detail: np.void) -> Dissection:
        packet = dict(zip(PACKET.names or (), detail.item(), strict=True))
        header, data_type = packet["header"].to_bytes(HEADER_BYTES, "little"), packet["data_type"]
        if packet["status"] == Status.UNCORRECTABLE:
            fields = [Field("Header", header_text(packet["header"]), 0, 3, BAD), _ecc_field(packet)]
            return Dissection(_text(packet), fields, header)
        count_name = "Frame number" if data_type < 2 else "Line number" if data_type < 4 else "Data"
        fields = [
            Field("Data ID", f"VC{packet['vc']}, 0x{data_type:02X} {type_name(data_type)}", 0, 1),
            Field("Word count" if data_type >= FIRST_LONG else count_name, str(packet["word_count"]), 1, 2),
            _ecc_field(packet),
        ]
        if data_type < FIRST_LONG:
            return Dissection(_text(packet), fields, header)
        length = packet["length"]
        if not _has_crc(packet):
            fields.append(
                Field("Payload", f"{length} of {packet['word_count']} bytes", HEADER_BYTES, length, BAD)
            )
            return Dissection(_text(packet), fields, header)
        received, computed = packet["crc_received"], packet["crc_computed"]
        text = f"0x{received:04X}, computed 0x{computed:04X}: {'failed' if packet['status'] else 'ok'}"
        fields += [
            Field("Payload", f"{length} bytes", HEADER_BYTES, length),
            Field("CRC", text, HEADER_BYTES + length, CRC_BYTES, BAD if packet["status"] else GOOD),
        ]
        return Dissection(_text(packet), fields, header, received.to_bytes(CRC_BYTES, "little"))

    def packets(
        self, batch: PacketTable, samples: Sequence[int], times: Sequence[float | None]
    ) -> list[Packet]:
        places = batch.entries[["offset", "length", "frame", "line"]].tolist()
        packets = []
        for packet, place, sample, time in zip(_each(batch.details), places, samples, times, strict=True):
            offset, length, frame, line = place
            readable, has_crc = packet["status"] != Status.UNCORRECTABLE, _has_crc(packet)
            packets.append(
                Packet(
                    sample=sample,
                    time=time,
                    vc=packet["vc"] if readable else None,
                    data_type=packet["data_type"] if readable else None,
                    name=type_name(packet["data_type"]) if readable else None,
                    word_count=packet["word_count"] if readable else None,
                    header=packet["header"].to_bytes(HEADER_BYTES, "little"),
                    ecc=_ecc_word(packet),
                    crc=packet["crc_received"] if has_crc else None,
                    status=_STATUS_WORDS[packet["status"]],
                    frame=None if frame == NONE else frame,
                    line=None if line == NONE else line,
                    computed_crc=packet["crc_computed"] if has_crc else None,
                    payload=batch.data[offset : offset + length].tobytes(),
                )
            )
        return packets


def _by_kind(packets: Records) -> Iterator[tuple[str, Records]]:
    packets = packets.compress(packets["status"] <= Status.TRUNCATED)
    is_picture, is_long = (
        np.isin(packets["data_type"], list(PICTURE_TYPES)),
        packets["data_type"] >= FIRST_LONG,
    )
    yield "Picture packets", packets.compress(is_picture)
    yield "Other long packets", packets.compress(is_long & ~is_picture)
    yield "Short packets", packets.compress(~is_long)
