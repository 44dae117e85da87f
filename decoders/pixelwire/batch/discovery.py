"""Finds the captures among files, folders and globs.

A file is a capture unless it is known to be something else, so that a damaged capture gets an error
rather than going unnoticed. Whatever is left out is listed with the reason.
"""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from pixelwire.batch.board_pages import FOLDER_ENDING, OWN_NAME
from pixelwire.batch.codes import UNREADABLE
from pixelwire.batch.result import Result, Skipped
from pixelwire.capture.formats.source import encoding_of
from pixelwire.model.errors import UsageError
from pixelwire.model.files import own_kind

_OTHER_KINDS = {
    "settings": ".toml .pvs .gtkw .rvl .rva .ltx .wcfg .ini .cfg .yaml .yml",
    "a script or a shortcut": ".py .sh .bat .cmd .ps1 .tcl .lnk .url",
    "source code or a device tree": ".c .h .dts .dtsi .dtso .dtb .dtbo",
    "a report or a document": ".json .xml .html .htm .md .pdf .log .doc .docx .odt .rtf",
    "a spreadsheet": ".xls .xlsx .ods",
    "an image": ".npy .png .tif .tiff .dng .jpg .jpeg .bmp .gif",
}
_OTHER_ENDINGS = {ending: kind for kind, endings in _OTHER_KINDS.items() for ending in endings.split()}
_SYSTEM_NAME = re.compile(
    r"(?:eh)?thumbs\.db|desktop\.ini|icon\r|~\$.*|__macosx|__pycache__|@eadir|\$recycle\.bin|lost\+found"
    r"|system volume information",
    re.IGNORECASE,
)
_HEAD_BYTES = 1 << 16
_SAMPLES_ENDINGS = (".Wfm.bin", ".Wfm.csv")  # Rohde & Schwarz keeps NAME.bin's samples in a second file


@dataclass
class Found:
    captures: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    missing: list[Result] = field(default_factory=list)
    """An error for each path that gives nothing or cannot be searched."""


def find_captures(
    paths: Sequence[str], inputs: Mapping[str, str], outputs: Sequence[str] = (), excluded: Sequence[str] = ()
) -> Found:
    """`inputs` has this run's other files, each with what it is. `outputs` are about to be written."""
    found, names = Found(), dict[str, str]()
    roles = {os.path.realpath(name): role for name, role in inputs.items()}
    written = {os.path.realpath(name) for name in outputs}
    for name in dict.fromkeys(_files(paths, excluded, found)):
        real = os.path.realpath(name)
        other = f"the same file as {names[real]}" if real in names else roles.get(real) or _other_kind(name)
        if real in written and not other and os.path.isfile(name) and os.path.getsize(name):
            raise UsageError(f"{name} is one of the captures, and would be overwritten; choose another name")
        if other or real in written:
            found.skipped.append(Skipped(name, other or "a report"))
        else:
            names[real] = name
    for name in names.values():
        stem = next((name[: -len(end)] for end in _SAMPLES_ENDINGS if name.lower().endswith(end.lower())), "")
        if stem and (settings := names.get(os.path.realpath(f"{stem}.bin"))):
            found.skipped.append(Skipped(name, f"read as part of {settings}"))
        else:
            found.captures.append(name)
    return found


def files_of(capture: str) -> list[str]:
    """Every file that may be read when this one is opened."""
    stem = re.sub(r"(?i)(\.wfm)?\.(bin|csv)$", "", capture)
    endings = (".bin", *_SAMPLES_ENDINGS, *map(str.lower, _SAMPLES_ENDINGS))
    projects = []
    if ".trc" in capture.lower():  # a Reveal trace takes its channels' names from a project beside it
        projects = glob.glob(os.path.join(glob.escape(os.path.dirname(capture)), "*.[rR][vV][lL]"))
    return [capture, *(stem + ending for ending in endings if stem != capture), *sorted(projects)]


def natural_order(name: str) -> list[str | int]:
    """Sorts board-9 before board-10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", name))]


def _files(paths: Sequence[str], excluded: Sequence[str], found: Found) -> Iterator[str]:
    searched: set[str] = set()
    for path in paths:
        if path == "-":
            raise UsageError("check reads files, not standard input; save the capture first")
        matches = [path] if os.path.lexists(path) else glob.glob(path, recursive=True)
        if not matches:
            found.missing.append(Result.error(path, UNREADABLE, "no file has this name or fits this pattern"))
        for match in sorted(matches, key=natural_order):
            yield from _walk(Path(match), excluded, searched, found)


def _fits(path: Path, pattern: str) -> bool:
    """The path or any ending of it, in any letter case."""
    parts, wanted = [part.casefold() for part in path.parts], Path(pattern).as_posix().casefold()
    if "/" not in wanted:
        return any(fnmatchcase(part, wanted) for part in parts[-1:])
    return fnmatchcase(path.as_posix().casefold(), wanted) or any(
        fnmatchcase("/".join(parts[first:]), wanted) for first in range(len(parts))
    )


def _walk(path: Path, excluded: Sequence[str], searched: set[str], found: Found) -> Iterator[str]:
    if pattern := next((pattern for pattern in excluded if _fits(path, pattern)), None):
        found.skipped.append(Skipped(str(path), f"excluded by {pattern}"))
        return
    if _SYSTEM_NAME.fullmatch(path.name):
        found.skipped.append(Skipped(str(path), "a file of the operating system or another program"))
        return
    if not os.path.isdir(path):
        yield f".{os.sep}-" if str(path) == "-" else str(path)  # a file so named is not standard input
        return
    if (real := os.path.realpath(path)) in searched:  # named twice, or reached again through a link
        return
    searched.add(real)
    try:
        names = sorted(os.listdir(path), key=natural_order)
    except OSError as error:
        found.missing.append(Result.error(str(path), UNREADABLE, error.strerror or str(error)))
        return
    if path.name.endswith(FOLDER_ENDING) and names and all(map(OWN_NAME.fullmatch, names)):
        found.skipped.append(Skipped(str(path), "a report's pages"))
        return
    if not names:
        found.skipped.append(Skipped(str(path), "an empty folder"))
    for name in names:
        if name.startswith("."):
            found.skipped.append(Skipped(str(path / name), "hidden"))
        else:
            yield from _walk(path / name, excluded, searched, found)


def _other_kind(name: str) -> str | None:
    ending = Path(name).suffix.lower()
    if ending == ".npy" and re.match(rb"\x93NUMPY.*'shape': \([0-9]+,\)", _head(name), re.DOTALL):
        return None  # one row of samples, and so no frame
    if kind := _OTHER_ENDINGS.get(ending):
        return kind
    if ending == ".txt" and _is_prose(name):
        return "notes"
    own = own_kind(name)
    return own if own in (None, "resume state") else "a report"


def _head(name: str) -> bytes:
    if os.path.isfile(name):  # opening a pipe would wait for ever
        with suppress(OSError), open(name, "rb") as file:
            return file.read(_HEAD_BYTES)
    return b""


def _is_prose(name: str) -> bool:
    """Instruments write .txt too. So it must be short, have words, and have no line of numbers alone."""
    head = _head(name)
    text = head.decode(encoding_of(head), "replace").lstrip("\ufeff").strip()
    if (
        len(head) == _HEAD_BYTES
        or not re.search(r"[^\W\d]{2} [^\W\d]", text)
        or re.search(r"[\0-\x08]", text)
    ):
        return False
    is_data = re.compile(r"[-+.,;:|\s\da-fxz\"]*\d[-+.,;:|\s\da-fxz\"]*", re.IGNORECASE).fullmatch
    return not text.startswith(("$", "//", "<")) and not any(
        is_data(line[:200]) for line in text.splitlines()
    )
