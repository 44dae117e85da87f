"""The golden frame: a known-good picture that others are compared with."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.frame import Frame
from pixelwire.model.errors import UsageError

PARTS = ("pixel", "row", "column")  # each has a tolerance of its own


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
        raise UsageError(f"the golden frame {path} is not an image")
    return pixels.astype(np.float32)


class Worst(NamedTuple):
    size: float
    place: str


class Difference(NamedTuple):
    """Absolute differences in the pixels' own codes. A row's or a column's is the mean along it."""

    mean: float
    pixel: Worst
    row: Worst
    column: Worst

    def worse(self, other: "Difference | None") -> "Difference":
        if other is None:
            return self
        parts = max(self.pixel, other.pixel), max(self.row, other.row), max(self.column, other.column)
        return Difference(max(self.mean, other.mean), *parts)


def difference(frame: Frame, golden: NDArray[np.float32]) -> Difference:
    """In the good lines, of which there must be some. The shapes must agree."""
    sizes = np.abs(frame.pixels - golden).reshape(frame.height, frame.width, -1)
    sizes[frame.bad_lines] = 0
    good_share = 1 - len(set(frame.bad_lines)) / frame.height
    by_row = sizes.reshape(frame.height, -1).mean(axis=1, dtype=np.float64)
    by_column = sizes.mean(axis=0, dtype=np.float64).mean(axis=1) / good_share
    y, x, component = np.unravel_index(sizes.argmax(), sizes.shape)
    return Difference(
        float(np.delete(by_row, frame.bad_lines).mean()),
        Worst(float(sizes[y, x, component]), f"the pixel in row {y}, column {x} of frame {frame.index}"),
        Worst(float(by_row.max()), f"row {by_row.argmax()} of frame {frame.index}"),
        Worst(float(by_column.max()), f"column {by_column.argmax()} of frame {frame.index}"),
    )
