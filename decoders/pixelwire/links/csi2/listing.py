"""Packets as annotations, as table rows and as bytes. Nothing here runs unless it was asked for."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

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
from pixelwire.model.columns import Column, choices, decimals, hexadecimals, spaced_bytes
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
from pixelwire.model.lines import Integers, Records
from pixelwire.model.listing import Annotations, Listing

# For each ECC bit, the bits of the header word that it covers (CSI-2 v2.0, section 9.5).
_PARITY_MASKS = (0x40F12CB7, 0x80F2555B, 0xC0749A6D, 0xC0B8E38E, 0xC0DF03F0, 0xC0EFFC00)
_TYPE_NAMES = [type_name(code) for code in range(64)]
_ECC_WORDS = ("ok", "corrected", "uncorrectable")
_STATUS_WORDS = ("ok", "crc", "truncated", "unreadable")


def list_packets(batch: PacketBatch, listing: Listing, has_ecc: bool) -> None:
    if listing.on_packet_spans:
        for kind, packets in _by_kind(batch.packets):
            listing.on_packet_spans(kind, packets["start"], packets["end"])
    if listing.wants("dphy"):
        _list_bursts(batch.packets, listing)
    if listing.on_packets and len((table := _table(batch, has_ecc)).entries):
        for listener in listing.on_packets:
            listener(table)
    for kind in ("short", "long"):
        if listing.wants("csi2", kind):
            is_own = (batch.packets["data_type"] >= FIRST_LONG) == (kind == "long")
            own = batch.packets.compress(is_own & (batch.packets["status"] <= Status.UNCORRECTABLE))
            listing.add_many(Annotations(own["start"], own["end"], "csi2", kind, *_summaries(own)))
    if any(listing.wants_binary("csi2", kind) for kind in ("packets", "payload")):
        _write_bytes(batch, listing)


def _write_bytes(batch: PacketBatch, listing: Listing) -> None:
    for packet in _each(batch.packets):
        start, status = packet["start"], packet["status"]
        if status > Status.UNCORRECTABLE:
            continue
        is_long = packet["data_type"] >= FIRST_LONG
        if listing.on_packet:
            listing.on_packet(start, None if status == Status.UNCORRECTABLE else packet["vc"])
        if status <= Status.TRUNCATED:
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
    listing.add_alike("dphy", "burst", starts[calibrates], ends[calibrates], "Calibration burst")
    listing.add_alike("dphy", "burst", starts[opens], ends[opens], "High-speed burst")
    listing.add_alike("dphy", "sync", starts[opens & ~repaired], starts[opens & ~repaired], "Sync B8")
    for lane in np.flatnonzero(np.bincount(packets["lane"][repaired])).tolist():
        own = starts[repaired & (packets["lane"] == lane)]
        listing.add_alike("dphy", "sync", own, own, f"Sync B8, one wrong bit on lane {lane}")


def _each(packets: Records) -> Iterator[dict[str, int]]:
    for values in packets.tolist():
        yield dict(zip(PACKET.names or (), values, strict=True))


def _text(packet: dict[str, int]) -> str:
    if packet["status"] == Status.UNCORRECTABLE:
        return f"Header uncorrectable: {header_text(packet['header'])}"
    text = f"VC{packet['vc']} {type_name(packet['data_type'])}"
    if packet["data_type"] < FIRST_LONG:
        text += f" {packet['word_count']}"
    else:
        result = ("CRC ok", "CRC failed", "ended early")[packet["status"]]
        text += f" (0x{packet['data_type']:02X}), {packet['word_count']} bytes, {result}"
    return text + (", header corrected" if packet["flags"] & Flag.CORRECTED else "")


def _summaries(packets: Records) -> tuple[list[str], Integers]:
    keys = (
        packets["header"].astype(np.int64) << 16 | packets["status"].astype(np.int64) << 8 | packets["flags"]
    )
    # Nearly every packet is like the one before, so only the first of each run is sorted.
    opens = np.diff(keys, prepend=-1) != 0
    _, examples, numbers = np.unique(keys[opens], return_index=True, return_inverse=True)
    return list(map(_text, _each(packets[np.flatnonzero(opens)[examples]]))), numbers[np.cumsum(opens) - 1]


def _table(batch: PacketBatch, has_ecc: bool) -> PacketTable:
    is_packet = batch.packets["status"] <= Status.UNCORRECTABLE
    packets = batch.packets if is_packet.all() else batch.packets.compress(is_packet)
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
    return PacketTable(entries, packets, batch.data, _Dissector() if has_ecc else _CopiedHeaders())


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

    def summaries(self, details: Records) -> tuple[list[str], Integers]:
        return _summaries(details)

    def columns(self, table: PacketTable) -> dict[str, Column]:
        entries, packets = table.entries, table.details
        types, readable = entries["type"], entries["type"] != NONE
        has_crc = (types >= FIRST_LONG) & (packets["status"] <= Status.BAD_CRC)

        def known(name: str, is_known: NDArray[np.bool_]) -> Integers:
            return np.where(is_known, packets[name].astype(np.int64), NONE)

        return {
            "vc": decimals(entries["vc"]),
            "data_type": hexadecimals(types, 2),
            "name": choices(_TYPE_NAMES, types),
            "word_count": decimals(known("word_count", readable)),
            "header": spaced_bytes(packets["header"], HEADER_BYTES),
            "ecc": choices(_ECC_WORDS, np.where(readable, packets["flags"] & Flag.CORRECTED, 2)),
            "crc": hexadecimals(known("crc_received", has_crc), 4),
            "status": choices(_STATUS_WORDS, packets["status"]),
            "frame": decimals(entries["frame"]),
            "line": decimals(entries["line"]),
            "computed_crc": hexadecimals(known("crc_computed", has_crc), 4),
        }

    def dissect(self, detail: np.void) -> Dissection:
        packet = dict(zip(PACKET.names or (), detail.item(), strict=True))
        header, data_type = packet["header"].to_bytes(HEADER_BYTES, "little"), packet["data_type"]
        if packet["status"] == Status.UNCORRECTABLE:
            fields = [Field("Header", header_text(packet["header"]), 0, 3, BAD), _ecc_field(packet)]
            return Dissection(fields, header, is_whole=False)
        count_name = "Frame number" if data_type < 2 else "Line number" if data_type < 4 else "Data"
        fields = [
            Field("Data ID", f"VC{packet['vc']}, 0x{data_type:02X} {type_name(data_type)}", 0, 1, brief="DI"),
            Field(
                "Word count" if data_type >= FIRST_LONG else count_name,
                str(packet["word_count"]),
                1,
                2,
                brief="WC",
            ),
            _ecc_field(packet),
        ]
        if data_type < FIRST_LONG:
            return Dissection(fields, header)
        length = packet["length"]
        if not _has_crc(packet):
            fields.append(
                Field("Payload", f"{length} of {packet['word_count']} bytes", HEADER_BYTES, length, BAD)
            )
            return Dissection(fields, header, is_whole=False)
        received, computed = packet["crc_received"], packet["crc_computed"]
        text = f"0x{received:04X}, computed 0x{computed:04X}: {'failed' if packet['status'] else 'ok'}"
        fields += [
            Field("Payload", f"{length} bytes", HEADER_BYTES, length),
            Field("CRC", text, HEADER_BYTES + length, CRC_BYTES, BAD if packet["status"] else GOOD),
        ]
        return Dissection(fields, header, received.to_bytes(CRC_BYTES, "little"))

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


class _CopiedHeaders(_Dissector):
    """On C-PHY the four bytes and their ECC are made up, so the header's fields are given without bytes."""

    def dissect(self, detail: np.void) -> Dissection:
        fields, _, after, is_whole = super().dissect(detail)
        if detail["status"] == Status.UNCORRECTABLE:
            return Dissection([Field("Header", "no copy passed its CRC", 0, 0, BAD)], is_whole=False)
        header = [field._replace(first=0, size=0) for field in fields[:2]]
        body = [field._replace(first=field.first - HEADER_BYTES) for field in fields[3:]]
        return Dissection([*header, *body], b"", after, is_whole)


def _by_kind(packets: Records) -> Iterator[tuple[str, Records]]:
    packets = packets.compress(packets["status"] <= Status.TRUNCATED)
    is_picture, is_long = (
        np.isin(packets["data_type"], list(PICTURE_TYPES)),
        packets["data_type"] >= FIRST_LONG,
    )
    yield "Image packets", packets.compress(is_picture)
    yield "Other long packets", packets.compress(is_long & ~is_picture)
    yield "Short packets", packets.compress(~is_long)
