"""Which files are one board's capture. Unless the user says otherwise, each file is a board."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from pixelwire.model.errors import UsageError


class Board(NamedTuple):
    name: str
    files: tuple[str, ...]


def gather_boards(files: Sequence[str], rule: str | None) -> list[Board]:
    """`rule` is 'folder', or a pattern whose group finds the board's name in a file's."""
    pattern = None if rule in (None, "folder") else _compiled(rule or "")
    groups: dict[str, list[str]] = {}
    for file in files:
        folder, name = os.path.split(file)
        if rule == "folder":
            board = folder or os.curdir
        else:
            match = pattern.search(name) if pattern else None
            board = os.path.join(folder, match[1]) if match and match[1] else file
        groups.setdefault(board, []).append(file)
    return [Board(name, tuple(own)) for name, own in groups.items()]


def _compiled(rule: str) -> re.Pattern[str]:
    advice = (
        "give 'folder', or a regular expression with the board's name in parentheses, as in '(.*)_ch[0-9]'"
    )
    try:
        pattern = re.compile(rule)
    except (re.error, RecursionError, OverflowError) as error:
        raise UsageError(f"--group {rule}: {error}; {advice}") from None
    if pattern.groups != 1:
        raise UsageError(f"--group {rule}: {advice}")
    return pattern
