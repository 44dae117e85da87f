"""The one signal form that every reader yields.

A capture is a list of channels and a stream of chunks of rows. A sampled file has a row a sample. A VCD
or an edge list has a row a change, each with its tick, and is never expanded. Unknown levels (x, z)
read as 0; a reader that knows where they are can give that too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.errors import CaptureError
from pixelwire.model.findings import Code
from pixelwire.model.text import counted, printable, quantity

CHUNK_BYTES = 1 << 20  # what a reader aims at for one chunk: it stays in the cache between stages
MOST_CHANNELS = 65_536
WIDEST_CHANNEL = 65_536  # bits

FILE_CUT = Code(
    "capture.cut_short",
    "warning",
    "",
    "The data in the file was decoded. Save or copy the file again to get the rest.",
    meaning="The file is truncated: it ends before its data does. The rest of the capture is missing.",
)
FILE_ASSUMED = Code(
    "capture.assumed",
    "warning",
    "",
    "The file does not state this. To confirm or change it, give the -I option that the message names.",
    meaning="The file does not state something that is needed to read it, such as a radix or a bit order. "
    "pixelwire made an assumption, which may be wrong.",
)


class Channel(NamedTuple):
    """One signal. A bus has `width` bits, the lowest first in a row; its name may end in `[7:0]`."""

    name: str
    kind: Literal["logic", "bus", "analog"] = "logic"
    width: int = 1


def digital_channel(name: str, width: int) -> Channel:
    return Channel(name, "bus" if width > 1 else "logic", width)


class Timebase(NamedTuple):
    """What a tick is. Ticks count up from 0 or later, and never go back, even across a gap."""

    rate: float | None = None
    """Ticks a second. None when the file only counts samples and the user gave no rate."""
    ticks_per_sample: float | None = 1
    """The instrument's sample period. None when it is not known, as in a simulator's dump."""
    origin: float = 0.0
    """The time of tick 0 on the instrument's own axis, in seconds."""

    @property
    def sample_rate(self) -> float | None:
        return self.rate / self.ticks_per_sample if self.rate and self.ticks_per_sample else None

    def with_sample_rate(self, rate: float) -> "Timebase":
        """As the user corrects it. A real time axis stays, and gains a known resolution."""
        if self.rate and not self.ticks_per_sample:
            return self._replace(ticks_per_sample=self.rate / rate)
        period = self.ticks_per_sample or 1
        return self._replace(rate=rate * period, ticks_per_sample=period)

    def finer_than(self, other: "Timebase") -> int:
        """How many of these ticks make one of the other's."""
        return round((self.rate or self.ticks_per_sample or 1) / (other.rate or other.ticks_per_sample or 1))

    def sample(self, tick: int) -> int:
        return int(tick // (self.ticks_per_sample or 1))

    def samples(self, ticks: NDArray[np.int64]) -> NDArray[np.int64]:
        period = self.ticks_per_sample or 1
        return ticks if period == 1 else (ticks // period).astype(np.int64)

    def time(self, tick: float) -> float | None:
        return self.origin + tick / self.rate if self.rate else None

    def length_text(self, ticks: float, digits: int = 3) -> str:
        """A length of time for a message: in seconds if they are known, else in samples."""
        if self.rate:
            return quantity(ticks / self.rate, "s", digits)
        return counted(round(ticks / (self.ticks_per_sample or 1)), "sample")

    def seconds(self, ticks: float) -> float | None:
        return ticks / self.rate if self.rate else None


Instrument = Literal["analyser", "debug core", "simulator"]
"""An analyser samples on a clock of its own. A debug core samples on a clock of the design that it watches."""


class Traits(NamedTuple):
    """What a file shows about how it was made."""

    instrument: Instrument | None = None
    step: int | None = None
    """With no known sample period: the ticks between rows, if a list of changes has one at nearly every step."""
    nets: Mapping[int, int] = {}
    """For each channel that is one wire under several names, as in a simulator's dump, that wire's number."""

    def by_rows(self, timebase: Timebase) -> Timebase:
        """For reading with no clock: a list of changes then has a row at each of its steps."""
        return timebase._replace(ticks_per_sample=timebase.ticks_per_sample or self.step)


def unknown_bits_of(index: int) -> int:
    """Stands in `wanted` for a channel as wide as this one, with a 1 wherever this one is x or z."""
    return ~index


def channel_of(index: int) -> int:
    """The channel that an entry of `wanted` belongs to."""
    return max(index, ~index)


@dataclass(frozen=True, slots=True)
class Chunk:
    """One or more consecutive rows. A reader never changes a chunk's arrays after yielding it."""

    rows: NDArray[np.uint8]
    """(count, bytes a row), C-contiguous; bit k of a row is bit k % 8 of byte k // 8.

    Rows of 1, 2, 4 or 8 bytes take the fast path. With only analog channels a row has no bytes.
    """
    offsets: Mapping[int, int]
    """For each wanted logic or bus channel, by its index, where its lowest bit lies in a row."""
    start: int
    """The tick of the first row."""
    end: int
    """The last row holds until just before this tick, at least. The next chunk starts here or later."""
    ticks: NDArray[np.int64] | None = None
    """The tick of each row, strictly rising. None when there is a row for every tick."""
    analog: Mapping[int, NDArray[np.float32]] = field(default_factory=dict)
    """For each wanted analog channel, by its index, the volts in each row. They are finite."""
    after_gap: bool = False
    """This chunk opens a new window or segment: nothing may be joined to what came before it."""
    progress: float | None = None
    """The share of the input that has been read, from 0 to 1."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def row_ticks(self) -> NDArray[np.int64]:
        """The tick of each row, whether or not they are stored."""
        return (
            np.arange(self.start, self.start + len(self), dtype=np.int64)
            if self.ticks is None
            else self.ticks
        )

    def ticks_of(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        return rows + self.start if self.ticks is None else self.ticks.take(rows)

    def cut(self, first: int, stop: int) -> "Chunk":
        """Rows `first` to `stop`, sharing this chunk's memory."""
        stop = min(stop, len(self))
        if self.ticks is None:
            ticks, start, end = None, self.start + first, self.start + stop
        else:
            ticks = self.ticks[first:stop]
            start, end = int(ticks[0]), int(self.ticks[stop]) if stop < len(self) else self.end
        analog = {index: volts[first:stop] for index, volts in self.analog.items()}
        gap = self.after_gap and first == 0
        return Chunk(self.rows[first:stop], self.offsets, start, end, ticks, analog, gap, self.progress)


VoltsReader = Callable[[int, int], NDArray[np.float32]]
"""Gives the volts from one tick up to another."""


class Capture(ABC):
    """An opened capture. Opening reads only the header, and holds no file open."""

    repeatable = True
    """False for a pipe, whose chunks can be read again only as far as `head` goes."""
    traits = Traits()
    shows_unknown_bits = False
    """Whether `wanted` may hold `unknown_bits_of` a channel."""
    row_file: Callable[[], BinaryIO] | None = None
    """Opens a file that has the row of tick n at n times a row's size, just as chunks give it."""

    def __init__(self, name: str, format: str, channels: Sequence[Channel], timebase: Timebase) -> None:
        if not channels:
            raise CaptureError(f"{name}: the file has no channels")
        if len(channels) > MOST_CHANNELS:
            raise CaptureError(f"{name}: {len(channels)} channels; the limit is {MOST_CHANNELS}")
        for channel in channels:
            if not 1 <= channel.width <= WIDEST_CHANNEL:
                raise CaptureError(
                    f"{name}: channel {channel.name!r} is {channel.width} bits wide; "
                    f"the limit is {WIDEST_CHANNEL}"
                )
        self.name = name
        self.format = format
        self.channels = tuple(channels)
        self.timebase = timebase
        self.remarks: list[tuple[Code, str]] = []
        self.instant_pulses: dict[int, int] = {}
        """By channel, once all is read: pulses of no duration, each two changes that no row can show."""

    def __repr__(self) -> str:
        rate = f", {quantity(self.timebase.sample_rate, 'S/s')}" if self.timebase.sample_rate else ""
        return (
            f"<Capture {printable(self.name)}: {self.format}, {counted(len(self.channels), 'channel')}{rate}>"
        )

    @abstractmethod
    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        """The whole capture from its start, holding at least the channels with these indices."""

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        """As much as can be looked at without using it up: everything, unless the input is a pipe."""
        return self.chunks(wanted)

    def unchecked(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        """Like `chunks`, but volts need not be finite. It saves a pass over them, for a caller that checks anyway."""
        return self.chunks(wanted)

    def volts_reader(self, index: int) -> VoltsReader | None:
        """For an analog channel that has a row for every tick, if any stretch of it can be had at once."""
        return None

    def remark(self, code: Code, message: str) -> None:
        """Tell the user something about the file, once however often it is read."""
        if (code, message) not in self.remarks:
            self.remarks.append((code, message))


def little_endian_bytes(values: NDArray[Any]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)


def pack_offsets(channels: Sequence[Channel], wanted: Sequence[int]) -> tuple[dict[int, int], int]:
    """A row layout for readers that build their own rows: the offsets, and the bytes in a row."""
    offsets: dict[int, int] = {}
    bits = 0
    for index in wanted:
        channel = channels[channel_of(index)]
        if channel.kind != "analog" and index not in offsets:
            offsets[index] = bits
            bits += channel.width
    size = (bits + 7) // 8
    return offsets, next((fast for fast in (0, 1, 2, 4, 8) if size <= fast), size)
