"""Packets and lines in one form, for whatever lists them without knowing their link."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.columns import Column
from pixelwire.model.lines import Integers, Records, new_records
from pixelwire.model.pixel_format import PixelFormat
from pixelwire.model.text import counted

NONE = -1  # in any of an entry's signed columns
GOOD, REPAIRED, BAD = range(3)

ENTRY = np.dtype(
    [
        ("start", np.int64),  # ticks
        ("end", np.int64),
        ("offset", np.int64),  # of the payload, in the batch's data
        ("length", np.int32),
        ("frame", np.int32),
        ("line", np.int32),
        ("type", np.int32),
        ("vc", np.int16),
        ("health", np.uint8),
    ],
    align=True,
)


def new_entries(count: int, **columns: object) -> Records:
    return new_records(ENTRY, count, {"frame": NONE, "line": NONE, "type": NONE, "vc": NONE, **columns})


@dataclass(frozen=True, repr=False)
class Packet:
    """One packet as it was received. What its header or its place does not tell is None."""

    sample: int
    time: float | None
    vc: int | None
    data_type: int | None
    name: str | None
    word_count: int | None
    header: bytes
    ecc: str
    crc: int | None
    status: str
    frame: int | None
    line: int | None
    computed_crc: int | None
    payload: bytes

    def __repr__(self) -> str:
        parts = [
            "unreadable header" if self.name is None else f"VC{self.vc} {self.name}",
            self.payload and counted(len(self.payload), "byte"),
            self.frame is not None and f"frame {self.frame}",
            self.line is not None and f"line {self.line}",
            self.ecc == "corrected" and "header corrected",
            {"crc": "CRC failed", "truncated": "ended early"}.get(self.status),
        ]
        return f"<Packet at sample {self.sample}: {', '.join(str(part) for part in parts if part)}>"


class Field(NamedTuple):
    """Some of the bytes of a packet or a line, and what they mean."""

    name: str
    value: str
    first: int
    size: int
    health: int = GOOD
    brief: str = ""
    """A name for a narrow space."""


class Dissection(NamedTuple):
    fields: list[Field]
    before: bytes = b""
    after: bytes = b""
    """What the wire has on each side of the payload."""
    is_whole: bool = True
    """These bytes fill the packet's span of time."""


class Dissector(Protocol):
    """A link's knowledge of its packets. `detail` is one of a batch's `details`."""

    def name(self, type: int) -> str: ...

    def summaries(self, details: Records) -> tuple[list[str], Integers]:
        """The different texts, and which of them each packet has."""

    def columns(self, table: "PacketTable") -> dict[str, Column]:
        """The fields of `Packet` that lie between its time and its payload."""

    def dissect(self, detail: np.void) -> Dissection: ...

    def packets(
        self, batch: "PacketTable", samples: Sequence[int], times: Sequence[float | None]
    ) -> list[Packet]: ...


class PacketTable(NamedTuple):
    entries: Records
    details: Records
    """The link's own record of each entry."""
    data: NDArray[np.uint8]
    dissector: Dissector

    def cut(self, part: slice | NDArray[np.bool_]) -> "PacketTable":
        return self._replace(entries=self.entries[part], details=self.details[part])


class PlacedLines(NamedTuple):
    """The lines of a frame that has just ended."""

    frame: int
    vc: int
    span: tuple[int, int]
    layout: PixelFormat
    lines: Records
    rows: Integers
    bad: NDArray[np.bool_]
    lost_rows: Integers
    lost_ticks: Integers
    buffers: Sequence[tuple[NDArray[np.uint8], int]]
    """Each buffer that the lines point into, and how many of the lines in turn are in it."""
