"""Files are written whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pixelwire.model.errors import UsageError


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


def require_writable(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Says before an hour of decoding, not after it, that a file cannot or must not be written."""
    taken = {os.path.realpath(name) for name in inputs}
    for name in outputs:
        if os.path.isdir(name):
            raise UsageError(f"cannot write {name}: it is a folder")
        if not Path(name).parent.is_dir():
            raise UsageError(f"cannot write {name}: there is no folder {Path(name).parent}")
        if os.path.realpath(name) in taken:
            raise UsageError(f"{name} is named for two purposes; give each its own file")
        taken.add(os.path.realpath(name))
