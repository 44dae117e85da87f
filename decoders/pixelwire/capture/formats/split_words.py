"""A capture in which a channel holds a word of wires, as a logic probe's does, shown as those wires."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pixelwire.capture.model import Capture, Channel, Chunk


class SplitWords(Capture):
    """`pins` has, for each channel of `words`, its bits' names, lowest first; or none, to keep it as it is."""

    def __init__(self, words: Capture, pins: Sequence[Sequence[str]]) -> None:
        groups = [list(map(Channel, names)) or [own] for own, names in zip(words.channels, pins, strict=True)]
        super().__init__(words.name, words.format, [own for group in groups for own in group], words.timebase)
        self._words, self.remarks = words, words.remarks
        # For each channel, its word and its bit there.
        self._places = [(word, bit) for word, group in enumerate(groups) for bit in range(len(group))]

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        places = {index: self._places[index] for index in wanted}
        for chunk in self._words.chunks(list(dict.fromkeys(word for word, _ in places.values()))):
            offsets = {
                index: chunk.offsets[word] + bit
                for index, (word, bit) in places.items()
                if word in chunk.offsets
            }
            analog = {
                index: chunk.analog[word] for index, (word, _) in places.items() if word in chunk.analog
            }
            yield replace(chunk, offsets=offsets, analog=analog)
