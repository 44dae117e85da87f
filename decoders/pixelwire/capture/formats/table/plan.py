"""What a dialect finds out about a table: which columns are channels, and what places a row in time."""

from typing import NamedTuple

from pixelwire._native.table_rows import Cell
from pixelwire.capture.formats.table.sheet import Row
from pixelwire.capture.model import Channel, Timebase
from pixelwire.model.findings import Fault


class Column(NamedTuple):
    number: int
    channel: Channel
    cell: Cell | None
    """None for a bus whose radix the file does not state."""
    guessed: bool = False
    """The kind and the width were told from the first rows."""
    scale: float = 1.0
    """Volts in one unit of an analog column."""
    pins: tuple[str, ...] = ()
    """For a logic probe's word, the wires that it is made of, lowest bit first."""


class Axis(NamedTuple):
    """The column that places each row.

    With COUNT or SECONDS there is a row for every sample, and a step other than `step` opens a new window.
    With TICKS there is a row for every change, and `step` of them make one tick.
    """

    number: int
    cell: Cell
    step: float = 1
    slack: float = 0.5
    """How far rounding may move a step, at least."""
    precision: float = 0.0
    """The same, as a share of the time."""
    decimals: int = 0
    origin: tuple[int, float] = (0, 0.0)


class Plan(NamedTuple):
    format: str
    names: list[str]
    """Of every column, for messages."""
    columns: list[Column]
    rows: list[Row]
    """The first rows of data."""
    axis: Axis | None = None
    timebase: Timebase = Timebase()
    marks_gaps: bool = False
    """A row in which every value is X or empty is not a sample."""
    sparse: bool = False
    """An empty cell is a channel that has no sample in this row."""
    probe_widths: tuple[int, ...] = ()
    """The bits of every column, in a table whose quoted cells are text. Empty for any other."""
    remarks: tuple[Fault, ...] = ()

    @property
    def has_gap_marks(self) -> bool:
        """The parser marks such a row in place of its position, so only a table with an axis has them."""
        return self.marks_gaps and self.axis is not None
