"""Tells whether a file of bytes holds CSI-2 packets from end to end."""

from pixelwire.capture.memory import MemoryCapture
from pixelwire.detect.evidence import Found, Strength, Trial
from pixelwire.detect.link import Link
from pixelwire.links.csi2 import codes
from pixelwire.links.csi2.checks import ECC_WRONG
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
    junk = trial.findings.count(codes.ECC_UNCORRECTABLE)
    has_wrong_crc = any(
        tally.code.cause == "transmitter" and tally.code is not ECC_WRONG for tally in trial.findings
    )
    is_proven = trial.works or trial.good > 2  # among thousands of false headers, one CRC may pass by chance
    if 2 * junk > total or not (is_proven or (total > 8 and has_wrong_crc)):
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
