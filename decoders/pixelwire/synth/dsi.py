"""MIPI DSI video, for the D-PHY models to send. Its headers and checks are CSI-2's, and its data types are not."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pixelwire.synth.checks import require_choice
from pixelwire.synth.csi2 import Packet
from pixelwire.synth.wire import Array

VSYNC_START, VSYNC_END, HSYNC_START, HSYNC_END = 0x01, 0x11, 0x21, 0x31
END_OF_TRANSMISSION, DCS_WRITE, BLANKING = 0x08, 0x05, 0x19
DATA_TYPES = {"rgb888": 0x3E, "rgb565": 0x0E}
_LEAVE_SLEEP, _DISPLAY_ON = 0x11, 0x29


@dataclass(frozen=True)
class DsiPacket(Packet):
    following: tuple["DsiPacket", ...] = ()
    """The packets that come straight after this one in its burst."""

    @property
    def is_long(self) -> bool:
        return 0x9 <= self.data_type & 0xF <= 0xE

    def __bytes__(self) -> bytes:
        return super().__bytes__() + b"".join(map(bytes, self.following))


def dsi_packets(
    frames: Iterable[Array],
    format: str = "rgb888",
    *,
    end_packet: bool = True,
    sync_ends: bool = False,
    joined: bool = False,
    start_up: bool = False,
    blank_lines: int = 2,
) -> list[Packet]:
    """Video mode: a sync packet opens every line, and the first of a frame is the vertical one.

    `sync_ends` marks the end of each sync pulse too. A burst holds one packet, or if `joined` a whole line
    with blanking packets for its porches; `end_packet` closes each. `start_up` first wakes the panel.
    """
    require_choice("the format of DSI", format, tuple(DATA_TYPES))
    porch = [DsiPacket(BLANKING, bytes(4))] * joined
    pulse_end = [*porch, DsiPacket(HSYNC_END)] * sync_ends
    bursts = [[DsiPacket(DCS_WRITE, number=command)] for command in (_LEAVE_SLEEP, _DISPLAY_ON) if start_up]
    for pixels in frames:
        starts = [VSYNC_START, *[VSYNC_END] * sync_ends, *[HSYNC_START] * blank_lines]
        lines = [[DsiPacket(start), *pulse_end, *porch] for start in starts]
        for row in _payloads(pixels, format):
            video = DsiPacket(DATA_TYPES[format], row.tobytes())
            lines.append([DsiPacket(HSYNC_START), *pulse_end, *porch, video, *porch])
        bursts += lines if joined else [[packet] for line in lines for packet in line]
    end = [DsiPacket(END_OF_TRANSMISSION, number=0x0F0F)] * end_packet
    return [replace(first, following=(*rest, *end)) for first, *rest in bursts]


def _payloads(pixels: Array, format: str) -> Array:
    """Red goes first, where CSI-2 sends blue."""
    if format == "rgb888":
        return pixels.astype(np.uint8)
    red, green, blue = np.moveaxis(pixels.astype(np.uint16), 2, 0)
    return np.asarray(blue << 11 | green << 5 | red, "<u2")
