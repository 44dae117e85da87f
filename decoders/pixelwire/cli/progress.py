"""A progress bar that appears only on a terminal, and only once the work has proved to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 0.7  # seconds


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Callable[[float | None], None]]:
    """Gives a function to call with the share done, or None if that is not known."""
    due = time.monotonic() + _PATIENCE
    shown: list[Callable[[float | None], None]] = []
    with ExitStack() as stack:

        def update(share: float | None) -> None:
            if not shown and wanted and sys.stderr.isatty() and time.monotonic() > due:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                task = stack.enter_context(bar).add_task(label, total=None if share is None else 1.0)
                shown.append(lambda done: bar.update(task, completed=done))
            for show in shown:
                show(share)

        yield update
