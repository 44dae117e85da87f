"""The resume state: a line of JSON that names the format, then a line for each capture as it finishes.

Lines are only ever added, so a run that is killed loses at most the one being written.
"""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pixelwire._version import VERSION
from pixelwire.batch.discovery import files_of
from pixelwire.batch.result import Outcome, Result
from pixelwire.batch.versions import require_version
from pixelwire.model.errors import UsageError

SCHEMA = 1
_HEADER = {"pixelwire": "resume", "schema": SCHEMA}


def stamp_of(files: Sequence[str], expectations_digest: str) -> str:
    """Changes with the file, the expectations or the release.

    The time of the last status change is included because a copy can keep its original's size and date.
    """
    facts: list[Any] = [VERSION, expectations_digest, *map(os.path.realpath, files)]
    for name in (name for file in files for name in files_of(file)):
        with suppress(OSError):
            status = os.stat(name)
            facts.append((status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]


def read_journal(path: str | os.PathLike[str]) -> dict[str, Outcome]:
    """By stamp. A file that is absent or empty holds nothing."""
    outcomes = {}
    try:
        with open(path, "rb") as file:
            if first := file.readline(4096):
                _check_header(first)
            for line in file:
                with suppress(ValueError, KeyError, TypeError):  # a damaged line costs only a second look
                    entry = json.loads(line)
                    outcomes[entry["stamp"]] = Outcome(Result.from_dict(entry["result"]), entry["thumbnail"])
    except FileNotFoundError:
        pass
    except (OSError, UsageError) as error:
        raise UsageError(f"cannot resume from {path}: {getattr(error, 'strerror', error)}") from error
    return outcomes


def _check_header(line: bytes) -> None:
    header = None
    with suppress(ValueError, RecursionError):
        header = json.loads(line)
    if not isinstance(header, dict) or header.get("pixelwire") != _HEADER["pixelwire"]:
        raise UsageError("it is not pixelwire's resume state; name a new file")
    require_version(header, "schema", SCHEMA)


class Journal:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._earlier = read_journal(path)
        self._append(b"")

    def recall(self, capture: str, stamp: str, needs_thumbnail: bool) -> Outcome | None:
        earlier = self._earlier.get(stamp)
        if earlier is None or (needs_thumbnail and earlier.thumbnail is None):
            return None
        return earlier._replace(result=replace(earlier.result, file=capture))

    def record(self, stamp: str, outcome: Outcome) -> None:
        """An error is not kept: its cause may have gone by the next run."""
        if outcome.result.verdict != "error":
            entry = {"stamp": stamp, "result": outcome.result.to_dict(), "thumbnail": outcome.thumbnail}
            self._append(_line(entry))

    def _append(self, line: bytes) -> None:
        try:
            with self._path.open("a+b") as file:
                if not file.tell():
                    file.write(_line(_HEADER))
                file.seek(-1, os.SEEK_END)
                file.write(line if file.read(1) == b"\n" else b"\n" + line)  # after a line cut short
        except OSError as error:
            raise UsageError(f"cannot write {self._path}: {error.strerror or error}") from error


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"
