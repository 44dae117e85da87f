"""The files that an expectation file names, whose paths count from its own folder."""

import os
from collections.abc import Callable
from pathlib import Path

from pixelwire.capture.formats import split_input
from pixelwire.links.catalogue import CATALOGUE

Move = Callable[[str], str]


def found_from(folder: Path) -> Move:
    """A file that is not there is left to be found from the working folder, as the first release did."""

    def find(name: str) -> str:
        if not _is_path(name) or not os.path.isfile(folder / name):
            return name
        absolute = os.path.abspath(folder / name)
        # A stack could not hold these. They are mostly in the folders that both paths share.
        return os.path.relpath(absolute) if set(os.path.splitdrive(absolute)[1]) & set(",:=") else absolute

    return find


def written_from(folder: Path) -> Move:
    def write(name: str) -> str:
        if not _is_path(name) or os.path.isabs(name):
            return name
        return Path(os.path.relpath(Path(name).resolve(), folder.resolve())).as_posix()

    return write


def model_in(stack: str) -> str | None:
    """The name or the path of its sensor's profile."""
    return CATALOGUE.parse(stack).settings.get("sensor", {}).get("model")


def in_stack(text: str, move: Move) -> str:
    """With the path of its sensor's profile moved."""
    stack = CATALOGUE.parse(text)
    if "model" not in (sensor := stack.settings.get("sensor", {})):
        return text
    settings = {**stack.settings, "sensor": {**sensor, "model": move(sensor["model"])}}
    return str(stack._replace(settings=settings))


def in_input(text: str, move: Move) -> str:
    """With the path of its file of names moved."""
    parts = (part.partition("=") for part in split_input(text))
    return ":".join(key + equals + (move(value) if key == "names" else value) for key, equals, value in parts)


def _is_path(name: str) -> bool:
    """A bare word is a built-in profile, even if a file has the same name."""
    return bool(Path(name).suffix) or Path(name).name != name
