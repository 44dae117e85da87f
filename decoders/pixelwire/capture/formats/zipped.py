"""A ZIP archive that is not an instrument's session, and only holds one capture."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from pixelwire.capture.formats.archive import Archive, open_member
from pixelwire.capture.formats.source import Readable, Source
from pixelwire.capture.formats.text_file import quoted
from pixelwire.model.text import counted

_MOST_NAMED = 4


class _Member(Source):
    def __init__(self, archive: Source, member: str) -> None:
        super().__init__(archive.name)
        self._archive, self._member = archive, member
        self.is_packed, self.path = True, archive.path.parent / _parts(member)[-1]

    @contextmanager
    def open(self) -> Iterator[Readable]:
        with open_member(self._archive, self._member) as content:
            yield content


def files_in(archive: Archive) -> list[str]:
    """Folders are listed too, and macOS and Windows add files of their own."""
    return [
        name
        for name in archive.members
        if _parts(name)
        and not name.endswith(("/", "\\"))
        and not _parts(name)[-1].lower().startswith((".", "thumbs.db", "desktop.ini"))
    ]


def only_member(source: Source) -> Source:
    archive = Archive(source)
    names = files_in(archive)
    # A session's first members have no ending, and the rest may be what is lost.
    if archive.cut and (len(names) != 1 or "." not in names[0]):
        raise source.error(f"the archive is cut short at byte {source.size}; save or copy it again")
    if len(names) != 1:
        listed = "".join(f", {quoted(name)}" for name in names[:_MOST_NAMED])
        listed += ", ..." if len(names) > _MOST_NAMED else ""
        raise source.error(
            f"this ZIP archive is not an instrument's session, and holds {counted(len(names), 'file')}{listed}; "
            "unpack it, and name the capture"
        )
    return _Member(source, names[0])


def _parts(name: str) -> tuple[str, ...]:
    return PurePosixPath(name.replace("\\", "/").replace("\0", "").lstrip("/")).parts
