"""The part of a capture that the user asks for, and its plan."""

import math
import re
from collections.abc import Sequence

from pixelwire.capture.model import Capture, Timebase
from pixelwire.detect.evidence import Plan
from pixelwire.model.errors import UsageError
from pixelwire.model.text import parse_time, quantity
from pixelwire.report.planning import Settings, make_plan

Names = tuple[str, str]
_FLAGS = ("--from", "--to")


def plan_excerpt(
    whole: Capture, excerpt: Capture, stacks: Sequence[str], settings: Settings, every: bool
) -> Plan:
    """A few lines are too little to find a link in. But a range may also be given to skip what misleads."""
    plan = make_plan(whole, stacks, settings, every)
    return plan if plan.stacks or excerpt is whole else make_plan(excerpt, stacks, settings, every)


def excerpt_of(capture: Capture, start: str | None, stop: str | None, names: Names = _FLAGS) -> Capture:
    """Each end is a time or a sample number. `names` are what the user calls the two."""
    if not start and not stop:
        return capture
    from pixelwire.capture.views import Excerpt

    first = _tick(start, capture.timebase) if start else 0
    last = _tick(stop, capture.timebase) if stop else None
    if last is not None and last <= first:
        raise UsageError(f"{names[1]} must be later than {names[0]}, and than the capture's start")
    if capture.repeatable:
        _require_samples(capture, first, last, start, names)
    return Excerpt(capture, first, last)


def _require_samples(capture: Capture, first: int, last: int | None, start: str | None, names: Names) -> None:
    """Reads one channel as far as the range; and if that ends first, one that may be from another file."""
    remarks, end = list(capture.remarks), 0
    for channel in dict.fromkeys((0, len(capture.channels) - 1)):
        for count, chunk in enumerate(capture.chunks([channel])):
            if chunk.end <= first:
                end = max(end, chunk.end)
                continue
            # A list of changes holds its levels between its chunks.
            if last is not None and chunk.start >= last and (not count or chunk.after_gap):
                resumes = _place(chunk.start, capture.timebase)
                raise UsageError(
                    f"{capture.name} has no samples between {names[0]} and {names[1]}; the next is at {resumes}"
                )
            capture.remarks[:] = remarks  # those about a channel that may not be in use
            return
    raise UsageError(
        f"{names[0]} {start} is past the end of {capture.name}, which ends at {_place(end, capture.timebase)}"
    )


def _place(tick: int, timebase: Timebase) -> str:
    time = timebase.time(tick)
    return f"sample {timebase.sample(tick)}" + ("" if time is None else f" ({quantity(time, 's', 6)})")


def _tick(text: str, timebase: Timebase) -> int:
    if re.fullmatch(r"[0-9]{1,18}", text):
        return math.ceil(int(text) * (timebase.ticks_per_sample or 1))
    seconds = parse_time(text)
    if not timebase.rate:
        raise UsageError(
            f"the capture has no time base for {text}; give a sample number, or -I samplerate=RATE"
        )
    return max(round(min((seconds - timebase.origin) * timebase.rate, 2.0**62)), 0)
