"""Files are written whole or not at all, and never over something that the user may want."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal

from pixelwire.model.errors import UsageError

Kind = Literal["CSV report", "JUnit report", "page", "resume state", "VCD of annotations"]

# How each of pixelwire's own files begins, and what it holds further on that others of its type do not.
_MARKS: dict[Kind, tuple[bytes, bytes]] = {
    "CSV report": (b'"file","verdict","reasons",', b""),
    "JUnit report": (b"<?xml version='1.0' encoding='utf-8'?>\n<testsuites", b'<testsuite name="pixelwire"'),
    "page": (b"<!doctype html>", b"Made by pixelwire"),
    "VCD of annotations": (b"$", b"$version Annotations by pixelwire"),
    "resume state": (b'{"pixelwire": "resume"', b""),
}
_SEARCHED_BYTES = 1 << 20  # at each end of a file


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
        if (descriptor := _standard_stream(target)) is not None:  # nor when it leads on to a file
            with open(descriptor, "wb", closefd=False) as stream:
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


def _standard_stream(path: Path) -> int | None:
    """The descriptor of standard output or error, if this is a link to it, as /dev/stdout is."""
    for descriptor in (1, 2) if path.is_symlink() else ():
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def own_kind(path: str | os.PathLike[str]) -> Kind | None:
    """What pixelwire wrote this file as, whatever it is called; None for any other file."""
    if not os.path.isfile(path):  # opening a pipe would wait for ever
        return None
    with suppress(OSError), open(path, "rb") as file:
        head = file.read(64)
        for kind, (start, mark) in _MARKS.items():
            if head.startswith(start):
                head += file.read(_SEARCHED_BYTES)
                file.seek(max(file.seek(0, os.SEEK_END) - _SEARCHED_BYTES, 0))
                return kind if mark in head or mark in file.read() else None
    return None


def is_same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Through links, and in another letter case where the file system ignores that."""
    with suppress(OSError):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def require_writable(
    outputs: Iterable[tuple[str, Kind | None]], inputs: Iterable[str], overwrite: bool = False
) -> None:
    """Says before an hour of decoding, not after it, that a file cannot or must not be written.

    An output may replace an empty file or an earlier one of its kind; with `overwrite`, anything but an input.
    """
    taken = list(inputs)
    for name, kind in outputs:
        if os.path.isdir(name):
            raise UsageError(f"cannot write {name}: it is a folder")
        if not Path(name).parent.is_dir():
            raise UsageError(f"cannot write {name}: there is no folder {Path(name).parent}")
        if any(is_same_file(name, other) for other in taken):
            raise UsageError(f"{name} is named for two purposes; give each its own file")
        taken.append(name)
        if overwrite or not os.path.isfile(name) or not os.path.getsize(name):
            continue
        if kind is None:
            raise UsageError(f"{name} exists; add --overwrite to replace it")
        if own_kind(name) != kind:
            raise UsageError(
                f"{name} would be overwritten, and it is not pixelwire's {kind}; "
                "give the output a name of its own, or add --overwrite"
            )
