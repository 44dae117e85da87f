"""Fast Signal Trace files, which only their reference implementation defines; pywellen reads them.

pywellen runs in a child process that turns the wanted signals into VCD. Its callbacks then become a stream
with flat memory, and a damaged file that makes it panic or abort cannot take this process with it.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from pixelwire.capture.formats.fst_blocks import Outline, read_outline
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.text_file import TextFile
from pixelwire.capture.formats.vcd import Dump
from pixelwire.capture.model import Capture
from pixelwire.model.options import Option
from pixelwire.model.text import printable

OPTIONS: tuple[Option, ...] = ()

_CONVERTER = Path(__file__).with_name("fst_to_vcd.py")
_OLDEST_PYWELLEN = (0, 25, 3)  # earlier ones fail on sound files
_INSTALL = 'run pip install ".[fst]" in the pixelwire checkout'


class _Converted:
    cut = False
    progress = None

    def __init__(self, source: Source, child: "subprocess.Popen[bytes]", complaints: IO[bytes]) -> None:
        self._source, self._child, self._complaints = source, child, complaints

    def read(self, count: int) -> bytes:
        assert self._child.stdout
        text = self._child.stdout.read(count)
        if len(text) < count and self._child.wait():
            self._complaints.seek(0)
            lines = self._complaints.read(1 << 16).decode(errors="replace").splitlines()
            reasons = [line for line in lines if line and not line.startswith("note:")] or ["it crashed"]
            raise self._source.error(
                f"the FST data is damaged; pywellen says: {printable(reasons[-1][:200])}"
            )
        return text


def _as_vcd(source: Source, outline: Outline, codes: Sequence[bytes]) -> TextFile:
    @contextmanager
    def convert() -> Iterator[_Converted]:
        command = [sys.executable, "-P", str(_CONVERTER), str(source.plain)]
        with source.errors(), tempfile.TemporaryFile() as wanted, tempfile.TemporaryFile() as complaints:
            wanted.write(json.dumps({**vars(outline), "wanted": [code.decode() for code in codes]}).encode())
            wanted.seek(0)
            with subprocess.Popen(command, stdin=wanted, stdout=subprocess.PIPE, stderr=complaints) as child:
                try:
                    yield _Converted(source, child, complaints)
                finally:
                    child.kill()

    return TextFile(source.name, convert)


class _Trace(Dump):
    def __init__(self, source: Source) -> None:
        self._outline = read_outline(source)
        super().__init__(_as_vcd(source, self._outline, ()), decimals=0)
        self.format, self._source = "fst", source

    def file_with(self, codes: Sequence[bytes]) -> TextFile:
        return _as_vcd(self._source, self._outline, codes)


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    if find_spec("pywellen") is None or find_spec("lz4") is None:
        raise source.error(f"reading FST needs pywellen and lz4; {_INSTALL}")
    with suppress(PackageNotFoundError):  # a copy that pip did not install
        installed = version("pywellen")
        if tuple(map(int, re.findall(r"[0-9]+", installed))) < _OLDEST_PYWELLEN:
            raise source.error(f"pywellen {installed} is too old to read FST; {_INSTALL}")
    return _Trace(source)
