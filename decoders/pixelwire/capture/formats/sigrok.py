"""sigrok sessions (.sr, versions 1 and 2): a ZIP of INI text, raw logic samples and float32 volts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats.archive import Archive
from pixelwire.capture.formats.settings import Settings, series
from pixelwire.capture.formats.source import Source
from pixelwire.capture.model import CHUNK_BYTES, FILE_CUT, Capture, Channel, Chunk, Timebase
from pixelwire.capture.volts import finite
from pixelwire.model.options import Option
from pixelwire.model.text import counted

OPTIONS: tuple[Option, ...] = ()

_MOST_UNIT_BYTES = 8192
_MOST_ANALOG_CHANNELS = 256
_CHUNK_BYTES = 2 * CHUNK_BYTES  # the inflating thread has to wait for the GIL after each one
_VOLT = np.dtype("<f4")


class _Session(Capture):
    def __init__(self, source: Source) -> None:
        self._archive = archive = Archive(source)
        settings = Settings(archive, "metadata", "device 1")
        stem = settings.values.get("capturefile")
        self._unit = settings.number("unitsize", 1, _MOST_UNIT_BYTES) if stem else 0
        probes = _probe_names(settings, self._unit)
        analog = settings.names("analog")
        if len(analog) > _MOST_ANALOG_CHANNELS:
            raise source.error(f"{len(analog)} analog channels; the limit is {_MOST_ANALOG_CHANNELS}")
        channels = [Channel(name) for name in probes.values()]
        channels += [Channel(name, "analog") for name in analog.values()]
        super().__init__(source.name, "srzip", channels, Timebase(settings.sample_rate()))
        archive.remark_if_cut(self)
        self._offsets = dict(enumerate(probes))
        self._logic = self._members(stem) if stem and probes else []
        self._analog = {
            index: self._members(f"analog-1-{number}") for index, number in enumerate(analog, len(probes))
        }
        if not any(map(self._length, range(len(channels)))):
            raise source.error("the session holds no samples" + (": it is cut short" if archive.cut else ""))
        if self._logic and (spare := archive.size_of(self._logic) % self._unit) and not archive.cut:
            self.remark(FILE_CUT, f"{self.name} ends {counted(spare, 'byte')} into a sample")

    def _members(self, stem: str) -> list[str]:
        # The version does not tell whether the samples are in one member or in many.
        if stem in self._archive.members:
            return [stem]
        members, lost = series(self._archive.members, f"{stem}-", 1)
        if lost:
            self.remark(FILE_CUT, f"{self.name}: member {lost!r} is missing, so the samples end there")
        return members

    def _length(self, index: int) -> int:
        if index in self._analog:
            return self._archive.size_of(self._analog[index]) // _VOLT.itemsize
        return self._archive.size_of(self._logic) // self._unit

    def _common_length(self, indices: Sequence[int]) -> int:
        """The samples that all these channels have. A channel with none at all reads as zeros."""
        lengths = {index: self._length(index) for index in indices}
        for index in (index for index, length in lengths.items() if not length):
            self.remark(FILE_CUT, f"{self.name}: channel {self.channels[index].name!r} has no samples")
        held = set(lengths.values()) - {0}
        if len(held) > 1:
            message = f"channels have from {min(held)} to {max(held)} samples; the shortest sets the end"
            self.remark(FILE_CUT, f"{self.name}: {message}")
        return min(held, default=0)

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        wanted = wanted or [0]
        analog = [index for index in dict.fromkeys(wanted) if index in self._analog]
        one_logic = [index for index in wanted if index in self._offsets][:1]
        unit, offsets = (self._unit, self._offsets) if one_logic else (0, {})
        total = self._common_length(one_logic + analog)
        step = max(_CHUNK_BYTES // (unit + _VOLT.itemsize * len(analog)), 1)
        with self._archive.open() as file:
            logic = self._archive.stream(file, self._logic)
            streams = {index: self._archive.stream(file, self._analog[index]) for index in analog}
            for start in range(0, total, step):
                count = min(step, total - start)
                rows = _values(logic.read(count * unit), count * unit, np.dtype(np.uint8))
                volts = {
                    index: finite(_values(stream.read(count * _VOLT.itemsize), count, _VOLT))
                    for index, stream in streams.items()
                }
                end = start + count
                yield Chunk(rows.reshape(count, unit), offsets, start, end, None, volts, progress=end / total)


def _values(data: bytes, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.frombuffer(data, dtype) if len(data) == count * dtype.itemsize else np.zeros(count, dtype)


def _probe_names(settings: Settings, unit: int) -> dict[int, str]:
    """The logic channels by their bit. `total probes` can exceed what a sample holds; `unitsize` is right."""
    bits = 8 * unit
    named = {number - 1: name for number, name in settings.names("probe").items() if 1 <= number <= bits}
    if named or settings.names("analog"):
        return named
    return {bit: str(bit) for bit in range(min(settings.number("total probes", 0, 1 << 32, bits), bits))}


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    return _Session(source)
