"""Which level of HSYNC and VSYNC is the valid one, and which pins they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.blocks import in_blocks
from pixelwire.capture.views import Excerpt
from pixelwire.detect.evidence import Found
from pixelwire.detect.signal import Signal, Trace
from pixelwire.detect.survey import Survey
from pixelwire.engine.wiring import connect_taps
from pixelwire.links.dvp.names import LINE_VALID
from pixelwire.links.parallel.sampled import Sampled, usual_length
from pixelwire.phy.bus import WIDEST_BUS
from pixelwire.phy.changes import Changes
from pixelwire.phy.timeline import Ticks, median

SHORTEST_LINE = 16
LEVEL_NAMES = ("low", "high")
_MOST_EDGES = 1 << 20
_ENOUGH_EDGES = 64
_MOST_ROWS = 1 << 26  # read in search of VSYNC's edges: a few frames


class LineLevel(NamedTuple):
    """How well one level of a pin marks lines."""

    level: int
    spans: NDArray[np.int64]
    length: int
    evenness: float
    activity: float
    """The share of its words that differ from the word before."""
    coverage: float
    """The share of all the changes in the data that come at this level."""


def line_levels(sampled: Sampled, pin: Signal) -> list[LineLevel]:
    """The low level and the high one. Lines that the window cuts count for the activity too."""
    others = sum(1 << bit for bit, own in enumerate(sampled.pins[:WIDEST_BUS]) if own is not pin)
    changed, high = (sampled.words[1:] ^ sampled.words[:-1]) & np.uint32(others) != 0, sampled.levels(pin)
    within = [~high[1:] & ~high[:-1], high[1:] & high[:-1]]
    inside = [int(np.count_nonzero(changed & own)) for own in within]
    return [
        LineLevel(
            level,
            spans,
            *usual_length(spans),
            inside[level] / max(int(np.count_nonzero(within[level])), 1),
            inside[level] / max(sum(inside), 1),
        )
        for level, spans in enumerate(sampled.spans(pin, level) for level in (0, 1))
    ]


def line_bytes(sampled: Sampled, level: LineLevel) -> list[bytes]:
    """The low bytes of each of the first lines, whatever its length, as JPEG needs them."""
    spans = level.spans[:4096].tolist()
    return [sampled.words[first:stop].astype(np.uint8).tobytes() for first, stop in spans]


def choose_line_level(pin: Signal, low: LineLevel, high: LineLevel) -> tuple[LineLevel, str | None]:
    """The valid level and the reason; with no reason, nothing but the pulses' lengths speaks for it."""
    for one, other in ((high, low), (low, high)):
        if len(one.spans) > 1 and not len(other.spans) and one.activity and not other.activity:
            return one, "words come only at this level"
    for one, other in ((high, low), (low, high)):
        is_telling = not len(one.spans) or one.activity * one.length >= 2
        if one.activity > 3 * other.activity and is_telling:
            return one, "the data changes at this level and rests at the other"
    for one, other in ((high, low), (low, high)):
        if len(one.spans) > 2 and (one.evenness == 1 > other.evenness or not len(other.spans)):
            return one, "its pulses are all one length, and those of the other level are not"
    if pin.is_named(LINE_VALID) and (high.length >= low.length or not len(high.spans)):
        return high, "as is usual for a pin of this name"
    return max((high, low), key=lambda own: own.length), None


def marks_finer_lines(one: LineLevel, other: LineLevel) -> bool:
    """Whether `one` frames all the data in even lines, of which the pulses of `other` each hold several."""
    are_lines = one.length >= SHORTEST_LINE and one.evenness > 0.7 and one.coverage > 0.97
    return are_lines and len(one.spans) >= 4 * max(len(other.spans), 1)


def follow_slow_pins(survey: Survey, hsync: Signal, others: Sequence[Signal]) -> list[Trace]:
    """The pins' edges from the window on, until one of `others` has shown a whole frame."""
    if not others or (len(others) == 1 and _opens_a_frame(survey, hsync, others[0])):
        return [pin.trace for pin in (hsync, *others)]
    texts = [signal.text for signal in (hsync, *others)]
    rest = Excerpt(survey.capture, survey.window.held[0].start, None)
    wiring = connect_taps(rest, {text: survey.names.taps(text) for text in texts}, "logic")
    readers = [Changes(wiring.wires[0][text]) for text in texts]
    ticks: list[list[Ticks]] = [[] for _ in texts]
    first_levels: list[int] = []
    rows = 0
    for chunk in in_blocks(wiring.capture.head(wiring.wanted), 1 << 20):
        changes = [reader.feed(chunk) for reader in readers]
        first_levels = first_levels or [int(levels[0]) for _, levels in changes]
        for own, (new, _) in zip(ticks, changes, strict=True):
            own.append(new)
        rows += len(chunk)
        counts = [sum(map(len, own)) - 1 for own in ticks]
        if (
            rows > _MOST_ROWS
            or max(counts) > _MOST_EDGES
            or (counts[0] > 8 and any(3 <= n < counts[0] for n in counts[1:]))
        ):
            break
    return [Trace(np.concatenate(own)[1:], level) for own, level in zip(ticks, first_levels, strict=True)]


def _opens_a_frame(survey: Survey, hsync: Signal, vsync: Signal) -> bool:
    """Whether the window is enough: HSYNC rests for over a line before VSYNC's last edge, and then runs."""
    lines, edges = hsync.edges, vsync.edges
    if len(lines) < _ENOUGH_EDGES or not 0 < len(edges) <= 2 or edges[-1] > lines[0]:
        return False
    rest = edges[-1] - (edges[0] if len(edges) == 2 else survey.chunk.start)
    return bool(rest > lines[2] - lines[0])


def choose_frame_level(sampled: Sampled, lines: Ticks, vsync: Trace) -> tuple[int, str | None]:
    """The level at which the picture comes, and the evidence if that is clear.

    HSYNC may run on through a vertical blanking that is longer than the picture, so the data counts first.
    """
    levels, busy = vsync.level_at(lines.sum(axis=1) // 2), sampled.is_busy(lines)
    low, high = (busy[levels[: len(busy)] == level] for level in (0, 1))
    for level, own, other in ((1, high, low), (0, low, high)):
        if len(other) and not other.any() and 2 * own.sum() > len(own):
            return level, "the data changes in the lines at this level, and rests in the others"
    if not len(lines):
        return vsync.first_level, None
    level = int(2 * levels.sum() >= len(lines))
    most = int(np.count_nonzero(levels == level))
    is_clear = most == len(lines) or (most > 0.6 * len(lines) and (high if level else low).any())
    return level, f"{most} of {len(lines)} lines come at this level" if is_clear else None


def frame_marks(lines: Ticks, pin: Trace) -> int:
    """How many of a pin's edges could be VSYNC's: 0 if it changes inside lines, or too often."""
    edges = pin.edges
    if len(lines) < 2 or not 0 < len(edges) <= len(lines) + 2:
        return 0
    slack = median(lines[:, 1] - lines[:, 0]) // 8
    place = np.maximum(np.searchsorted(lines[:, 0], edges, "right") - 1, 0)
    inside = (edges > lines[place, 0] + slack) & (edges < lines[place, 1] - slack)
    # A top data bit may change only between lines too, but it pays no heed to the pauses between frames.
    gaps = np.append(np.diff(lines[:, 0]), np.iinfo(np.int64).max)
    pauses = gaps > 1.3 * median(gaps[:-1])
    nearest = np.maximum(np.searchsorted(lines[:, 0], edges - slack, "right") - 1, 0)
    in_pause = pauses[nearest] | (edges < lines[0, 0] + slack)
    if inside.mean() > 0.2 or (pauses[:-1].any() and in_pause.mean() < 0.8) or np.bincount(nearest).max() > 4:
        return 0
    return len(edges)


def set_polarity(found: Found, role: str, level: int, reason: str | None) -> None:
    found.stack = found.stack.with_options(**{f"{role}_valid": LEVEL_NAMES[level]})
    subject = f"{role.upper()} polarity"
    if reason:
        found.conclude(subject, "likely", f"{LEVEL_NAMES[level]}: {reason}")
    else:
        found.conclude(
            subject, "undecidable", f"taken as {LEVEL_NAMES[level]}, the level at which it spends longer"
        )
