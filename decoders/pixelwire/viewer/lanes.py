"""The lanes of decoded things across the screen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.report.ledger.lane import Lane

Json = dict[str, Any]

_FIELDS = ["kind", "start", "end", "health", "frame", "line"]
_COLUMNS_A_MARK = 4  # marks that are closer than this are drawn as bars
_NARROWEST_TEXT = 14  # columns


def marks_between(lane: Lane, start: int, stop: int, columns: int) -> Json:
    """The marks, or if they are too many the spans that they cover. Bad ones are always set apart."""
    places, column = lane.between(start, stop), max(stop - start, 1) / columns
    if len(places) * _COLUMNS_A_MARK <= columns:
        marks = lane.marks(places)
        has_text = (marks["end"] - marks["start"] >= _NARROWEST_TEXT * column) | (len(places) * 60 < columns)
        texts = iter(lane.texts(marks[has_text]))
        rows = zip(marks[_FIELDS].tolist(), places, has_text.tolist(), strict=True)
        return {
            "marks": [
                dict(
                    zip(_FIELDS, row, strict=True),
                    kind=lane.words[row[0]],
                    place=place,
                    text=next(texts) if wide else "",
                )
                for row, place, wide in rows
            ]
        }
    edges = start + (np.arange(0, columns + 2, 2) * column).astype(np.int64)
    starts, reaches = (each[places.start : places.stop] for each in (lane.starts, lane.reaches))
    begun, ended = (
        starts.searchsorted(edges[1:]) + places.start,
        reaches.searchsorted(edges[:-1]) + places.start,
    )
    faulty = lane.faulty.searchsorted(begun) > lane.faulty.searchsorted(ended)
    return {"bars": _spans(edges, begun > ended), "faults": _spans(edges, faulty)}


def _spans(edges: NDArray[np.int64], is_set: NDArray[np.bool_]) -> Any:
    return edges[np.flatnonzero(np.diff(is_set, prepend=False, append=False))].reshape(-1, 2).tolist()
