"""A capture that is being looked at: read once, and decoded again whenever the user changes the stacks."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

from pixelwire.capture.model import Capture
from pixelwire.model.errors import PixelwireError, UsageError
from pixelwire.report.excerpt import plan_excerpt
from pixelwire.report.planning import Settings
from pixelwire.viewer.index import Index
from pixelwire.viewer.signals import channels_to_keep
from pixelwire.viewer.store import Progress, Store


class Session:
    def __init__(self, whole: Capture, excerpt: Capture, settings: Settings, every: bool = False) -> None:
        self._whole, self._excerpt, self._settings, self._every = whole, excerpt, settings, every
        self._store: Store | None = None
        self._index: Index | None = None
        self._busy = threading.Lock()
        self.status = _status("Finding the link")
        self.on_progress: Progress = lambda share: None

    @property
    def index(self) -> Index:
        if not self._index:
            raise UsageError("the capture is still being read")
        return self._index

    def load(self, stacks: Sequence[str]) -> None:
        """If it fails, the earlier index stays."""
        if not self._excerpt.repeatable:  # a pipe
            self._whole = self._excerpt = self._store = self._read([0])
        plan = plan_excerpt(self._whole, self._excerpt, stacks, self._settings, self._every)
        wanted = channels_to_keep(self._excerpt, plan.stacks)
        if not self._store or not self._store.holds(wanted):
            self._store = self._read(wanted)
        self._index = Index(self._store, plan, self._settings, partial(self._show, "Decoding", 0.5))
        self.status = _status()

    def reload(self, stacks: Sequence[str]) -> None:
        """Returns at once; `status` tells how it goes."""
        if not self._index or not self._busy.acquire(blocking=False):
            raise UsageError("the capture is still being decoded")
        self.status = _status("Finding the link")
        threading.Thread(target=self._reload, args=(stacks,), daemon=True).start()

    def _reload(self, stacks: Sequence[str]) -> None:
        failure = "decoding failed; see the terminal"
        try:
            self.load(stacks)
        except (PixelwireError, OSError) as error:
            failure = str(error)
        finally:
            if self.status["work"]:
                self.status = _status(error=failure)
            self._busy.release()

    def _read(self, wanted: Sequence[int]) -> Store:
        return Store(self._excerpt, wanted, partial(self._show, "Reading the capture", 0))

    def _show(self, work: str, done: float, share: float | None) -> None:
        share = None if share is None else done + share / 2
        self.status = _status(work, share)
        self.on_progress(share)


def _status(work: str | None = None, share: float | None = None, error: str | None = None) -> dict[str, Any]:
    """With no `work`, the page may ask its questions."""
    return {"work": work, "share": share, "error": error}
