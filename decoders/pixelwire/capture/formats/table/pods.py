"""A table in which one column holds a logic probe's word, shown as that probe's separate wires."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pixelwire.capture.formats.table.plan import Column
from pixelwire.capture.model import Capture, Channel, Chunk


class Pods(Capture):
    def __init__(self, table: Capture, columns: Sequence[Column]) -> None:
        each = [[Channel(pin) for pin in column.pins] or [column.channel] for column in columns]
        super().__init__(table.name, table.format, [own for group in each for own in group], table.timebase)
        self._table, self.remarks = table, table.remarks
        # For each channel, its column and its bit there.
        self._places = [(column, bit) for column, group in enumerate(each) for bit in range(len(group))]

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        places = {index: self._places[index] for index in wanted}
        for chunk in self._table.chunks(list(dict.fromkeys(column for column, _ in places.values()))):
            offsets = {
                index: chunk.offsets[column] + bit
                for index, (column, bit) in places.items()
                if column in chunk.offsets
            }
            analog = {
                index: chunk.analog[column] for index, (column, _) in places.items() if column in chunk.analog
            }
            yield replace(chunk, offsets=offsets, analog=analog)
