"""The findings of the CSI-2 packet layer."""

from pixelwire.model.findings import Code

_SIMULATION_HINT = "Check the transmitter's packet logic, and the clock edge on which the lanes are sampled."
_SIGNAL_HINT = "Check termination, lane length matching and the probe; try a lower bit rate."

CRC = Code(
    "csi2.crc",
    "error",
    "{count} line{s} failed",
    _SIGNAL_HINT,
    meaning="A packet's payload does not match its CRC",
    simulation_hint=_SIMULATION_HINT,
)
ECC_CORRECTED = Code(
    "csi2.ecc_corrected",
    "warning",
    "{count} header{s} repaired",
    "Nothing was lost, but a link that flips header bits will flip pixels too.",
    meaning="A packet header had one wrong bit, which the ECC corrected",
)
ECC_UNCORRECTABLE = Code(
    "csi2.ecc_uncorrectable",
    "error",
    "{count} header{s} beyond repair",
    _SIGNAL_HINT,
    simulation_hint=_SIMULATION_HINT,
)
TRUNCATED = Code(
    "csi2.truncated",
    "error",
    "{count} packet{s} ended early",
    "The transmitter stopped before its word count: look for a FIFO underrun or a wrong line length.",
)
WORD_COUNT = Code(
    "csi2.word_count",
    "error",
    "{count} line{s} with a wrong word count",
    "Pad the line to a whole packing group, or correct the data type.",
)
UNKNOWN_TYPE = Code(
    "csi2.unknown_type",
    "warning",
    "{count} packet{s} of a type that cannot be unpacked",
    "Long ones are kept beside the frames; -B csi2=payload writes their bytes.",
)
NO_PICTURE = Code(
    "csi2.no_picture",
    "warning",
    "",
    "If a user-defined type carries the picture, say what it holds: csi2:user=jpeg or csi2:user=raw8.",
    meaning="Packets pass, but none has a picture type",
)
FRAME_NUMBER = Code(
    "csi2.frame_number",
    "error",
    "{count} frame{s} with different numbers at start and end",
    "A Frame End and the next Frame Start may both have been lost, joining two frames.",
)
FRAME_SEQUENCE = Code(
    "csi2.frame_sequence",
    "warning",
    "{count} frame number{s} out of sequence",
    "Numbers count up by one and return to 1, or stay 0. A jump means frames were dropped or withheld.",
)
LINE_SYNC = Code(
    "csi2.line_sync",
    "warning",
    "{count} Line Start or Line End packet{s} unpaired",
    "Each Line Start needs a Line End with the same number.",
)
SKIPPED = Code(
    "csi2.skipped",
    "note",
    "{count} run{s} of bytes outside any packet skipped",
    "A dump that starts inside a packet, or has idle bytes between packets, does this.",
)
SYNC_REPAIRED = Code(
    "dphy.sync_repaired",
    "warning",
    "{count} sync byte{s} with one wrong bit",
    "A receiver reports this as a soft start-of-transmission error. Check T_HS-ZERO and termination.",
    simulation_hint="Check that the transmitter sends HS-zero and then the sync byte B8 on every lane.",
)
NO_SYNC = Code(
    "dphy.no_sync",
    "error",
    "{count} burst{s} without a sync byte",
    "On one lane every time, that lane is dead or inverted; now and then, the signal is marginal.",
    seconds_drawn=1e-6,
    simulation_hint="Check that the transmitter sends HS-zero and then the sync byte B8 on every lane.",
)
SCRAMBLED = Code(
    "csi2.scrambled",
    "warning",
    "",
    "Nothing in the stream announces it: the receiver must be set to descramble too.",
    meaning="The lanes are scrambled, and the stack did not say so",
)
