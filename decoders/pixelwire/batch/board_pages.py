"""The page of each board that failed. They lie in a folder beside the batch's page."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from pixelwire.model.errors import UsageError
from pixelwire.model.files import own_kind, whole_file

FOLDER_ENDING = "-pages"
OWN_NAME = re.compile(r"[\w.-]*-[0-9a-f]{12}\.html", re.ASCII)


class BoardPages:
    """A page is named by its result's stamp, so a resumed run finds the pages that still hold."""

    def __init__(self, batch_page: str) -> None:
        self._folder = Path(batch_page).with_name(Path(batch_page).stem + FOLDER_ENDING)
        if os.path.lexists(self._folder) and not self._folder.is_dir():
            raise UsageError(f"the boards' pages go in the folder {self._folder}, and a file has that name")

    def save(self, board: str, stamp: str, page: bytes) -> None:
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make the folder {self._folder}: {error.strerror}") from error
        with whole_file(self._path(board, stamp)) as file:
            file.write(page)

    def link(self, board: str, stamp: str) -> str | None:
        """From the batch's page; None if the board has no page."""
        path = self._path(board, stamp)
        return quote(os.fsencode(f"{self._folder.name}/{path.name}")) if path.is_file() else None

    def remove_others(self, kept: Collection[tuple[str, str]]) -> None:
        """Those of earlier runs, to which nothing links any more."""
        wanted = {self._path(board, stamp) for board, stamp in kept}
        with suppress(OSError):
            for path in list(self._folder.iterdir()):
                if path not in wanted and OWN_NAME.fullmatch(path.name) and own_kind(path) == "page":
                    path.unlink()

    def _path(self, board: str, stamp: str) -> Path:
        name = re.sub(r"[^\w.-]", "_", os.path.basename(board), flags=re.ASCII).lstrip(".")[:80]
        return self._folder / f"{name}-{stamp[:12]}.html"
