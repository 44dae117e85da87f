"""One decoding of a stored capture, and the answers that the page gets from it."""

from dataclasses import asdict, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from pixelwire.capture.model import Chunk
from pixelwire.detect.evidence import Plan
from pixelwire.detect.search import survey_channels
from pixelwire.engine.stage import VideoStage
from pixelwire.model.entries import NONE
from pixelwire.model.lines import Integers
from pixelwire.report.decoding import Decoding
from pixelwire.report.ledger.lane import Lane
from pixelwire.report.ledger.ledger import Ledger
from pixelwire.report.ledger.placing import dissection_of, place_bytes
from pixelwire.report.planning import Settings
from pixelwire.report.report import FrameSummary
from pixelwire.viewer.lanes import marks_between
from pixelwire.viewer.pixels import describe_levels, describe_line
from pixelwire.viewer.replay import Replayed, Replayer, fingerprint
from pixelwire.viewer.signals import describe_signals, encoded, levels_between
from pixelwire.viewer.store import Progress, Store
from pixelwire.viewer.traffic import Traffic

Json = dict[str, Any]

_MOST_ROWS_FOLLOWED = 1 << 22  # for a clock's edges in one packet, or for annotations that were not kept
_MOST_ENTRIES_OPENED = 6


class Index:
    def __init__(self, store: Store, plan: Plan, settings: Settings, on_progress: Progress) -> None:
        self.store, self._plan = store, plan
        decoding = Decoding(store, plan, settings)
        self._ledger = ledger = Ledger(decoding.pipeline)
        self._scale = decoding.pipeline.scale
        decoding.pipeline.after_chunk = on_progress
        self._fingerprints = {frame.index: fingerprint(frame) for frame in decoding.frames}
        self.report = decoding.report
        ledger.close()
        self.traffic = Traffic(ledger)
        self._replayer = Replayer(store, ledger)
        self._frames = {frame.index: frame for frame in self.report.frames}
        self._frame_places = {
            index: (lane, place)
            for lane in ledger.lanes
            if lane.role == "frames"
            for place, index in enumerate(lane.columns("frame")[0].tolist())
        }

    def overview(self) -> Json:
        store, report, frames = self.store, self.report, self.report.frames
        streams = [self._stream_of(frame) for frame in frames]
        names = {name: number for number, name in enumerate(dict.fromkeys(streams))}
        ticks = {
            tally.code.name: [spot.tick for spot in tally.spots] for tally in self._ledger.pipeline.findings
        }
        return {
            "name": PurePath(store.name).name,
            "verdict": report.verdict,
            "capture": report.capture,
            "timebase": self._ledger.pipeline.timebase._asdict(),
            "span": [tick * self._scale for tick in store.span],
            "stacks": report.stacks,
            "summaries": [link["summary"] for link in report.links],
            "detection": report.detection,
            "scope": report.scope,
            "findings": [asdict(each) | {"ticks": ticks.get(each.code, [])} for each in report.findings],
            "faults": len(self._faults),
            "signals": describe_signals(store, self._plan.stacks),
            "hidden": sum(not store.holds([index]) for index in range(len(store.channels))),
            "row_bytes": store.row_bytes,
            "lanes": list(map(self._describe_lane, self._ledger.lanes)),
            "entries": len(self.traffic),
            "kinds": self.traffic.kinds,
            "channels": self.traffic.channels,
            "streams": list(names),
            "frames": [[frame.index, names[name]] for frame, name in zip(frames, streams, strict=True)],
        }

    def _describe_lane(self, lane: Lane) -> Json:
        facts = {name: getattr(lane, name) for name in ("decoder", "title", "role", "track", "kept_until")}
        facts["is_listed"] = lane in self.traffic.lanes
        facts["commonest"] = lane.words[np.bincount(lane.marks(range(min(len(lane), 256)))["kind"]).argmax()]
        if lane is self._ledger.carrier(lane.track):
            stage = self._ledger.pipeline.tracks[lane.track].stage
            carriage = stage.carriage if isinstance(stage, VideoStage) else None
            facts |= {"carries_bytes": True, "step_bytes": carriage.step_bytes if carriage else 1}
        return facts

    def _stream_of(self, frame: FrameSummary) -> str:
        parts = [f"stack {frame.stack + 1}"] * (sum(stack.is_video for stack in self._plan.stacks) > 1)
        return ", ".join(
            [*parts, f"VC{frame.vc}", *[f"exposure {frame.exposure}"] * (frame.exposure is not None)]
        )

    @cached_property
    def activities(self) -> list[Json]:
        """What each channel is."""
        return self.report.detection["channels"] or [
            {"name": self.store.channels[index].name, "kind": kind, "activity": activity}
            for index, (kind, activity) in survey_channels(self.store).items()
        ]

    def wave(self, start: int, stop: int, columns: int) -> Json:
        """`entries` are those on screen, if they are few enough for their bytes to be drawn."""
        lanes = self._ledger.lanes
        seen = [
            (lane, lane.between(start, stop)) for lane in lanes if lane is self._ledger.carrier(lane.track)
        ]
        few = [(lane, places) for lane, places in seen if len(places) <= _MOST_ENTRIES_OPENED]
        return {
            **levels_between(self.store, start, stop, columns, self._scale),
            "lanes": [marks_between(lane, start, stop, columns) for lane in lanes],
            "entries": [self.traffic.number_of(lane, place) for lane, places in few for place in places],
            "is_close": bool(few),
        }

    def notes(self, start: int, stop: int, columns: int) -> Json:
        """By lane, the annotations of a short stretch that lies past those that were kept."""
        first, last = self._replayer.row_at(start), self._replayer.row_at(stop)
        margin = _MOST_ROWS_FOLLOWED // 16
        found: dict[int, Json] = {}
        unkept = {
            (lane.track, lane.decoder, lane.title): number
            for number, lane in enumerate(self._ledger.lanes)
            if lane.kept_until is not None and self._plan.stacks[lane.track].is_video
        }
        for track in {key[0] for key in unkept} if last - first <= _MOST_ROWS_FOLLOWED else ():
            found |= {number: {"marks": []} for key, number in unkept.items() if key[0] == track}
            for lane in self._replayer.notes(track, first - margin, last + margin):
                if (key := (track, lane.decoder, lane.title)) in unkept:
                    found[unkept[key]] = marks_between(lane, start, stop, columns)
        return {"lanes": found}

    def replayed(self, index: int) -> Replayed:
        return self._replayer.frame(*self._frame_places[index], self._fingerprints[index])

    def frame(self, index: int) -> Json:
        frame = self.replayed(index).frame
        return {**vars(self._frames[index]), "span": frame.span, **describe_levels(frame)}

    def entry(self, number: int) -> Json:
        """A row of the list, with its fields, its bytes, their places on the wire, and their pixels."""
        (lane, place), row = self.traffic.find(number), self.traffic.row(number)
        row |= {"lane": self._ledger.lanes.index(lane), "has_picture": row["frame"] in self._frames}
        stage = self._ledger.pipeline.tracks[lane.track].stage
        if not isinstance(stage, VideoStage):
            return row | {
                "fields": [],
                "bytes": "",
                "notes": self._notes_round(lane, row["start"], row["end"]),
            }
        dissection, payload = dissection_of(lane, place), b""
        if lane.dissector:
            payload = self._replayer.payload(lane, place)
        elif row["has_picture"]:
            payload = self.replayed(row["frame"]).line_bytes(row["line"])
        if steps := place_bytes(stage, lane, place, self._signals_round(row["start"], row["end"])):
            row["steps"] = {"size": steps.size, "starts": encoded(steps.starts), "ends": encoded(steps.ends)}
        if row["has_picture"] and row["line"] != NONE and payload:
            row["pixels"] = self._pixels_of(row["frame"], row["line"], payload, len(dissection.before))
        doubts = [["On the wire", "The places of its bytes are rough"]] if steps and steps.is_rough else []
        return row | {
            "fields": [field._asdict() for field in dissection.fields],
            "bytes": (dissection.before + payload + dissection.after).hex(),
            "notes": self._notes_round(lane, row["start"], row["end"]) + doubts,
        }

    def _pixels_of(self, frame: int, line: int, payload: bytes, first_byte: int) -> Json:
        kept, pixels = self._ledger.frame_lines[frame], payload
        if len(payload) not in kept.marks_of(line)["length"]:  # it has more than the line's pixels
            pixels = self.replayed(frame).line_bytes(line) or payload
        place = {"first_byte": first_byte + max(payload.find(pixels), 0), "size": len(pixels)}
        return place | describe_line(kept.layout, pixels, self._frames[frame].width)

    def _signals_round(self, start: int, end: int) -> Chunk | None:
        first, last = self._replayer.row_at(start - 1), self._replayer.row_at(end + 1)
        if last - first > _MOST_ROWS_FOLLOWED:
            return None
        piece = self.store.piece(first, last + 1)
        return piece if self._scale == 1 else replace(piece, ticks=self._scale * piece.row_ticks)

    def _notes_round(self, own: Lane, start: int, end: int) -> list[list[str]]:
        """The findings that fall in an entry, and what else its decoder says of a bus's byte."""
        notes = []
        for lane in self._ledger.lanes:
            is_sibling = own.role == "notes" and (lane.track, lane.decoder) == (own.track, own.decoder)
            if lane.role == "findings" or (is_sibling and lane is not own):
                marks = lane.marks(lane.between(start, end)[:16])
                notes += [
                    [lane.title, text] for text in dict.fromkeys(lane.texts(marks[marks["end"] >= start]))
                ]
        return notes

    def line(self, frame: int, line: int) -> Json:
        """Where a row of a picture came from. A lost one may have a time and no entry, and a JPEG's neither."""
        if kept := self._ledger.frame_lines.get(frame):
            for tick in kept.marks_of(line)["start"].tolist():
                number = self.traffic.at(tick, kept.lane.track)
                is_own = number is not None and self.traffic.row(number)["line"] == line
                return {"tick": tick, "entry": number if is_own else None}
        return {"tick": None, "entry": None}

    def locate(self, tick: int, lane: int | None = None, place: int | None = None) -> Json:
        """The entry that is this mark, or else the one round this tick; and the frame round it."""
        number = track = None
        if lane is not None:
            own = self._ledger.lanes[lane]
            number = None if place is None else self.traffic.number_of(own, place)
            track = None if own.track == NONE else own.track
        frames = (
            each for each in self._ledger.lanes if each.role == "frames" and track in (None, each.track)
        )
        around = (each.marks([found])["frame"][0] for each in frames if (found := each.at(tick)) is not None)
        return {
            "tick": tick,
            "entry": self.traffic.at(tick, track) if number is None else number,
            "frame": next(map(int, around), None),
        }

    def fault(self, tick: int, is_backward: bool) -> Json:
        """The next after a tick, or the one before it, going round at the ends."""
        if not len(faults := self._faults):
            return {"tick": None}
        place = int(faults.searchsorted(tick) - 1 if is_backward else faults.searchsorted(tick, "right"))
        return self.locate(int(faults[place % len(faults)])) | {"position": place % len(faults)}

    @cached_property
    def _faults(self) -> Integers:
        """Each bad entry, and each finding that is not in one."""
        ticks, starts = self._ledger.findings.starts, []
        for lane in (lane for lane in self.traffic.lanes if len(lane.faulty)):
            starts.append(lane.starts[lane.faulty])
            before = starts[-1].searchsorted(ticks, "right") - 1
            ticks = ticks[(before < 0) | (ticks > lane.reaches[lane.faulty[before]])]
        return np.unique(np.concatenate([ticks, *starts]))
