"""Several captures as one: a file a channel, or a file a lane.

Captures that are sampled alike, or that have no time base, are joined row by row. Others are merged by
time into a row a change. Only the time that all the wanted channels cover is handed on.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from pixelwire.capture.alignment import Feed, Placement, align
from pixelwire.capture.merging import Merger, Piece
from pixelwire.capture.model import Capture, Channel, Chunk, Traits, VoltsReader, channel_of, unknown_bits_of
from pixelwire.capture.views import Reading
from pixelwire.model.errors import CaptureError
from pixelwire.model.findings import Code
from pixelwire.model.text import counted, quantity

MOST_PARTS = 256

UNEQUAL_LENGTHS = Code(
    "capture.unequal_lengths",
    "warning",
    "",
    "Only the time that all of them cover was decoded. Check that they come from one acquisition.",
    meaning="The files or channels of this capture cover different time spans. The samples outside their "
    "common span were not decoded.",
)
SAME_CHANNELS = Code(
    "capture.same_channels",
    "warning",
    "",
    "Files given together are read as one acquisition. If they are separate captures, decode them one at a time.",
    meaning="Two files that were joined into one capture have the same channel names. They are probably "
    "separate captures of the same signals.",
)

_BIT_RANGE = re.compile(r"\[\d+(?::|\.\.)\d+\]$")
_WRAPPER_ENDING = re.compile(r"\.(?:gz|xz|bz2|zst|zip)$", re.IGNORECASE)


class Joined(Capture):
    """The parts may be files, or the channels of one file that are stored apart."""

    def __init__(self, name: str, parts: Sequence[Capture]) -> None:
        if len(parts) > MOST_PARTS:
            raise CaptureError(f"{len(parts)} files were given as one capture; the limit is {MOST_PARTS}")
        timebase, self._placements = align(parts)
        format = "+".join(dict.fromkeys(part.format for part in parts))
        super().__init__(name, format, _unique_channels(parts), timebase)
        self.repeatable = all(part.repeatable for part in parts)
        self.shows_unknown_bits = any(part.shows_unknown_bits for part in parts)
        self.traits = _shared_traits(parts, self._placements)
        self._parts = parts
        # For each channel, its part and its index there.
        self._places = [
            (number, own) for number, part in enumerate(parts) for own in range(len(part.channels))
        ]
        self._pass_on_remarks()

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._joined([part.chunks for part in self._parts], wanted, whole=True)

    def unchecked(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return self._joined([part.unchecked for part in self._parts], wanted, whole=True)

    def head(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        if self.repeatable:
            return self.chunks(wanted)
        return self._joined([part.head for part in self._parts], wanted, whole=False)

    def volts_reader(self, index: int) -> VoltsReader | None:
        """Only if every part has one, and they are sampled alike. Else a row may not be a tick."""
        readers = [part.volts_reader(0) for part in self._parts]
        is_even = all(readers) and set(self._placements) == {Placement(1, 0)}
        number, own = self._places[index]
        return self._parts[number].volts_reader(own) if is_even else None

    def _joined(self, readings: Sequence[Reading], wanted: Sequence[int], whole: bool) -> Iterator[Chunk]:
        indices: dict[int, dict[int, int]] = {}
        for index in wanted or [0]:
            number, own = self._places[channel_of(index)]
            if index >= 0:
                indices.setdefault(number, {})[own] = index
            elif self._parts[number].shows_unknown_bits:  # in the other parts, all is known
                indices.setdefault(number, {})[unknown_bits_of(own)] = index
        merger = Merger(self.channels, wanted or [0])
        try:
            feeds = [self._feed(number, readings[number](list(own))) for number, own in indices.items()]
            reached = None
            for start, end in _shared_spans(feeds):
                chunks = [feed.take(start, end) for feed in feeds]
                after_gap = reached is not None and (start > reached or any(c.after_gap for c in chunks))
                yield merger.merge(list(map(Piece, chunks, indices.values())), after_gap)
                reached = end
            if whole:
                self._check_ends(feeds, reached)
                self.instant_pulses = {
                    index: self._parts[number].instant_pulses.get(own, 0)
                    for number, own_indices in indices.items()
                    for own, index in own_indices.items()
                    if index >= 0
                }
        finally:
            self._pass_on_remarks()

    def _feed(self, number: int, chunks: Iterator[Chunk]) -> Feed:
        part = self._parts[number]
        name = f"channel {part.channels[0].name!r}" if part.name == self.name else part.name
        return Feed(name, chunks, self._placements[number])

    def _check_ends(self, feeds: list[Feed], reached: int | None) -> None:
        shortest = min((feed for feed in feeds if feed.chunk is None), key=lambda feed: feed.end)
        longest = max(feeds, key=lambda feed: feed.end)
        if reached is None:
            if not shortest.end:
                raise CaptureError(f"{self.name}: {shortest.name} holds no samples")
            raise CaptureError(
                f"{self.name}: {shortest.name} ends before {longest.name} starts, so they cannot be joined"
            )
        # Different starts and rates leave ragged ends, which say nothing about the lengths.
        slack = max(placement.shift + placement.scale - 1 for placement in self._placements)
        for feed in feeds:
            feed.skip_to(reached + int(slack))
            if feed.chunk is not None:
                seconds = self.timebase.seconds(reached)
                length = (
                    quantity(seconds, "s") if seconds else counted(self.timebase.sample(reached), "sample")
                )
                self.remark(
                    UNEQUAL_LENGTHS, f"{shortest.name} ends after {length}, but {feed.name} continues"
                )
                return

    def _pass_on_remarks(self) -> None:
        for part in self._parts:
            for code, message in part.remarks:
                self.remark(code, message)


def _shared_traits(parts: Sequence[Capture], placements: Sequence[Placement]) -> Traits:
    """An instrument or a step is claimed only if it holds for every part."""
    nets: dict[int, int] = {}
    first, steps = 0, set()
    for part, placement in zip(parts, placements, strict=True):
        nets |= {first + own: first + net for own, net in part.traits.nets.items()}
        first += len(part.channels)
        steps.add(float(part.traits.by_rows(part.timebase).ticks_per_sample or 0) * placement.scale)
    step = steps.pop() if len(steps) == 1 else 0.0  # a finer one would read a slower part's words twice
    instruments = {part.traits.instrument for part in parts}
    return Traits(
        instruments.pop() if len(instruments) == 1 else None,
        int(step) if step and step.is_integer() else None,
        nets,
    )


def _shared_spans(feeds: Sequence[Feed]) -> Iterator[tuple[int, int]]:
    """Each run of ticks that lies within the present chunk of every feed, until one of them ends."""
    tick = 0
    while True:
        for feed in feeds:
            feed.skip_to(tick)
        chunks = [feed.chunk for feed in feeds if feed.chunk is not None]
        if len(chunks) < len(feeds):
            return
        tick, end = max(tick, *(chunk.start for chunk in chunks)), min(chunk.end for chunk in chunks)
        if tick < end:
            yield tick, end
            tick = end


def _unique_channels(parts: Sequence[Capture]) -> list[Channel]:
    """A name that is missing, or that several files use, is made from the file's; then from a count."""
    files_using = Counter(
        name for name, _ in {(_bare(channel.name), part.name) for part in parts for channel in part.channels}
    )
    channels, taken = [], set()
    for part in parts:
        # A colon, comma or equals sign could not be written in a stack.
        stem = re.sub(r"[:,=]", "_", PurePath(_WRAPPER_ENDING.sub("", part.name)).stem)
        for channel in part.channels:
            name = _bare(channel.name)
            bit_range = channel.name[len(name) :]
            if not name or files_using[name] > 1:
                name = f"{stem}/{name}" if name and len(part.channels) > 1 else stem
            unique, count = name, 1
            while unique + bit_range in taken:
                count += 1
                unique = f"{name}_{count}"
            taken.add(unique + bit_range)
            channels.append(channel._replace(name=unique + bit_range))
    return channels


def _bare(name: str) -> str:
    return _BIT_RANGE.sub("", name)


def join(captures: Sequence[Capture]) -> Capture:
    """Files that were given together, as one capture."""
    joined = Joined(" + ".join(capture.name for capture in captures), captures)
    first_with: dict[frozenset[str], Capture] = {}
    for capture in captures:
        # Raw samples have no names, only numbers, and a file of one channel is named after it.
        names = frozenset(channel.name for channel in capture.channels if not channel.name.isdigit())
        if len(names) > 1 and (other := first_with.setdefault(names, capture)) is not capture:
            joined.remark(
                SAME_CHANNELS, f"{other.name} and {capture.name} have the same {len(names)} channels"
            )
            break
    return joined
