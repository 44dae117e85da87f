"""Opens the files of one capture to decode them. A file of no known format may be a dump of bytes."""

import os
from collections.abc import Sequence

from pixelwire.capture.formats import has_signature, open_files
from pixelwire.capture.model import Capture
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.errors import CaptureError
from pixelwire.model.findings import Code

BARE_BYTES = Code(
    "capture.bare_bytes",
    "note",
    "",
    "Give -I binary to say so.",
    meaning="The file has no header. It was read as raw bytes, because its content is packets or pixels.",
)


def open_to_decode(paths: Sequence[str | os.PathLike[str]], input: str | None) -> Capture:
    try:
        return open_files(paths, input)
    except CaptureError:
        if input or len(paths) > 1 or has_signature(paths[0]) or not (capture := _as_bytes(paths[0])):
            raise
        return capture


def _as_bytes(path: str | os.PathLike[str]) -> Capture | None:
    """Only if they hold packets or a picture: logic samples need their channel count and their rate."""
    from pixelwire.detect.search import search

    capture = open_files([path], "binary")
    if not (found := search(capture, [link for link in CATALOGUE if not link.has_wires]).best):
        return None
    capture.remark(
        BARE_BYTES, f"{capture.name} has no header; it was read as {found.stack.kind.decoder.title} bytes"
    )
    return capture
