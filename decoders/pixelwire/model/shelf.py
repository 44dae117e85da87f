"""An array that grows in a temporary file, so that its length costs no memory."""

import mmap
import tempfile
import weakref
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pixelwire.model.errors import CaptureError, UsageError


class Shelf:
    """Rows of `width` items, or with no width single items. The file has no name, and goes with the object."""

    def __init__(
        self, dtype: DTypeLike, width: int | None = None, file: BinaryIO | None = None, skipped: int = 0
    ) -> None:
        """A `file` already holds the rows, after `skipped` others, and is never written."""
        self.dtype, self.count = np.dtype(dtype), 0
        self._shape = () if width is None else (width,)
        self._row_bytes = self.dtype.itemsize * (1 if width is None else width)
        self._file, self._skipped = file, skipped
        if file:
            weakref.finalize(self, file.close)

    def append(self, rows: NDArray[Any]) -> None:
        try:
            if not self._file:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.write(np.ascontiguousarray(rows, self.dtype).reshape(-1).view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise UsageError(
                f"cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror or error}; "
                "set TMPDIR to a folder with more room, or take a part with --from and --to"
            ) from error
        self.count += len(rows)

    def read(self, first: int = 0, stop: int | None = None) -> NDArray[Any]:
        """Mapped anew each time: the pages that were touched are let go with the result."""
        count = max((self.count if stop is None else stop) - first, 0)
        if not self._file or not count * self._row_bytes:
            return np.zeros((count, *self._shape), self.dtype)
        offset = (self._skipped + first) * self._row_bytes
        lead = offset % mmap.ALLOCATIONGRANULARITY
        try:
            mapping = mmap.mmap(
                self._file.fileno(),
                lead + count * self._row_bytes,
                access=mmap.ACCESS_READ,
                offset=offset - lead,
            )
        except ValueError as error:
            raise CaptureError("the capture has shrunk since it was opened") from error
        return np.frombuffer(mapping, self.dtype, offset=lead).reshape(count, *self._shape)
