"""`pixelwire view`: explore a capture in the browser."""

import threading
import time
import webbrowser
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

import click

from pixelwire.cli.flags import (
    capture_flags,
    files_argument,
    open_capture,
    sensor_flags,
    settings_of,
    stack_flags,
)
from pixelwire.cli.progress import progress_bar

_PATIENCE = 1.0  # seconds; a wrong call is known by then, and should not open a page


@click.command("view", short_help="Explore a capture in the browser: image, packets and waveform.")
@files_argument
@capture_flags
@stack_flags
@sensor_flags
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Else a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def command(files: Sequence[str], port: int, no_browser: bool, **flags: Any) -> None:
    """Serve a page about the capture to this computer alone, until Ctrl-C."""
    from pixelwire.viewer.server import Server
    from pixelwire.viewer.session import Session

    session = Session(*open_capture(files, flags), settings_of(flags), flags["every"])
    with closing(Server(session, port)) as server:
        due: float | None = time.monotonic() + _PATIENCE

        def announce() -> None:
            nonlocal due
            due = None
            print(server.url, flush=True)
            if not no_browser:  # some browsers return only when they are closed
                threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()

        with progress_bar("indexing") as show_progress:

            def on_progress(share: float | None) -> None:
                if due and time.monotonic() > due:
                    announce()
                show_progress(share)

            session.on_progress = on_progress
            session.load(flags["stacks"])
        session.on_progress = lambda share: None
        if due:
            announce()
        click.echo("Ready. Press Ctrl-C to stop.", err=True)
        with suppress(KeyboardInterrupt):
            server.wait()
