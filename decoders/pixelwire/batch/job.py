"""What a worker is asked to do."""

from typing import NamedTuple

from pixelwire.batch.expectations import Expectations


class Job(NamedTuple):
    file: str
    folder: str
    """Where relative paths start from."""
    expectations: Expectations
    timeout: float
    thumbnail: bool
    parts: tuple[str, ...] = ()
    """The board's files, if `file` is only its name."""
    page: bool = False
    """If the board fails, its page is wanted."""
