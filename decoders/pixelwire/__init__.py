"""Decodes captures of image sensors' wires (MIPI CSI-2, LVDS, DVP) to checked frames.

    run = pixelwire.decode("board.sr")
    for frame in run.frames():
        print(frame.pixels.mean(), frame.bad_lines)
    print(run.report.verdict)

The names in `__all__` are the public interface. Submodules may change from one release to the next.
"""

from typing import TYPE_CHECKING

from pixelwire._version import VERSION as __version__
from pixelwire.api import Run, decode, open
from pixelwire.capture.model import Capture
from pixelwire.frames.frame import Frame
from pixelwire.frames.writers import save_frame
from pixelwire.model.entries import Packet
from pixelwire.model.errors import CaptureError, PixelwireError, UsageError
from pixelwire.report.report import Finding, Report

if TYPE_CHECKING:
    from pixelwire.batch.checking import check
else:

    def __getattr__(name: str) -> object:
        """`check` is imported when it is first used, so that decoding alone starts sooner."""
        if name != "check":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from pixelwire.batch.checking import check

        return check


__all__ = [
    "Capture",
    "CaptureError",
    "Finding",
    "Frame",
    "Packet",
    "PixelwireError",
    "Report",
    "Run",
    "UsageError",
    "__version__",
    "check",
    "decode",
    "open",
    "save_frame",
]
