"""Reading what people write by hand, in the encodings and line ends that their editors leave."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from pixelwire.capture.formats.source import encoding_of
from pixelwire.model.errors import UsageError
from pixelwire.model.text import printable


@contextmanager
def naming_the_file(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name before the message of whatever is wrong with it."""
    try:
        yield
    except (UsageError, RecursionError) as error:
        problem = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise UsageError(printable(f"{os.fspath(path)}: {problem}")) from None


def read_bytes(path: str | os.PathLike[str], what: str, largest: int) -> bytes:
    """The caller puts the file's name before any message."""
    try:
        with open(path, "rb") as file:
            content = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise UsageError(getattr(error, "strerror", None) or str(error)) from None
    if len(content) > largest:
        raise UsageError(f"the file is too large for {what}")
    return content


def as_text(content: bytes) -> str:
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError:  # as older Windows editors save it
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = content.decode("utf-16" if is_wide else "cp1252", "replace")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))
