"""Follows a run, and keeps its packets, lines, frames, annotations and findings in lanes."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pixelwire.engine.pipeline import Pipeline
from pixelwire.frames.frame import Frame, frame_text
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.entries import BAD, GOOD, NONE, REPAIRED, PacketTable, PlacedLines
from pixelwire.model.lines import FIRST_EXPOSURE, Integers, Records
from pixelwire.model.pixel_format import PixelFormat
from pixelwire.report.ledger.lane import Lane, new_marks
from pixelwire.report.ledger.notes import note_lanes
from pixelwire.report.packets import PacketQueue, has_packets

_MOST_VIDEO_NOTES = 4096  # in one lane
_MOST_BUS_NOTES = 1 << 20


class FrameLines(NamedTuple):
    """Where a frame's lines are among those that were added to a lane."""

    lane: Lane
    first: int
    stop: int
    layout: PixelFormat

    def marks_of(self, line: int) -> Records:
        marks = self.lane.as_added(self.first, self.stop)
        return marks.compress(marks["line"] == line)


class Ledger:
    """Make it before the run starts, and close it once the report is made."""

    def __init__(self, pipeline: Pipeline, keeps_every_note: bool = False) -> None:
        self.pipeline = pipeline
        self.lanes: list[Lane] = []
        self.frame_lines: dict[int, FrameLines] = {}
        self.findings = Lane("", "Findings", "findings", NONE)
        self._queues: list[tuple[PacketQueue, Lane]] = []
        self._is_closed = False
        pipeline.collectors.append(self._flush)
        for number, track in enumerate(pipeline.tracks):
            stack, listing = track.stack, track.listing
            room = math.inf if keeps_every_note else _MOST_VIDEO_NOTES if stack.is_video else _MOST_BUS_NOTES
            self.lanes += note_lanes(stack, listing, number, room)
            if has_packets(track):
                self.lanes.append(packets := Lane(stack.top, "Packets", "packets", number))
                self._queues.append((PacketQueue(track), packets))
            if stack.is_video:
                self.lanes.append(lines := Lane(stack.top, "Lines", "lines", number))
                self.lanes.append(frames := Lane(stack.top, "Frames", "frames", number))
                listing.on_lines.append(partial(self._add_lines, lines))
                listing.on_frames.append(partial(_add_frame, frames))

    def _flush(self, has_ended: bool = False) -> None:
        for queue, lane in self._queues:
            for table in queue.take(has_ended):
                _add_packets(lane, table)

    def close(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        self._flush(has_ended=True)
        for tally in self.pipeline.findings:
            code, ticks = tally.code, tally.ticks
            if code.severity != "note" and ticks:
                text, kind = self.findings.numbers_of([f"{code.severity}: {code.name}", code.name])
                health = BAD if code.severity == "error" else REPAIRED
                self.findings.add_marks(
                    new_marks(len(ticks), start=ticks, end=ticks, text=text, kind=kind, health=health)
                )
        self.lanes = [lane for lane in (*self.lanes, self.findings) if len(lane)]
        for lane in self.lanes:
            lane.close()

    def carrier(self, track: int) -> Lane | None:
        """The lane that has a video track's bytes: its packets, or else its lines."""
        own = (lane for lane in self.lanes if lane.track == track and lane.role in ("packets", "lines"))
        return next(own, None)

    def listed(self) -> Iterator[tuple[Lane, Integers | None]]:
        """What belongs in a list of the traffic: lanes, each with its places if they are not all."""
        for number, track in enumerate(self.pipeline.tracks):
            if track.stack.is_video:
                yield from [(carrier, None)] if (carrier := self.carrier(number)) else ()
                continue
            found = []
            for lane in (lane for lane in self.lanes if lane.track == number):
                titles = set(CATALOGUE.decoder(lane.decoder).listed.values()) & set(lane.words)
                places = np.flatnonzero(np.isin(lane.columns("kind")[0], lane.numbers_of(titles)))
                found += [(lane, places)] if len(places) else []
            yield from (each for each in found if each[0].decoder == found[-1][0].decoder)

    def _add_lines(self, lane: Lane, placed: PlacedLines) -> None:
        first, lines, lost = len(lane), placed.lines, placed.lost_ticks
        vc = placed.vc if placed.vc < FIRST_EXPOSURE else 0
        shared = {"frame": placed.frame, "vc": vc, "kind": lane.number_of("Line")}
        texts = lane.numbers_of([placed.layout.name, f"{placed.layout.name}, bad", "lost"])
        marks = new_marks(
            len(lines),
            start=lines["start"],
            end=lines["end"],
            line=placed.rows,
            length=lines["length"],
            **shared,
        )
        marks["text"], marks["health"] = np.where(placed.bad, texts[1], texts[0]), placed.bad * BAD
        lane.add_marks(marks)
        if len(lost):
            lane.add_marks(
                new_marks(
                    len(lost),
                    start=lost,
                    end=lost,
                    line=placed.lost_rows,
                    health=BAD,
                    text=texts[2],
                    **shared,
                )
            )
        self.frame_lines[placed.frame] = FrameLines(lane, first, len(lane), placed.layout)


def _add_frame(lane: Lane, frame: Frame) -> None:
    lane.add(*frame.span, frame_text(frame), "Frame", GOOD, frame.index)


def _add_packets(lane: Lane, table: PacketTable) -> None:
    entries, lane.dissector = table.entries, table.dissector
    texts, numbers = table.dissector.summaries(table.details)
    types = np.zeros(len(texts), np.int64)
    types[numbers] = entries["type"]  # packets with one text have one type
    kinds = lane.numbers_of(map(table.dissector.name, types.tolist()))
    shared = {name: entries[name] for name in ("start", "end", "frame", "line", "length", "vc", "health")}
    marks = new_marks(len(entries), text=lane.numbers_of(texts)[numbers], kind=kinds[numbers], **shared)
    lane.add_marks(marks, table.details)
