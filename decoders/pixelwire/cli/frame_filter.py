"""--frames for listings. A frame gets its number when it ends, so what lies in it is held back until then."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

_REMEMBERED = 4  # frames of each virtual channel; HDR exposures overlap, and some findings come late
_MOST_HELD = 1 << 18  # more than any frame has


class _Entry(NamedTuple):
    sample: int
    vc: int | None
    write: Callable[[], None]


class _Span(NamedTuple):
    first: int
    last: int
    is_selected: bool


class FrameFilter:
    """For one video stack. An entry is written if it starts inside a selected frame of its virtual channel."""

    def __init__(self) -> None:
        self._held: deque[_Entry] = deque(maxlen=_MOST_HELD)
        self._spans: defaultdict[int, deque[_Span]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._unjudged: list[_Entry] = []

    def hold(self, sample: int, vc: int | None, write: Callable[[], None]) -> None:
        """With no `vc`, a frame of any channel will do."""
        self._unjudged.append(_Entry(sample, vc, write))

    def end_frame(self, vc: int, first: int, last: int, is_selected: bool) -> None:
        self._spans[vc].append(_Span(first, last, is_selected))
        self._unjudged[:0] = self._held
        self._held.clear()
        self.release()

    def release(self) -> None:
        entries, self._unjudged = self._unjudged, []
        for entry in entries:
            channels = [spans for vc, spans in self._spans.items() if entry.vc in (None, vc)]
            around = [span for spans in channels for span in spans if span.first <= entry.sample <= span.last]
            if any(span.is_selected for span in around):
                entry.write()
            elif not channels or not all(_has_passed(spans, entry.sample) for spans in channels):
                self._held.append(entry)


def _has_passed(spans: deque[_Span], sample: int) -> bool:
    """No frame that is still to end can have begun before this sample."""
    return len(spans) == _REMEMBERED and sample < spans[0].first
