"""The CSI-2 packet layer: counts and checks packets, and turns them into lines and frame markers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pixelwire._native.packet_lines import IGNORED, Remark, convert
from pixelwire.engine.stage import Context
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.checks import Damage
from pixelwire.links.csi2.display import DisplaySigns
from pixelwire.links.csi2.hdr import Exposures
from pixelwire.links.csi2.listing import list_packets
from pixelwire.links.csi2.markers import MarkerHabits, Numbering
from pixelwire.links.csi2.packets import (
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
from pixelwire.model.decoder import FRAME_ANNOTATIONS, FRAME_BINARIES, FRAME_ROWS, Decoder
from pixelwire.model.facts import Facts, Stream
from pixelwire.model.lines import ANY_CHANNEL, LINE, Kind, LineBatch, Records
from pixelwire.model.options import Option
from pixelwire.model.pixel_format import FORMATS
from pixelwire.model.text import counted

DECODER = Decoder(
    id="csi2",
    title="MIPI CSI-2",
    description="Packets with ECC and CRC, to frames. By itself, it reads a file of packet bytes.",
    stacks_on=("dphy", "cphy"),
    options=(
        Option("user", "the image format that user-defined types carry", choices=tuple(FORMATS)),
        Option("hdr", "whether the link carries Sony's DOL-HDR; found if left out", choices=("dol", "off")),
    ),
    annotations={"short": "Short packet", "long": "Long packet", **FRAME_ANNOTATIONS},
    rows={"packets": ("short", "long"), **FRAME_ROWS},
    binaries={
        "packets": "Whole packets, back to back",
        "payload": "Long packets' payloads",
        **FRAME_BINARIES,
    },
    has_packets=True,
    takes_bytes="for lanes use dphy,csi2, or pick the byte-wide channel with -C",
)

_RAW28 = 0x26  # no published layout was found
_UNKNOWN_TYPES = [code for code in range(64) if code not in TYPE_NAMES or code == _RAW28]
_MOST_LINES_A_SKIP = 4096
_PACKETS_FOLLOWED = 1 << 14  # a habit shows within a few frames, and following it takes time
_NO_SIGNATURE = 0xFFFFFFFF


@dataclass(frozen=True, kw_only=True)
class PacketFacts(Facts):
    crc_passed: int
    streams: Sequence[Stream]


class PacketLayer:
    def __init__(
        self, context: Context, lanes: int, damage: Damage | None = None, has_ecc: bool = True
    ) -> None:
        self._has_ecc = has_ecc
        self._context = context
        self._formats = dict(PICTURE_TYPES)
        if user := context.options["csi2"]["user"]:
            self._formats |= dict.fromkeys(USER_DEFINED, FORMATS[user])
        self._kinds = np.full(64, int(IGNORED), np.uint8)
        self._kinds[EMBEDDED:] = Kind.SIDE
        self._kinds[list(self._formats)] = Kind.PICTURE
        self._kinds[[FRAME_START, FRAME_END]] = Kind.FRAME_START, Kind.FRAME_END
        self._group_bytes = np.array(
            [self._formats[n].group_bytes if n in self._formats else 1 for n in range(64)], np.uint16
        )
        self._totals = np.zeros((32, 64, 3), np.int64)  # by channel and type: packets, good ones, bytes
        self._damage = damage or Damage(context.findings, lanes)
        self._habits = MarkerHabits(context.findings)
        self._packets_followed = 0
        self._display = DisplaySigns()
        self.exposures = Exposures(context.options["csi2"]["hdr"], context.findings)
        self.restart()

    def restart(self) -> None:
        self._numbering = Numbering(self._context.findings)
        self._habits.restart()

    def take(self, batch: PacketBatch) -> LineBatch:
        """The packets' `start` and `end` are ticks by now."""
        packets, unknown_before = batch.packets, self._unknown_count()
        lines, remarks = np.empty(len(packets), LINE), np.empty(len(packets), np.uint8)
        every = convert(packets, self._kinds, self._group_bytes, self._totals, lines, remarks)

        def those(remark: Remark) -> Records:
            return packets.compress(remarks & int(remark))

        if every & Remark.DAMAGED:
            self._damage.report(those(Remark.DAMAGED), batch.data)
        if every & Remark.MISFIT:
            self._report_misfits(those(Remark.MISFIT))
        if self._unknown_count() > unknown_before:
            unknown = packets[
                np.isin(packets["data_type"], _UNKNOWN_TYPES) & (packets["status"] <= Status.TRUNCATED)
            ]
            self._context.findings.add(
                codes.UNKNOWN_TYPE, unknown["start"], f"data type 0x{unknown['data_type'][0]:02X}"
            )
        if every & Remark.FRAME_MARK:
            self._numbering.check_frames(those(Remark.FRAME_MARK))
        if (room := _PACKETS_FOLLOWED - self._packets_followed) > 0:
            first = packets[:room]
            self._habits.follow(first, first.compress(remarks[:room] & int(Remark.FRAME_MARK)))
            self._display.follow(first)
            self._packets_followed += len(first)
        if every & Remark.LINE_MARK or self._numbering.has_line_marks:
            numbers = self._numbering.line_numbers(packets, packets["status"] <= Status.TRUNCATED)
            lines["number"] = np.where(packets["data_type"] >= FIRST_LONG, numbers, lines["number"])
        list_packets(batch, self._context.listing, self._has_ecc)
        if every & Remark.LEFT_OUT:
            lines = _with_lost_lines(lines, packets) if every & Remark.DAMAGED else lines
            lines = lines.compress(lines["kind"] != int(IGNORED))
        return LineBatch(lines, batch.data, self._formats)

    def _unknown_count(self) -> int:
        return int(self._totals[:, _UNKNOWN_TYPES, 0].sum())

    def _report_misfits(self, packets: Records) -> None:
        count, data_type = packets["word_count"][0], packets["data_type"][0]
        detail = f"{count} bytes of {type_name(data_type)} is no multiple of {self._group_bytes[data_type]}"
        self._context.findings.add(codes.WORD_COUNT, packets["start"], detail)

    def conclude(self, summary: str) -> PacketFacts:
        counts, good, sizes = self._totals.transpose(2, 0, 1)
        proven = int(good[:, FIRST_LONG:].sum())
        self._damage.conclude(int(counts[:, FIRST_LONG:].sum()))
        if counts.sum() > 2 * self._damage.unreadable:  # else markers may be junk
            self._habits.conclude(counts, counts[:, list(self._formats)].sum(axis=1))
        self._display.conclude(self._context.findings, int(counts[:, FRAME_START].sum()))
        only_data = proven > 0 and not counts[:, list(self._formats)].any()
        if only_data:
            detail = f"{counted(proven, 'packet')} passed the CRC, but none has an image type"
            self._context.findings.add(codes.NO_PICTURE, None, detail)
        streams = [
            Stream(vc, f"0x{code:02X}", type_name(code), int(counts[vc, code]), int(sizes[vc, code]))
            for vc, code in np.argwhere(counts).tolist()
        ]
        summary += self.exposures.conclude()
        decoded = proven if only_data else 0
        return PacketFacts(
            link=DECODER.id, summary=summary, decoded=decoded, crc_passed=proven, streams=streams
        )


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
