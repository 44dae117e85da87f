"""The packet record that both depacketisers write (see cext/csi2.pxd), and CSI-2's data types."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.lines import Records
from pixelwire.model.pixel_format import FORMATS

PACKET = np.dtype(
    [
        ("start", np.int64),  # the kernels count bytes or bits; the stages turn these two into ticks
        ("end", np.int64),
        ("offset", np.int64),
        ("header", np.uint32),
        ("repaired", np.uint32),
        ("length", np.uint32),
        ("word_count", np.uint16),
        ("crc_received", np.uint16),
        ("crc_computed", np.uint16),
        ("data_type", np.uint8),
        ("vc", np.uint8),
        ("status", np.uint8),
        ("flags", np.uint8),
        ("leader", np.uint8),
        ("lane", np.uint8),
    ]
)


class Status:
    GOOD = 0
    BAD_CRC = 1
    TRUNCATED = 2
    UNCORRECTABLE = 3
    NO_SYNC = 4
    CUT = 5
    SKIPPED = 6
    PADDING = 7
    CALIBRATION = 8


class Flag:
    CORRECTED = 1
    SYNC_ERROR = 2
    UNSURE = 4
    TRAILER = 8
    CONTINUED = 16
    IDENTIFIED = 32


class PacketBatch(NamedTuple):
    packets: Records
    data: NDArray[np.uint8]


FRAME_START, FRAME_END, LINE_START, LINE_END = range(4)
FIRST_LONG, NULL, BLANKING, EMBEDDED = 0x10, 0x10, 0x11, 0x12
USER_DEFINED = range(0x30, 0x38)
HEADER_BYTES, CRC_BYTES = 4, 2

PICTURE_TYPES = {
    code: FORMATS[name]
    for code, name in {
        0x18: "yuv420",
        0x19: "yuv420_10",
        0x1A: "yuv420_legacy",
        0x1C: "yuv420_csps",
        0x1D: "yuv420_10_csps",
        0x1E: "uyvy",
        0x1F: "uyvy10",
        0x20: "rgb444",
        0x21: "rgb555",
        0x22: "rgb565",
        0x23: "rgb666",
        0x24: "rgb888",
        0x27: "raw24",
        0x28: "raw6",
        0x29: "raw7",
        0x2A: "raw8",
        0x2B: "raw10",
        0x2C: "raw12",
        0x2D: "raw14",
        0x2E: "raw16",
        0x2F: "raw20",
    }.items()
}

TYPE_NAMES = {
    0x00: "Frame Start",
    0x01: "Frame End",
    0x02: "Line Start",
    0x03: "Line End",
    0x04: "End of Transmission",
    **{code: f"generic short {code - 7}" for code in range(0x08, 0x10)},
    0x10: "null",
    0x11: "blanking",
    0x12: "embedded data",
    **{code: f"generic long {code - 0x12}" for code in range(0x13, 0x17)},
    **{code: entry.name.upper() for code, entry in PICTURE_TYPES.items()},
    0x1E: "YUV422",
    0x1F: "YUV422_10",
    0x26: "RAW28",
    **{code: f"user-defined {code - 0x2F}" for code in USER_DEFINED},
    0x38: "Unified Serial Link",
}


def type_name(data_type: int) -> str:
    return TYPE_NAMES.get(data_type, "reserved")


def header_text(header: int) -> str:
    return int(header).to_bytes(4, "little").hex(" ").upper()


def sizes_of(packets: Records) -> NDArray[np.int64]:
    """Each packet's bytes on the wire, by its header."""
    payloads = packets["word_count"].astype(np.int64) + CRC_BYTES
    return HEADER_BYTES + np.where(packets["data_type"] >= FIRST_LONG, payloads, 0)
