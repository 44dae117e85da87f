"""The CSI-2 packet layer: counts and checks packets, and turns them into lines and frame markers."""

from typing import Any

import numpy as np

from pixelwire.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Context, Decoder
from pixelwire.lines import ANY_CHANNEL, Kind, LineBatch, Records, new_lines
from pixelwire.link.csi2 import codes
from pixelwire.link.csi2.checks import Damage, Numbering
from pixelwire.link.csi2.listing import list_packets
from pixelwire.link.csi2.packets import (
    EMBEDDED,
    FIRST_LONG,
    FRAME_END,
    FRAME_START,
    PICTURE_TYPES,
    TYPE_NAMES,
    USER_DEFINED,
    Flag,
    PacketBatch,
    Status,
    type_name,
)
from pixelwire.options import Option
from pixelwire.pixel_format import FORMATS
from pixelwire.text import counted

DECODER = Decoder(
    id="csi2",
    title="MIPI CSI-2",
    description="Packets with ECC and CRC, to frames. By itself, it reads a file of packet bytes.",
    stacks_on=("dphy",),
    options=(Option("user", "the picture format that user-defined types carry", choices=tuple(FORMATS)),),
    annotations={"short": "Short packet", "long": "Long packet", **FRAME_ANNOTATIONS},
    rows={"packets": ("short", "long"), **FRAME_ROWS},
    binaries={
        "packets": "Whole packets, back to back",
        "payload": "Long packets' payloads",
        **FRAME_BINARIES,
    },
)

_IGNORED = 255
_RAW28 = 0x26  # no published layout was found
_MOST_LINES_A_SKIP = 4096
_NO_SIGNATURE = 0xFFFFFFFF


class PacketLayer:
    def __init__(self, context: Context, lanes: int) -> None:
        self._context = context
        self._formats = dict(PICTURE_TYPES)
        if user := context.options["csi2"]["user"]:
            self._formats |= dict.fromkeys(USER_DEFINED, FORMATS[user])
        self._kinds = np.full(64, _IGNORED, np.uint8)
        self._kinds[EMBEDDED:] = Kind.SIDE
        self._kinds[list(self._formats)] = Kind.PICTURE
        self._kinds[[FRAME_START, FRAME_END]] = Kind.FRAME_START, Kind.FRAME_END
        self._group_bytes = np.array(
            [self._formats[n].group_bytes if n in self._formats else 1 for n in range(64)]
        )
        self._unknown = np.array([code not in TYPE_NAMES or code == _RAW28 for code in range(64)])
        self._counts = np.zeros(16 * 64, np.int64)
        self._bytes = np.zeros(16 * 64)
        self._damage = Damage(context.findings, lanes)
        self.proven = 0
        self.restart()

    def restart(self) -> None:
        self._numbering = Numbering(self._context.findings)

    def take(self, batch: PacketBatch) -> LineBatch:
        """The packets' `start` and `end` are ticks by now."""
        packets = batch.packets
        status, types, word_counts = packets["status"], packets["data_type"], packets["word_count"]
        readable = status <= Status.TRUNCATED
        is_long = readable & (types >= FIRST_LONG)
        streams = packets["vc"].astype(np.int64) * 64 + types
        self._counts += np.bincount(streams[readable], minlength=len(self._counts))
        self._bytes += np.bincount(streams[is_long], word_counts[is_long], len(self._counts))
        self.proven += int(np.count_nonzero(is_long & (status == Status.GOOD)))
        damaged = (status != Status.GOOD) | (packets["flags"] & (Flag.CORRECTED | Flag.SYNC_ERROR) != 0)
        if damaged.any():
            self._damage.report(packets.compress(damaged), batch.data)
        misfit = readable & (word_counts % self._group_bytes[types] != 0)
        self._report_types(packets, misfit, readable & self._unknown[types])
        self._numbering.check_frames(packets.compress(readable & (types <= FRAME_END)))
        list_packets(batch, self._context.listing, self._context.timebase)

        kinds = np.where(readable, self._kinds[types], _IGNORED)
        lines = new_lines(
            len(packets),
            start=packets["start"],
            end=packets["end"],
            offset=packets["offset"],
            length=packets["length"],
            signature=packets["repaired"],
            number=np.where(is_long, self._numbering.line_numbers(packets, readable), word_counts),
            kind=kinds,
            vc=packets["vc"],
            type=types,
            bad=(status != Status.GOOD) | misfit,
        )
        if not readable.all():
            lines = _with_lost_lines(lines, packets)
        return LineBatch(lines.compress(lines["kind"] != _IGNORED), batch.data, self._formats)

    def _report_types(self, packets: Records, misfit: Any, unknown: Any) -> None:
        if misfit.any():
            first = packets[misfit][0]
            group = self._group_bytes[first["data_type"]]
            detail = (
                f"{first['word_count']} bytes of {type_name(first['data_type'])} is no multiple of {group}"
            )
            self._context.findings.add(codes.WORD_COUNT, packets["start"][misfit], detail)
        if unknown.any():
            detail = f"data type 0x{packets['data_type'][unknown][0]:02X}"
            self._context.findings.add(codes.UNKNOWN_TYPE, packets["start"][unknown], detail)

    def conclude(self) -> dict[str, Any]:
        by_type = self._counts.reshape(16, 64).sum(axis=0)
        self._damage.conclude(int(by_type[FIRST_LONG:].sum()))
        only_data = self.proven > 0 and not by_type[list(self._formats)].any()
        if only_data:
            detail = f"{counted(self.proven, 'packet')} passed the CRC, but none has a picture type"
            self._context.findings.add(codes.NO_PICTURE, None, detail)
        streams = [
            {
                "vc": stream // 64,
                "data_type": f"0x{stream % 64:02X}",
                "name": type_name(stream % 64),
                "packets": int(self._counts[stream]),
                "bytes": int(self._bytes[stream]),
            }
            for stream in np.flatnonzero(self._counts).tolist()
        ]
        return {
            "link": "csi2",
            "decoded": self.proven if only_data else 0,
            "crc_passed": self.proven,
            "streams": streams,
        }


def _with_lost_lines(lines: Records, packets: Records) -> Records:
    """An unreadable burst may have been a line. The assembler decides, from its size and its header."""
    lost = (packets["status"] == Status.UNCORRECTABLE) | (packets["status"] == Status.NO_SYNC)
    identified = packets["flags"] & Flag.IDENTIFIED != 0
    lines["kind"][lost], lines["vc"][lost], lines["number"][lost] = Kind.LOST, ANY_CHANNEL, 0
    lines["signature"][packets["status"] == Status.NO_SYNC] = _NO_SIGNATURE
    # In a byte stream, a skip as long as several lines stands for that many.
    size = (packets["repaired"] >> 8 & 0xFFFF) + 6
    several = lost & ~identified & (packets["repaired"] != packets["header"]) & (packets["length"] > size)
    single = lost & ~several & (packets["status"] == Status.UNCORRECTABLE)
    lines["signature"][single] = packets["header"][single]
    return np.repeat(lines, np.where(several, np.minimum(packets["length"] // size, _MOST_LINES_A_SKIP), 1))
