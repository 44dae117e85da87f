"""Other ways to see a capture: some of its channels, or part of its time."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pixelwire.capture.model import Capture, Channel, Chunk, VoltsReader, channel_of, unknown_bits_of
from pixelwire.capture.names import Names
from pixelwire.model.errors import UsageError

Reading = Callable[[Sequence[int]], Iterator[Chunk]]


class View(Capture):
    def __init__(self, original: Capture, channels: Sequence[Channel] | None = None) -> None:
        super().__init__(original.name, original.format, channels or original.channels, original.timebase)
        self.original, self.remarks = original, original.remarks
        self.repeatable = original.repeatable
        self.traits, self.shows_unknown_bits = original.traits, original.shows_unknown_bits

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._through(self.original.chunks, wanted)

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._through(self.original.head, wanted)

    def volts_reader(self, index: int) -> VoltsReader | None:
        return self.original.volts_reader(index)

    @abstractmethod
    def _through(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]: ...


class Selection(View):
    """sigrok's -C: 'CLK,D0=lane0,4-7' keeps those channels and renames D0."""

    def __init__(self, original: Capture, text: str) -> None:
        names, chosen = Names.of(original), {}
        for item in filter(None, text.split(",")):
            name, _, new_name = item.partition("=")
            is_range = re.fullmatch(r"\d+-\d+", name) and all(c.name != name for c in original.channels)
            taps = names.taps("..".join(name.split("-")[::-1]) if is_range else name)
            indices = list(dict.fromkeys(tap.channel for tap in taps))
            if new_name and len(indices) > 1:
                raise UsageError(f"{name!r} is several channels, which cannot share the name {new_name!r}")
            for index in indices:
                chosen[index] = original.channels[index]._replace(
                    name=new_name or original.channels[index].name
                )
        if not chosen:
            raise UsageError("-C names no channel")
        super().__init__(original, list(chosen.values()))
        self.row_file = original.row_file
        self._indices, nets = list(chosen), original.traits.nets
        self.traits = self.traits._replace(
            nets={new: nets[old] for new, old in enumerate(chosen) if old in nets}
        )

    def volts_reader(self, index: int) -> VoltsReader | None:
        return self.original.volts_reader(self._indices[index])

    def _through(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]:
        olds = (self._indices[channel_of(index)] for index in wanted)
        pairs = [
            (new, old if new >= 0 else unknown_bits_of(old)) for new, old in zip(wanted, olds, strict=True)
        ]
        for chunk in read([old for _, old in pairs]):
            offsets = {new: chunk.offsets[old] for new, old in pairs if old in chunk.offsets}
            analog = {new: chunk.analog[old] for new, old in pairs if old in chunk.analog}
            yield replace(chunk, offsets=offsets, analog=analog)
        pulses = self.original.instant_pulses
        self.instant_pulses = {new: pulses[old] for new, old in pairs if old in pulses}


class Excerpt(View):
    """The rows from one tick up to another. Ticks keep their values."""

    def __init__(self, original: Capture, start: int, stop: int | None) -> None:
        super().__init__(original)
        self._start, self._stop, self.row_file = start, stop, original.row_file

    def _through(self, read: Reading, wanted: Sequence[int]) -> Iterator[Chunk]:
        for chunk in read(wanted):
            if self._stop is not None and chunk.start >= self._stop:
                return
            if chunk.end <= self._start:
                continue
            stop = chunk.end if self._stop is None else min(self._stop, chunk.end)
            yield between(chunk, max(self._start, chunk.start), stop)


def between(chunk: Chunk, start: int, end: int) -> Chunk:
    """The rows in force between two ticks of the chunk, the first of them moved to `start`."""
    if chunk.ticks is None:
        return chunk.cut(start - chunk.start, end - chunk.start)
    stop_of_first, stop = np.searchsorted(chunk.ticks, (start + 1, end)).tolist()
    ticks = np.maximum(chunk.ticks[stop_of_first - 1 : stop], start)
    return replace(chunk.cut(stop_of_first - 1, stop), start=start, end=end, ticks=ticks)
