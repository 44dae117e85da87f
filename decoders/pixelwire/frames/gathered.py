"""The lines of one virtual channel since its last frame marker, still in the buffers that they came in."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_digest import Digest
from pixelwire._native.pixels import unpack_lines
from pixelwire.frames.frame import SidePacket
from pixelwire.frames.unpack import Rows
from pixelwire.model.lines import Kind, LineBatch, Records, join_records


@dataclass
class Gathered:
    vc: int
    start: int | None = None
    number: int = 0
    end: int | None = None
    parts: list[LineBatch] = field(default_factory=list)
    load: int = 0
    has_lines: bool = False
    has_side_packets: bool = False
    exposure: int | None = None

    @property
    def first_tick(self) -> int:
        return int(self.parts[0].lines["start"][0]) if self.start is None else self.start

    @property
    def last_tick(self) -> int:
        if self.end is not None:
            return self.end
        return int(self.parts[-1].lines["end"][-1]) if self.parts else self.first_tick

    @property
    def height(self) -> int:
        """Its picture lines, and those that may have been."""
        return int(np.count_nonzero(self.lines()["kind"] != Kind.SIDE))

    @property
    def longest_line(self) -> int:
        """Of the picture, in bytes."""
        lines = self.lines()
        return int(lines["length"][lines["kind"] == Kind.PICTURE].max(initial=0))

    def only(self, lines: Records, chosen: NDArray[np.bool_]) -> "Gathered":
        """The same frame with only the chosen lines. `lines` stands for its own, and may be an edited copy."""
        kept, first = replace(self, parts=[], load=0, has_lines=False, has_side_packets=False), 0
        for part in self.parts:
            own = slice(first, first := first + len(part.lines))
            if len(records := lines[own].compress(chosen[own])):
                kept.add(part._replace(lines=records), Digest(records))
        return kept

    def add(self, batch: LineBatch, digest: Digest) -> None:
        self.parts.append(batch)
        self.load += digest.load
        self.has_lines |= digest.pictures > 0
        self.has_side_packets |= digest.sides > 0

    def lines(self) -> Records:
        return join_records([part.lines for part in self.parts])

    def signatures(self) -> set[int]:
        lines = self.lines()
        return set(lines["signature"][lines["kind"] != Kind.LOST].tolist())

    def side_packets(self) -> tuple[SidePacket, ...]:
        return tuple(
            SidePacket(data_type, part.data[offset : offset + length].tobytes(), not bad)
            for part in (self.parts if self.has_side_packets else ())
            for offset, length, data_type, bad in part.lines[part.lines["kind"] == Kind.SIDE][
                ["offset", "length", "type", "bad"]
            ].tolist()
        )

    def rows(self, chosen: NDArray[np.bool_] | None, rows: NDArray[np.int64]) -> Iterator[Rows]:
        """The chosen lines, or all of them, each with the row that it fills."""
        first = done = 0
        for part in self.parts:
            lines = (
                part.lines if chosen is None else part.lines.compress(chosen[first : first + len(part.lines)])
            )
            yield Rows(part.data, lines["offset"], lines["length"], rows[done : done + len(lines)])
            first, done = first + len(part.lines), done + len(lines)

    def let_go_of(self, data: NDArray[np.uint8]) -> None:
        """Copy a few lines out of a large buffer, so that a slow frame does not keep all its input alive."""
        for index in reversed(range(1, len(self.parts))):  # the first part is often the tail of a full buffer
            part = self.parts[index]
            if part.data is not data:
                break
            lengths = np.where(part.lines["kind"] == Kind.LOST, 0, part.lines["length"])
            if 8 * len(lengths) * int(lengths.max()) < len(data):
                copy = np.empty((len(lengths), lengths.max()), np.uint8)
                lines, rows = part.lines.copy(), np.arange(len(lengths))
                unpack_lines(data, np.where(lengths, lines["offset"], 0), lengths, rows, 8, False, copy)
                lines["offset"] = rows * copy.shape[1]
                self.parts[index] = LineBatch(lines, copy.reshape(-1), part.formats)
