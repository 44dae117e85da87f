"""The findings of the CSI-2 packet layer."""

from pixelwire.model.findings import Code

_SIMULATION_HINT = "Check the transmitter's packet logic, and the clock edge on which the lanes are sampled."
_SIGNAL_HINT = "Check termination, lane length matching and the probe; try a lower bit rate."

CRC = Code(
    "csi2.crc",
    "error",
    "{count} line{s} failed",
    _SIGNAL_HINT,
    meaning="The payload of a long packet does not match its CRC, so at least one of its bits is wrong.",
    simulation_hint=_SIMULATION_HINT,
)
ECC_CORRECTED = Code(
    "csi2.ecc_corrected",
    "warning",
    "{count} header{s} corrected",
    "Nothing was lost, but a link that flips header bits will flip pixels too.",
    meaning="A packet header had one wrong bit, which the ECC corrected.",
)
ECC_UNCORRECTABLE = Code(
    "csi2.ecc_uncorrectable",
    "error",
    "{count} uncorrectable header{s}",
    _SIGNAL_HINT,
    meaning="A packet header had two or more wrong bits, which the ECC cannot correct. The packet is lost.",
    simulation_hint=_SIMULATION_HINT,
)
TRUNCATED = Code(
    "csi2.truncated",
    "error",
    "{count} packet{s} ended early",
    "The transmitter stopped before its word count: look for a FIFO underrun or a wrong line length.",
    meaning="A long packet ended before it had as many bytes as its word count says.",
)
WORD_COUNT = Code(
    "csi2.word_count",
    "error",
    "{count} line{s} with a wrong word count",
    "Pad the line to a whole packing group, or correct the data type.",
    meaning="A line's word count does not fit its data type, or does not match the bytes that were sent.",
)
UNKNOWN_TYPE = Code(
    "csi2.unknown_type",
    "warning",
    "{count} packet{s} of a type that cannot be unpacked",
    "Long ones are kept beside the frames; -B csi2=payload writes their bytes.",
    meaning="A packet has a data type that is reserved, or that pixelwire cannot unpack.",
)
NO_PICTURE = Code(
    "csi2.no_picture",
    "warning",
    "",
    "If a user-defined type carries the image, say what it holds: csi2:user=jpeg or csi2:user=raw8.",
    meaning="The packets pass their checks, but none of them has an image data type.",
)
FRAME_NUMBER = Code(
    "csi2.frame_number",
    "error",
    "{count} frame{s} with different numbers at start and end",
    "A Frame End and the next Frame Start may both have been lost, joining two frames.",
    meaning="A Frame End packet has a different frame number than the Frame Start before it.",
)
FRAME_SEQUENCE = Code(
    "csi2.frame_sequence",
    "warning",
    "{count} frame number{s} out of sequence",
    "Numbers count up by one and return to 1, or stay 0. A jump means frames were dropped or withheld.",
    meaning="A frame number is not one more than the previous one.",
)
LINE_SYNC = Code(
    "csi2.line_sync",
    "warning",
    "{count} Line Start or Line End packet{s} unpaired",
    "Each Line Start needs a Line End with the same number.",
    meaning="A Line Start packet has no matching Line End packet, or the reverse.",
)
SKIPPED = Code(
    "csi2.skipped",
    "note",
    "{count} run{s} of bytes outside any packet skipped",
    "A dump that starts inside a packet, or has idle bytes between packets, does this.",
    meaning="Some bytes of a packet stream belong to no packet, and were skipped.",
)
SYNC_REPAIRED = Code(
    "dphy.sync_repaired",
    "warning",
    "{count} sync byte{s} with one wrong bit",
    "A receiver reports this as a soft start-of-transmission error. Check T_HS-ZERO and termination.",
    meaning="The SoT sync byte of a burst had one wrong bit. The burst was still decoded.",
    simulation_hint="Check that the transmitter sends HS-zero and then the sync byte B8 on every lane.",
)
NO_SYNC = Code(
    "dphy.no_sync",
    "error",
    "{count} burst{s} without a sync byte",
    "On one lane every time, that lane is dead or inverted; now and then, the signal is marginal.",
    meaning="A burst has no SoT sync byte on one of its lanes, so its packet is lost.",
    seconds_drawn=1e-6,
    simulation_hint="Check that the transmitter sends HS-zero and then the sync byte B8 on every lane.",
)
SCRAMBLED = Code(
    "csi2.scrambled",
    "warning",
    "",
    "Nothing in the stream announces it: the receiver must be set to descramble too.",
    meaning="The lanes are scrambled, and the stack did not say so.",
)
