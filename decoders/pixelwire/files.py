"""Files are written whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pixelwire.errors import UsageError


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Written under another name, which is changed to `path` only if all goes well."""
    target = Path(path)
    unfinished = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        if target.exists() and not target.is_file():  # a pipe or /dev/stdout must not be replaced
            with target.open("wb") as stream:
                yield stream
            return
        with unfinished.open("wb") as stream:
            yield stream
        unfinished.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            unfinished.unlink()
