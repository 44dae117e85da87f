"""Intel SignalTap sessions (.stp): XML in which an acquisition is one string with a character a bit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

import numpy as np

from pixelwire.capture.formats import text_file
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.text_file import TextFile, decode_name, quoted
from pixelwire.capture.model import (
    FILE_ASSUMED,
    FILE_CUT,
    MOST_CHANNELS,
    Capture,
    Channel,
    Chunk,
    Timebase,
    pack_offsets,
)
from pixelwire.model.errors import CaptureError, UsageError
from pixelwire.model.options import Option, whole_number
from pixelwire.model.text import counted

MOST_ACQUISITIONS = 4096
OPTIONS = (
    Option(
        "acquisition",
        "the saved acquisition to read, from 1; without it, all that have the first one's signals",
        convert=whole_number(1, MOST_ACQUISITIONS),
    ),
)

_DEEPEST = 256
_LONGEST_TAG = 4 << 20


@dataclass(eq=False)
class _Acquisition:
    number: int
    wires: tuple[str, ...]
    segment: int | None
    """The samples in each segment of a segmented buffer."""


class _Walk:
    """One pass through the XML. It gives the acquisitions' bits, a piece at a time."""

    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._path: list[str] = []
        self._wires: list[str] = []
        self._segment: int | None = None
        self._acquisition: _Acquisition | None = None
        self._count = 0
        self._pieces: list[tuple[_Acquisition, bytes]] = []
        self.cut = False
        self.progress: float | None = 0.0
        # Quartus declares no encoding and writes the system's, so names are decoded afterwards.
        self._parser = parser = expat.ParserCreate("iso-8859-1")
        parser.buffer_text, parser.buffer_size = True, text_file.BLOCK_BYTES
        parser.StartElementHandler = self._open
        parser.EndElementHandler = lambda tag: self._path.pop()
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._refuse_entity

    def __iter__(self) -> Iterator[tuple[_Acquisition, bytes]]:
        fed = 0
        with self._file.open() as stream:
            while block := stream.read(text_file.BLOCK_BYTES):
                try:
                    self._parser.Parse(block)
                except expat.ExpatError as error:
                    raise self._fault(f"the XML is damaged ({expat.ErrorString(error.code)})") from error
                fed, self.progress = fed + len(block), stream.content.progress
                if fed - self._parser.CurrentByteIndex > _LONGEST_TAG:
                    raise self._fault(f"a tag is longer than the limit of {_LONGEST_TAG} bytes")
                yield from self._pieces
                self._pieces.clear()
        try:
            self._parser.Parse(b"", True)
        except expat.ExpatError:
            self.cut = True
        yield from self._pieces

    def _fault(self, message: str) -> CaptureError:
        return self._file.error(f"line {self._parser.CurrentLineNumber}: {message}")

    def _refuse_entity(self, *declaration: object) -> None:
        raise self._fault("a SignalTap file declares no XML entities")

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        if tag == "data_input_vec":
            self._wires = []
        elif self._path[-2:] == ["data_input_vec", "wire"]:
            self._wires.append(decode_name(attributes.get("name", "").encode("latin-1", "replace")))
        elif tag == "trigger":
            size = attributes.get("segment_size", "")[:12]
            is_segmented = (
                attributes.get("trigger_type") == "segmented" and size.isdecimal() and int(size) > 1
            )
            self._segment = int(size) if is_segmented else None
        elif self._path[-2:] == ["log", "data"]:
            self._acquisition = None
        if len(self._path) > _DEEPEST or len(self._wires) > MOST_CHANNELS:
            raise self._fault(f"more than the limit of {MOST_CHANNELS} signals or {_DEEPEST} levels of XML")

    def _text(self, text: str) -> None:
        if self._path[-2:] != ["log", "data"]:
            return
        bits = text.encode("latin-1", "replace").translate(None, b" \t\r\n")
        if not bits:
            return
        if strays := bits.translate(None, b"01Xx"):
            raise self._fault(f"the samples hold {quoted(strays[:1])}, which is not 0 or 1")
        if self._acquisition is None:
            self._count += 1
            if not self._wires:
                raise self._fault("there are samples, but no <data_input_vec> names their signals")
            if self._count > MOST_ACQUISITIONS:
                raise self._fault(f"more than the limit of {MOST_ACQUISITIONS} acquisitions")
            self._acquisition = _Acquisition(self._count, tuple(self._wires), self._segment)
        self._pieces.append((self._acquisition, bits))


class _Session(Capture):
    def __init__(self, file: TextFile, chosen: int | None) -> None:
        self._file, self._chosen = file, chosen
        walk, count = _Walk(file), 0
        for acquisition, _ in walk:
            count = acquisition.number
            if count == (chosen or 1):
                self._wires = acquisition.wires
                super().__init__(file.name, "stp", [Channel(wire) for wire in self._wires], Timebase())
                return
        if count:
            raise UsageError(
                f"{file.name} has {counted(count, 'acquisition')}, so there is no number {chosen}"
            )
        if walk.cut:
            raise file.error("the file is cut short before any samples")
        raise file.error("the session holds no acquisition; run one in SignalTap, then save the file again")

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        offsets, row_bytes = pack_offsets(self.channels, wanted)
        walk, width = _Walk(self._file), len(self._wires)
        current, rest, tick, opened_at = None, b"", 0, 0
        for acquisition, bits in walk:
            if acquisition is not current:
                if not self._is_read(acquisition):
                    continue
                if rest:
                    raise self._file.error(f"an acquisition is not a whole number of {width}-bit samples")
                current, opened_at = acquisition, tick
            bits = rest + bits
            count = len(bits) // width
            rest = bits[count * width :]
            levels = np.zeros((count, 8 * row_bytes), bool)
            letters = np.frombuffer(bits, np.uint8, count * width).reshape(count, width)
            levels[:, : len(offsets)] = letters[:, list(offsets)] == ord("1")
            rows = np.packbits(levels, bitorder="little").reshape(count, row_bytes)
            while len(rows):
                place = (tick - opened_at) % (acquisition.segment or 1 << 62)
                part = rows[: acquisition.segment and acquisition.segment - place]
                gap = tick > 0 and place == 0
                yield Chunk(part, offsets, tick, tick + len(part), after_gap=gap, progress=walk.progress)
                rows, tick = rows[len(part) :], tick + len(part)
        if not tick:
            raise self._file.error("the acquisition ends before its first complete sample")
        if rest or walk.cut:
            self.remark(FILE_CUT, f"{self.name} is truncated after {counted(tick, 'sample')}")

    def _is_read(self, acquisition: _Acquisition) -> bool:
        if self._chosen:
            return acquisition.number == self._chosen
        if acquisition.wires != self._wires:
            self.remark(
                FILE_ASSUMED,
                f"{self.name}: acquisition {acquisition.number} has other signals and was left out; "
                f"read it with -I stp:acquisition={acquisition.number}",
            )
        return acquisition.wires == self._wires


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    return _Session(TextFile(source.name, source.open), options["acquisition"])
