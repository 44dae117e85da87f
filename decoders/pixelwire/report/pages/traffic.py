"""What was decoded, for a page: brackets over a waveform, the packets round a place, and a bus's traffic."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pixelwire.capture.model import Timebase
from pixelwire.engine.stage import VideoStage
from pixelwire.model.entries import NONE
from pixelwire.report.ledger.lane import Lane
from pixelwire.report.ledger.ledger import Ledger
from pixelwire.report.ledger.placing import dissection_of, place_bytes
from pixelwire.report.report import Place

_TINTS = ("packet", "warning", "error")  # by health
_MOST_BRACKETS = 80  # in a row
_LETTERS_ACROSS = 130
_MOST_DISSECTED = 4
_ROWS_EACH_SIDE = 3
_MOST_BUS_ROWS = 1000


class Bracket(NamedTuple):
    """Its ends are shares of the way across."""

    start: float
    end: float
    text: str
    tint: str
    brief: str

    @property
    def label(self) -> str:
        texts = self.text, self.text.split(",")[0], self.brief or self.text
        return next(
            (text for text in texts if len(text) < _LETTERS_ACROSS * (self.end - self.start)), texts[-1]
        )


class Row(NamedTuple):
    time: str
    place: str
    text: str
    tint: str
    is_marked: bool


def brackets(ledger: Ledger, track: int, start: int, stop: int) -> Iterator[tuple[str, list[Bracket]]]:
    """Rows from the coarsest down, each with its title."""

    def seen(spans: Sequence[tuple[float, float, str, int, str]]) -> list[Bracket]:
        return [
            Bracket(
                max(first - start, 0) / length,
                (min(last, stop) - start) / length,
                text,
                _TINTS[health],
                brief,
            )
            for first, last, text, health, brief in spans
            if last > first and last > start and first < stop
        ]

    length, stage = stop - start, ledger.pipeline.tracks[track].stage
    for lane in reversed(ledger.lanes):
        places = lane.between(start, stop)
        if lane.track != track or lane.role == "frames" or len(places) > _MOST_BRACKETS:
            continue
        marks = lane.marks(places)
        rows = zip(marks[["start", "end", "health"]].tolist(), lane.texts(marks), strict=True)
        if own := seen(
            [(first, last, text, health, text.rpartition(": ")[2]) for (first, last, health), text in rows]
        ):
            yield lane.title, own
        if lane is ledger.carrier(track) and isinstance(stage, VideoStage):
            fields = [
                (
                    *steps.span(field.first, field.size),
                    f"{field.name}: {field.value}",
                    field.health,
                    field.brief or field.name,
                )
                for place in places[:_MOST_DISSECTED]
                if (steps := place_bytes(stage, lane, place))
                for field in dissection_of(lane, place).fields
                if field.size
            ]
            if own := seen(fields):
                yield "Fields", own


def rows_round(ledger: Ledger, track: int, tick: int) -> list[Row]:
    """The packets or lines on each side of a tick."""
    if not (lane := ledger.carrier(track)):
        return []
    middle = int(lane.starts.searchsorted(tick, "right")) - 1
    places = range(max(middle - _ROWS_EACH_SIDE, 0), min(middle + _ROWS_EACH_SIDE + 1, len(lane)))
    return list(_rows(lane, places, ledger.pipeline.timebase, lane.at(tick)))


def bus_rows(ledger: Ledger) -> tuple[list[Row], int]:
    """The first register accesses, or bytes if no sensor is known; and how many there are."""
    found: list[tuple[int, Row]] = []
    count = 0
    for lane, places in ledger.listed():
        if places is not None:
            first = places[:_MOST_BUS_ROWS].tolist()
            found += zip(
                lane.starts[first].tolist(), _rows(lane, first, ledger.pipeline.timebase), strict=True
            )
            count += len(places)
    return [row for _, row in sorted(found, key=lambda pair: pair[0])[:_MOST_BUS_ROWS]], count


def _rows(lane: Lane, places: Sequence[int], timebase: Timebase, marked: int | None = None) -> Iterator[Row]:
    marks = lane.marks(places)[["start", "frame", "line", "text", "kind", "health"]].tolist()
    for place, (start, frame, line, text, kind, health) in zip(places, marks, strict=True):
        where = [f"frame {frame}"] * (frame != NONE) + [f"line {line}"] * (line != NONE)
        yield Row(
            str(Place(timebase.sample(start), timebase.time(start), frame=None, line=None)),
            lane.words[kind] if lane.role == "notes" else " ".join(where),
            lane.words[text],
            _TINTS[health] if health else "",
            place == marked,
        )
