"""Tells MIPI DSI from CSI-2. Both have the same bursts, headers and checks, and differ in their data types."""

from collections import Counter

import numpy as np

from pixelwire.links.csi2.packets import Status
from pixelwire.model.findings import EVERYTHING, Code, Findings
from pixelwire.model.lines import Records

DISPLAY_LINK = Code(
    "csi2.display_link",
    "error",
    "",
    "These lanes drive a display, and pixelwire does not decode DSI. Probe the camera's connector.",
    meaning="The packets are those of a display link (MIPI DSI), not of a camera.",
    cause="capture",
    explains=EVERYTHING,
)

# Whole headers, the first byte lowest, that no camera sends.
_SYNC_HEADERS = {0x010F0F08: "end of transmission", 0x12000021: "horizontal sync start"}
DISPLAY_TYPES = {0x3E: "RGB888 pixel stream", 0x39: "DCS long write"}
_FEWEST_SIGNS = 2


class DisplaySigns:
    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()

    def follow(self, packets: Records) -> None:
        for header, name in _SYNC_HEADERS.items():
            self._seen[name] += int(np.count_nonzero(packets["header"] == header))
        for data_type, name in DISPLAY_TYPES.items():
            is_sign = (
                (packets["data_type"] == data_type)
                & (packets["status"] == Status.GOOD)
                & (packets["word_count"] > 0)
            )
            self._seen[name] += int(np.count_nonzero(is_sign))

    def conclude(self, findings: Findings, frame_starts: int) -> None:
        """A display has no data type 00, though a stray zero header may pass for one."""
        if self._seen.total() >= max(_FEWEST_SIGNS, 2 * frame_starts):
            seen = ", ".join(f"{count} {name}" for name, count in self._seen.items() if count)
            findings.add(DISPLAY_LINK, None, f"this is MIPI DSI, a display link; its packets: {seen}")
