"""DSView logic sessions (.dsl, versions 2 and 3): a ZIP of INI text and a bit plane for each channel."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pixelwire.capture.formats.archive import Archive
from pixelwire.capture.formats.settings import Settings, numbered, series
from pixelwire.capture.formats.source import Source
from pixelwire.capture.model import CHUNK_BYTES, FILE_CUT, Capture, Channel, Chunk, Timebase, pack_offsets
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_MOST_PLANES = 256
_MOST_SAMPLES = 1 << 56


class _Session(Capture):
    def __init__(self, source: Source) -> None:
        self._archive = archive = Archive(source)
        settings = Settings(archive, "header", "header")
        if settings.number("device mode", 0, 255, default=0):
            raise source.error("only logic sessions are read; export an oscilloscope session as CSV")
        if "data" in archive.members:
            raise source.error("this session is of version 1; save it again with a later DSView")
        numbers = list(numbered(archive.members, "L-", "/0"))
        if not numbers:
            raise archive.missing("L-0/0")
        if len(numbers) > _MOST_PLANES:
            raise source.error(f"{len(numbers)} channels; the limit is {_MOST_PLANES}")
        self._total = settings.number("total samples", 1, _MOST_SAMPLES)
        block_count = settings.number("total blocks", 0, _MOST_SAMPLES, default=0)
        rate = settings.sample_rate()
        origin = -settings.number("trigger pos", 0, 1 << 62, default=0) / rate if rate else 0.0
        planes = [series(archive.members, f"L-{number}/", 0)[0] for number in numbers]
        names = _names(settings.names("probe"), numbers)
        self._planes = [plane for plane in planes if archive.size_of(plane)]
        if not self._planes:
            raise source.error("the session holds no samples")
        sizes = {(len(plane), archive.size_of(plane)) for plane in self._planes}
        # When the range between two cursors is saved, the total is still that of the whole capture.
        if not archive.cut and sizes == {(block_count, size := archive.size_of(self._planes[0]))}:
            self._total = min(self._total, 8 * size)
        channels = [
            Channel(name) for name, plane in zip(names, planes, strict=True) if archive.size_of(plane)
        ]
        super().__init__(source.name, "dsl", channels, Timebase(rate, 1, origin))
        archive.remark_if_cut(self)

    def _length(self, indices: Sequence[int]) -> int:
        shortest = min(indices, key=lambda index: self._archive.size_of(self._planes[index]))
        held = 8 * self._archive.size_of(self._planes[shortest])
        if held < self._total:
            name = self.channels[shortest].name
            self.remark(FILE_CUT, f"{self.name}: channel {name!r} has {held} of {self._total} samples")
        return min(held, self._total)

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        offsets, row_bytes = pack_offsets(self.channels, wanted or [0])
        total, step = self._length(list(offsets)), CHUNK_BYTES // row_bytes // 8 * 8
        with self._archive.open() as file:
            planes = {bit: self._archive.stream(file, self._planes[index]) for index, bit in offsets.items()}
            for start in range(0, total, step):
                count = min(step, total - start)
                # Each byte of the rows is built on its own, where numpy's loops are contiguous.
                columns = np.zeros((row_bytes, count), np.uint8)
                for bit, plane in planes.items():
                    packed = np.frombuffer(plane.read((count + 7) // 8), np.uint8)
                    levels = np.unpackbits(packed, count=count, bitorder="little")
                    levels *= np.uint8(1 << bit % 8)
                    columns[bit // 8] |= levels
                end = start + count
                yield Chunk(np.stack(list(columns), axis=1), offsets, start, end, progress=end / total)


def _names(probes: dict[int, str], numbers: list[int]) -> list[str]:
    """Disabled channels have no plane. Older versions number the names without leaving those gaps."""
    if len(probes) == len(numbers):
        return list(probes.values())
    return [probes.get(number, str(number)) for number in numbers]


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    return _Session(source)
