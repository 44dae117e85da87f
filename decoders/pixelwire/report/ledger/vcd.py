"""The lanes as a VCD of string signals, which GTKWave and Surfer show beside the capture."""

import heapq
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from pixelwire._version import VERSION
from pixelwire.capture.model import Timebase
from pixelwire.report.ledger.lane import Lane
from pixelwire.report.ledger.ledger import Ledger

_UNITS = ("s", "ms", "us", "ns", "ps", "fs")
_FINEST = 15
_READ_AT_ONCE = 4096
_IDLE = "-"  # some readers refuse an empty string


def write_annotations(ledger: Ledger, file: BinaryIO) -> None:
    from vcd import VCDWriter

    # The findings are there even if they are none, since a VCD with no signals does not open.
    timebase, lanes = ledger.pipeline.timebase, list(dict.fromkeys([*ledger.lanes, ledger.findings]))
    power, scale = _time_step(timebase)
    origin = round(max(timebase.origin, 0) * 10**power)
    comment = "" if timebase.rate else "The capture has no time base, so a sample is shown as 1 ns."
    if timebase.origin < 0:
        comment = f"Time 0 is {timebase.origin:g} s on the instrument's axis."
    text = io.TextIOWrapper(file, "ascii", newline="\n")
    timescale = f"{10 ** (-power % 3)} {_UNITS[math.ceil(power / 3)]}"
    with VCDWriter(text, timescale, "", comment, f"Annotations by pixelwire {VERSION}") as writer:
        signals = [writer.register_var(*name, "string", init=_IDLE) for name in _names(lanes)]
        changes = (_changes(lane, number) for number, lane in enumerate(lanes))
        for tick, number, value in heapq.merge(*changes, key=lambda change: change[0]):
            writer.change(signals[number], origin + round(tick * scale), value)
    text.detach()


def _time_step(timebase: Timebase) -> tuple[int, float]:
    """The step as a negative power of ten, and the steps in a tick: a whole number if that can be."""
    if not timebase.rate:
        return 9, 1 / (timebase.ticks_per_sample or 1)
    for power in range(_FINEST + 1):
        scale = 10**power / timebase.rate
        if round(scale) and math.isclose(scale, round(scale), rel_tol=1e-12):
            return power, round(scale)
        if scale >= 1e5:
            break
    return power, scale


def _names(lanes: Iterable[Lane]) -> Iterator[tuple[str, str]]:
    """Scopes are named as -A names decoders: csi2_1, csi2_2 and so on."""
    counts: Counter[str] = Counter()
    scopes: dict[tuple[int, str], str] = {}
    for lane in lanes:
        if (key := (lane.track, lane.decoder)) not in scopes:
            counts[lane.decoder] += 1
            scopes[key] = f"pixelwire.{lane.decoder}_{counts[lane.decoder]}" if lane.decoder else "pixelwire"
        yield scopes[key], re.sub(r"\W+", "_", lane.title.lower())


def _changes(lane: Lane, number: int) -> Iterator[tuple[int, int, str]]:
    """A mark is shown until it ends or the next starts. An instant is shown until the next starts."""
    shown, since, until = "", -1, -1
    for first in range(0, len(lane), _READ_AT_ONCE):
        marks = lane.marks(range(first, min(first + _READ_AT_ONCE, len(lane))))
        for (start, end), text in zip(marks[["start", "end"]].tolist(), lane.texts(marks), strict=True):
            text = re.sub(r"[^!-\[\]-~]+", "_", text)  # a value is one word, and few readers undo escapes
            if start == since:
                shown, until = f"{shown};{text}"[:200], max(until, end)
                continue
            yield from _shown(number, shown, since, until, start, lane.role == "findings")
            shown, since, until = text, start, end
    yield from _shown(number, shown, since, until, math.inf, lane.role == "findings")


def _shown(
    number: int, text: str, start: int, end: int, following: float, is_pulse: bool
) -> Iterator[tuple[int, int, str]]:
    if text:
        yield start, number, text
        if (end > start or is_pulse) and max(end, start + 1) < following:
            yield max(end, start + 1), number, _IDLE
