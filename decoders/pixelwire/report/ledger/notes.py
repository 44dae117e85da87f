"""Lanes for the annotation rows that decoders declare."""

from collections.abc import Iterator

from pixelwire.engine.stack import Stack
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.decoder import FRAME_ANNOTATIONS, Decoder
from pixelwire.model.entries import GOOD, REPAIRED
from pixelwire.model.listing import Annotation, Annotations, Listing
from pixelwire.report.ledger.lane import Lane, new_marks


class _Notes:
    """A `Recorder`. Annotations that come one at a time cost a Python call each, so it takes only so many."""

    def __init__(self, lane: Lane, decoder: Decoder, room: float) -> None:
        self._lane, self._decoder, self._room = lane, decoder, room
        self.is_full = False

    def add(self, annotation: Annotation) -> None:
        if self.is_full:
            return
        start, end, _, kind, text = annotation
        title = kind if text in self._decoder.unlisted_texts else self._title(kind)
        health = REPAIRED if kind.startswith("warning") else GOOD
        self._lane.add(start, end, text, title, health)
        self._room -= 1
        if self._room <= 0:
            self.is_full, self._lane.kept_until = True, start

    def add_many(self, annotations: Annotations) -> None:
        starts, ends, _, kind, texts, numbers = annotations
        lane = self._lane
        if not self.is_full:
            own, title = lane.numbers_of(texts)[numbers], lane.number_of(self._title(kind))
            lane.add_marks(new_marks(len(starts), start=starts, end=ends, text=own, kind=title))

    def _title(self, kind: str) -> str:
        return self._decoder.listed.get(kind, kind)


def note_lanes(stack: Stack, listing: Listing, track: int, room: float) -> Iterator[Lane]:
    """From the wire upwards. Packets, lines and frames are left to lanes that know more about them."""
    # A sensor that is named apart from the stack still follows its bus.
    above = (CATALOGUE.decoder(name) for name in CATALOGUE.decoder_ids if not stack.is_video)
    for decoder in (*stack.decoders, *(each for each in above if stack.top in each.stacks_on)):
        for row, every in decoder.rows.items():
            kinds = [kind for kind in every if not (stack.is_video and kind in FRAME_ANNOTATIONS)]
            if not kinds or (decoder.has_packets and row == "packets"):
                continue
            lane = Lane(decoder.id, decoder.row_title(row), "notes", track)
            notes = _Notes(lane, decoder, room)
            for kind in kinds:
                listing.record(decoder.id, kind, notes)
            yield lane
