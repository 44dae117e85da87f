"""Fast Signal Trace files, which only their reference implementation defines; pywellen reads them.

pywellen runs in a child process that turns the wanted signals into VCD. Its callbacks then become a stream
with flat memory, and a damaged file that makes it panic or abort cannot take this process with it.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.text_file import TextFile
from pixelwire.capture.formats.vcd import Dump
from pixelwire.capture.model import Capture
from pixelwire.model.options import Option
from pixelwire.model.text import printable

OPTIONS: tuple[Option, ...] = ()

_CONVERTER = Path(__file__).with_name("fst_to_vcd.py")
_HEADER, _WRAPPER = 0, 254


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


def _as_vcd(source: Source, codes: Sequence[bytes]) -> TextFile:
    @contextmanager
    def convert() -> Iterator[_Converted]:
        command = [sys.executable, "-P", str(_CONVERTER), str(source.path)]
        with source.errors(), tempfile.TemporaryFile() as wanted, tempfile.TemporaryFile() as complaints:
            wanted.write(b" ".join(codes))
            wanted.seek(0)
            with subprocess.Popen(command, stdin=wanted, stdout=subprocess.PIPE, stderr=complaints) as child:
                try:
                    yield _Converted(source, child, complaints)
                finally:
                    child.kill()

    return TextFile(source.name, convert)


class _Trace(Dump):
    def __init__(self, source: Source) -> None:
        super().__init__(_as_vcd(source, ()), decimals=0)
        self.format, self._source = "fst", source

    def file_with(self, codes: Sequence[bytes]) -> TextFile:
        return _as_vcd(self._source, codes)


def _check_blocks(source: Source) -> None:
    """Each block is a type and a length. The names come last, so a file that is cut has nothing to give."""
    if source.gzipped or source.head[0] not in (_HEADER, _WRAPPER):
        raise source.error("this is not an FST file")
    offset = 0
    with source.errors(), source.path.open("rb") as file:
        while offset < source.size:
            file.seek(offset + 1)
            length = int.from_bytes(file.read(8), "big")
            if not 8 <= length < source.size - offset:
                raise source.error(
                    f"the file is cut short or damaged in the block at byte {offset}; "
                    "FST is readable only if the simulation ended normally"
                )
            offset += 1 + length


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    if find_spec("pywellen") is None:
        raise source.error('reading FST needs pywellen; run pip install ".[fst]" in the pixelwire checkout')
    _check_blocks(source)
    return _Trace(source)
