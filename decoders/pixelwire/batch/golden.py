"""The golden frame: a known-good picture that others are compared with."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.frame import Frame
from pixelwire.model.errors import UsageError


def require_exact_format(path: str) -> None:
    if Path(path).suffix.lower() not in (".npy", ".tif", ".tiff"):
        raise UsageError(f"the golden frame {path} must be .npy or .tiff, which hold the exact values")


def read_golden(path: str) -> NDArray[np.float32]:
    require_exact_format(path)
    try:
        if path.lower().endswith(".npy"):
            pixels: NDArray[Any] = np.load(path, allow_pickle=False)
        else:
            import tifffile

            pixels = tifffile.imread(path)
        is_picture = pixels.ndim in (2, 3) and pixels.dtype.kind in "uif" and np.isfinite(pixels).all()
    except Exception as error:  # the two libraries raise many kinds on a damaged file
        why = error.strerror if isinstance(error, OSError) else "the file is damaged, or of another kind"
        raise UsageError(f"cannot read the golden frame {path}: {why}") from error
    if not is_picture:
        raise UsageError(f"the golden frame {path} is not a picture")
    return pixels.astype(np.float32)


def difference(frame: Frame, golden: NDArray[np.float32]) -> float:
    """The mean absolute difference in the good lines, of which there must be some. The shapes must agree."""
    by_line = np.abs(frame.pixels - golden).reshape(frame.height, -1).mean(axis=1, dtype=np.float64)
    return float(np.delete(by_line, frame.bad_lines).mean())
