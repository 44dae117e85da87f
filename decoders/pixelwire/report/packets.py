"""Gives packets their frame and line. A frame is numbered when it ends, so its packets wait until then."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from pixelwire.capture.model import Timebase
from pixelwire.engine.pipeline import Pipeline, Track
from pixelwire.model.entries import NONE, Packet, PacketTable, PlacedLines

_MOST_HELD = 1 << 18  # more than any frame has


def has_packets(track: Track) -> bool:
    return any(decoder.has_packets for decoder in track.stack.decoders)


class PacketQueue:
    """Make it before the run starts, and take from it between chunks."""

    def __init__(self, track: Track) -> None:
        self._assembler = track.assembler
        self._held: deque[PacketTable] = deque()
        track.listing.on_packets.append(self._hold)
        track.listing.on_lines.append(self._place)

    def take(self, has_ended: bool = False) -> Iterator[PacketTable]:
        """The packets that no open frame can claim."""
        since = None if has_ended else self._assembler.open_since
        waiting = sum(len(table.entries) for table in self._held)
        while self._held:
            table = self._held.popleft()
            count = len(table.entries)
            if since is not None and waiting <= _MOST_HELD:
                count = int(np.searchsorted(table.entries["start"], since))
            waiting -= count
            if count < len(table.entries):
                self._held.appendleft(table.cut(slice(count, None)))
                yield from [table.cut(slice(count))] if count else ()
                return
            yield table

    def _hold(self, table: PacketTable) -> None:
        self._held.append(table)

    def _place(self, placed: PlacedLines) -> None:
        first, last = placed.span
        for table in self._held:
            low, high = np.searchsorted(table.entries["start"], [first, last + 1]).tolist()
            if low == high:
                continue
            inside = table.entries[low:high]
            inside["frame"][(inside["vc"] == placed.vc) & (inside["frame"] == NONE)] = placed.frame
            for ticks, rows in ((placed.lines["start"], placed.rows), (placed.lost_ticks, placed.lost_rows)):
                if len(ticks):
                    nearest = np.minimum(np.searchsorted(ticks, inside["start"]), len(ticks) - 1)
                    own = ticks[nearest] == inside["start"]
                    # A lost line has the tick of its unreadable header, or one that no packet of its own has.
                    own &= (inside["type"] == NONE) | (rows is placed.rows)
                    inside["frame"][own], inside["line"][own] = placed.frame, rows[nearest[own]]


def packet_queues(pipeline: Pipeline) -> list[PacketQueue]:
    return [PacketQueue(track) for track in pipeline.tracks if has_packets(track)]


def packets_of(table: PacketTable, timebase: Timebase) -> list[Packet]:
    ticks = table.entries["start"].tolist()
    return table.dissector.packets(table, list(map(timebase.sample, ticks)), list(map(timebase.time, ticks)))
