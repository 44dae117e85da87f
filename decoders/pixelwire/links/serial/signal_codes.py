"""The findings that volts give on serial lanes."""

from pixelwire.model.findings import Code

_DAMAGE = ("csi2.crc", "csi2.ecc", "dphy.no_sync", "dphy.sync_repaired")

SWING = Code(
    "signal.swing",
    "error",
    "",
    "Check the attenuation that the probe is set to, then the transmitter's supply and its drive setting. "
    "If it uses half swing, the receiver must support that.",
    meaning="The high-speed differential swing is outside 140 to 270 mV.",
    cause="wiring",
    explains=("signal.eye", *_DAMAGE),
)
TERMINATION = Code(
    "signal.termination",
    "error",
    "",
    "The receiver has not switched its termination on. Check that it is powered and started before the sensor, "
    "and that it sees the low-power sequence.",
    meaning="The high-speed swing is about twice the nominal 200 mV, as it is with no termination.",
    cause="wiring",
    explains=_DAMAGE,
)
LEVELS = Code(
    "signal.levels",
    "warning",
    "",
    "Check the probe's offset and its ground lead, then the supply of the transmitter's PHY.",
    meaning="The common-mode voltage or the low-power high level is outside its limits.",
)
EYE = Code(
    "signal.eye",
    "warning",
    "",
    "Try a shorter cable or a lower bit rate, and check the connectors. "
    "Too little bandwidth in the probe does this too.",
    meaning="In the middle of a bit, the signal comes closer to zero than a receiver's threshold.",
    cause="wiring",
    explains=_DAMAGE,
)
SKEW = Code(
    "signal.skew",
    "warning",
    "",
    "Each lane was decoded at its own best phase, which a receiver may not do. "
    "Match the lengths of the traces, but first rule out unequal probes.",
    meaning="The data does not change near the midpoint between two clock edges.",
    cause="wiring",
)
