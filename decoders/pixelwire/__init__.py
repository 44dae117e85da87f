"""Decodes captures of image sensors' wires (MIPI CSI-2, LVDS, DVP) to checked frames.

    run = pixelwire.decode("board.sr")
    for frame in run.frames():
        print(frame.pixels.mean(), frame.bad_lines)
    print(run.report.verdict)

The names in `__all__` are the public interface. Submodules may change from one release to the next.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pixelwire._version import VERSION as __version__

if TYPE_CHECKING:
    from pixelwire.api import Run, decode, open
    from pixelwire.batch.checking import check
    from pixelwire.capture.model import Capture
    from pixelwire.frames.frame import Frame
    from pixelwire.frames.writers import save_frame
    from pixelwire.model.entries import Packet
    from pixelwire.model.errors import CaptureError, PixelwireError, UsageError
    from pixelwire.report.report import Finding, Report
else:
    _HOMES = {
        "api": ("Run", "decode", "open"),
        "batch.checking": ("check",),
        "capture.model": ("Capture",),
        "frames.frame": ("Frame",),
        "frames.writers": ("save_frame",),
        "model.entries": ("Packet",),
        "model.errors": ("CaptureError", "PixelwireError", "UsageError"),
        "report.report": ("Finding", "Report"),
    }

    def __getattr__(name: str) -> object:
        """Each name is imported when it is first used, so that the command line can prepare for numpy's import."""
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"pixelwire.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
