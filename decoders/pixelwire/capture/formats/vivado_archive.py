"""Vivado's .ila files: a ZIP archive whose waveform.csv holds all the samples."""

from collections.abc import Mapping
from typing import Any

from pixelwire.capture.formats.archive import open_member
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.table import RADIX, open_table
from pixelwire.capture.formats.text_file import TextFile
from pixelwire.capture.model import Capture

OPTIONS = (RADIX,)

_MEMBER = "waveform.csv"


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    capture = open_table(
        TextFile(f"{source.name} ({_MEMBER})", lambda: open_member(source, _MEMBER)), options
    )
    capture.name, capture.format = source.name, "ila"
    return capture
