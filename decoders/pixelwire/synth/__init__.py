"""Transmitter models, for samples, tests, benchmarks and stimulus.

    pictures -> a link (through packets, for CSI-2) -> Waveform -> a capture in memory, or a file

Nothing here uses the decoders' code, so that the two sides cannot share a mistake.
"""

from pixelwire.synth.axis_video import AXIS_FAULTS, axis_video
from pixelwire.synth.clutter import CLUTTER, cluttered
from pixelwire.synth.cphy import Cphy, cphy, cphy_volts, cphy_words
from pixelwire.synth.csi2 import Packet, byte_stream, embedded, interleave, packets
from pixelwire.synth.dol import dol_channels, dol_lines, exposed, sublvds_dol
from pixelwire.synth.dphy import dphy, dphy_volts, dphy_words
from pixelwire.synth.dphy_lanes import Calibration, Dphy, Escape, LowPower, Pause, Timing
from pixelwire.synth.dsi import DsiPacket, dsi_packets
from pixelwire.synth.dvp import dvp
from pixelwire.synth.hispi import hispi
from pixelwire.synth.images import load_picture, save_pictures
from pixelwire.synth.packing import pack_lines
from pixelwire.synth.patterns import picture, pictures
from pixelwire.synth.ppi import dphy_ppi
from pixelwire.synth.python_lvds import python_lvds
from pixelwire.synth.sav_eav import bt656, bt1120, sav_eav
from pixelwire.synth.scope import Scope, ScopeTruth, dphy_scope
from pixelwire.synth.sony_lvds import sony_lvds
from pixelwire.synth.sublvds import sublvds
from pixelwire.synth.vcd import Unknown
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Wire
from pixelwire.synth.writers import write, write_vcd

__all__ = [
    "AXIS_FAULTS", "CLUTTER", "Calibration", "Dphy", "DsiPacket", "Escape", "LowPower", "Packet", "Pause",
    "Scope", "ScopeTruth", "Timing", "Unknown", "Waveform", "Wire", "axis_video", "bt656", "bt1120",
    "byte_stream", "cluttered", "dphy", "dphy_ppi", "dphy_scope", "dphy_volts", "dphy_words", "dsi_packets",
    "dvp", "embedded", "hispi", "interleave", "load_picture", "pack_lines", "packets", "picture", "pictures",
    "python_lvds", "sav_eav", "save_pictures", "sony_lvds", "sublvds", "write", "write_vcd",
]  # fmt: skip
__all__ += ["Cphy", "cphy", "cphy_volts", "cphy_words", "dol_channels", "dol_lines", "exposed", "sublvds_dol"]
