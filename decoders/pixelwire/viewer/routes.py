"""The questions that the page may ask, each with its arguments checked."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from pixelwire.model.entries import NONE
from pixelwire.model.errors import UsageError
from pixelwire.viewer.pixels import region
from pixelwire.viewer.session import Session
from pixelwire.viewer.traffic import Filter

_FARTHEST = 1 << 62
_MOST_COLUMNS = 8192
_MOST_ROWS = 500
_MOST_PIXELS = 1 << 25


class Query:
    def __init__(self, values: Mapping[str, str]) -> None:
        self._values = values

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def text(self, name: str) -> str:
        return self._values.get(name, "")

    def number(
        self, name: str, least: int = -_FARTHEST, most: int = _FARTHEST, default: int | None = None
    ) -> int:
        if name not in self and default is not None:
            return default
        text = self.text(name)
        if not re.fullmatch(r"-?[0-9]{1,19}", text) or not least <= int(text) <= most:
            raise UsageError(f"{name} must be a whole number from {least} to {most}, not {text!r}")
        return int(text)

    def view(self) -> tuple[int, int, int]:
        start = self.number("start", -_FARTHEST // 2)
        return start, self.number("stop", start + 1), self.number("columns", 1, _MOST_COLUMNS)


def _list(session: Session, query: Query) -> Any:
    wanted = Filter(
        query.text("kind"), query.number("vc", default=NONE), "faults" in query, query.text("search")
    )
    first, count = query.number("first", 0), query.number("count", 0, _MOST_ROWS)
    return session.index.traffic.page(wanted, first, count, query.number("chosen", default=0))


def _pixels(session: Session, query: Query) -> bytes:
    left, top, right, bottom = (query.number(name, 0, 1 << 30) for name in ("left", "top", "right", "bottom"))
    step = query.number("step", 1, 1 << 20)
    if (right - left) * (bottom - top) > _MOST_PIXELS * step * step:
        raise UsageError("that is more of the image than a screen can show")
    return region(
        session.index.replayed(query.number("frame")).frame, left, top, right, bottom, step
    ).tobytes()


def _locate(session: Session, query: Query) -> Any:
    lane, place = (query.number(name, 0) if name in query else None for name in ("lane", "place"))
    return session.index.locate(query.number("tick"), lane, place)


QUESTIONS: dict[str, Callable[[Session, Query], Any]] = {
    "status": lambda session, query: session.status,
    "overview": lambda session, query: session.index.overview(),
    "channels": lambda session, query: session.index.activities,
    "wave": lambda session, query: session.index.wave(*query.view()),
    "notes": lambda session, query: session.index.notes(*query.view()),
    "list": _list,
    "entry": lambda session, query: session.index.entry(query.number("number", 0)),
    "frame": lambda session, query: session.index.frame(query.number("frame")),
    "pixels": _pixels,
    "line": lambda session, query: session.index.line(query.number("frame"), query.number("line")),
    "locate": _locate,
    "fault": lambda session, query: session.index.fault(query.number("tick"), "backward" in query),
}


def decode_again(session: Session, body: bytes) -> Any:
    try:
        stacks = json.loads(body)
    except ValueError:
        stacks = None
    if not isinstance(stacks, list) or not all(isinstance(stack, str) for stack in stacks):
        raise UsageError("send the stacks as a JSON list of texts")
    session.reload(stacks)
    return session.status
